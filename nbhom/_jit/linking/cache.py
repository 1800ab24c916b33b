"""Object files on disk, where a full disk, a damaged file or another process costs only time.

A file's name says for which processor and settings it was made. It holds a checksum, the record of
its source, a zero byte and the code, and it appears whole or not at all.
"""

from __future__ import annotations

import contextlib
import os
import sys
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..mode import CHECKS_BOUNDS
from .processors import Processor
from .sources import PACKAGE, is_current

# Where a wheel carries the code that was made when it was built.
SHIPPED = PACKAGE / "_machine_code"


def _checksum(data: bytes) -> bytes:
    """Return the CRC-32 of the data, as four bytes."""
    return zlib.crc32(data).to_bytes(4)


def file_name(symbol: str, processor: Processor) -> str:
    """Return the name of an entry point's file, for today's settings."""
    settings = "-checked" if CHECKS_BOUNDS else ""
    return f"{symbol}.{processor.label}{settings}.code"


def folders() -> list[Path]:
    """Return the folders in which compiled code is kept, the preferred one first."""
    own = f"nbhom-{_checksum(os.fsencode(PACKAGE)).hex()}"  # one for each installation
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, own)]
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    users = os.environ.get(variable) or os.path.expanduser("~/.cache")
    return [PACKAGE / "__pycache__", Path(users, "nbhom", own)]


def read(file: Path) -> bytes | None:
    """Return the code in a file, or None if that is missing, damaged or outdated."""
    with contextlib.suppress(OSError):
        data = file.read_bytes()
        record, _, code = data[4:].partition(b"\0")
        if code and data[:4] == _checksum(data[4:]) and is_current(record):
            return code
    return None


def write(file: Path, built: bytes) -> bool:
    """Save a record of source, a zero byte and code. Return whether that worked."""
    draft = file.with_name(f"{os.urandom(8).hex()}.tmp")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(built) + built)
        os.replace(draft, file)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
        return False
    return True


def _lock(file: BinaryIO) -> None:
    """Wait for the sole use of a file, which lasts until it is closed or this process ends."""
    if sys.platform == "win32":
        import msvcrt

        while True:  # the call that waits would give up after ten seconds, and not feel Ctrl-C
            with contextlib.suppress(PermissionError):
                return msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            time.sleep(0.1)
    else:
        import fcntl

        # Unlike flock, this lock does not pass to a forked child, which could outlive it.
        fcntl.lockf(file, fcntl.LOCK_EX)


@contextlib.contextmanager
def turn_to_compile(symbol: str) -> Iterator[None]:
    """Wait until no other process is compiling this entry point, where files can be locked."""
    with contextlib.ExitStack() as stack:
        for folder in folders():
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                _lock(stack.enter_context(open(folder / f"{symbol}.lock", "ab")))
                break
        yield
