"""The interface through which every kind of economy answers for itself.

An economy's unknowns are one vector x: the prices, the levels of the activities, and then any of
the kind's own. A kind sets the three axes and `_model`. All else has a default here, which suits
markets without consumers. The names begin with an underscore because they are not public.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nbhom._jit import WATCH, by_class, function_for

from ..core.operations.requests import (
    NEEDS_FACTORS,
    Outcome,
    ReadAccounts,
    ReadChoices,
    Session,
    SolveFast,
)
from ..core.options import Goal
from ..core.problems.layout import Readings
from ..core.proofs.layout import Provable
from ..core.status import Status
from ..errors import InputError
from ..inputs.arrays import Array, Mask, require_non_negative
from ..inputs.labels import aligned
from ..inputs.lazy import cached_property
from ..inputs.limits import require_memory
from ..inputs.names import Axis
from ..inputs.ordering import Indices
from ..waiting import call_interruptibly
from .derivatives import Derivatives, Input, adjoint_gradients
from .endings import ending, remedy

if TYPE_CHECKING:
    from .point import Point
    from .study import Study

DEFAULT_GOAL = Goal()
NO_WATCH = np.empty(0)
# A workspace of this many numbers is tried first. It is enough for a few dozen goods.
FIRST_WORKSPACE = 12_000
# In a smaller workspace, the fast methods end long before anyone could press Ctrl-C.
QUICK_WORKSPACE = 150_000
# In a smaller one still, so does a path.
QUICK_PATH_WORKSPACE = 4_000
# Over so many flows, all the passes that a solve may make take about a tenth of a second.
BRIEF_FLOWS = 1_500_000


class Accounts(NamedTuple):
    """Both sides of each account at one point: supply and use, cost and revenue, and so on."""

    residual: float
    tax_revenue: float
    sources: Array
    uses: Array
    sizes: Array  # of the terms of which both sides are sums
    flows: Array  # of each input and output, for one unit of its activity
    details: Array  # the consumers' bundles for one unit of income, or an applied model's registers

    @property
    def slack(self) -> Array:
        """Return each glut or loss over its turnover. A shortage or a profit is negative."""
        with np.errstate(invalid="ignore"):
            turnover = abs(self.sources) + abs(self.uses) + 1e-300
            slack: Array = (self.sources - self.uses) / turnover
        return slack


class Welfare(NamedTuple):
    """What each consumer spent before and after a change, and the ratio of its costs of living.

    That ratio holds for what is spent beyond subsistence.
    """

    spent_before: Array
    spent_after: Array
    inflation: Array
    subsistence_before: Array | float = 0.0
    subsistence_after: Array | float = 0.0


class Claim(NamedTuple):
    """What is left to search, once the goods that are surely free have been set aside."""

    provable: Provable
    goods: Indices  # which of the economy's it has
    obstacle: str = ""  # why no search can succeed, if that is known
    caveat: Callable[[Point], str] = lambda _: ""  # why a root is only a quasi-equilibrium


@by_class
def function_in_session(model: type, request: type) -> Any:
    """Return the library's function for a request about a model, which goes with a `Session`."""
    return function_for(model, tuple[Session, request])  # type: ignore[valid-type]


