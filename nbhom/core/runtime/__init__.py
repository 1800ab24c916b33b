"""What the core adds to Numba: kernels, flat arrays, records and vectors of lanes."""
