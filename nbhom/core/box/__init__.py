"""A user's function on a box: the problem behind `root` and the complementarity solvers."""
