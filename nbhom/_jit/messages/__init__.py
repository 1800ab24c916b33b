"""What passes into machine code and out of it. Nothing here needs Numba."""
