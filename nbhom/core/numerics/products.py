"""Matrix products: plain loops when they are small, BLAS when they are not."""

from ..runtime.arrays import Matrix, address
from ..runtime.kernels import kernel
from .lapack import gemm_first_transposed, gemm_second_transposed
from .vectors import add_multiple, dot

# Multiplications from which a call of BLAS pays for itself.
BLAS_WORK = 2000


@kernel
def add_outer_products(left: Matrix, right: Matrix, target: Matrix) -> None:
    """Add left' right to the top left corner of `target`."""
    count, rows = left.shape
    columns = right.shape[1]
    if count * rows * columns >= BLAS_WORK:
        blocks = address(right), address(left), address(target)
        strides = columns, rows, target.shape[1]
        gemm_second_transposed((columns, rows, count), blocks, strides)
        return
    for i in range(count):
        for row in range(rows):
            if left[i, row] != 0.0:
                add_multiple(target[row], left[i, row], right[i])


@kernel
def add_inner_products(left: Matrix, right: Matrix, target: Matrix) -> None:
    """Add left right' to the top left corner of `target`."""
    rows, length = left.shape
    columns = right.shape[0]
    if length * rows * columns >= BLAS_WORK:
        blocks = address(right), address(left), address(target)
        strides = length, length, target.shape[1]
        gemm_first_transposed((columns, rows, length), blocks, strides)
        return
    for row in range(rows):
        for column in range(columns):
            target[row, column] += dot(left[row], right[column])
