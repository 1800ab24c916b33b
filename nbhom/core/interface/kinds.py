"""The kinds of model, each with its problem, its linear systems, its rules and its lanes.

Each is one entry point of the library, which is named after the model's class.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..layouts.markets import DemandModel, Model
from ..layouts.nests import AppliedModel
from ..linear.condensed import CondensedSystem
from ..linear.dense import DenseSystem
from ..linear.either import EitherSystem
from ..linear.lane_system import CondensedLaneSystem, DenseLaneSystem
from ..linear.low_rank import LowRankSystem
from ..linear.sparse import SparseSystem
from ..methods.box_starts import BoxStarts
from ..methods.continuation import ParametricStarts
from ..methods.economy_starts import EconomyStarts
from ..methods.lane_steps import LaneSolver, LaneSteps, NewtonLaneSteps
from ..methods.safeguards import GuardedSet
from ..methods.semismooth import Semismooth
from ..methods.solver import Solver
from ..problems.box.dense_box import DenseBox
from ..problems.box.sparse_box import SparseBox
from ..problems.markets.consumer_markets import ConsumerMarkets
from ..problems.markets.given_demand import GivenMarkets
from ..problems.markets.lane_markets import LaneMarkets
from ..problems.nests.economy import NestedEconomy
from ..problems.nests.lane_nests import LaneNests
from ..runtime.kernels import chosen_by_class, kernel
from .lane_groups import MarketGroup, NestGroup
from .messages import DenseProblem, SparseProblem


class Parts(NamedTuple):
    """The classes of a solver's parts. Of the systems, the first that applies is used."""

    problem: Any
    systems: tuple[Any, ...]
    rule: Any
    starts: Any
    solver: Any = Solver


class Kind(NamedTuple):
    """How one model of a class is solved, and how eight are solved in the lanes of a group."""

    alone: Parts
    in_lanes: Parts | None = None
    group: Any = None


_MARKET_SYSTEMS = SparseSystem, LowRankSystem, CondensedSystem
KINDS = {
    Model: Kind(
        Parts(ConsumerMarkets, _MARKET_SYSTEMS, GuardedSet, EconomyStarts),
        Parts(LaneMarkets, (CondensedLaneSystem,), LaneSteps, EconomyStarts, LaneSolver),
        MarketGroup,
    ),
    AppliedModel: Kind(
        Parts(NestedEconomy, (SparseSystem,), GuardedSet, ParametricStarts),
        Parts(LaneNests, (DenseLaneSystem,), NewtonLaneSteps, EconomyStarts, LaneSolver),
        NestGroup,
    ),
    DemandModel: Kind(Parts(GivenMarkets, (CondensedSystem,), GuardedSet, EconomyStarts)),
    DenseProblem: Kind(Parts(DenseBox, (DenseSystem,), Semismooth, BoxStarts)),
    SparseProblem: Kind(Parts(SparseBox, (SparseSystem,), Semismooth, BoxStarts)),
}


def _preferring(new_system: Any, proceed: Any) -> Any:
    """Return a kernel that calls `proceed` with a system that tries `new_system` first."""

    @kernel
    def prefer(problem: Any, system: Any, model: Any, request: Any) -> Any:
        return proceed(problem, EitherSystem(new_system(problem), system), model, request)

    return prefer


def _assembling(parts: Parts, task: Any) -> Any:
    """Return a function of (model, request) that makes a solver and passes all three to `task`.

    A record lasts only until the kernel that made it returns, so each step calls the next.
    """
    new_problem, (*preferred, new_system), new_rule, new_starts, new_solver = parts

    @kernel
    def proceed(problem: Any, system: Any, model: Any, request: Any) -> Any:
        return task(new_solver(problem, system, new_rule(), new_starts()), model, request)

    for each in preferred:
        proceed = _preferring(each, proceed)

    def run(model: Any, request: Any) -> Any:
        problem = new_problem()
        return proceed(problem, new_system(problem), model, request)

    return run


def with_solver(task: Any) -> Callable[..., Any]:
    """Turn `task(solver, model, request)` into a kernel of (model, request), for any kind."""
    task = kernel(task)
    return chosen_by_class({model: _assembling(kind.alone, task) for model, kind in KINDS.items()})


def with_group(task: Any) -> Callable[..., Any]:
    """Turn `task(group, model, request)` into such a kernel, for any kind that has lanes."""
    task = kernel(task)

    def in_group(new_group: Any) -> Any:
        @kernel
        def run(solver: Any, model: Any, request: Any) -> Any:
            return task(new_group(solver), model, request)

        return run

    return chosen_by_class(
        {
            model: _assembling(kind.in_lanes, in_group(kind.group))
            for model, kind in KINDS.items()
            if kind.in_lanes is not None
        }
    )
