"""The facade's entry points for one packed economy.

Each is compiled at its first call, so that a run pays only for the methods it needs.
They share their first arguments: the packed model, the link to a given demand (or an
empty one), the memory to work in, and x = (prices, levels), which a solve overwrites.
"""

from typing import Any

import numpy as np

from ..economy.check import check
from ..economy.markets import evaluate_markets, full_jacobian
from ..economy.packing import unpack
from ..numerics.vectors import copy, fill
from ..runtime.arena import Arena, size_with_alignment, use_aligned
from ..runtime.arrays import Vector, borrow
from ..runtime.entries import entry
from ..runtime.kernels import kernel
from ..solvers.answer import verdict_on
from ..solvers.paper import PaperPath, follow_paper_path, lay_out_paper_path
from ..solvers.path import EconomyPath
from ..solvers.search import explore, index_of
from ..solvers.state import Goal, State, memory_needed, prepare, set_goal
from ..solvers.strategy import has_usable_start, solve_by_paths, solve_fast
from ..status import Status

# The status's number, the residual, steps, Jacobians, and the rows of the trace.
Outcome = tuple[int, float, int, int, int]


@kernel
def _open(state: State, packed: Any, link: Any, memory: Any, x: Any) -> Status:
    state.markets.given.user.link = borrow(link)
    status = prepare(state, unpack(borrow(packed)), borrow(memory))
    if status == Status.NOT_RUN:
        copy(borrow(x), state.given)
        fill(state.answer, np.nan)
    state.residual = np.inf
    return status


@kernel
def _close(state: State, status: Status, x: Vector, rows: int) -> Outcome:
    copy(state.answer, x)
    effort = state.effort
    return verdict_on(state, status).value, state.residual, effort.steps, effort.jacobians, rows


@entry
def workspace_size(packed: Any, has_given_demand: bool) -> int:
    return memory_needed(unpack(borrow(packed)), has_given_demand)


@entry
def run_fast(packed: Any, link: Any, memory: Any, x: Any, warm: bool, goal: Goal) -> Outcome:
    """Newton's method and long steps. NOT_RUN says that they did not arrive."""
    state = State()
    status = _open(state, packed, link, memory, x)
    set_goal(state, goal)
    if status == Status.NOT_RUN and solve_fast(state, warm and has_usable_start(state)):
        status = Status.SOLVED
    return _close(state, status, borrow(x), 0)


@entry
def run_paths(
    packed: Any, link: Any, memory: Any, x: Any, warm: bool, goal: Goal, trace: Any
) -> Outcome:
    """The tracker and its restarts. On failure, x is where the last path ended."""
    path = EconomyPath()
    state = path.state
    status = _open(state, packed, link, memory, x)
    set_goal(state, goal)
    state.tracker.trace.rows = borrow(trace)
    if status == Status.NOT_RUN:
        status = solve_by_paths(path, warm and has_usable_start(state))
        if status != Status.SOLVED:
            copy(state.point, state.answer)
    return _close(state, status, borrow(x), state.tracker.trace.count)


@entry
def paper_workspace_size(size: int) -> int:
    arena = Arena()
    lay_out_paper_path(PaperPath(), arena, size)
    return size_with_alignment(arena)


@entry
def run_paper(
    packed: Any, link: Any, memory: Any, x: Any, extra: Any, goal: Goal, trace: Any
) -> Outcome:
    """The paper's algorithm from x. `extra` has `paper_workspace_size` numbers."""
    path, arena = PaperPath(), Arena()
    state = path.state
    status = _open(state, packed, link, memory, x)
    set_goal(state, goal)
    use_aligned(arena, borrow(extra))
    lay_out_paper_path(path, arena, x.size)
    path.tracker.trace.rows = borrow(trace)
    if status == Status.NOT_RUN:
        status = follow_paper_path(path)
    return _close(state, status, borrow(x), path.tracker.trace.count)


@entry
def run_search(
    packed: Any, link: Any, memory: Any, x: Any, way: int, attempt: int, goal: Goal
) -> Outcome:
    path = EconomyPath()
    state = path.state
    status = _open(state, packed, link, memory, x)
    set_goal(state, goal)
    if status == Status.NOT_RUN:
        status = explore(path, way, attempt)
    return _close(state, status, borrow(x), 0)


@entry
def find_index(packed: Any, link: Any, memory: Any, x: Any) -> int:
    state = State()
    if _open(state, packed, link, memory, x) != Status.NOT_RUN:
        return 0
    return index_of(state, state.given)


@entry
def read_accounts(
    packed: Any, link: Any, memory: Any, x: Any, sides: Any, flows: Any, bundles: Any
) -> tuple[float, float]:
    """Return the residual and the tax revenue at x, and fill in the rest.

    `sides` (2, D + J) gets supply and cost above use and revenue; `flows`, one number
    for each entry; and `bundles` (I or 0, D), demand for each unit of income.
    """
    state = State()
    if _open(state, packed, link, memory, x) != Status.NOT_RUN:
        return np.inf, np.nan
    markets, producers = state.markets, state.markets.producers
    evaluate_markets(markets, state.given)
    above, below = borrow(sides)[0], borrow(sides)[1]
    copy(markets.supply, above)
    copy(markets.use, below)
    copy(producers.costs, above[markets.goods :])
    copy(producers.revenues, below[markets.goods :])
    copy(producers.flows, borrow(flows))
    for i in range(bundles.shape[0]):
        copy(markets.consumers.bundles[i], borrow(bundles)[i])
    return check(markets)[0], producers.tax_revenue


@entry
def read_jacobian(packed: Any, link: Any, memory: Any, x: Any, scratch: Any, columns: Any) -> None:
    """columns[k, j] = d f[j] / d x[k], padded to lanes. `scratch` has two rows of the size of x."""
    state = State()
    if _open(state, packed, link, memory, x) == Status.NOT_RUN:
        evaluate_markets(state.markets, state.given)
        full_jacobian(state.markets, borrow(scratch), borrow(columns))
