"""Models, workspaces and `solve`, as users' compiled code calls them."""

from typing import Any, NamedTuple

import numpy as np

from ..linear.condensed import CondensedSystem
from ..linear.either import EitherSystem
from ..linear.low_rank import LowRankSystem
from ..linear.sparse import SparseSystem
from ..methods.continuation import ParametricSolver
from ..methods.economy_solver import EconomySolver
from ..methods.strategy import solve_by_paths, solve_fast
from ..problems.markets.consumer_markets import ConsumerMarkets
from ..problems.markets.model import Model
from ..problems.nests.economy import NestedEconomy
from ..problems.nests.model import AppliedModel, counts_of
from ..runtime.arrays import Vector, borrow
from ..runtime.kernels import allocating_entry, chosen_by_types, entry, kernel
from ..status import MAX_STEPS, Info, Status
from .session import lay_out, put_in_numeraire


class Workspace(NamedTuple):
    """The memory in which `solve` works. The fields are private."""

    memory: Any
    consumers: int
    goods: int
    activities: int


@allocating_entry
def make_model(endowments: Any, shares: Any, elasticities: Any, activities: Any) -> Model:
    """A model that holds the arrays themselves, so that each solve reads them anew.

    Parameters
    ----------
    endowments, shares : (I, D) arrays
    elasticities : (I,) array
    activities : (D, J) array; `np.empty((D, 0))` for an exchange economy
    """
    nothing = np.empty(0)
    unused = np.empty((0, 4)), nothing, nothing, np.empty((0, 2)), nothing
    return Model(endowments, shares, elasticities, activities, *unused)


def _market_dimensions(model: Model) -> tuple[int, int, int]:
    consumers, goods = model.endowments.shape
    return consumers, goods, model.matrix.shape[1] + model.input_elasticities.shape[0]


def _applied_dimensions(model: AppliedModel) -> tuple[int, int, int]:
    return counts_of(borrow(model.packed))


def _with_markets(task: Any) -> Any:
    def run(model: Model, options: Any) -> Any:
        problem = ConsumerMarkets()
        dense = EitherSystem(LowRankSystem(problem), CondensedSystem(problem))
        return task(
            EconomySolver(problem, EitherSystem(SparseSystem(problem), dense)), model, options
        )

    return run


def _with_nests(task: Any) -> Any:
    def run(model: AppliedModel, options: Any) -> Any:
        problem = NestedEconomy()
        return task(ParametricSolver(problem, SparseSystem(problem)), model, options)

    return run


def _by_model(for_markets: Any, for_nests: Any) -> Any:
    """A kernel that is one of these, by the type of the model that it is given first."""
    return chosen_by_types(
        lambda model, *_: for_nests if model.instance_class is AppliedModel else for_markets
    )


def _with_solver(task: Any) -> Any:
    """A kernel of (model, options) that makes the model's solver, and gives all three to `task`."""
    return _by_model(_with_markets(task), _with_nests(task))


@kernel
def _measure(solver: EconomySolver, model: Any, nothing: Vector) -> int:
    return lay_out(solver, model, nothing, True)[1]


dimensions = _by_model(_market_dimensions, _applied_dimensions)
memory_needed = _with_solver(_measure)


@allocating_entry
def parameters(model: AppliedModel) -> Any:
    """The (P,) array of an applied economy's parameters, in the order of `economy.parameters`.

    Each `solve` reads it anew, and leaves in it those that it solved for. A parameter that
    is written as an expression follows its terms.
    """
    return model.parameters


@allocating_entry
def make_workspace(model: Model) -> Workspace:
    """Memory for solving `model`, or any other of its size. Use one for each thread."""
    consumers, goods, activities = dimensions(model)
    size = memory_needed(model, borrow(np.empty(0)))
    return Workspace(np.empty(size), consumers, goods, activities)


@kernel
def _write(answer: Vector, out: Any) -> bool:
    """False if `out` is of a type that cannot hold the answer."""
    is_exact = True
    for i in range(answer.size):
        out[i] = answer[i]
        is_exact &= out[i] == answer[i]
    return is_exact


@kernel
def _blank(out: Any) -> None:
    for i in range(out.shape[0]):
        out[i] = np.nan


@kernel
def _solve(solver: EconomySolver, model: Any, options: Any) -> tuple[Info, float, bool]:
    """`rest` is the levels, and perhaps the other unknowns. Also says how far to trust them."""
    memory, prices, rest, warm, goal, solver.effort.watch = options
    problem, effort, goods = solver.problem, solver.effort, prices.shape[0]
    solver.tolerance, effort.max_steps, solver.numeraire = goal
    if not lay_out(solver, model, memory, True)[0]:
        status = Status.WRONG_SIZE
    elif not (0.0 < solver.tolerance < 1.0 and problem.load(model)):
        status = Status.INVALID_INPUT
    else:
        if warm:
            problem.cold_start(solver.given)
            for i in range(goods + rest.shape[0]):
                solver.given[i] = prices[i] if i < goods else rest[i - goods]
        is_warm = warm and solver.has_usable_start()
        status = Status.SOLVED if solve_fast(solver, is_warm) else solve_by_paths(solver, is_warm)
        status = put_in_numeraire(solver, status)
    if status == Status.SOLVED:
        answer = solver.answer
        if _write(answer[:goods], prices) & _write(answer[goods : goods + rest.shape[0]], rest):
            problem.write_back(answer, model)
            info = Info(status, solver.residual, effort.steps, effort.jacobians)
            return info, solver.error, solver.is_loose
        status = Status.INVALID_INPUT
    _blank(prices)
    _blank(rest)
    return Info(status, np.inf, effort.steps, effort.jacobians), np.inf, False


solve_model = _with_solver(_solve)


@entry
def solve(
    model: Model, work: Workspace, prices: Any, levels: Any, warm: bool = False, tol: float = 1e-10
) -> Info:
    """Find an equilibrium. This allocates nothing and never raises.

    Parameters
    ----------
    prices, levels : (D,) and (J,) float64 arrays
        The answer, with prices that sum to 1, or in an applied economy's own money.
        Unless the status is SOLVED, NaN.
    warm : bool
        Whether they are also the start. A useless start does no harm.
    """
    consumers, goods, activities = dimensions(model)
    if (
        (consumers == work.consumers)
        & (goods == work.goods)
        & (goods == prices.shape[0])
        & (activities == work.activities)
        & (activities == levels.shape[0])
    ):
        goal, memory = (float(tol), MAX_STEPS, -1), borrow(work.memory)
        info: Info = solve_model(model, (memory, prices, levels, bool(warm), goal, memory[:0]))[0]
        return info
    _blank(prices)
    _blank(levels)
    return Info(Status.WRONG_SIZE, np.inf, 0, 0)
