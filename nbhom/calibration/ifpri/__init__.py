"""The standard model of Lofgren, Harris and Robinson (IFPRI, 2002), as an applied economy."""
