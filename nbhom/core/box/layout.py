"""A user's function on a box, and the requests to solve it."""

from typing import NamedTuple

from nbhom._jit import OutMatrix, OutVector, Packed, Vector, replies

from ..options import Goal
from ..sparsity.layout import Pattern
from ..status import Info, Status


class DenseProblem(NamedTuple):
    """A user's function on a box, with a full Jacobian."""

    link: OutVector
    lower: Vector
    upper: Vector


class SparseProblem(NamedTuple):
    """A user's function on a box, with a sparse Jacobian."""

    link: OutVector
    lower: Vector
    upper: Vector
    pattern: Pattern
    groups: Pattern  # the columns of each group that shares one difference
    analysis: Packed


@replies(Info)
class SolveMcp(NamedTuple):
    """Solve a complementarity problem from x, in place, for `core.mcp_solver`."""

    x: OutVector
    tol: float


class BoxOutcome(NamedTuple):
    """How the solve of a problem on a box ended."""

    status: Status
    residual: float
    steps: int
    jacobians: int
    evaluations: int
    is_rough: bool  # f was seen to move in steps, or to be noisy
    points: int  # how many rows of the trace were filled
    has_lacked_room: bool  # for the sparse factors
    memory_needed: int  # 0 unless the memory was too small, and nothing was done


@replies(BoxOutcome)
class SolveBox(NamedTuple):
    """Solve from x, in place. On failure x is the point of least residual.

    A trace with any rows makes it follow the path from the first.
    """

    x: OutVector
    is_map: bool  # the function is g, and f is x - g(x)
    near: Vector  # where the iteration got close, if it did; otherwise empty
    is_singular: bool  # as the iteration has reported
    homotopy: int
    goal: Goal
    trace: OutMatrix
    memory: OutVector


class Iterated(NamedTuple):
    """How the iteration on a box ended."""

    is_solved: bool
    is_close: bool  # Newton's method may finish from where it ended
    is_singular: bool  # it met the tolerance, but could not undo a random change of f
    residual: float
    steps: int
    evaluations: int
    memory_needed: int  # 0 unless the memory was too small, and nothing was done


@replies(Iterated)
class IterateBox(NamedTuple):
    """Try the method that forms no Jacobian, from x, in place. On failure x is the best point."""

    x: OutVector
    values: OutVector  # f at the answer
    is_map: bool
    goal: Goal
    memory: OutVector
