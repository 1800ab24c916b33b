"""How a solve ended."""

from enum import IntEnum
from typing import NamedTuple

from .runtime.across import Flag
from .runtime.arrays import Vector
from .runtime.records import Record

# The default limit, over all attempts.
MAX_STEPS = 1000
# A watch is a vector through which another thread stops a solve, and sees its steps.
STOP, STEPS, WATCH = range(3)


class Status(IntEnum):
    """The outcome of a solve, in Python and in compiled code. Only one is a success."""

    NOT_RUN = 0
    SOLVED = 1
    MAX_STEPS = 2
    STALLED = 3
    DIVERGED = 4
    CLOSED_LOOP = 5
    CHECK_FAILED = 6
    NO_EQUILIBRIUM = 7
    FREE_NUMERAIRE = 8
    INVALID_INPUT = 9
    WRONG_SIZE = 10
    NOT_FINITE = 11


class Info(NamedTuple):
    """What a compiled solve returns beside its answer."""

    status: Status
    residual: float
    steps: int
    jacobians: int


class Effort(Record):
    """The work done so far, over all attempts, and the limit on it.

    A method says which economies it is working on, for where there is one in each lane.
    """

    steps: int
    jacobians: int
    max_steps: int
    watch: Vector  # may be empty

    def is_stopped(self) -> bool:
        if self.watch.size == 0:
            return False
        self.watch[STEPS] = self.steps
        return bool(self.watch[STOP] != 0.0)

    def is_spent(self) -> Flag:
        return self.steps >= self.max_steps or self.is_stopped()

    def is_working(self) -> Flag:
        return True

    def work_on(self, is_wanted: Flag) -> bool:
        """Returns whether that leaves anything to do."""
        return bool(is_wanted)

    def count_step(self) -> None:
        self.steps += 1

    def count_jacobian(self) -> None:
        self.jacobians += 1
