"""Opening a model file of any format."""

from __future__ import annotations

import os
from typing import Any

from ..errors import InputError
from ..files.compression import SUFFIXES
from ..files.text import TABLE_SUFFIXES, as_path, parse, read_text
from .ces import file as ces_file


def _economy(text: str) -> Any:
    """Return the economy of a model file's text, by the reader for its format."""
    document = parse(text)
    number = document.get("format", 1)
    if number == 1:
        return ces_file.read(document, text)
    if number != 2:
        hint = ", with no quotes" * isinstance(number, str)
        raise InputError(f"its format is {number!r}, and this nbhom reads format = 1 and 2{hint}")
    from .applied import file as applied_file

    return applied_file.read(document)


def load(path: str | os.PathLike[str]) -> Any:
    """Read a model file: an `Economy`, or with `format = 2` an `AppliedEconomy`.

    Any fault in it raises `InputError`, which names the place.
    """
    file = as_path(path)
    try:
        return _economy(read_text(file))
    except InputError as error:
        named = file.with_suffix("") if file.suffix.lower() in SUFFIXES else file
        if named.suffix.lower() in TABLE_SUFFIXES:
            raise InputError(
                f"{file} is no model file; make one from an accounting matrix with "
                "`nbhom calibrate`, or with read_sam(...).to_economy()"
            ) from error
        raise InputError(f"{file}: {error}") from error.__cause__
