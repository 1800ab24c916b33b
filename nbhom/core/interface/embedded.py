"""Models, workspaces and `solve`, as users' compiled code calls them."""

from typing import Any, NamedTuple

import numpy as np

from ..linear.condensed import CondensedSystem
from ..linear.either import EitherSystem
from ..linear.low_rank import LowRankSystem
from ..methods.economy_solver import EconomySolver
from ..methods.strategy import solve_by_paths, solve_fast
from ..problems.markets.consumer_markets import ConsumerMarkets
from ..problems.markets.model import Model
from ..runtime.arrays import Vector, borrow
from ..runtime.kernels import allocating_entry, entry, kernel
from ..status import MAX_STEPS, Info, Status
from .session import Goal, lay_out, put_in_numeraire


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
    return Model(endowments, shares, elasticities, activities, np.empty((0, 4)), nothing, nothing)


@kernel
def dimensions(model: Model) -> tuple[int, int, int]:
    consumers, goods = model.endowments.shape
    return consumers, goods, model.matrix.shape[1] + model.input_elasticities.shape[0]


@kernel
def memory_needed(model: Model, nothing: Vector) -> int:
    problem = ConsumerMarkets()
    system = EitherSystem(LowRankSystem(problem), CondensedSystem(problem))
    return lay_out(EconomySolver(problem, system), model, nothing, True)[1]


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
def _solve_with(
    solver: EconomySolver,
    model: Any,
    memory: Vector,
    prices: Any,
    levels: Any,
    warm: bool,
    goal: Goal,
) -> Info:
    problem, effort, goods = solver.problem, solver.effort, prices.shape[0]
    solver.tolerance, effort.max_steps, numeraire = goal
    if not lay_out(solver, model, memory, True)[0]:
        status = Status.WRONG_SIZE
    elif not (0.0 < solver.tolerance < 1.0 and problem.load(model)):
        status = Status.INVALID_INPUT
    else:
        if warm:
            for i in range(problem.priced):
                solver.given[i] = prices[i] if i < goods else levels[i - goods]
            problem.complete_start(solver.given)
        is_warm = warm and solver.has_usable_start()
        status = Status.SOLVED if solve_fast(solver, is_warm) else solve_by_paths(solver, is_warm)
        status = put_in_numeraire(solver, status, numeraire)
    if status == Status.SOLVED:
        answer = solver.answer
        if _write(answer[:goods], prices) & _write(answer[goods : problem.priced], levels):
            return Info(status, solver.residual, effort.steps, effort.jacobians)
        status = Status.INVALID_INPUT
    _blank(prices)
    _blank(levels)
    return Info(status, np.inf, effort.steps, effort.jacobians)


@kernel
def solve_model(
    model: Model, memory: Vector, prices: Any, levels: Any, warm: bool, goal: Goal, watch: Vector
) -> tuple[Info, float, bool]:
    """`solve`, for a caller who has checked the outputs' sizes; and how far to trust the prices."""
    problem = ConsumerMarkets()
    solver = EconomySolver(problem, EitherSystem(LowRankSystem(problem), CondensedSystem(problem)))
    solver.effort.watch = watch
    info = _solve_with(solver, model, memory, prices, levels, warm, goal)
    return info, solver.error, solver.is_loose


@entry
def solve(
    model: Model, work: Workspace, prices: Any, levels: Any, warm: bool = False, tol: float = 1e-10
) -> Info:
    """Find an equilibrium. This allocates nothing and never raises.

    Parameters
    ----------
    prices, levels : (D,) and (J,) float64 arrays
        The answer, with prices that sum to 1. Unless the status is SOLVED, NaN.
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
        return solve_model(model, memory, prices, levels, bool(warm), goal, memory[:0])[0]
    _blank(prices)
    _blank(levels)
    return Info(Status.WRONG_SIZE, np.inf, 0, 0)
