"""The two kinds of entry in a table of inputs, outputs or demand, beside a plain quantity."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Required, TypedDict

Number = float | str


class Flow(TypedDict, total=False):
    """A quantity, the price paid or kept for a unit of it, and tax rates by recipient.

    `price` is that at which the quantity was observed, taxes counted; it is 1 unless given.
    A buyer pays the market price times 1 plus the rates, and a seller keeps it times 1 less them.
    """

    quantity: Required[Number]
    price: Number
    taxes: Mapping[str, Number]


class Nest(TypedDict):
    """Entries that substitute for one another at a constant elasticity.

    `of` has them by name: quantities, flows and further nests. An elasticity of 0 is fixed
    proportions and 1 is Cobb-Douglas. Among outputs it is an elasticity of transformation.
    """

    elasticity: Number
    of: Mapping[str, Number | Flow | Nest]
