"""One of two systems, chosen when the problem's shape is known."""

from typing import Any

from ..runtime.annotations import Vector
from ..runtime.arena import Arena
from .system import Frame, System


class EitherSystem(System):
    """The first if it `applies`. Compiled callers need this: their shapes vary at run time."""

    uses_first: bool

    def __init__(self, first: Any, second: Any) -> None:
        self.first, self.second = first, second

    def lay_out(self, arena: Arena) -> None:
        self.uses_first = self.first.applies()
        if self.uses_first:
            self.first.lay_out(arena)
        else:
            self.second.lay_out(arena)

    def factor(self, frame: Frame) -> int:
        return int(self.first.factor(frame) if self.uses_first else self.second.factor(frame))

    def solve(self, frame: Frame, vector: Vector) -> None:
        if self.uses_first:
            self.first.solve(frame, vector)
        else:
            self.second.solve(frame, vector)

    def keeps_factors(self) -> bool:
        return bool(self.first.keeps_factors() if self.uses_first else self.second.keeps_factors())

    def backward_error(self) -> float:
        return self.first.backward_error() if self.uses_first else self.second.backward_error()

    def least_damping(self, unknown: int) -> float:
        if self.uses_first:
            return float(self.first.least_damping(unknown))
        return float(self.second.least_damping(unknown))
