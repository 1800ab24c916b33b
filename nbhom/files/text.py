"""From the bytes of a file, however its editor saved them, to TOML's tables."""

from __future__ import annotations

import codecs
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..inputs.limits import MAX_FILE_BYTES
from .compression import unpacked

# UTF-32's little-endian mark begins with UTF-16's, and so comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_HINTS = {
    r"=\s*[-+]?\d+,\d": "write a decimal point, not a comma",
    r"=\s*[-+]?\.\d": "write a 0 before the decimal point",
    "[\u201c\u201d\u2018\u2019]": "write straight quotes, not curly ones",
    "\u00a0": "it has a no-break space",
    r"^[^\"']*[^\x00-\x7f][^\"']*[=\]]": "put a name with letters beyond ASCII in quotes",
}

# The files that hold tables, and not models.
TABLE_SUFFIXES = ".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods"


def read_bytes(path: Path) -> bytes:
    """Return a file's contents, unpacked, or refuse one that is too large or cannot be read."""
    too_large = InputError(f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    try:
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise too_large
        with path.open("rb") as file:
            data = file.read(size + 1)
            while len(data) <= MAX_FILE_BYTES and (block := file.read(len(data) - size + 2**16)):
                data += block  # a pipe does not know its size
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from error
    if len(data) > MAX_FILE_BYTES:
        raise too_large
    return unpacked(data)


def _encodings(data: bytes) -> list[str]:
    """Return the encodings that these bytes may be in, the likeliest first."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return [encoding]
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if abs(even - odd) > max(2, (even + odd) / 2):  # UTF-16: its ASCII has every other byte 0
        return ["utf-16-be" if even > odd else "utf-16-le"]
    # A file with some UTF-8 in it is damaged UTF-8, and would be garbled as anything else.
    has_none = data.isascii() or data.decode("utf-8", "ignore").isascii()
    return ["utf-8", "cp1252"] if has_none else ["utf-8"]


def read_text(path: Path) -> str:
    """Return a file's text, whatever its encoding and line ends."""
    return decode(read_bytes(path))


def decode(data: bytes) -> str:
    """Return bytes as text, with plain line ends and no byte order mark."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            continue
        text = text.lstrip("\ufeff").rstrip("\x1a")
        return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    raise InputError(f"line {line} is not text in the encoding of the rest; save it all as UTF-8")


def parse(text: str) -> dict[str, Any]:
    """Return the tables of a TOML text, or refuse it with the line and a hint."""
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("brackets are nested too deeply") from None
    except ValueError as error:
        lines = text.rstrip("\n").split("\n")
        place = re.search(r"\(at line (\d+)", str(error))
        number = min(int(place[1]), len(lines)) if place else len(lines)
        line = lines[number - 1].strip()[:200]
        problem = str(error).partition(" (at ")[0]
        hints = [f"; {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, line)]
        raise InputError(f"line {number}, {line!r}: {problem}{''.join(hints[:1])}") from None


def line_of(text: str, value: str) -> str:
    """Return a prefix for a message about `value`, if that stands in quotes on some line."""
    found = re.search(rf"=\s*[\"']{re.escape(value)}[\"']", text)
    return f"line {text.count(chr(10), 0, found.start()) + 1}: " if found else ""


def as_path(path: Any) -> Path:
    """Return the name of a file as a path, or refuse anything else."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"path must be the name of a file, not {path!r:.60}")
    return Path(path)
