"""Derivatives of the solution of a user's own function, from differences of that function."""
