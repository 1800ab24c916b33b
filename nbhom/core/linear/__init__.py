"""Linear systems, each behind `factor` and `solve`. They know no economics."""
