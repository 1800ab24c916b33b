"""Models, workspaces and `solve`, as users' compiled code calls them."""

from typing import Any, NamedTuple

import numpy as np

from ..economy.model import Model, Shape, measure
from ..runtime.arrays import Vector, borrow
from ..runtime.entries import allocating_entry, entry
from ..runtime.kernels import kernel
from ..solvers.answer import verdict_on
from ..solvers.path import EconomyPath
from ..solvers.state import Goal, memory_needed, prepare, set_goal
from ..solvers.strategy import has_usable_start, solve_fully
from ..status import MAX_STEPS, Info, Status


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
def _dimensions(model: Model) -> tuple[int, int, int]:
    shape = Shape()
    measure(model, shape)
    return shape.consumers, shape.goods, shape.activities


@allocating_entry
def make_workspace(model: Model) -> Workspace:
    """Memory for solving `model`, or any other of its size. Use one for each thread."""
    consumers, goods, activities = _dimensions(model)
    return Workspace(np.empty(memory_needed(model, False)), consumers, goods, activities)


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
def solve_model(
    model: Model, memory: Vector, prices: Any, levels: Any, warm: bool, goal: Goal
) -> Info:
    """`solve`, for a caller who has checked the sizes of the outputs."""
    path = EconomyPath()
    state = path.state
    status = prepare(state, model, memory) if 0.0 < goal[0] < 1.0 else Status.INVALID_INPUT
    if status == Status.NOT_RUN:
        goods = prices.shape[0]
        set_goal(state, goal)
        if warm:
            for i in range(state.given.size):
                state.given[i] = prices[i] if i < goods else levels[i - goods]
        status = verdict_on(state, solve_fully(path, warm and has_usable_start(state)))
        if status == Status.SOLVED:
            if _write(state.answer[:goods], prices) & _write(state.answer[goods:], levels):
                return Info(status, state.residual, state.effort.steps, state.effort.jacobians)
            status = Status.INVALID_INPUT
    _blank(prices)
    _blank(levels)
    return Info(status, np.inf, state.effort.steps, state.effort.jacobians)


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
    consumers, goods, activities = _dimensions(model)
    if (
        (consumers == work.consumers)
        & (goods == work.goods)
        & (goods == prices.shape[0])
        & (activities == work.activities)
        & (activities == levels.shape[0])
    ):
        goal = float(tol), MAX_STEPS, -1
        return solve_model(model, borrow(work.memory), prices, levels, bool(warm), goal)
    _blank(prices)
    _blank(levels)
    return Info(Status.WRONG_SIZE, np.inf, 0, 0)
