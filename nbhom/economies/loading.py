"""Opening a model file of any format."""

from __future__ import annotations

import os

from ..errors import InputError
from ..files.text import as_path, parse, read_text
from . import format_1
from .economy import Economy


def _economy(text: str) -> Economy:
    document = parse(text)
    if document.get("format", 1) != 1:
        raise InputError(f"its format is {document['format']!r}, and this nbhom reads format = 1")
    return format_1.read(document, text)


def load(path: str | os.PathLike[str]) -> Economy:
    """Read a model file. Any fault in it raises `InputError`, which names the place."""
    file = as_path(path)
    try:
        return _economy(read_text(file))
    except InputError as error:
        raise InputError(f"{file}: {error}") from error.__cause__
