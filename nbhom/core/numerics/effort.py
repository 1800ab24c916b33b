"""Counting the work of a solve, and stopping it."""

from ..layouts.links import STEPS, STOP
from ..runtime.across import Flag
from ..runtime.annotations import Vector
from ..runtime.records import Record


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
