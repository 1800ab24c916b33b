"""What may be wrong with a user's excess demand function."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...inputs.arrays import Array
from ...inputs.function_faults import jacobian_fault, precision_fault

if TYPE_CHECKING:
    from .economy import ExcessDemand

# Far above rounding, and far below any mistake in a model.
LAW_TOLERANCE, SINGLE_LAW_TOLERANCE = 1e-6, 1e-3
# A noisy function may miss the laws by so many times its noise.
NOISE_MARGIN = 10.0


def require_laws(economy: ExcessDemand, prices: Array | None = None) -> None:
    """Test Walras' law and homogeneity, at `prices` or at some with no pattern."""
    if prices is None:
        prices = 1.5 + np.sin(1.0 + 2.4 * np.arange(economy._goods.size))
        prices /= prices.sum()
    with np.errstate(all="ignore"):
        excess, scaled = (economy._functions.evaluate(k * prices) for k in (1.0, 3.0))
        tilted = economy._functions.evaluate(prices * np.linspace(0.8, 1.2, prices.size))
    if not np.isfinite([excess, scaled, tilted]).all():
        return
    drift = prices * np.abs(scaled - excess)
    values = prices @ (np.abs(excess) + np.abs(tilted))
    # With one good, or no trade at all, excess demand is nothing but rounding error.
    allowed = LAW_TOLERANCE * values + 1e-13
    if max(abs(prices @ excess), drift.max()) <= allowed:
        return
    if economy._functions.is_single_precision(prices):
        allowed += SINGLE_LAW_TOLERANCE * values
    with np.errstate(all="ignore"):
        nudged = economy._functions.evaluate(prices * (1 + 1e-10 * np.cos(np.arange(prices.size))))
    allowed += NOISE_MARGIN * np.nan_to_num(prices @ np.abs(nudged - excess))
    faults = []
    if abs(prices @ excess) > allowed:
        faults.append(
            f"breaks Walras' law: prices times excess demand is {prices @ excess:.3g}, not 0 "
            "(does each consumer spend all income, and are the endowments subtracted?)"
        )
    if drift.max() > allowed:
        j = int(np.argmax(drift))
        faults.append(
            f"is not homogeneous of degree 0: tripling every price takes the excess demand "
            f"for {economy._goods.name(j)} from {excess[j]:.6g} to {scaled[j]:.6g}"
        )
    if faults:
        raise InputError(f"the excess demand function {', and '.join(faults)}")


def function_fault(economy: ExcessDemand, x: Array, tol: float) -> str | None:
    """Return in words what seems wrong with the function or its Jacobian near x, or None."""
    prices = x[: economy._goods.size]
    prices = prices if (prices > 0).all() else np.ones(prices.size)
    prices = 0.5 * prices / prices.sum() + 0.5 / prices.size
    require_laws(economy, prices)
    if tol < 1e-6 and economy._functions.is_single_precision(prices):
        return precision_fault("the function", 0.0)
    return jacobian_fault(economy._functions, prices, np.array([prices / 2, 2 * prices]))
