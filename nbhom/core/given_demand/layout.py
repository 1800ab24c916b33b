"""The model of an `ExcessDemand`: as the library gets it, and as users' compiled code does."""

from collections import namedtuple
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from nbhom._jit import Matrix, OutVector, Packed, replies

from ..markets.layout import Model
from ..operations.requests import Outcome


class DemandModel(NamedTuple):
    """An `ExcessDemand`: markets without consumers, and a link to the user's function."""

    markets: Model
    link: OutVector


@replies(Outcome)
class MeasureGrain(NamedTuple):
    """Find the relative change of prices that a jump of the function near x is worth, or 0."""

    grain: OutVector  # one number


class CompiledDemand(NamedTuple):
    """A model whose functions are compiled. Each solve reads the arrays among its `args` anew."""

    nobody: Matrix  # (0, D)
    details: Packed
    function: Any
    jac: Any
    args: Any

    @staticmethod
    def subject(arrays: Sequence[Any], link: OutVector, empty: Callable[..., Any]) -> DemandModel:
        """Return what the library gets for the first two fields. `empty` makes an empty array."""
        nobody, details = arrays
        markets = Model(nobody, nobody, empty((0,)), empty((nobody.shape[1], 0)), details)
        return DemandModel(markets, link)

    def flat(self) -> Any:
        """Return the model as users get it: no `prange` can take a tuple within a tuple."""
        return _flat_class(len(self.args))(*self[:-1], *self.args)


@cache
def _flat_class(count: int) -> Any:
    """Return the class of a model with so many arguments, in the fields arg0, arg1 and so on."""
    fields = [*CompiledDemand._fields[:-1], *(f"arg{k}" for k in range(count))]
    make: Any = namedtuple
    flat = make(f"CompiledDemand{count}", fields, module=__name__)
    flat.stands_for, flat.subject_class = CompiledDemand, DemandModel
    return flat


def __getattr__(name: str) -> Any:
    """Return such a class by its name, as unpickling asks for it."""
    count = name.removeprefix("CompiledDemand")
    if not count.isdecimal():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _flat_class(int(count))
