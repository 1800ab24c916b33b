"""Checking an economy's new data, and reading a large table's numbers, in one pass."""
