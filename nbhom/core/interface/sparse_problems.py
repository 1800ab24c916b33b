"""The entry points for problems on a box whose Jacobian is sparse."""

from typing import Any

from ..linear.sparse import SparseSystem
from ..methods.box_solver import BoxSolver
from ..problems.box.sparse_box import SparseBox
from ..runtime.arrays import borrow
from ..runtime.kernels import entry
from ..status import Info, Status
from .problems import Plan, lay_out_box_solver, solve_box


class SparseBoxSolver(BoxSolver):
    def factor(self) -> int:
        """Factors that do not fit end the solve, for the caller to begin it with more room."""
        self.effort.jacobians += 1
        sign: int = self.system.factor(self.frame)
        if self.system.has_lacked_room:
            self.effort.max_steps = 0
        return sign


@entry
def run_sparse_box(
    link: Any, x: Any, bounds: Any, plan: Plan, trace: Any, structure: Any, memory: Any
) -> tuple[Info, int, bool]:
    """As `run_box`; and whether the factors ran out of room.

    With WRONG_SIZE, the steps are the memory that it needs.
    """
    box = SparseBox()
    solver = SparseBoxSolver(box, SparseSystem(box))
    starts, rows, group_starts, members, analysis = structure
    box.pattern.starts, box.pattern.rows, box.analysis = (
        borrow(starts),
        borrow(rows),
        borrow(analysis),
    )
    box.grouping.starts, box.grouping.rows = borrow(group_starts), borrow(members)
    has_room, needed = lay_out_box_solver(solver, x.size, memory)
    if not has_room:
        return Info(Status.WRONG_SIZE, 0.0, needed, 0), 0, False
    info = solve_box(solver, link, x, bounds, plan, trace)
    return info, solver.tracker.trace.count, solver.system.has_lacked_room


@entry
def group_columns(by_columns: Any, by_rows: Any, groups: Any, marks: Any) -> None:
    """Curtis, Powell and Reid's: each column joins the first group with which it shares no row."""
    (starts, rows), (row_starts, columns) = by_columns, by_rows
    for k in range(groups.size):
        for e in range(starts[k], starts[k + 1]):
            for other in range(row_starts[rows[e]], row_starts[rows[e] + 1]):
                if columns[other] < k:
                    marks[groups[columns[other]]] = k + 1
        groups[k] = 0
        while marks[groups[k]] == k + 1:
            groups[k] += 1
