"""What a test needs to call the core's kernels from `@njit` code of its own."""

from numba.core import cgutils
from numba.extending import intrinsic

from nbhom._jit.language.arrays import FlatType, flat_array


@intrinsic
def borrow(_, array):
    """A C-contiguous NumPy array as a flat one. The caller keeps the array alive."""

    def generate(context, builder, sig, values):
        source = context.make_array(array)(context, builder, values[0])
        return flat_array(builder, source.data, cgutils.unpack_tuple(builder, source.shape))

    return FlatType(array.dtype, array.ndim)(array), generate
