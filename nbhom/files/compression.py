"""The contents of a compressed file, or of an archive that holds one file."""

from __future__ import annotations

import io
import posixpath
import zipfile
from importlib import import_module

from ..errors import InputError
from ..inputs.limits import MAX_FILE_BYTES
from ..inputs.names import listed

ZIP = b"PK\x03\x04"
SUFFIXES = ".gz", ".bz2", ".xz", ".zst", ".zip", ".tar", ".tgz"
# The first bytes of each format, and the module of the standard library that reads it.
_STREAMS = {
    b"\x1f\x8b": "gzip",
    **{b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)},
    b"\xfd7zXZ\x00": "lzma",
    b"\x28\xb5\x2f\xfd": "compression.zstd",
}
_UNREAD = b"7z\xbc\xaf\x27\x1c", b"Rar!\x1a\x07"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml", "xl/workbook.xml"}
_TAR_MARK = slice(257, 263)
# A workbook in a tar file in a gzip file is two deep.
MOST_LAYERS = 3
_TOO_LARGE = f"unpacked, it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB"


def _only_file(names: list[str]) -> str:
    """Return the one file of an archive, apart from what a Mac adds, or refuse the archive."""
    own = [name for name in names if posixpath.basename(name)[:1] not in ("", ".")]
    if len(own) != 1:
        held = f" ({listed(own)})" if own else ""
        raise InputError(f"it is an archive of {len(own)} files{held}; unpack the one to read")
    return own[0]


def _unpacked_once(data: bytes) -> bytes | None:
    """Return the start of what the data hold, just past the limit; None if they are not packed."""
    packed = io.BytesIO(data)
    for mark, module in _STREAMS.items():
        if data.startswith(mark):
            return bytes(import_module(module).open(packed).read(MAX_FILE_BYTES + 1))
    if data[_TAR_MARK] in (b"ustar\0", b"ustar ") and data[99] == 0:
        import tarfile

        with tarfile.open(fileobj=packed) as bundle:
            file = bundle.extractfile(_only_file([each.name for each in bundle if each.isfile()]))
            return file.read(MAX_FILE_BYTES + 1) if file else b""
    if data.startswith(ZIP) and zipfile.is_zipfile(packed):
        with zipfile.ZipFile(packed) as archive:
            if sum(each.file_size for each in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(_TOO_LARGE)
            if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                return archive.open(_only_file(archive.namelist())).read(MAX_FILE_BYTES + 1)
    return None


def unpacked(data: bytes) -> bytes:
    """Return the contents of gzip, bzip2, xz, Zstandard, zip or tar; other data as they are."""
    for _ in range(MOST_LAYERS):
        try:
            if data.startswith(_UNREAD):
                raise ImportError
            if (inner := _unpacked_once(data)) is None:
                break
        except (InputError, MemoryError):
            raise
        except ImportError:
            raise InputError(
                "it is compressed in a way that cannot be read here; unpack it"
            ) from None
        except Exception as error:  # each format has errors of its own
            raise InputError(f"it is compressed, and is damaged or locked ({error})") from None
        if len(data := inner) > MAX_FILE_BYTES:
            raise InputError(_TOO_LARGE)
    return data
