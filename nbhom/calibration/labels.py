"""Accounts' labels as people type them."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

_TOTAL = re.compile(
    r"(?:^|[\W_])(?:(?:sub-?|grand ?)?tota(?:l|ls|le|les|ux|is)|gesamt|insgesamt)(?:$|[\W_])"
)
_CHECK = re.compile(
    r"(?:^|[\W_])(?:tot|sum|sums|summe|suma|check|chk|diff|difference|balance)(?:$|[\W_])"
)
_JOINT = re.compile(r"(?<=[^\W\d_])[\s_.\-]+(?=\w)")


def label_of(cell: Any) -> str:
    """Return a cell as a label, with its spaces tidied."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return " ".join(str(cell).replace("\u200b", "").replace("\0", "").split())


def key_of(label: str) -> str:
    """Return a key that is the same for `hhd-r1` and `HHD_R1`, and for `07` and `7`."""
    if label.isdecimal():
        return label.lstrip("0") or "0"
    return _JOINT.sub(" ", unicodedata.normalize("NFKC", label).casefold()).rstrip(".:")


def is_total(label: str) -> bool:
    """Return whether a label calls its line a total."""
    return bool(_TOTAL.search(label.casefold()))


def is_check(label: str) -> bool:
    """Return whether a label may be a total's or a check's, which only the numbers can confirm."""
    return is_total(label) or bool(_CHECK.search(label.casefold()))
