"""A last search for a linear complementarity problem that is not monotone.

A solution is a point (x, w) in two sets: the plane w = M x + q, and the complementary pairs.
Each is easy to project on, and Douglas and Rachford's iteration reflects in them by turns.
It is not drawn to the local minima that stop Newton's method. It only proposes: the
solver's own check decides.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from ..inputs.arrays import Array, as_array

# A step costs about as much as this many reflections.
REFLECTIONS_A_STEP = 20
# The iteration may fall into a cycle, so it starts afresh this often.
RESTART_AFTER = 500
GUESS_EVERY = 5
MOST_UNKNOWNS = 400


def proposals(matrix: Array, offset: Array, max_steps: int) -> Iterator[Array]:
    """Yield points that seem to solve the problem w = M x + q."""
    size = offset.size
    rng = np.random.default_rng(0)
    if size > MOST_UNKNOWNS:
        return
    matrix = as_array(matrix, "M")
    columns = 1.0 / (np.abs(matrix).max(axis=0) + (matrix == 0).all(axis=0))
    rows = np.linalg.norm(matrix * columns, axis=1) + (matrix == 0).all(axis=1)
    plane = np.hstack([matrix * columns / rows[:, None], -np.eye(size)])
    inverse = np.linalg.pinv(plane)
    along = np.eye(2 * size) - inverse @ plane
    nearest = -inverse @ (offset / rows)
    for count in range(REFLECTIONS_A_STEP * min(max_steps, 10**5)):
        if count % RESTART_AFTER == 0:
            point = nearest + (count > 0) * rng.normal(0, nearest.std(), 2 * size)
        is_basic = point[:size] > point[size:]
        pair = np.maximum(point, 0) * np.concatenate([is_basic, ~is_basic])
        point = point + along @ (2 * pair - point) + nearest - pair
        if count % GUESS_EVERY == 0:
            x = np.zeros(size)
            with contextlib.suppress(np.linalg.LinAlgError):
                x[is_basic] = np.linalg.solve(matrix[is_basic][:, is_basic], -offset[is_basic])
            slack = 1e-9 * np.abs(nearest).max()
            if min((x / columns).min(), ((matrix @ x + offset) / rows).min()) >= -slack:
                yield np.maximum(x, 0)
