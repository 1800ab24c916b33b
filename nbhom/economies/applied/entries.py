"""The two kinds of entry in a table of inputs, outputs or demand, beside a plain quantity."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Required, TypedDict

Number = float | str


class Flow(TypedDict, total=False):
    """A quantity, the price paid or kept for a unit of it, and tax rates by recipient."""

    quantity: Required[Number]
    price: Number
    taxes: Mapping[str, Number]


class Nest(TypedDict):
    """Entries that substitute for one another at this elasticity."""

    elasticity: Number
    of: Mapping[str, Number | Flow | Nest]
