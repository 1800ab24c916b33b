"""Counting the work of a solve, and stopping it."""

from nbhom._jit import STEPS, STOP, Flag, Record, Vector


class Effort(Record):
    """The work done so far, over all attempts, and the limit on it.

    A method says which economies it is working on, for where there is one in each lane.
    """

    steps: int
    jacobians: int
    max_steps: int
    watch: Vector  # may be empty

    def is_stopped(self) -> bool:
        """Show the count of steps on the watch, and return whether a stop was asked for."""
        if self.watch.size == 0:
            return False
        self.watch[STEPS] = self.steps
        return bool(self.watch[STOP] != 0.0)

    def is_exhausted(self) -> Flag:
        """Return whether the steps are used up, or the solve has been stopped."""
        return self.steps >= self.max_steps or self.is_stopped()

    def allow(self, steps: int) -> int:
        """Allow at most so many more steps, and return the limit that `restore` puts back."""
        limit = self.max_steps
        self.max_steps = min(self.steps + steps, limit)
        return limit

    def restore(self, limit: int) -> None:
        """Put back an earlier limit on the steps, unless a limit of 0 has ended the solve since."""
        self.max_steps = limit if self.max_steps > 0 else 0

    def share_of_rest(self, sharers: int) -> int:
        """Return one part in so many of the steps that are left, rounded up."""
        return (self.max_steps - self.steps + sharers - 1) // sharers

    def active_lanes(self) -> Flag:
        """Return which economies are being worked on, which for a single one is always True."""
        return True

    def set_active_lanes(self, is_wanted: Flag) -> bool:
        """Set the economies to work on, and return whether there are any."""
        return bool(is_wanted)

    def count_step(self) -> None:
        """Count one more step of a method."""
        self.steps += 1

    def count_jacobian(self) -> None:
        """Count one more factorisation of a Jacobian."""
        self.jacobians += 1
