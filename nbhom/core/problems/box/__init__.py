"""A function of the user, on a box."""
