"""What every kind of economy can be asked, and what it replies. Nothing here needs Numba.

An operation takes a model and a request, and gives the reply that `replies` names.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nbhom._jit import (
    ArrayLayout,
    Matrix,
    OptionalIndexMatrix,
    OptionalIndices,
    OptionalMatrix,
    OptionalOutMatrix,
    OptionalOutStack,
    OptionalOutVector,
    OptionalStack,
    OutIndices,
    OutIntegers,
    OutMatrix,
    OutVector,
    Vector,
    replies,
)

from ..options import Goal
from ..problems.layout import Gradients, Readings
from ..status import Info, Status

# --- What users' compiled code asks. Their caches hold these layouts, so none may ever change.


class Workspace(NamedTuple):
    """The memory in which `solve` works. The fields are private."""

    consumers: int
    goods: int
    activities: int
    memory: OutVector


class Needs(NamedTuple):
    """The dimensions of a model, and how many numbers its workspace must have."""

    consumers: int
    goods: int
    activities: int
    memory: int


@replies(Needs)
class Measure(NamedTuple):
    """Say what workspace a model needs, to be solved alone or in a batch."""

    is_batch: bool


@replies(Info)
class Solve(NamedTuple):
    """Do what `core.solve` says. If the outputs are not float64, they cannot hold the answer."""

    work: Workspace
    prices: OutVector
    levels: OutVector
    warm: bool
    tol: float
    can_hold_answer: bool


@replies(int)
class SolveDraws(NamedTuple):
    """Do what `core.solve_many` says, and count the rows that are solved."""

    work: Workspace
    prices: OutMatrix
    levels: OutMatrix
    status: OutIntegers
    endowments: OptionalStack
    shares: OptionalStack
    elasticities: OptionalMatrix
    activities: OptionalStack
    parameters: OptionalOutMatrix
    warm: bool
    tol: float
    can_hold_answer: bool
    productivity: OptionalMatrix


@replies(int)
class SolveMany(NamedTuple):
    """Do what `SolveDraws` does with no productivity, for users' cached functions."""

    work: Workspace
    prices: OutMatrix
    levels: OutMatrix
    status: OutIntegers
    endowments: OptionalStack
    shares: OptionalStack
    elasticities: OptionalMatrix
    activities: OptionalStack
    parameters: OptionalOutMatrix
    warm: bool
    tol: float
    can_hold_answer: bool


@replies(Status)
class ReadIncomes(NamedTuple):
    """Do what `core.incomes` says."""

    work: Workspace
    prices: Vector
    levels: Vector
    out: OutVector


@replies(Status)
class ReadConsumption(NamedTuple):
    """Do what `core.consumption` says."""

    work: Workspace
    prices: Vector
    levels: Vector
    out: OutMatrix


@replies(Status)
class FindGradients(NamedTuple):
    """Do what `core.gradient` says."""

    work: Workspace
    prices: Vector
    levels: Vector
    price_weights: Vector
    level_weights: Vector
    endowments: OptionalOutMatrix
    shares: OptionalOutMatrix
    elasticities: OptionalOutVector
    activities: OptionalOutMatrix
    parameters: OptionalOutVector
    productivity: OptionalOutVector


@replies(Status)
class FindGradient(NamedTuple):
    """Do what `FindGradients` does with no productivity, for users' cached functions."""

    work: Workspace
    prices: Vector
    levels: Vector
    price_weights: Vector
    level_weights: Vector
    endowments: OptionalOutMatrix
    shares: OptionalOutMatrix
    elasticities: OptionalOutVector
    activities: OptionalOutMatrix
    parameters: OptionalOutVector


# --- What the facade asks of one economy. Each request goes in a pair, after a `Session`.


class Session(NamedTuple):
    """The unknowns, which are the start and then the answer, and the means of working on them."""

    x: OutVector
    goal: Goal
    memory: OutVector
    watch: OutVector  # may be empty


# As the memory that is needed: the model must first be analysed for direct factors.
NEEDS_FACTORS = -1


class Outcome(NamedTuple):
    """How a request about one economy ended. One that solves nothing has the status NOT_RUN."""

    status: Status
    residual: float
    steps: int
    jacobians: int
    price_error: float  # of the prices that trade pins down
    has_loose_price: bool  # some price is not pinned down by any trade
    points: int = 0  # how many rows of a trace or a sweep were filled
    memory_needed: int = 0  # 0 unless the session's memory was too small, and nothing was done


@replies(Outcome)
class SolveFast(NamedTuple):
    """Try Newton's method and the interior-point method. STALLED says that neither arrived."""

    is_warm: bool
    only_iterates: bool = False  # by the passes alone, whose time is bounded


