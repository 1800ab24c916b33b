"""Warning of prices that rounding leaves in doubt."""

from __future__ import annotations

import warnings

import numpy as np

from ..core.operations.requests import FindWeakestDirection
from ..errors import AccuracyWarning
from ..inputs.names import listed
from ..results.equilibrium import Equilibrium

DOUBTFUL = 1e-6


def doubt_limit(tol: float) -> float:
    """Return the error of prices above which to warn, which is larger for a loose `tol`."""
    return max(DOUBTFUL, 10 * tol)


def _doubtful_goods(result: Equilibrium) -> list[str]:
    """Return the goods whose prices move against most others, in the least resisted direction."""
    economy = result.economy
    changes = np.zeros(result._prices.size)
    economy._run(FindWeakestDirection(changes), result._x.copy())
    values = result._prices * result._accounts.sources[: changes.size]
    order = np.argsort(changes)
    middle = changes[order[np.searchsorted(np.cumsum(values[order]), values.sum() / 2)]]
    moves = np.where(values > 0, np.nan_to_num(np.abs(changes - middle)), -1.0)
    return [economy._goods.name(j) for j in np.flatnonzero(moves >= 0.01 * moves.max())]


def _has_islands(result: Equilibrium) -> bool:
    """Return whether the goods that have prices fall into groups with no payment between them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first, second = result.economy._ties(result)
    size = result.economy._priced + result.economy._consumers.size
    goods = result._prices.size
    is_free = np.append(result._prices == 0, np.zeros(size - goods, bool))
    kept = ~(is_free[first] | is_free[second])
    graph = coo_array((np.ones(kept.sum()), (first[kept], second[kept])), (size, size))
    groups = connected_components(graph, directed=False)[1]
    is_valued = result._prices * result._accounts.sources[:goods] > 0
    return bool(first.size) and np.unique(groups[:goods][is_valued]).size > 1


def is_doubtful(result: Equilibrium, tol: float) -> bool:
    """Return whether rounding, not a lack of trade or a count's steps, leaves prices in doubt."""
    is_large = result.success and result._error > doubt_limit(tol)
    if is_large and result._doubt:
        return True
    if not is_large or (result._error == np.inf and _has_islands(result)):
        return False
    return result.economy._grain_at(result._x) is None


def doubt_about(result: Equilibrium) -> str:
    """Return the warning that names the prices in doubt."""
    if result._doubt:
        return result._doubt
    names = _doubtful_goods(result)
    prices = f"the price{'s' * (len(names) > 1)} of {listed(names)}"
    if result._error < np.inf:
        return (
            f"rounding leaves {prices} in doubt by up to {result._error:.1e}, beside the others: "
            "the markets are too weakly linked for float64 to settle"
        )
    return (
        f"nothing that float64 can see fixes {prices} beside the others: the markets are "
        "too weakly linked, or other prices are an equilibrium too"
    )


def warn(message: str, stacklevel: int) -> None:
    """Issue an `AccuracyWarning`."""
    warnings.warn(message, AccuracyWarning, stacklevel=stacklevel + 1)
