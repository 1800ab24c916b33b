"""Warning of prices that rounding leaves in doubt."""

from __future__ import annotations

import warnings

import numpy as np

from ..core.interface.inquiries import find_weakest_way
from ..errors import AccuracyWarning
from ..inputs.names import listed
from ..results.equilibrium import Equilibrium

DOUBTFUL = 1e-6


def doubt_limit(tol: float) -> float:
    """A looser `tol` asks for less."""
    return max(DOUBTFUL, 10 * tol)


def _doubtful_goods(result: Equilibrium) -> list[str]:
    """Those that move against the most of the economy's value, in the way least resisted."""
    economy, changes = result.economy, np.zeros(result._prices.size)
    economy._run(find_weakest_way, result._x.copy(), options=changes)
    values = result._prices * result._accounts.supply[: changes.size]
    order = np.argsort(changes)
    middle = changes[order[np.searchsorted(np.cumsum(values[order]), values.sum() / 2)]]
    moves = np.where(values > 0, np.nan_to_num(np.abs(changes - middle)), -1.0)
    return [economy._goods.name(j) for j in np.flatnonzero(moves >= 0.01 * moves.max())]


def doubt_about(result: Equilibrium) -> str:
    names = _doubtful_goods(result)
    prices = f"the price{'s' * (len(names) > 1)} of {listed(names)}"
    if result._error < np.inf:
        return (
            f"rounding leaves {prices} in doubt by up to {result._error:.1e}, beside the others: "
            "the markets are too weakly linked for float64 to settle"
        )
    return (
        f"nothing that float64 can see fixes {prices} beside the others: the markets are "
        "not linked, or too weakly, or other prices are an equilibrium too"
    )


def warn(message: str, stacklevel: int) -> None:
    warnings.warn(message, AccuracyWarning, stacklevel=stacklevel + 1)
