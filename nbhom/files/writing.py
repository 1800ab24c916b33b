"""Writing a file, whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..inputs.limits import MAX_FILE_BYTES
from .text import as_path


def replace_file(path: Path, data: bytes) -> None:
    target = path.resolve()  # a link stays a link
    draft = target.with_name(f".nbhom-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        error.filename = os.fspath(path)
        error.filename2 = None
        raise
    finally:
        draft.unlink(missing_ok=True)


def encoded(text: str, encoding: str = "utf-8") -> bytes:
    try:
        return text.encode(encoding)
    except UnicodeEncodeError as error:
        fault = error.object[error.start : error.end]
        raise InputError(f"a name contains {fault!r}, which is not a Unicode character") from None


def write_model(path: Any, text: str) -> None:
    data = encoded(text)
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"the file would be larger than the {MAX_FILE_BYTES // 2**20} MiB that load reads"
        )
    replace_file(as_path(path), data)
