"""Complementarity problems and smooth systems given by a function of the user."""
