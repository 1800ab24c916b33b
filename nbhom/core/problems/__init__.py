"""Bounds, values, slopes and the check, for each kind of problem. No step control."""
