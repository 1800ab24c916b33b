"""What each kind of economy supplies in its `entry.py`: a solver, and a group for its batches.

Whether a row of a batch gets a lane, and what happens to it there, depends on that row alone.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from nbhom._jit import Arena, Indices, Message, Record, generic_kernel

from ..methods.lane_steps import LaneSolver
from ..problems.accounts import Accounts
from .requests import Draws

Reply = TypeVar("Reply")
Task = Callable[..., Reply]


class Group(Record):
    """Up to eight rows of a batch that share the lanes.

    Each row is first loaded and checked in `single`, a problem by itself.
    """

    solver: LaneSolver
    single: Accounts
    members: Indices
    count: int
    shape_code: int  # what the rows of a batch can differ in, of the shape of `single`
    lanes_shape_code: int
    new_shape: bool  # in each row
    has_loaded: bool  # some row: what all rows share need not be loaded again
    has_filled: bool  # the lanes, likewise

    def __init__(self, solver: LaneSolver) -> None:
        self.solver = solver

    def read(self, draws: Draws) -> bool:
        """Note what differs from row to row, and return whether such rows can use lanes."""
        raise NotImplementedError

    def lay_out_single(self, arena: Arena, model: Any) -> bool:
        """Lay out the single problem, and return whether the model is of a size for lanes."""
        raise NotImplementedError

    def lay_out_lanes(self, arena: Arena, model: Any) -> None:
        """Take the arrays of the problem in lanes from the arena."""
        raise NotImplementedError

    def load(self, model: Any) -> bool:
        """Load a row's model into the single problem, and return whether its data are valid."""
        raise NotImplementedError

    def is_like(self) -> bool:
        """Return whether the single problem can join the lanes, given that its shape is theirs."""
        return True

    def fill(self, lane: int) -> None:
        """Copy the single problem's numbers into a lane.

        The first row goes to EVERY_LANE, since garbage in an empty lane could be slow.
        """
        raise NotImplementedError

    def prepare(self) -> None:
        """Make the problem in lanes ready to solve, once every row has been put in."""
        raise NotImplementedError


@generic_kernel
def with_solver(model: Message, task: Task[Reply], request: object) -> Reply:
    """Make a solver for this kind of model, and return `task(solver, model, request)`."""
    raise NotImplementedError


@generic_kernel
def with_group(model: Message, task: Task[Reply], request: object) -> Reply:
    """Make a group of lanes for this kind of model, and return `task(group, model, request)`."""
    raise NotImplementedError
