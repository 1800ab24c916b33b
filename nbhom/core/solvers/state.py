"""Everything that one solve of an economy works on."""

from ..economy.loading import load_markets, rows_to_stage, stage
from ..economy.markets import Markets, lay_out_markets
from ..economy.model import Model, Shape, measure
from ..economy.units import find_natural_point
from ..numerics.tracker import Tracker, lay_out_tracker
from ..runtime.arena import (
    Arena,
    fits,
    size_with_alignment,
    take_indices,
    take_matrix,
    take_vector,
    use_aligned,
)
from ..runtime.arrays import Indices, Matrix, Vector
from ..runtime.kernels import kernel
from ..runtime.records import record
from ..status import Effort, Status
from .dense_system import factor_dense, solve_dense
from .low_rank_system import factor_low_rank, solve_low_rank
from .system import System, complete, lay_out_system, prefers_dense

# The tolerance, the most steps, and the numeraire.
Goal = tuple[float, int, int]


@record
class State:
    """The economy, the linear system, the best answer, and each method's vectors."""

    markets: Markets
    system: System
    effort: Effort
    tolerance: float
    numeraire: int  # negative where prices are to sum to 1
    staging: Matrix
    given: Vector  # the caller's start
    answer: Vector
    residual: float
    is_numeraire_free: bool
    start: Vector  # where a homotopy begins
    point: Vector  # where it is
    slacks: Vector
    step: Vector
    slack_step: Vector
    guess: Vector  # where the finish is
    guess_step: Vector
    is_barred: Indices
    tracker: Tracker


@kernel
def lay_out_state(state: State, arena: Arena, shape: Shape, staged_rows: int) -> None:
    size = shape.goods + shape.activities
    state.staging = take_matrix(arena, staged_rows, shape.goods)
    lay_out_markets(state.markets, arena, shape, prefers_dense(shape))
    lay_out_system(state.system, arena, shape)
    state.given = take_vector(arena, size)
    state.answer = take_vector(arena, size)
    state.guess = take_vector(arena, size)
    state.guess_step = take_vector(arena, size + 1)
    state.is_barred = take_indices(arena, size)
    state.start = take_vector(arena, size)
    state.point = take_vector(arena, size)
    state.slacks = take_vector(arena, size)
    state.step = take_vector(arena, size + 1)
    state.slack_step = take_vector(arena, size)
    lay_out_tracker(state.tracker, arena, size + 3)


@kernel
def memory_needed(model: Model, has_given_demand: bool) -> int:
    """How many numbers `prepare` needs."""
    shape, arena = Shape(), Arena()
    shape.has_given_demand = has_given_demand
    measure(model, shape)
    lay_out_state(State(), arena, shape, rows_to_stage(model.endowments))
    return size_with_alignment(arena)


@kernel
def prepare(state: State, model: Model, memory: Vector) -> Status:
    """Lay out `state` in `memory` and load the model. NOT_RUN says that all is well."""
    shape, arena = Shape(), Arena()
    shape.has_given_demand = state.markets.given.user.link.size > 0
    if not measure(model, shape):
        return Status.WRONG_SIZE
    use_aligned(arena, memory)
    lay_out_state(state, arena, shape, rows_to_stage(model.endowments))
    if not fits(arena):
        return Status.WRONG_SIZE
    if not load_markets(model, stage(model.endowments, state.staging), state.markets):
        return Status.INVALID_INPUT
    find_natural_point(state.markets)
    return Status.NOT_RUN


@kernel
def set_goal(state: State, goal: Goal) -> None:
    state.tolerance, state.effort.max_steps, state.numeraire = goal


@kernel
def factor_system(state: State, damping: float) -> int:
    """Factor at the point last evaluated. Returns the determinant's sign, or 0."""
    complete(state.system, state.markets, damping)
    if state.system.is_dense:
        return factor_dense(state.system, state.markets)
    return factor_low_rank(state.system, state.markets)


@kernel
def solve_system(state: State, vector: Vector) -> None:
    """Solve in place. `vector` has an entry for each variable and caller's border."""
    if state.system.is_dense:
        solve_dense(state.system, state.markets, vector)
    else:
        solve_low_rank(state.system, state.markets, vector)
