"""What the solvers return, and what can be worked out from it."""
