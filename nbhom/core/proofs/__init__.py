"""Proving a list of equilibria complete, in interval arithmetic."""
