"""An economy given by the user's own excess demand function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from nbhom._jit import IS_INTERPRETED

from ...core.given_demand.layout import CompiledDemand, DemandModel, MeasureGrain
from ...core.operations.requests import Outcome, Session
from ...core.options import Goal
from ...core.problems.layout import Readings
from ...core.status import Status
from ...errors import InputError
from ...inputs.arrays import Array, as_count
from ...inputs.function_faults import grain_fault
from ...inputs.functions import Functions, is_in_nopython_mode
from ...inputs.limits import require_memory
from ...inputs.names import Axis, as_names
from ..base import DEFAULT_GOAL, NO_WATCH, function_in_session
from ..markets.diagnosis import explain
from ..markets.economy import MarketEconomy
from ..markets.packing import as_model
from ..markets.technology import as_technology
from .diagnosis import function_fault, require_laws

if TYPE_CHECKING:
    from ..derivatives import Derivatives
    from ..point import Point
    from ..study import Study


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
        names = None if isinstance(goods, Integral) else as_names(goods, "goods")
        count = as_count(goods if names is None else len(names), "the number of goods")
        require_memory(2 * count**2, "solving this economy")
        self._goods = Axis("good", count, names)
        self._functions = Functions.checked("function", function, jac, args, self._goods)
        self._set_technology(as_technology(activities, self._goods, None))
        if self._technology.is_taxed:
            raise InputError("there are taxes, but an ExcessDemand has nobody to receive them")
        nobody = np.empty((0, count))
        nothing = np.empty(0)
        self._markets = as_model(nobody, nobody, nothing, self._technology, nothing)

    @property
    def args(self) -> tuple[Any, ...]:
        """The function's arguments after the prices."""
        return self._functions.args

    def replace(self, *, args: Any) -> ExcessDemand:
        """Return this economy with other `args` for its function."""
        return self._with(args=args if isinstance(args, tuple) else (args,))

    def _with(self, **changes: Any) -> ExcessDemand:
        """Return a copy with other fields in its `Functions`."""
        changed = copy(self)
        changed._functions = replace(self._functions, **changes)
        return changed

    def _without_demand(self) -> ExcessDemand:
        """Return the economy of these activities alone."""
        return self._with(function=np.zeros_like, jac=None, args=())

    def excess_demand(self, prices: Any) -> Array:
        """(D,): the function at `prices`."""
        return self._functions.evaluate(self._as_prices(prices, "prices"))

    def to_model(self) -> Any:
        """Return a model for `nbhom.core`, if the function and any Jacobian are `@njit`.

        It holds the arrays in `args` themselves, as `model.arg0`, `model.arg1` and so on, and each
        solve reads them anew.
        """
        functions = self._functions
        for name, function in (("function", functions.function), ("jac", functions.jac)):
            if not (function is None or IS_INTERPRETED or is_in_nopython_mode(function)):
                raise InputError(f"to_model needs a compiled {name}: decorate it with numba.njit")
        self._require_solvable()
        markets = self._markets
        return CompiledDemand(
            markets.endowments,
            markets.details.copy(),
            functions.function,
            functions.jac,
            functions.args,
        ).flat()

    def _run(self, request: Any, x: Array, goal: Goal = DEFAULT_GOAL) -> Outcome:
        return self._run_at_length(request, x, goal)

    def _ask(self, request: Any, session: Session, is_quick: bool) -> Outcome:
        function = function_in_session(DemandModel, type(request))
        if session.memory.size == 0:  # it is only being measured, which calls no function
            outcome: Outcome = function(DemandModel(self._markets, NO_WATCH), (session, request))
        else:
            outcome = self._functions.run(
                function,
                self._goods.size,
                lambda link: (DemandModel(self._markets, link), (session, request)),
            )
        return outcome

    def _require_solvable(self) -> None:
        require_laws(self)

    def _grain_at(self, x: Array) -> float | None:
        request = MeasureGrain(np.zeros(1))
        residual = self._run(request, x.copy()).residual if np.isfinite(x).all() else np.inf
        return residual if request.grain[0] > 0 else None

    def _diagnose(self, status: Status, x: Array, goal: Goal) -> tuple[Status, str]:
        fault = function_fault(self, x, goal.tol)
        if fault is None and (residual := self._grain_at(x)) is not None and residual < 0.05:
            fault = grain_fault("the function", max(residual, goal.tol))
            if status is Status.STALLED:
                return status, fault
        return status, explain(self, status, x, fault)

    def _derivatives(self, point: Point, name: Any) -> Derivatives:
        return self._derivatives_along(point, name, None)

    def _derivatives_along(self, point: Point, name: Any, direction: Any) -> Derivatives:
        from .sensitivity import differentiate

        return differentiate(self, point, name, direction)

    def _gradients(self, point: Point, names: Sequence[Any], weights: Readings) -> tuple[Any, ...]:
        from .sensitivity import gradients

        return gradients(self, point, names, weights.accounts[0])

    def _study(self, replacements: dict[str, Any]) -> Study:
        from .study import study_of_args

        return study_of_args(self, replacements)

    def _study_of_list(self, economies: list[Any]) -> Study:
        from .study import study_of_list

        return study_of_list(economies)

    def __repr__(self) -> str:
        return f"<ExcessDemand: goods={self._goods.size}, activities={self._activities.size}>"
