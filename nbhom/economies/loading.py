"""Opening a model file of any format."""

from __future__ import annotations

import os
from typing import Any

from ..errors import InputError
from ..files.text import as_path, parse, read_text
from ..inputs.tables import as_table
from . import format_1

MATRIX_SUFFIXES = ".csv", ".tsv", ".xls", ".xlsx", ".ods"


def _economy(text: str) -> Any:
    document = parse(text)
    number = document.get("format", 1)
    if number == 1:
        return format_1.read(document, text)
    if number != 2:
        hint = ", with no quotes" * isinstance(number, str)
        raise InputError(f"its format is {number!r}, and this nbhom reads format = 1 and 2{hint}")
    from .applied.economy import KEYS, AppliedEconomy

    as_table(document, "the file", KEYS)
    goods = document.get("goods", [])
    if not (isinstance(goods, list) and all(isinstance(name, str) for name in goods)):
        raise InputError('goods must be a list of names in quotes, like ["corn", "labor"]')
    return AppliedEconomy(**document)


def load(path: str | os.PathLike[str]) -> Any:
    """Read a model file: an `Economy`, or with `format = 2` an `AppliedEconomy`.

    Any fault in it raises `InputError`, which names the place.
    """
    file = as_path(path)
    try:
        return _economy(read_text(file))
    except InputError as error:
        if file.suffix.lower() in MATRIX_SUFFIXES:
            raise InputError(
                f"{file} is no model file; make one from an accounting matrix with "
                "`nbhom calibrate`, or with read_sam(...).to_economy()"
            ) from error
        raise InputError(f"{file}: {error}") from error.__cause__
