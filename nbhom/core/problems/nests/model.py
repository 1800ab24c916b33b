"""The tables of an applied economy, as the kernels read them."""

from ...layouts.nests import AppliedModel, Tables
from ...runtime.messages import unpacker

# Numba's caches from earlier releases name the model's class by this module.
__all__ = ["AppliedModel", "unpack_tables"]

unpack_tables = unpacker(Tables)
