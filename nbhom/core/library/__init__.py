"""Making machine code of kernels, keeping it on disk, and loading it. It knows no economics."""
