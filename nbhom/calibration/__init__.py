"""Accounting matrices, and the model made from one."""
