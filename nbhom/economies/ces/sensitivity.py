"""Derivatives of an `Economy`'s equilibrium by its arrays: one gradient for each number of it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.problems.layout import Gradients, Readings
from ...errors import InputError
from ...inputs.limits import require_memory
from ...inputs.names import suggestion
from ..derivatives import Derivatives, Input, pull_back
from ..point import Point

if TYPE_CHECKING:
    from .economy import Economy

# So many gradients share one factorisation.
BLOCK = 512


def input_of(economy: Economy, name: Any, purpose: str) -> Input:
    """Return the array argument of this name, or refuse the name."""
    people = economy._consumers
    goods = economy._goods
    arguments = {
        "endowments": (people, goods),
        "shares": (people, goods),
        "elasticities": (people,),
        "activities": (goods, economy._activities),
        "revenue_shares": (people,),
        "productivity": (economy._activities,),
    }
    if not isinstance(name, str) or name not in arguments:
        raise InputError(
            f"there is no {purpose} {'to' if purpose == 'sensitivity' else 'by'} {name!r}; "
            f"{suggestion(str(name), list(arguments))} "
            "For a tax rate, give it a parameter in economy.to_applied()"
        )
    return Input(name, tuple([axis.size for axis in arguments[name]]), arguments[name])


def differentiate(economy: Economy, point: Point, name: str) -> Derivatives:
    """Return the derivatives of the prices, levels, incomes and welfare by one array."""
    wanted = input_of(economy, name, "sensitivity")
    size = economy._size + economy._consumers.size
    require_memory(size * math.prod(wanted.shape), "these derivatives")
    changes = np.empty((size, *wanted.shape))
    for first in range(0, size, BLOCK):
        block = changes[first : first + BLOCK]
        pull_back(point, Readings(np.eye(len(block), size, first)), Gradients(**{name: block}))
    goods = economy._goods.size
    incomes = changes[economy._size :]
    bought = economy._consumption(point)
    dearer = bought.dot(changes[:goods].reshape(goods, -1)).reshape(incomes.shape)
    return Derivatives(changes, incomes - dearer, {}, wanted.axes)
