"""The entry points: all that Python, or compiled code of a user, ever calls."""
