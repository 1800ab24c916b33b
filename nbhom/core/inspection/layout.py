"""The requests to check an economy's new data, which need none of the solver's code."""

from typing import NamedTuple

from nbhom._jit import Indices, OutVector, Packed, replies

from ..markets.layout import Model


class Inspector(NamedTuple):
    """The subject of these requests, which has no data of its own."""

    unused: int = 0


@replies(bool)
class InspectArrays(NamedTuple):
    """Say whether an `Economy`'s arrays surely have the right shapes and numbers."""

    model: Model
    has_new_tastes: bool  # if not, the shares and the elasticities are known to be valid


@replies(bool)
class InspectParameters(NamedTuple):
    """Work out the parameters that are expressions, and say if all are surely valid."""

    parameters: OutVector
    tables: Packed
    definitions: Indices  # the program of those parameters
