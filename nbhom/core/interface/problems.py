"""The entry point for problems on a box."""

from typing import Any

import numpy as np

from ..numerics.vectors import copy
from ..problems.box import Box, lay_out_box
from ..problems.path import BoxPath
from ..problems.strategy import solve_box
from ..runtime.arena import Arena, size_with_alignment, use_aligned
from ..runtime.arrays import borrow
from ..runtime.entries import allocating_entry
from ..runtime.kernels import kernel
from ..status import Info, Status


@kernel
def _memory_needed(size: int) -> int:
    arena = Arena()
    lay_out_box(Box(), arena, size)
    return size_with_alignment(arena)


@kernel
def _run(
    link: Any, x: Any, bounds: Any, kind: int, tol: float, max_steps: int, trace: Any, memory: Any
) -> tuple[Info, int]:
    path, arena = BoxPath(), Arena()
    box = path.box
    use_aligned(arena, borrow(memory))
    lay_out_box(box, arena, x.size)
    box.user.link, box.tracker.trace.rows = borrow(link), borrow(trace)
    box.lower, box.upper = borrow(bounds)[0], borrow(bounds)[1]
    box.tolerance, box.effort.max_steps = tol, max_steps
    status = solve_box(path, borrow(x), kind, trace.shape[0] == 0)
    if status != Status.INVALID_INPUT:
        copy(box.best, borrow(x))
    info = Info(status, box.best_residual, box.effort.steps, box.effort.jacobians)
    return info, box.tracker.trace.count


@allocating_entry
def run_box(
    link: Any, x: Any, bounds: Any, kind: int, tol: float, max_steps: int, trace: Any
) -> tuple[Info, int]:
    """Solve from x, in place, within `bounds` (2, n). Also returns the trace's length.

    A trace with any rows makes it follow the path from the first.
    """
    memory = np.empty(_memory_needed(x.size))
    return _run(link, x, bounds, kind, tol, max_steps, trace, memory)
