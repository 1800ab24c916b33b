"""Where a sparse matrix and its factors have entries."""
