"""Finding activities that together make something from nothing."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...inputs.arrays import Array, Mask

# A plan may use this share more of a good than it makes: that is rounding.
SLACK = 1e-9
MOST_ROUNDS = 8


def _equilibrated(matrix: Any, axes: tuple[int, ...]) -> Any:
    """Return a matrix scaled so that each line's largest and smallest entry are equally near 1."""
    for axis in axes:
        inverses = abs(matrix)
        inverses.data = 1.0 / inverses.data
        largest, inverse = (
            each.max(axis=axis).toarray().ravel() for each in (abs(matrix), inverses)
        )
        factor = np.sqrt(np.where(largest > 0, inverse, 1.0)) / np.sqrt(
            np.where(largest > 0, largest, 1.0)
        )
        matrix = matrix.multiply(factor[:, None] if axis else factor[None, :]).tocsc()
    return matrix


def _least_plan(matrix: Any, among: Mask) -> Array | None:
    """Return the least activity that makes one unit in all, so that no bystander is named."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, vstack

    rows = vstack([-matrix, csr_array(-(among.astype(float) @ matrix)[None, :])])
    plan = linprog(np.ones(matrix.shape[1]), rows, np.append(np.zeros(among.size), -1.0))
    return np.maximum(plan.x, 0.0) if plan.success else None


def find_free_lunch(matrix: Any, among: Mask) -> tuple[Mask, Mask] | None:
    """Return the activities of a sparse matrix that use nothing up, and which of `among` they make.

    HiGHS is feasible only to 1e-7, so it overlooks a small input. Each plan is therefore
    checked here, and a good that it overdraws is measured in smaller units for the next.
    """
    matrix = matrix.copy()
    matrix.eliminate_zeros()
    matrix = _equilibrated(matrix, (1, 0) * 4)
    for _ in range(MOST_ROUNDS):
        if (plan := _least_plan(matrix, among)) is None:
            return None
        net = matrix @ plan
        turnover = abs(matrix) @ plan
        is_overdrawn = net < -SLACK * turnover
        is_made = among & (net > SLACK * turnover)
        if not is_overdrawn.any():
            return (plan > 0, is_made) if is_made.any() else None
        units = np.where(is_overdrawn, np.minimum(-net, 1.0), 1.0)
        matrix = matrix.multiply(1.0 / units[:, None]).tocsc()
        largest = abs(matrix).max(axis=0).toarray().ravel()
        matrix = matrix.multiply(1.0 / np.maximum(largest, 1.0)[None, :]).tocsc()
    return None
