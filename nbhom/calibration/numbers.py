"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from ..errors import InputError

# A cell's row and column.
Place = tuple[int, int]

_NOTHING = {"", "-", "--", ".", "\u2013", "\u2014", "\u2212"}
# The digits and signs of East Asian keyboards. Raised digits mark footnotes, and are no digits.
_WIDE = {code: code - 0xFEE0 for code in range(0xFF08, 0xFF1A)}
_SPACES = re.compile(r"(?<=\d)[ '\u00a0\u2009\u202f\u2019](?=\d{3}(?!\d))")
_SIGNED = re.compile(r"\((.*)\)|[-\u2212\u2013](.*)|(.*)-")
_FORMS = {
    mark: re.compile(
        rf"\+?(?:[1-9][0-9]{{0,2}}(?:(?:\{other}[0-9]{{2,3}})*\{other}[0-9]{{3}})|[0-9]*)"
        rf"(?:\{mark}[0-9]*)?(?:[eE][-+]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


def parse_number(cell: Any, mark: str) -> float | None:
    """Return a cell's number by this decimal mark, or None if it is no number so."""
    if not isinstance(cell, str):
        is_real = isinstance(cell, float | int) and not isinstance(cell, bool)
        return float(cell) if is_real and math.isfinite(cell) else None
    text = _SPACES.sub("", (cell if cell.isascii() else cell.translate(_WIDE)).strip())
    if text in _NOTHING:
        return 0.0
    signed = _SIGNED.fullmatch(text)
    digits = "".join(filter(None, signed.groups())).strip() if signed else text
    if not _FORMS[mark].fullmatch(digits):
        return None
    try:
        number = float(digits.replace("," if mark == "." else ".", "").replace(",", "."))
    except ValueError:
        return None
    return (-number if signed else number) if math.isfinite(number) else None


def is_nonzero_number(cell: Any) -> bool:
    """Return whether a cell holds a number other than 0, by either decimal mark."""
    return cell != "" and bool(parse_number(cell, ".") or parse_number(cell, ","))


def readings(
    cells: Sequence[tuple[Place, Any]], marks: str, describe: Callable[[Place], str]
) -> dict[str, list[float]]:
    """Return the cells' numbers, by each of the decimal `marks` that fits them all."""
    numbers = {}
    misfits = {}
    for mark in marks:
        parsed = [
            cell if type(cell) is float and abs(cell) < math.inf else parse_number(cell, mark)
            for _, cell in cells
        ]
        if None in parsed:
            misfits[mark] = [cells[k] for k, number in enumerate(parsed) if number is None]
        else:
            numbers[mark] = [number or 0.0 for number in parsed]
    if numbers:
        return numbers
    for place, cell in misfits[marks[0]]:
        if all(parse_number(cell, mark) is None for mark in marks):
            shown = cell[1:-1] if str(cell).startswith("<a") else f"{cell!r:.40}"
            raise InputError(f"{describe(place)} holds {shown}, which is no number")
    one, with_comma = misfits["."][0]
    other, with_point = misfits[","][0]
    raise InputError(
        f"{describe(one)} has a decimal comma ({with_comma!r}), but {describe(other)} a decimal "
        f"point ({with_point!r}); use one of them throughout"
    )
