"""The data that the facade prepares and the kernels read. Nothing here needs Numba."""
