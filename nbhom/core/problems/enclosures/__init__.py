"""Enclosures of the conditions of equilibrium over boxes, in the spaces that proofs search."""
