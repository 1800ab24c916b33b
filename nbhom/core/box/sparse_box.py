"""A function on a box whose Jacobian is sparse, stored by columns."""

from collections.abc import Callable
from typing import Any

from nbhom._jit import Arena, EntryPoint, Packed, kernel, through

from ..linear.sparse import SparseSystem
from ..linear.system import Entries, Frame
from ..methods.box_starts import BoxStarts
from ..methods.semismooth import Semismooth
from ..methods.solver import BoxSolver
from ..sparsity.layout import Pattern
from .box import Box
from .layout import BoxOutcome, SolveBox, SparseProblem
from .solves import solve_box


class SparseBox(Box):
    """A function on a box with a sparse Jacobian."""

    pattern: Pattern
    grouping: Pattern  # the columns of each group
    analysis: Packed
    extras: int

    def lay_out(self, arena: Arena, given: Any) -> None:
        """Take the link, the bounds and the pattern, and room for the Jacobian's entries."""
        self.pattern = given.pattern
        self.grouping = given.groups
        self.analysis = given.analysis
        self.lay_out_box(arena, given, self.pattern.rows.size)

    def may_iterate(self) -> bool:
        """Return False: Anderson's secants would take more room than a sparse Jacobian does."""
        return False

    def column(self, k: int) -> tuple[int, int]:
        """Return the range of column k's entries in the sparse pattern."""
        return self.pattern.starts[k], self.pattern.starts[k + 1]

    def entry(self, k: int, e: int) -> tuple[int, int]:
        """Return the row of stored entry e, and its place, which is e itself."""
        return self.pattern.rows[e], e

    def groups(self) -> int:
        """Return how many groups of columns there are: each takes one finite difference."""
        return self.grouping.starts.size - 1

    def group(self, g: int) -> tuple[int, int]:
        """Return the range of group g's members."""
        return self.grouping.starts[g], self.grouping.starts[g + 1]

    def member(self, m: int) -> int:
        """Return the column that is number m among the members of all groups."""
        return int(self.grouping.rows[m])

    def list_jacobian(self, frame: Frame, entries: Entries) -> None:
        """Add each entry of the Jacobian to `entries`, scaled by the frame."""
        for k in range(frame.scale.size):
            for e in range(self.pattern.starts[k], self.pattern.starts[k + 1]):
                i = self.pattern.rows[e]
                entries.add(i, k, frame.weights[i] * self.entries[e] * frame.scale[k])


@kernel
def with_sparse_solver(
    problem: SparseProblem, task: Callable[..., BoxOutcome], request: SolveBox
) -> BoxOutcome:
    """Run a task with a solver for a function whose Jacobian is sparse."""
    box = SparseBox()
    return task(BoxSolver(box, SparseSystem(box), Semismooth(), BoxStarts()), problem, request)


ENTRY = EntryPoint(SparseProblem, through(with_sparse_solver, {SolveBox: solve_box}))
