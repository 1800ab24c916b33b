"""Derivatives of an applied economy's equilibrium by a parameter."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from ...core.nests.layout import DifferentiateByParameter
from ...errors import InputError
from ..derivatives import Derivatives, Input, require_smooth, room_for_fault
from ..point import Point

if TYPE_CHECKING:
    from .economy import AppliedEconomy


def input_of(economy: AppliedEconomy, name: str, purpose: str) -> Input:
    """Return the parameter of this name, or refuse one that is unknown or solved for."""
    p = economy._parameters.find(name, purpose)
    if p in economy._conditions:
        raise InputError(f"{name} is solved for, so nothing has a derivative by it")
    return Input("parameters", (economy._parameters.size,), (), p)


def differentiate(economy: AppliedEconomy, point: Point, name: str) -> Derivatives:
    """Return the derivatives of every unknown, and of welfare, by the parameter of this name."""
    request = DifferentiateByParameter(
        parameter=input_of(economy, name, "sensitivity").entry or 0,
        changes=np.empty(point._x.size),
        welfare=np.empty(economy._consumers.size),
        changes_tastes=np.zeros(economy._consumers.size, np.int64),
        fault=room_for_fault(),
    )
    economy._run(request, point._x.copy(), point._goal)
    require_smooth(point, request.fault)
    if request.changes_tastes.any():
        warnings.warn(
            f"{name} changes the benchmark values in the demand of "
            f"{economy._consumers.name(int(request.changes_tastes.argmax()))}, which may mean new "
            "tastes or a new cost. Marginal welfare holds the tastes as they are. For a cost, keep "
            'the value, as in {quantity = "20 * cost", price = "1 / cost"}',
            stacklevel=4,
        )
    changes, solved = np.split(request.changes, [economy._priced + economy._consumers.size])
    parameters = dict(zip(economy.conditions, solved.tolist(), strict=True))
    return Derivatives(changes, request.welfare, parameters, ())
