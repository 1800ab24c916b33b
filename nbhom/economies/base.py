"""What every kind of economy has: named goods, activities and consumers, and a model."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..core.interface.messages import FollowPaperPath, FollowPaths, Outcome, Session
from ..core.interface.operations import function_for
from ..core.layouts.links import WATCH
from ..core.layouts.options import Goal
from ..core.runtime.annotations import by_class
from ..errors import InputError
from ..inputs.arrays import Array, require_non_negative
from ..inputs.labels import aligned
from ..inputs.limits import require_memory
from ..inputs.names import Axis
from ..waiting import call_interruptibly

DEFAULT_GOAL = Goal()
NO_WATCH = np.empty(0)
# A workspace of this many numbers is tried first. It is enough for a few dozen goods.
FIRST_WORKSPACE = 12_000
# In a smaller workspace, the fast methods end long before anyone could press Ctrl-C.
QUICK_WORKSPACE = 150_000
# In a smaller one still, so does a path.
QUICK_PATH_WORKSPACE = 4_000


@by_class
def _function(model: type, request: type) -> Any:
    return function_for(model, tuple[Session, request])  # type: ignore[valid-type]


class BaseEconomy:
    _goods: Axis
    _activities: Axis
    _consumers: Axis
    _model: Any  # for the core
    _workspace = FIRST_WORKSPACE  # the most that any quick request has needed
    _is_applied = False
    _about: dict[str, Any]  # a file's title, source and the like

    @property
    def goods(self) -> tuple[str, ...]:
        """The goods' names."""
        return self._goods.names

    @property
    def activity_names(self) -> tuple[str, ...]:
        return self._activities.names

    @property
    def _is_taxed(self) -> bool:
        raise NotImplementedError

    def _basket(self) -> Array:
        """The weights of the prices whose sum stays the same where there is no numeraire."""
        return np.ones(self._goods.size)

    def _money(self, numeraire: int) -> str:
        own = "benchmark demand costs what it did" if self._is_applied else "prices sum to 1"
        return own if numeraire < 0 else f"{self._goods.name(numeraire)} is the numeraire"

    def _account_name(self, i: int) -> str:
        for kind, axis in (("market for", self._goods), ("profit of", self._activities)):
            if i < axis.size:
                return f"{kind} {axis.name(i)}"
            i -= axis.size
        return f"income of {self._consumers.name(i)}"

    def _usual_levels(self) -> Any:
        """For a start that gives only prices."""
        return 0.0

    def _whole_start(self, priced: Array) -> Array:
        """x, from its prices and levels."""
        return priced

    def _report_arrays(self) -> tuple[Array, Array]:
        """Room for the problem to `report` its flows and bundles in."""
        raise NotImplementedError

    @cached_property
    def _priced(self) -> int:
        return self._goods.size + self._activities.size

    @cached_property
    def _size(self) -> int:
        """Of x, which begins with the prices and levels."""
        return self._priced

    def _ask(self, request: Any, x: Array, goal: Goal, memory: Array) -> Outcome:
        """Return the core's reply. With much memory to fill, it runs where Ctrl-C is felt."""
        model = self._model
        function = _function(type(model), type(request))
        outcome: Outcome
        if memory.size <= (
            QUICK_PATH_WORKSPACE if type(request) is FollowPaths else QUICK_WORKSPACE
        ):
            outcome = function(model, ((x, goal, memory, NO_WATCH), request))
        else:
            watch = np.zeros(WATCH)
            session = Session(x, goal, memory, watch)
            outcome = call_interruptibly(function, watch, model, (session, request))
        return outcome

    def _run(self, request: Any, x: Array, goal: Goal = DEFAULT_GOAL) -> Outcome:
        """Have the core answer a request from the point x, which it overwrites with its answer."""
        is_path = type(request) is FollowPaths
        outcome: Outcome = self._ask(request, x, goal, np.empty(0 if is_path else self._workspace))
        while size := outcome.memory_needed:
            is_paper = type(request) is FollowPaperPath
            purpose = "the paper's method, whose matrices are dense," if is_paper else None
            require_memory(size, purpose or "solving this economy")
            outcome = self._ask(request, x, goal, np.empty(size))
            if size <= QUICK_WORKSPACE:
                self._workspace = max(size, self._workspace)
        return outcome

    def _as_prices(self, prices: Any, argument: str) -> Array:
        array = np.array(aligned(prices, argument, (self._goods,)))
        require_non_negative(array, argument, (self._goods,))
        if not array.any():
            raise InputError(f"{argument} must have at least one positive price")
        return array

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"an economy is immutable: {name} cannot be set")
        super().__setattr__(name, value)
