"""Sparse problems on a square grid."""

import numpy as np
from scipy import sparse


def laplacian(side):
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    return sparse.csc_array(sparse.kronsum(line, line))


def obstacle(side):
    """M and q for the height of a loaded membrane above a bumpy obstacle."""
    matrix, across = laplacian(side), np.linspace(0, 1, side + 2)[1:-1]
    bumps = np.outer(np.sin(3.2 * across), np.sin(9.3 * across)).ravel() - 0.3
    return matrix, matrix @ bumps + 1 / (side + 1) ** 2
