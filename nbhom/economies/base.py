"""What every kind of economy has: named goods, activities and consumers, and a packed model."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..core.interface.packed import Kind, Outcome, entry_for, run_paths
from ..core.interface.session import Goal
from ..core.status import MAX_STEPS, WATCH, Status
from ..errors import InputError
from ..inputs.arrays import Array, require_non_negative
from ..inputs.labels import aligned
from ..inputs.limits import require_memory
from ..inputs.names import Axis
from ..waiting import call_interruptibly

TOLERANCE = 1e-10
DEFAULT_GOAL = TOLERANCE, MAX_STEPS, -1
NOTHING = np.empty(0)
# In a smaller workspace, the fast methods end long before anyone could press Ctrl-C.
QUICK_WORKSPACE = 150_000
# In a smaller one still, so does a path.
QUICK_PATH_WORKSPACE = 4_000


class BaseEconomy:
    _goods: Axis
    _activities: Axis
    _consumers: Axis
    _packed: Array
    _kind: Kind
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

    @cached_property
    def _plans(self) -> dict[Any, tuple[Any, int, bool]]:
        """For each task: its entry point, the memory that it needs, and whether it is quick."""
        return {}

    def _plan(self, task: Any, kind: Kind, *arguments: Any) -> tuple[Any, int, bool]:
        entry = entry_for(task, kind)
        status, _, size, *_ = entry(self._packed, NOTHING, NOTHING, *arguments)
        assert status == Status.WRONG_SIZE
        require_memory(size, "solving this economy")
        return entry, size, size < (QUICK_PATH_WORKSPACE if task is run_paths else QUICK_WORKSPACE)

    def _call(self, entry: Any, memory: Array, *arguments: Any) -> Outcome:
        watch = np.zeros(WATCH)
        outcome: Outcome = call_interruptibly(entry, watch, self._packed, watch, memory, *arguments)
        return outcome

    def _run(self, task: Any, x: Array, goal: Goal = DEFAULT_GOAL, options: Any = False) -> Outcome:
        """Run a task of `core.interface`, which overwrites x with its answer."""
        plan = self._plans.get(task)
        if plan is None:
            plan = self._plans[task] = self._plan(task, self._kind, x, goal, options)
        entry, size, is_quick = plan
        if is_quick:
            outcome: Outcome = entry(self._packed, NOTHING, np.empty(size), x, goal, options)
            return outcome
        return self._call(entry, np.empty(size), x, goal, options)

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

    def __getstate__(self) -> dict[str, Any]:
        # What is cached may be a view, or true only of this process.
        cached = {"_model", "_plans"}
        return {name: value for name, value in vars(self).items() if name not in cached}
