"""Gauss-Jordan elimination on small tableaux. It only makes guesses, which intervals then check."""

from ..numerics.vectors import add_multiple, multiply
from ..runtime.annotations import Matrix
from ..runtime.kernels import kernel


@kernel
def pivot(tableau: Matrix, row: int, column: int) -> None:
    """Make a column 1 in this row, and 0 in all others, by operations on rows."""
    multiply(tableau[row], 1.0 / tableau[row, column])
    tableau[row, column] = 1.0
    for other in range(tableau.shape[0]):
        if other != row and tableau[other, column] != 0.0:
            add_multiple(tableau[other], -tableau[other, column], tableau[row])
            tableau[other, column] = 0.0