@replies(Outcome)
class FollowPaths(NamedTuple):
    """Follow the homotopy, with restarts. On failure, x is where the last path ended."""

    is_warm: bool
    only_paths: bool
    trace: OutMatrix


@replies(Outcome)
class FollowPaperPath(NamedTuple):
    """Run the algorithm as the paper prints it, from x."""

    trace: OutMatrix


@replies(Outcome)
class Search(NamedTuple):
    """Try once for an equilibrium from a random start. Going BACKWARD leaves from x."""

    way: int
    attempt: int


@replies(Outcome)
class ReadAccounts(NamedTuple):
    """Evaluate at x. The details are the consumers' bundles, or an applied economy's registers."""

    sources: OutVector
    uses: OutVector
    sizes: OutVector
    flows: OutVector
    details: OutVector
    tax_revenue: OutVector  # one number


@replies(Outcome)
class FindIndex(NamedTuple):
    """Find the index of the equilibrium x."""

    out: OutIndices  # one number


@replies(Outcome)
class FindWeakestDirection(NamedTuple):
    """Find the relative changes of prices that the conditions resist least at x."""

    changes: OutVector


@replies(Outcome)
class MeasurePriceError(NamedTuple):
    """Estimate the error of an equilibrium x that Newton's method did not end at."""


@replies(Outcome)
class ReadChoices(NamedTuple):
    """Fill in the consumers' incomes and purchases at x. Either array may be empty."""

    incomes: OutVector
    consumption: OutMatrix


@replies(Outcome)
class PullBack(NamedTuple):
    """Fill in the gradient of each row of weights at x."""

    weights: Readings
    out: Gradients
    fault: OutIndices  # the fields of a `Fault`


@replies(int)
class ListEntries(NamedTuple):
    """Count the Jacobian's entries at x, and put them in `columns` or their places on record."""

    x: OutVector
    columns: OutMatrix  # may be empty
    places: OutIndices  # a row and a column for each entry; may be empty


# --- What the facade asks of a batch.


class Draws(NamedTuple):
    """What differs from row to row. Each array has a row for each economy, or is None."""

    models: OptionalIndexMatrix = None  # from `Locate`, in the place of the batch's one model
    endowments: OptionalStack = None
    shares: OptionalStack = None
    elasticities: OptionalMatrix = None
    activities: OptionalStack = None
    parameters: OptionalMatrix = None
    positions: OptionalIndices = None  # of the parameters that have a column, if not all do
    productivity: OptionalMatrix = None


class Results(NamedTuple):
    """A row for each economy. The arrays after `status` are filled only if they are not empty."""

    prices: OutMatrix
    rest: OutMatrix  # the levels, and any other unknowns
    status: OutIntegers
    residual: OutVector
    steps: Annotated[NDArray[np.int32], ArrayLayout("int32", 1, True)]
    jacobians: Annotated[NDArray[np.int32], ArrayLayout("int32", 1, True)]
    price_error: Annotated[NDArray[np.float32], ArrayLayout("float32", 1, True)]
    has_loose_price: Annotated[NDArray[np.int8], ArrayLayout("int8", 1, True)]


@replies(int)
class Locate(NamedTuple):
    """Write the words of a model, which stay true while its arrays live, as a row of `models`."""

    words: OutIndices


class BatchNeeds(NamedTuple):
    """How many numbers a thread's workspace must have, and how many it would without lanes."""

    memory: int
    memory_without_lanes: int


@replies(BatchNeeds)
class MeasureRows(NamedTuple):
    """Say what workspace the rows of a batch need."""

    draws: Draws


@replies(int)
class SolveRows(NamedTuple):
    """Solve the rows from `first` up to `stop`, each from its own start alone."""

    draws: Draws
    starts: Matrix  # no rows, one for all, or one each
    results: Results
    first: int
    stop: int
    goal: Goal
    memory: OutVector
    watch: OutVector


class Answers(NamedTuple):
    """The solved rows of a batch, and the means of working on them. A row that failed is NaN."""

    draws: Draws
    prices: Matrix
    rest: Matrix
    goal: Goal
    memory: OutVector


@replies(int)
class ReadRows(NamedTuple):
    """Fill in each row's quantities, or NaN, and count the solved rows that fail the check now."""

    answers: Answers
    incomes: OptionalOutMatrix
    consumption: OptionalOutStack
    parameters: OptionalOutMatrix


@replies(int)
class DifferentiateRows(NamedTuple):
    """Fill in derivatives, or NaN, and count the solved rows that fail the check now.

    Each answer has so many consecutive rows of both arrays, which share its factors. Backward, the
    readings are weights and the inputs get gradients. Forward, the inputs are tangents and the
    readings get the changes.
    """

    answers: Answers
    directions: int
    is_forward: bool
    readings: Readings
    inputs: Gradients
