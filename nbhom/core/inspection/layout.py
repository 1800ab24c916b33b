"""The requests to check new data and to read numbers, which need none of the solver's code."""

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


@replies(bool)
class ReadDecimals(NamedTuple):
    """Read cells that each follow a delimiter, and say if they are just so many plain numbers.

    An empty cell is 0, unless it is the last.
    """

    words: Indices  # the bytes of the text and then of 0, eight to a word
    delimiter: int
    numbers: OutVector
