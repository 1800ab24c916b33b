"""Matrix products: by blocks when they are small, by BLAS when they are not."""

from nbhom._jit import (
    Matrix,
    address,
    blocks,
    gemm_first_transposed,
    gemm_second_transposed,
    kernel,
    load,
    load_unpadded,
    store,
)

# Multiplications from which a call of BLAS pays for itself.
BLAS_WORK = 4000


@kernel
def add_outer_products(left: Matrix, right: Matrix, size: int, target: Matrix) -> None:
    """Add the top left corner of left' right, `size` square, to the padded `target`."""
    count = left.shape[0]
    if count * size * size >= BLAS_WORK:
        matrices = address(right), address(left), address(target)
        strides = right.shape[1], left.shape[1], target.shape[1]
        gemm_second_transposed((size, size, count), matrices, strides)
        return
    for b in range(blocks(size)):
        for pair in range(count >> 1):  # two at a time, since stores limit the speed
            i = 2 * pair
            one, other = load_unpadded(right[i][:size], b), load_unpadded(right[i + 1][:size], b)
            for row in range(size):
                both = left[i, row] * one + left[i + 1, row] * other
                store(target[row], b, load(target[row], b) + both)
        if count & 1:
            last = load_unpadded(right[count - 1][:size], b)
            for row in range(size):
                store(target[row], b, load(target[row], b) + left[count - 1, row] * last)


@kernel
def add_inner_products(left: Matrix, right: Matrix, target: Matrix) -> None:
    """Add left right' to the top left corner of `target`."""
    rows, length = left.shape
    matrices = address(right), address(left), address(target)
    gemm_first_transposed(
        (right.shape[0], rows, length), matrices, (length, length, target.shape[1])
    )
