"""A function on a box whose Jacobian is a full matrix, stored by rows."""

from typing import Any

from ...runtime.annotations import Matrix, Vector
from ...runtime.arena import Arena
from .box import Box


class DenseBox(Box):
    def lay_out(self, arena: Arena, given: Any) -> None:
        self.lay_out_box(arena, given, given.lower.size * given.lower.size)

    def column(self, k: int) -> tuple[int, int]:
        return 0, self.values.size

    def entry(self, k: int, e: int) -> tuple[int, int]:
        return e, e * self.values.size + k

    def groups(self) -> int:
        return self.values.size

    def group(self, g: int) -> tuple[int, int]:
        return g, g + 1

    def member(self, m: int) -> int:
        return m

    def fill_slopes(self, weights: Vector, scale: Vector, columns: Matrix) -> None:
        for i in range(scale.size):
            row = self.entries[i * scale.size :]
            for k in range(scale.size):
                columns[k, i] = weights[i] * row[k] * scale[k]
