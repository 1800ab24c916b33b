"""One of two systems, chosen when the problem's shape is known."""

from nbhom._jit import Arena, Vector

from .system import Frame, System


class EitherSystem(System):
    """The first of two systems if it `applies` to the problem's shape, and otherwise the second."""

    first: System
    second: System
    uses_first: bool

    def __init__(self, first: System, second: System) -> None:
        self.first = first
        self.second = second

    def lay_out(self, arena: Arena) -> None:
        """Choose between the two systems, and take the arrays of the chosen one from the arena."""
        self.uses_first = self.first.applies()
        if self.uses_first:
            self.first.lay_out(arena)
        else:
            self.second.lay_out(arena)

    def factor(self, frame: Frame) -> int:
        """Factor with the chosen system, and return the determinant's sign, or 0."""
        return self.first.factor(frame) if self.uses_first else self.second.factor(frame)

    def solve(self, frame: Frame, vector: Vector) -> None:
        """Overwrite a right-hand side with its solution, by the chosen system."""
        if self.uses_first:
            self.first.solve(frame, vector)
        else:
            self.second.solve(frame, vector)

    def solve_transposed(self, frame: Frame, vector: Vector) -> None:
        """Overwrite a right-hand side with its solution by the chosen system's transpose."""
        if self.uses_first:
            self.first.solve_transposed(frame, vector)
        else:
            self.second.solve_transposed(frame, vector)

    def keeps_factors(self) -> bool:
        """Return whether the chosen system's factors outlive an evaluation somewhere else."""
        return bool(self.first.keeps_factors() if self.uses_first else self.second.keeps_factors())

    def has_dear_factors(self) -> bool:
        """Return whether the chosen system's factors are worth several slower steps."""
        if self.uses_first:
            return bool(self.first.has_dear_factors())
        return bool(self.second.has_dear_factors())

    def backward_error(self) -> float:
        """Return the backward error of the chosen system's last solve."""
        return self.first.backward_error() if self.uses_first else self.second.backward_error()

    def least_damping(self, unknown: int) -> float:
        """Return the least relative diagonal that the chosen system needs for this unknown."""
        if self.uses_first:
            return float(self.first.least_damping(unknown))
        return float(self.second.least_damping(unknown))
