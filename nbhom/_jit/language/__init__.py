"""The language of kernels: all that one may use beside plain arithmetic."""
