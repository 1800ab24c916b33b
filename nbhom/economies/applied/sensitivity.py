"""Derivatives of an applied economy's equilibrium by a parameter."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.interface.messages import DifferentiateByParameter
from ...core.layouts.gradients import IS_SINGULAR
from ...errors import InputError
from ..derivatives import Derivatives, Input, require_smooth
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
        fault=np.full(1, IS_SINGULAR),
    )
    economy._run(request, point._x.copy(), point._goal)
    require_smooth(point, int(request.fault[0]))
    changes, solved = np.split(request.changes, [economy._priced + economy._consumers.size])
    parameters = dict(zip(economy.conditions, solved.tolist(), strict=True))
    return Derivatives(changes, request.welfare, parameters, ())
