"""The two ways to turn kernels into LLVM's code: by Numba's internals, or without them."""
