"""The kinds of model, each with its problem, its linear systems, its solver and its lanes.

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
from ..methods.box_solver import BoxSolver, SparseBoxSolver
from ..methods.continuation import ParametricSolver
from ..methods.economy_solver import EconomySolver
from ..methods.lane_solver import LaneSolver, NewtonLaneSolver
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
    """The classes of a problem, of its solver, and of systems of which the first that applies."""

    problem: Any
    solver: Any
    systems: tuple[Any, ...]


class Kind(NamedTuple):
    """How one model of a class is solved, and how eight are solved in the lanes of a group."""

    alone: Parts
    in_lanes: Parts | None = None
    group: Any = None


KINDS = {
    Model: Kind(
        Parts(ConsumerMarkets, EconomySolver, (SparseSystem, LowRankSystem, CondensedSystem)),
        Parts(LaneMarkets, LaneSolver, (CondensedLaneSystem,)),
        MarketGroup,
    ),
    AppliedModel: Kind(
        Parts(NestedEconomy, ParametricSolver, (SparseSystem,)),
        Parts(LaneNests, NewtonLaneSolver, (DenseLaneSystem,)),
        NestGroup,
    ),
    DemandModel: Kind(Parts(GivenMarkets, EconomySolver, (CondensedSystem,))),
    DenseProblem: Kind(Parts(DenseBox, BoxSolver, (DenseSystem,))),
    SparseProblem: Kind(Parts(SparseBox, SparseBoxSolver, (SparseSystem,))),
}


def _preferring(new_system: Any, proceed: Any) -> Any:
    @kernel
    def prefer(problem: Any, system: Any, model: Any, request: Any) -> Any:
        return proceed(problem, EitherSystem(new_system(problem), system), model, request)

    return prefer


def _assembling(parts: Parts, task: Any) -> Any:
    """Return a function of (model, request) that makes a solver and passes all three to `task`.

    A record lasts only until the kernel that made it returns, so each step calls the next.
    """
    new_problem, new_solver, (*preferred, new_system) = parts

    @kernel
    def proceed(problem: Any, system: Any, model: Any, request: Any) -> Any:
        return task(new_solver(problem, system), model, request)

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
