"""The model of an `ExcessDemand` whose functions are compiled."""

from collections import namedtuple
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from ..runtime.annotations import Matrix, Packed


class CompiledDemand(NamedTuple):
    """The parts of such a model. Each solve reads the arrays among its `args` anew."""

    nobody: Matrix  # (0, D)
    details: Packed
    function: Any
    jac: Any
    args: Any

    def flat(self) -> Any:
        """Return the model as users get it: no `prange` can take a tuple within a tuple."""
        return _flat_class(len(self.args))(*self[:-1], *self.args)


def parts_of(flat: Sequence[Any]) -> CompiledDemand:
    """Return the parts of a flat model, or of its Numba types or values."""
    nobody, details, function, jac, *args = flat
    return CompiledDemand(nobody, details, function, jac, tuple(args))


@cache
def _flat_class(count: int) -> Any:
    """Return the class of a model that has so many arguments, in the fields arg0, arg1
    and so on.
    """
    fields = [*CompiledDemand._fields[:-1], *(f"arg{k}" for k in range(count))]
    make: Any = namedtuple
    flat = make(f"CompiledDemand{count}", fields, module=__name__)
    flat.stands_for = CompiledDemand
    return flat


def __getattr__(name: str) -> Any:
    """Return such a class by its name, as unpickling asks for it."""
    count = name.removeprefix("CompiledDemand")
    if not count.isdecimal():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _flat_class(int(count))
