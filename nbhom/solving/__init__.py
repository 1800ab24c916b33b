"""The calls that solve: they check options, run the core and explain failure."""
