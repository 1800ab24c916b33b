"""Which method is tried when, on a box: the local way, the path, then other starts."""

import numpy as np

from ..numerics.noise import noise
from ..numerics.scalars import clip, larger
from ..numerics.vectors import all_finite, copy, fill
from ..runtime.arrays import Vector
from ..runtime.callbacks import has_raised
from ..runtime.kernels import kernel
from ..status import Status, is_spent
from .box import Box
from .local import solve_locally
from .path import COMPLEMENTARITY, CONVEX, NEWTON, BoxPath, follow_box_path

PATIENCE = 6
MAX_ATTEMPTS = 24
# Until these attempts, the local way is not tried again, and paths begin at the caller's start.
FIRST_LOCAL_RESTART = 2
FIRST_RESTART = 4
# A start that is smaller than this says nothing more about its variable's size.
SMALLEST_TYPICAL = 1e-3


@kernel
def _accept_start(box: Box, x0: Vector) -> bool:
    is_valid = all_finite(x0) and 0.0 < box.tolerance < np.inf
    for i in range(x0.size):
        low, high = box.lower[i], box.upper[i]
        is_valid &= (low <= high) & (low < np.inf) & (high > -np.inf)
        box.x[i] = box.best[i] = clip(x0[i], low, high)
        size = abs(box.x[i])
        box.typical[i] = clip(size, SMALLEST_TYPICAL, 1.0) if size > 0.0 else 1.0
    fill(box.was_sloped, 0.0)
    box.best_residual = np.inf
    return is_valid


@kernel
def _set_restart(box: Box, x0: Vector, attempt: int) -> None:
    """A random point, about the start, the best point so far or 0, and farther each time."""
    spread = 0.5 * 1.3 ** (attempt - FIRST_RESTART)
    centre = box.best if attempt % 3 == 2 else x0
    for i in range(x0.size):
        low, high = box.lower[i], box.upper[i]
        inside = clip(0.0 if attempt % 3 == 0 else centre[i], low, high)
        moved = inside + spread * noise(attempt, i) * larger(abs(inside), 1.0)
        moved = 2.0 * low - moved if moved < low else moved
        moved = 2.0 * high - moved if moved > high else moved
        if not low <= moved <= high:
            moved = low + (high - low) * abs(noise(attempt, i))
        box.start[i] = moved


@kernel
def _follow_attempt(path: BoxPath, kind: int, attempt: int) -> Status:
    if kind == COMPLEMENTARITY:
        path.kind = kind
        return follow_box_path(path, 0.3 if attempt % 4 >= 2 else 1.0, attempt % 2 == 0, 1.0)
    other = NEWTON if kind == CONVEX else CONVEX
    path.kind = kind if attempt % 4 < 2 else other
    sign = 1.0 if attempt % 2 == 0 else -1.0
    return follow_box_path(path, 0.5, attempt >= FIRST_RESTART, sign)


@kernel
def solve_box(path: BoxPath, x0: Vector, kind: int, is_local_first: bool) -> Status:
    """The answer, or else the point of least residual, is left in `box.best`."""
    box = path.box
    effort = box.effort
    if not _accept_start(box, x0):
        return Status.INVALID_INPUT
    if is_local_first and solve_locally(box, PATIENCE):
        return Status.SOLVED
    max_steps, verdict = effort.max_steps, Status.MAX_STEPS
    for attempt in range(MAX_ATTEMPTS):
        if is_spent(effort) or has_raised(box.user):
            break
        _set_restart(box, x0, attempt)
        copy(box.start, box.x)
        if is_local_first and attempt >= FIRST_LOCAL_RESTART and solve_locally(box, PATIENCE):
            return Status.SOLVED
        if attempt < FIRST_RESTART:
            copy(x0, box.start)
        # No one path may use up the steps of all the others.
        effort.max_steps = effort.steps + (max_steps - effort.steps + 2) // 3
        status = _follow_attempt(path, kind, attempt)
        effort.max_steps = max_steps
        if status == Status.SOLVED:
            return status
        if verdict == Status.MAX_STEPS or verdict == Status.NOT_FINITE:
            verdict = status
    # A small residual that never settled was found on the way to infinity.
    return Status.DIVERGED if box.best_residual <= box.tolerance else verdict
