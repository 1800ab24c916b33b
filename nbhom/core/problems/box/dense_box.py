"""A function on a box whose Jacobian is a full matrix, stored by rows."""

from typing import Any

from ...runtime.annotations import Matrix, Vector
from ...runtime.arena import Arena
from .box import Box


class DenseBox(Box):
    """A function on a box with a dense Jacobian."""

    def lay_out(self, arena: Arena, given: Any) -> None:
        """Take the given link and bounds, and room for a dense Jacobian from the arena."""
        self.lay_out_box(arena, given, given.lower.size * given.lower.size)

    def column(self, k: int) -> tuple[int, int]:
        """Return the range of column k's entries, which is all the rows."""
        return 0, self.values.size

    def entry(self, k: int, e: int) -> tuple[int, int]:
        """Return row e, and the place of its entry in column k of the row-major Jacobian."""
        return e, e * self.values.size + k

    def groups(self) -> int:
        """Return the number of groups for finite differences: one for each column."""
        return self.values.size

    def group(self, g: int) -> tuple[int, int]:
        """Return the range of group g's members, which is column g alone."""
        return g, g + 1

    def member(self, m: int) -> int:
        """Return the column that member m stands for, which is m itself."""
        return m

    def fill_scaled_jacobian(self, weights: Vector, scale: Vector, columns: Matrix) -> None:
        """Write the Jacobian by columns, with its rows times `weights` and its columns times
        `scale`.
        """
        for i in range(scale.size):
            row = self.entries[i * scale.size :]
            for k in range(scale.size):
                columns[k, i] = weights[i] * row[k] * scale[k]
