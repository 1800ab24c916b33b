"""What a command prints and writes."""

from __future__ import annotations

import errno
import io
import json
import os
import sys
from argparse import Namespace
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from ..errors import InputError
from ..results.tables import Table, as_text, printable


def prepare_streams() -> None:
    """Make the output able to hold any name. On Windows, what is redirected is UTF-8."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            has_code_page = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(
                encoding="utf-8" if has_code_page else None, errors="backslashreplace"
            )


def _print(text: str, stream: TextIO) -> None:
    """Print on a stream. A closed pipe changes neither the files written nor the status."""
    try:
        print(text, end="", file=stream, flush=True)
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows gives the second
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(message: object) -> None:
    """Print a message on standard error."""
    _print(f"nbhom: {printable(str(message))}\n", sys.stderr)


def emit(text: str, end: str = "\n") -> None:
    """Print on standard output."""
    _print(text + end, sys.stdout)


def print_json(record: Any) -> None:
    """Print a record as JSON."""
    emit(json.dumps(record, indent=2))


def show(options: Namespace, title: str, record: Any, blocks: Sequence[str | Table]) -> None:
    """Print a result as JSON or as tables, as the options ask."""
    if options.json:
        print_json(record)
    else:
        emit(as_text([title, *blocks] if title else list(blocks), is_whole=True))


def require_place(flag: str, file: str, suffixes: Collection[str], usual: str) -> None:
    """Refuse a file for a flag's output that has the wrong suffix, or no folder."""
    path = Path(file)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} cannot write {file!r}: end the name in {usual}")
    if not os.path.isdir(path.parent):
        raise InputError(f"{flag} cannot write {file!r}: there is no such folder")
    if os.path.isdir(path):
        raise InputError(f"{flag} cannot write {file!r}: it is a folder")


@contextmanager
def writing(flag: str, file: str) -> Iterator[None]:
    """Turn a failure to write, as on a full disk, into an `InputError` that names the flag."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{flag} cannot write {file!r}: {error.strerror or error}") from None


def require_other_file(flag: str, file: str, inputs: Sequence[str | None]) -> None:
    """Refuse to write over a file that the command reads."""
    if os.path.exists(file) and any(
        name and os.path.exists(name) and os.path.samefile(name, file) for name in inputs
    ):
        raise InputError(f"{flag} would write over {file!r}, which this command reads")


def require_writable(options: Namespace) -> None:
    """Refuse before the solve what would fail after it."""
    inputs = [
        getattr(options, name, None)
        for name in ("model", "before", "after", "table", "settings", "tariffs")
    ]
    if options.output is not None:
        from ..files.table_writer import SUFFIXES

        require_place("--output", options.output, SUFFIXES, ".csv or .xlsx")
        require_other_file("--output", options.output, inputs)
    if options.plot is not None:
        try:
            from matplotlib.backend_bases import FigureCanvasBase
        except ImportError:
            raise InputError("--plot needs matplotlib: pip install matplotlib") from None
        suffixes = [f".{kind}" for kind in FigureCanvasBase.get_supported_filetypes()]
        require_place("--plot", options.plot, suffixes, ".png, .svg or .pdf")
        require_other_file("--plot", options.plot, inputs)


def write(file: str, **sheets: tuple[Sequence[str], Sequence[Sequence[Any]]]) -> None:
    """Write the file of `--output`, in which each sheet is given as its headings and its rows."""
    from ..files.table_writer import write_tables

    with writing("--output", file):
        write_tables(Path(file), {name: [top, *rows] for name, (top, rows) in sheets.items()})
