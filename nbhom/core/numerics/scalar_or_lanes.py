"""Exponentials and logarithms of a number, or of one in each lane."""

from collections.abc import Callable
from typing import Any

from nbhom._jit import NUMBERS, chosen_by_types, multiply_add, on_stack, where

from ... import _jit
from .elementary import exp_in_place, log_in_place

# Within this of 0, so many terms of Taylor's series give expm1 to the last digit.
NEAR_ZERO, TERMS = 0.25, 12


def _either(of_number: Callable[[float], float], of_lanes: Any) -> Callable[[float], float]:
    """Return a kernel that applies one function to a single number, and the other to lanes."""

    def single(x: float) -> float:
        return of_number(x)

    return chosen_by_types(lambda x: of_lanes if x == NUMBERS else single)


def _through(in_place: Any) -> Callable[[float], float]:
    """Return a function of lanes that applies a kernel which overwrites a vector."""

    def of_lanes(x: float) -> Any:
        vector = on_stack(x)
        in_place(vector)
        return vector[0]

    return of_lanes


def _expm1_of_lanes(x: float) -> float:
    """Return exp(x) - 1 in each lane, by Taylor's series near 0."""
    series = 1.0
    for term in range(TERMS - 1):
        series = multiply_add(series, x * (1.0 / (TERMS - term)), 1.0)
    return where(abs(x) < NEAR_ZERO, x * series, exp(x) - 1.0)


def _log1p_of_lanes(x: float) -> float:
    """Return log(1 + x) in each lane, corrected for the rounding of 1 + x."""
    rounded = 1.0 + x
    return log(rounded) - ((rounded - 1.0) - x) / rounded


exp = _either(_jit.exp, _through(exp_in_place))
log = _either(_jit.log, _through(log_in_place))
expm1 = _either(_jit.expm1, _expm1_of_lanes)
log1p = _either(_jit.log1p, _log1p_of_lanes)
