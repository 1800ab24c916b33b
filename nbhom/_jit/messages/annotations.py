"""The types in which the core's data are declared. Nothing here needs Numba.

A message is a `NamedTuple` of numbers, arrays and further messages. Its annotations are the only
statement of its layout: as a row of 64-bit words, it has one word for each number, and for each
array an address followed by the shape. Python, users' compiled code and the library all derive
their reading and writing from that.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Annotated, Any, NamedTuple, Protocol, TypeVar, cast, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])


def by_class(function: Function) -> Function:
    """Cache a function of classes, which mypy does not know to be hashable."""
    return cast(Function, cache(function))


class Message(Protocol):
    """Any named tuple that passes into machine code or out of it."""

    @property
    def _fields(self) -> tuple[str, ...]: ...


class ArrayLayout(NamedTuple):
    """The element type and rank of a C-contiguous array, and whether the library writes to it."""

    dtype: str
    ndim: int
    is_output: bool = False
    is_optional: bool = False  # it may be given as None, which the library sees as a shape of zeros


Vector = Annotated[NDArray[np.float64], ArrayLayout("float64", 1)]
Matrix = Annotated[NDArray[np.float64], ArrayLayout("float64", 2)]
Stack = Annotated[NDArray[np.float64], ArrayLayout("float64", 3)]
Indices = Annotated[NDArray[np.int64], ArrayLayout("int64", 1)]
IndexMatrix = Annotated[NDArray[np.int64], ArrayLayout("int64", 2)]
OutVector = Annotated[NDArray[np.float64], ArrayLayout("float64", 1, True)]
OutMatrix = Annotated[NDArray[np.float64], ArrayLayout("float64", 2, True)]
OutStack = Annotated[NDArray[np.float64], ArrayLayout("float64", 3, True)]
OutIndices = Annotated[NDArray[np.int64], ArrayLayout("int64", 1, True)]
OptionalMatrix = Annotated[Any, ArrayLayout("float64", 2, False, True)]
OptionalStack = Annotated[Any, ArrayLayout("float64", 3, False, True)]
OptionalIndices = Annotated[Any, ArrayLayout("int64", 1, False, True)]
OptionalIndexMatrix = Annotated[Any, ArrayLayout("int64", 2, False, True)]
OptionalOutVector = Annotated[Any, ArrayLayout("float64", 1, True, True)]
OptionalOutMatrix = Annotated[Any, ArrayLayout("float64", 2, True, True)]
OptionalOutStack = Annotated[Any, ArrayLayout("float64", 3, True, True)]
# A vector of integers of any width, as a matrix with a row of little-endian bytes for each.
INTEGER_BYTES = ArrayLayout("int8", 2, True)
OutIntegers = Annotated[NDArray[Any], INTEGER_BYTES]
# A message and its arrays in one vector: see `packing.py`.
Packed = Indices


class Leaf(NamedTuple):
    """A number or an array in a message, under the name of the field that holds it."""

    name: str
    hint: Any


def array_layout(hint: Any) -> ArrayLayout | None:
    """Return the layout of an array's annotation, or None if it is not an array's."""
    layout = getattr(hint, "__metadata__", [None])[0]
    return layout if isinstance(layout, ArrayLayout) else None


@by_class
def members(hint: Any) -> dict[str, Any] | None:
    """Return the annotation of each field of a message or a plain tuple, or None for a leaf."""
    if get_origin(hint) is tuple:
        return {str(position): each for position, each in enumerate(get_args(hint))}
    return dict(hint.__annotations__) if hasattr(hint, "_fields") else None


def assemble(hint: Any, values: list[Any]) -> Any:
    """Return the message or plain tuple that has these values in its fields."""
    return hint(*values) if hasattr(hint, "_fields") else tuple(values)


def leaves(hint: Any, name: str = "") -> Iterator[Leaf]:
    """Yield the numbers and arrays of a message, in the order of their words."""
    fields = members(hint)
    if fields is None:
        yield Leaf(name, hint)
    for field, inner in (fields or {}).items():
        yield from leaves(inner, field)


@by_class
def word_count(hint: Any) -> int:
    """Return how many 64-bit words a message takes."""
    layouts = (array_layout(leaf.hint) for leaf in leaves(hint))
    return sum(1 if layout is None else 1 + layout.ndim for layout in layouts)