class BaseEconomy:
    """An immutable economy with named goods, activities and consumers."""

    _goods: Axis
    _activities: Axis
    _consumers: Axis
    _model: Any  # what the core reads: a class that has an entry point in `core/__init__.py`
    _about: Mapping[str, Any] = {}  # a file's title, source and the like
    _own_money = "prices sum to 1"  # in words, where there is no numeraire
    _takes_numeraire = True
    _result_class: Any = None  # of a kind that lies above `results/`, and has its own
    _batch_class: Any = None
    _workspace = FIRST_WORKSPACE  # the most that any quick request has needed

    @property
    def goods(self) -> tuple[str, ...]:
        """The goods' names."""
        return self._goods.names

    @property
    def activity_names(self) -> tuple[str, ...]:
        """The activities' names."""
        return self._activities.names

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"an economy is immutable: {name} cannot be set")
        super().__setattr__(name, value)

    # --- The unknowns, and where they start.

    @cached_property
    def _priced(self) -> int:
        """Return how many of the unknowns are prices or levels."""
        return self._goods.size + self._activities.size

    @cached_property
    def _size(self) -> int:
        """Return how many unknowns there are."""
        return self._priced

    def _is_nominal(self) -> Mask:
        """Return which unknowns double when all prices do."""
        return np.arange(self._size) < self._goods.size

    def _basket_at(self, point: Point) -> Array:
        """Return `_basket()`, perhaps sooner from what is known at one of this economy's points."""
        return self._basket()

    def _basket(self) -> Array:
        """Return the weights of the price index that stays fixed where there is no numeraire."""
        return np.ones(self._goods.size)

    def _money(self, numeraire: int) -> str:
        """Return in words how prices are normalised."""
        return (
            self._own_money if numeraire < 0 else f"{self._goods.name(numeraire)} is the numeraire"
        )

    def _account_name(self, i: int) -> str:
        """Return the name of the account that goes with unknown i."""
        for kind, axis in (("market for", self._goods), ("profit of", self._activities)):
            if i < axis.size:
                return f"{kind} {axis.name(i)}"
            i -= axis.size
        return f"income of {self._consumers.name(i)}"

    def _usual_levels(self) -> Any:
        """Return the levels for a start that gives only prices."""
        return 0.0

    def _whole_start(self, priced: Array, earlier: Point | None = None) -> Array:
        """Return a start for all the unknowns, from prices, levels and any earlier result."""
        return priced

    def _has_unknowns_of(self, other: BaseEconomy) -> bool:
        """Return whether any unknowns after the prices and levels are the same in both."""
        return self._size == self._priced == other._size

    def _as_prices(self, prices: Any, argument: str) -> Array:
        """Return a user's prices as a new array in the order of the goods, or refuse them."""
        array = np.array(aligned(prices, argument, (self._goods,)))
        require_non_negative(array, argument, (self._goods,))
        if not array.any():
            raise InputError(f"{argument} must have at least one positive price")
        return array

    # --- Asking the core.

    def _run(self, request: Any, x: Array, goal: Goal = DEFAULT_GOAL) -> Outcome:
        """Have the core answer a request from the point x, which it overwrites with its answer."""
        model = self._model
        session = x, goal, np.empty(self._workspace), NO_WATCH
        outcome: Outcome = function_in_session(type(model), type(request))(
            model, (session, request)
        )
        return self._run_at_length(request, x, goal) if outcome.memory_needed else outcome

    def _run_at_length(
        self,
        request: Any,
        x: Array,
        goal: Goal,
        quick: int = QUICK_WORKSPACE,
        purpose: str = "solving this economy",
    ) -> Outcome:
        """Run a request whose workspace may grow. Beyond `quick` it gets a thread, for Ctrl-C."""
        size = 0
        while True:
            session = Session(x, goal, np.empty(size), NO_WATCH)
            if size > quick and isinstance(request, SolveFast) and self._has_brief_passes():
                brief = session._replace(x=x.copy())  # a thread would take as long as they do
                outcome = self._ask(request._replace(only_iterates=True), brief, True)
                if outcome.status is Status.SOLVED:
                    x[:] = brief.x
                    return outcome
            outcome = self._ask(request, session, size <= quick)
            if not outcome.memory_needed:
                return outcome
            if outcome.memory_needed == NEEDS_FACTORS:
                self._add_factors()
                continue
            size = outcome.memory_needed
            require_memory(size, purpose)
            if size <= QUICK_WORKSPACE:
                self._workspace = max(size, self._workspace)

    def _ask(self, request: Any, session: Session, is_quick: bool) -> Outcome:
        """Return the core's reply to one request, on a thread of its own unless it is quick."""
        function = function_in_session(type(self._model), type(request))
        if is_quick:
            outcome: Outcome = function(self._model, (session, request))
        else:
            session = session._replace(watch=np.zeros(WATCH))
            outcome = call_interruptibly(function, session.watch, self._model, (session, request))
        return outcome

    def _has_brief_passes(self) -> bool:
        """Return whether the core will iterate first, and end before anyone could press Ctrl-C."""
        return False

    def _add_factors(self) -> bool:
        """Give the model the analysis for direct factors. Return whether it has lacked that."""
        return False

    def _report_sizes(self) -> tuple[int, int]:
        """Return how many flows and details the core's problem reports."""
        raise NotImplementedError

    def _accounts_at(self, x: Array) -> Accounts:
        """Return the state of every account at the point x."""
        flows, details = self._report_sizes()
        arrays = (np.full(size, np.nan) for size in (x.size, x.size, x.size, flows, details, 1))
        request = ReadAccounts(*arrays)
        return Accounts(
            residual=self._run(request, x.copy()).residual,
            tax_revenue=float(request.tax_revenue[0]),
            sources=request.sources,
            uses=request.uses,
            sizes=request.sizes,
            flows=request.flows,
            details=request.details,
        )

    # --- What an equilibrium means.

    @property
    def _is_taxed(self) -> bool:
        """Return whether anything is taxed."""
        return False

    def _incomes(self, point: Point) -> Array:
        """Return each consumer's income at a point."""
        return np.empty(0)

    def _incomes_among(self, x: Array) -> Array | None:
        """Return the incomes in rows of unknowns, counted from the end; None if they are not."""
        return None

    def _consumption(self, point: Point) -> Array:
        """Return what each consumer buys of each good at an equilibrium."""
        bought = np.full((self._consumers.size, self._goods.size), np.nan)
        self._run(ReadChoices(NO_WATCH, bought), point._x.copy())
        if bought.size and np.isnan(bought).all():
            raise NotImplementedError(
                f"{type(self).__name__} reports no consumption: its model in the core does not "
                "have its consumers, so it must define _consumption"
            )
        return bought

    def _is_traded(self, point: Point) -> Mask:
        """Return which goods have a price that trade pins down."""
        return np.ones(self._goods.size, bool)

    def _ties(self, point: Point) -> tuple[Indices, Indices]:
        """Return pairs of accounts between which something passes; none if that is not known."""
        return np.empty(0, np.int64), np.empty(0, np.int64)

    def _input(self, name: str, purpose: str) -> Input:
        """Return the input of this name, which `purpose` is to differentiate by."""
        raise InputError(
            f"{purpose} needs an Economy: an {type(self).__name__} has no array arguments"
        )

    def _derivatives(self, point: Point, name: Any) -> Derivatives:
        """Return the derivatives of an equilibrium by the input of this name."""
        self._input(name, "sensitivity")
        raise NotImplementedError

    def _derivatives_along(self, point: Point, name: Any, direction: Any) -> Derivatives:
        """Return the derivatives of an equilibrium along one change of the named input."""
        raise InputError(
            f"direction is for the args of an ExcessDemand; this {type(self).__name__} has the "
            "whole sensitivity, and gradient for a weighted sum"
        )

    def _gradients(self, point: Point, names: Sequence[Any], weights: Readings) -> tuple[Any, ...]:
        """Return the gradient of one row of weights by each of the named inputs."""
        return adjoint_gradients(point, names, weights)

    def _welfare(self, before: Point, after: Point, unit: float) -> Welfare:
        """Return what is needed to compare each consumer's lot. `unit` is the later price level."""
        raise InputError(f"compare knows no cost of living for an {type(self).__name__}")

    def _aggregates(self, point: Point, base: Point, unit: float) -> dict[str, dict[str, float]]:
        """Return any further tables of a comparison, by kind and name, at the prices of `base`."""
        return {}

    # --- Why there may be none.

    def _require_solvable(self) -> None:
        """Raise `InputError` for a fault that could not be seen when the economy was made."""

    def _grain_at(self, x: Array) -> float | None:
        """Return the residual at x if the conditions are not smooth there, and otherwise None."""
        return None

    def _is_hopeless(self) -> bool:
        """Return whether a cause of failure is known that is quicker to find than a path."""
        return False

    def _diagnose(self, status: Status, x: Array, goal: Goal) -> tuple[Status, str]:
        """Return the final status and its message, for a solve that stopped at x."""
        return status, f"{ending(status)}; {remedy(status)}"

    # --- Proofs.

    def _claim(self) -> Claim:
        """Return what a proof of all equilibria must search, or refuse if there can be none."""
        raise InputError(
            "only the equilibria of an Economy of CES consumers and linear activities can be "
            f"proved complete, not those of this {type(self).__name__}; find_equilibria searches"
        )

    # --- Batches.

    def _study(self, replacements: dict[str, Any]) -> Study:
        """Return the batch of this economy with these arguments of `solve_many` replaced."""
        raise InputError(NO_BATCH)

    def _study_of_list(self, economies: list[Any]) -> Study:
        """Return the batch of a list of economies, of which this is the first."""
        raise InputError(f"economy[0] must be an Economy, not {type(self).__name__}")


NO_BATCH = "solve_many takes an economy, or a list of at least one"
