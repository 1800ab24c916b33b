"""Checking an economy's new data in one pass."""
