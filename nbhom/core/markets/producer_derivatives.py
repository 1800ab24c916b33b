"""How the accounts move with the activities' data, in a pass forward and in a pass back.

One more unit of good j from each unit of activity a adds the level y to market j, and takes p[j]
times the wedge from the activity's loss. The rest of that price is tax. Productivity multiplies
whatever is not an input, so it moves each output in that way, and scales any addition to one.
"""

from nbhom._jit import Vector, kernel

from ..problems.layout import Gradient
from .producers import Producers


@kernel
def _effects(x: Vector, j: int, i: int, wedge: float) -> tuple[float, float, float]:
    """Return what a unit more of good j from the activity of unknown i does.

    That is to the good's market, to the activity's loss, and to the tax revenue.
    """
    return x[i], -x[j] * wedge, x[i] * x[j] * (1.0 - wedge)


@kernel
def _unit_output(producers: Producers, a: int, e: int) -> float:
    """Return what entry e of activity a makes at a productivity of 1; 0 for an input."""
    is_shocked = producers.productivity.size > 0 and producers.productivity[a] != 1.0
    return max(producers.unshocked[e] if is_shocked else producers.quantities[e], 0.0)


@kernel
def _gain(producers: Producers, a: int, j: int) -> float:
    """Return the factor on an addition to activity a's net output of good j."""
    gain = producers.productivity[a] if producers.productivity.size > 0 else 1.0
    for e in range(producers.starts[a], producers.starts[a + 1] if gain != 1.0 else 0):
        if producers.rows[e] == j and producers.quantities[e] < 0.0:
            return 1.0
    return gain


@kernel
def pull_back_producers(
    producers: Producers, x: Vector, multipliers: Vector, on_revenue: float, out: Gradient
) -> None:
    """Fill in the derivatives of `multipliers` . f, plus a weight times the tax revenue."""
    goods = x.size - producers.elasticities.size
    for j in range(out.activities.shape[0]):
        for a in range(out.activities.shape[1]):
            supply, loss, _ = _effects(x, j, goods + a, 1.0)
            slope = multipliers[j] * supply + multipliers[goods + a] * loss
            out.activities[j, a] = slope * _gain(producers, a, j)
    for a in range(out.productivity.size):
        out.productivity[a] = 0.0
        for e in range(producers.starts[a], producers.starts[a + 1]):
            j = producers.rows[e]
            supply, loss, tax = _effects(x, j, goods + a, producers.wedges[e])
            slope = multipliers[j] * supply + multipliers[goods + a] * loss + on_revenue * tax
            out.productivity[a] += slope * _unit_output(producers, a, e)


@kernel
def push_forward_producers(
    producers: Producers, x: Vector, tangent: Gradient, out: Vector
) -> float:
    """Add a tangent's change of f to `out`, and return that of the tax revenue."""
    goods = x.size - producers.elasticities.size
    revenue = 0.0
    for j in range(tangent.activities.shape[0]):
        for a in range(tangent.activities.shape[1]):
            supply, loss, _ = _effects(x, j, goods + a, 1.0)
            added = tangent.activities[j, a] * _gain(producers, a, j)
            out[j] += added * supply
            out[goods + a] += added * loss
    for a in range(tangent.productivity.size):
        for e in range(producers.starts[a], producers.starts[a + 1]):
            j = producers.rows[e]
            supply, loss, tax = _effects(x, j, goods + a, producers.wedges[e])
            added = tangent.productivity[a] * _unit_output(producers, a, e)
            out[j] += added * supply
            out[goods + a] += added * loss
            revenue += added * tax
    return revenue
