"""An economy given by the user's own excess demand function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ..core.interface.messages import Outcome, Session
from ..core.interface.operations import function_for
from ..core.layouts.markets import DemandModel
from ..core.layouts.options import Goal
from ..errors import InputError
from ..inputs.arrays import Array, as_count
from ..inputs.functions import Functions
from ..inputs.limits import require_memory
from ..inputs.names import Axis, as_names
from .markets import MarketEconomy
from .packing import as_model
from .technology import as_technology

# Far above rounding, and far below any mistake in a model.
LAW_TOLERANCE, SINGLE_LAW_TOLERANCE = 1e-6, 1e-3


class ExcessDemand(MarketEconomy):
    """An economy whose consumers' demand less endowments is `function(prices, *args)`.

    Parameters
    ----------
    function : plain Python or `@njit`; returns (D,). It must obey Walras' law and be
        homogeneous of degree 0.
    goods : their count, or their names
    jac : `jac(prices, *args)`, returning (D, D). Without it, differences are used.
    activities : as for `Economy`, without taxes
    """

    _consumers = Axis("consumer", 0, None)

    def __init__(
        self,
        function: Callable[..., Any],
        goods: Any,
        *,
        jac: Callable[..., Any] | None = None,
        activities: Any = None,
        args: Any = (),
    ) -> None:
        functions = Functions.checked("function", function, jac, args)
        names = None if isinstance(goods, Integral) else as_names(goods, "goods")
        count = as_count(goods if names is None else len(names), "the number of goods")
        require_memory(2 * count**2, "solving this economy")
        self._goods = Axis("good", count, names)
        self._functions = replace(functions, axis=self._goods)
        self._set_technology(as_technology(activities, self._goods, None))
        if self._technology.is_taxed:
            raise InputError("there are taxes, but an ExcessDemand has nobody to receive them")
        nobody = np.empty((0, count))
        nothing = np.empty(0)
        self._markets = as_model(nobody, nobody, nothing, self._technology, nothing)

    def excess_demand(self, prices: Any) -> Array:
        """(D,): the function at `prices`."""
        return self._functions.evaluate(self._as_prices(prices, "prices"))

    def _ask(self, request: Any, x: Array, goal: Goal, memory: Array) -> Outcome:
        outcome: Outcome = self._functions.run(
            function_for(DemandModel, tuple[Session, type(request)]),  # type: ignore[misc]
            self._goods.size,
            lambda link: (
                DemandModel(self._markets, link),
                (Session(x, goal, memory, link), request),
            ),
        )
        return outcome

    def _require_laws(self, prices: Array | None = None) -> None:
        """Test Walras' law and homogeneity, at `prices` or at some with no pattern."""
        if prices is None:
            prices = 1.5 + np.sin(1.0 + 2.4 * np.arange(self._goods.size))
            prices /= prices.sum()
        with np.errstate(all="ignore"):
            excess, scaled = (self._functions.evaluate(k * prices) for k in (1.0, 3.0))
            tilted = self._functions.evaluate(prices * np.linspace(0.8, 1.2, prices.size))
        if not np.isfinite([excess, scaled, tilted]).all():
            return
        # With one good, or no trade at all, excess demand is nothing but rounding error.
        tolerance = (
            SINGLE_LAW_TOLERANCE if self._functions.is_single_precision(prices) else LAW_TOLERANCE
        )
        allowed = tolerance * (prices @ (np.abs(excess) + np.abs(tilted))) + 1e-13
        faults = []
        if abs(prices @ excess) > allowed:
            faults.append(
                f"breaks Walras' law: prices times excess demand is {prices @ excess:.3g}, not 0 "
                "(does each consumer spend all income, and are the endowments subtracted?)"
            )
        drift = prices * np.abs(scaled - excess)
        if drift.max() > allowed:
            j = int(np.argmax(drift))
            faults.append(
                f"is not homogeneous of degree 0: tripling every price takes the excess demand "
                f"for {self._goods.name(j)} from {excess[j]:.6g} to {scaled[j]:.6g}"
            )
        if faults:
            raise InputError(f"the excess demand function {', and '.join(faults)}")

    def __repr__(self) -> str:
        return f"<ExcessDemand: goods={self._goods.size}, activities={self._activities.size}>"
