"""Central differences along a line, with steps that are tested before they are trusted.

Five points on a line give its slope twice, over two widths. The two agree if the function is smooth
and the step suits it. Their second differences also agree, unless there is a kink between them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..inputs.arrays import Array
from ..inputs.functions import DOMAIN_ERRORS

# The values of a function after so many steps along a line.
Line = Callable[[float], Array]

# The outer points are so many steps out. With a whole ratio, rounding to float32 could agree twice.
FAR = 2.236
# The relative steps to try, each with the least size that it assumes for a number. The first
# balances rounding against curvature; the others suit small numbers, and then noisy functions.
STEPS = (
    *((6e-6, least) for least in (1.0, 1e-2, 1e-4, 1e-7, 1e-12)),
    *((relative, least) for relative in (1e-4, 2e-3) for least in (1.0, 1e-3)),
    (1e-7, 1e-3),
)
# An argument that is 0 may be in large units, such as dollars.
LARGE_STEPS = tuple((6e-6, 10.0**power) for power in range(3, 16, 3))
# Steps that leave this relative error end the search. Above the second it is worth a warning, and
# above the third there is no derivative.
ACCURATE, DOUBTFUL, USELESS = 1e-7, 1e-6, 1e-3


class Slope(NamedTuple):
    """Each value's derivatives for one step along a line, and the error of the first."""

    first: Array
    second: Array
    error: Array


def steps_for(
    point: Array, ladder: Iterable[tuple[float, float]] = STEPS
) -> Iterator[tuple[float, Array]]:
    """Yield each relative step that is worth trying, with the sizes of the numbers."""
    tried: dict[float, Array] = {}
    for relative, least in ladder:
        sizes = np.maximum(np.abs(point), least)
        if not np.array_equal(sizes, tried.get(relative, ())):
            tried[relative] = sizes
            yield relative, sizes


def _at(line: Line, steps: float) -> Array:
    """Return the values after so many steps, or NaN outside the function's domain."""
    try:
        return line(steps)
    except DOMAIN_ERRORS:
        return np.array(np.nan)


def _one_sided(line: Line, here: Array, step: float) -> Array:
    """Return the slope to second order from one side, as at the edge of a domain."""
    return (4 * _at(line, step) - _at(line, 2 * step) - 3 * here) / (2 * step)


def slope_along(line: Line, here: Array) -> Array:
    """Return the slope for one step along a line, whose values at 0 are `here`."""
    ahead, behind = _at(line, 1), _at(line, -1)
    if np.isfinite(ahead).all() == np.isfinite(behind).all():
        return np.broadcast_to((ahead - behind) / 2, here.shape)
    return _one_sided(line, here, 1 if np.isfinite(ahead).all() else -1)


def tested_slope(line: Line, here: Array) -> Slope:
    """Return the slope along a line, with the error that a second width shows."""
    points = 1, -1, FAR, -FAR
    ahead, behind, far_ahead, far_behind = (_at(line, steps) - here for steps in points)
    has_ahead, has_behind = np.isfinite(far_ahead).all(), np.isfinite(far_behind).all()
    if has_ahead != has_behind:
        near, far = (_one_sided(line, here, k if has_ahead else -k) for k in (1, FAR))
        return Slope(near, 0 * here, np.abs(near - far))
    slope, bend = (ahead - behind) / 2, ahead + behind
    drift = np.abs(slope - (far_ahead - far_behind) / (2 * FAR)) / 2
    kink = np.abs(FAR**2 * bend - (far_ahead + far_behind)) / (2 * FAR * (FAR - 1))
    return Slope(slope, bend, drift + kink)


def worst(errors: Array) -> float:
    """Return the largest of some relative errors, or infinity if any is not known."""
    return float(np.nan_to_num(errors, nan=np.inf, posinf=np.inf).max(initial=0.0))
