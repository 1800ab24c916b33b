"""Eight economies at a time, one in each lane, through the kernels that solve one.

A kernel is compiled for the types that it is given. Where those are `NUMBERS`, a comparison
gives a `MASK`, on which no `if` can branch. A kernel that serves both therefore says
`where(flag, a, b)`, `not_(flag)` and `if some(flag)`, which on one economy are the conditional
expression, `not` and `if`. A variable that comes to hold lanes cannot start as a global, nor be
unpacked from a tuple of scalars: Numba would not convert it.

Arithmetic is done exactly as it is written, so that a lane's bits cannot depend on which
branches its neighbours made the code take.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model

from .arrays import FlatType, flat_array, unpack_array
from .blocks import BLOCK_SIZE, blend, broadcast, call_llvm
from .kernels import backend, primitive

# A lane is one economy, and the lanes fill one block.
LANES = BLOCK_SIZE
_INDEX = ir.IntType(64)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(_INDEX, LANES)
# Numba relaxes any operation that has no flag of its own. This one allows nothing.
EXACT = ("afn",)


class _AcrossType(types.Type):
    """The Numba type of a value for each lane, to which a scalar converts."""

    words = LANES
    alias = "float64"
    scalars: Any

    def unify(self, _: Any, other: Any) -> Any:
        """Return this type for a variable that holds both a scalar and lanes."""
        return self if isinstance(other, self.scalars) else None

    def can_convert_from(self, _: Any, other: Any) -> Any:
        """Return that a scalar converts safely to lanes, and None for any other type."""
        return Conversion.safe if isinstance(other, self.scalars) else None


class _NumbersType(_AcrossType):
    """The Numba type of a float in each lane."""

    scalars = (types.Float, types.Integer)
    machine_type = _DOUBLES


class _MaskType(_AcrossType):
    """The Numba type of a flag in each lane."""

    scalars = types.Boolean
    machine_type = _WORDS


@register_model(_NumbersType)
@register_model(_MaskType)
class _AcrossModel(models.PrimitiveModel):
    """Lanes are one LLVM vector."""

    def __init__(self, manager: Any, lanes: Any) -> None:
        super().__init__(manager, lanes, lanes.machine_type)


NUMBERS = _NumbersType("nbhom.Numbers")
MASK = _MaskType("nbhom.Mask")
# A bool of which each economy has its own.
Flag = Annotated[Any, types.boolean]


def across(scalar: Any) -> Any:
    """Return the Numba type that holds a value of this type for each lane."""
    if isinstance(scalar, FlatType):
        return FlatType(across(scalar.dtype), scalar.ndim)
    return {types.float64: NUMBERS, types.boolean: MASK}.get(scalar, scalar)


def number_type(*given: Any) -> Any:
    """Return the type of floats in lanes if any of these types is that, and otherwise float64."""
    return NUMBERS if NUMBERS in given else types.float64


@lower_cast(types.Float, _NumbersType)
@lower_cast(types.Integer, _NumbersType)
def _number_to_lanes(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    """Emit the copying of a number to every lane."""
    return broadcast(builder, context.cast(builder, value, source, types.float64))


@lower_cast(types.Boolean, _MaskType)
def _flag_to_lanes(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    """Emit the copying of a flag to every lane."""
    return broadcast(builder, builder.sext(value, _INDEX))


@imputils.lower_constant(_AcrossType)
def _constant(context: Any, builder: Any, lanes: Any, value: Any) -> Any:
    """Return the LLVM constant that has one value in every lane."""
    return lanes.machine_type([-int(value) if lanes == MASK else float(value)] * LANES)


def _bits(builder: Any, mask: Any) -> Any:
    """Emit the conversion of a mask to a vector of single bits."""
    return builder.icmp_signed("<", mask, _WORDS(None))


def _define(symbol: Any, count: int, operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Give an operator of `count` operands a meaning for lanes, with this result and code."""
    signature = result(*[operand] * count)
    backend.define_call(symbol, count, lambda *given: signature if operand in given else None)
    lower_builtin(symbol, *[type(operand)] * count)(
        lambda context, builder, sig, values: emit(builder, *values)
    )


def _instruction(name: str, flags: Any = ()) -> Callable[..., Any]:
    """Return a function that emits one LLVM instruction with these flags."""
    return lambda builder, *values: getattr(builder, name)(*values, flags=flags)


def _comparison(sign: str) -> Callable[..., Any]:
    """Return a function that emits a comparison of floats, lane by lane, which gives a mask."""
    name = "fcmp_unordered" if sign == "!=" else "fcmp_ordered"
    return lambda builder, *values: builder.sext(getattr(builder, name)(sign, *values), _WORDS)


def _magnitude(builder: Any, value: Any) -> Any:
    """Emit the absolute value of each lane."""
    return call_llvm(builder, f"llvm.fabs.v{LANES}f64", _DOUBLES, [value])


for _name, _machine in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _symbol in getattr(operator, _name), getattr(operator, f"i{_name}"):
        _define(_symbol, 2, NUMBERS, NUMBERS, _instruction(_machine, EXACT))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), 2, NUMBERS, MASK, _comparison(_sign))
for _name in "and", "or":
    for _symbol in getattr(operator, f"{_name}_"), getattr(operator, f"i{_name}"):
        _define(_symbol, 2, MASK, MASK, _instruction(f"{_name}_"))
_define(operator.neg, 1, NUMBERS, NUMBERS, _instruction("fneg", EXACT))
_define(abs, 1, NUMBERS, NUMBERS, _magnitude)


def _where(flag: Any, yes: Any, no: Any) -> Any:
    """Do what `where` does, for where nothing is compiled."""
    chosen: Any = np.where(flag, yes, no)
    return chosen[()]


@primitive(_where)
def where(_: Any, flag: Any, yes: Any, no: Any) -> Any:
    """Return `yes` where the flag holds and `no` elsewhere, for one economy or lane by lane."""
    is_flag = isinstance(yes, types.Boolean) or yes == MASK
    result = types.boolean if is_flag else types.float64
    if any(isinstance(each, _AcrossType) for each in (flag, yes, no)):
        result = across(result)

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        bits = _bits(builder, values[0]) if flag == MASK else values[0]
        is_blend = flag == MASK and result == NUMBERS
        return blend(builder, bits, *values[1:]) if is_blend else builder.select(bits, *values[1:])

    return result(MASK if flag == MASK else types.boolean, result, result), generate


@primitive(np.logical_not)
def not_(_: Any, flag: Any) -> Any:
    """Return the negation of a flag, for one economy or lane by lane."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.not_(values[0])

    return (MASK(MASK) if flag == MASK else types.boolean(types.boolean)), generate


def _packed(builder: Any, mask: Any) -> Any:
    """Emit an integer that has one bit for each lane of a mask."""
    return builder.zext(builder.bitcast(_bits(builder, mask), ir.IntType(LANES)), _INDEX)


@primitive(bool)
def some(_: Any, flag: Any) -> Any:
    """Return whether a flag holds in any lane. For one economy that is the flag itself."""
    if flag != MASK:
        return types.boolean(types.boolean), lambda context, builder, sig, values: values[0]

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.icmp_signed("!=", _packed(builder, values[0]), _INDEX(0))

    return types.boolean(MASK), generate


def _compiled_only(*_: Any) -> Any:
    """Raise, in the place of a primitive that only lanes use."""
    raise NotImplementedError("where nothing is compiled, economies are solved one at a time")


@primitive(_compiled_only)
def first_lanes(_: Any, count: Any) -> Any:
    """Return a mask that holds in the first `count` lanes."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        lanes = _WORDS(list(range(LANES)))
        return builder.sext(builder.icmp_signed("<", lanes, broadcast(builder, *values)), _WORDS)

    return MASK(types.int64), generate


@primitive(_compiled_only)
def in_lane(_: Any, lanes: Any, lane: Any) -> Any:
    """Return the number or the flag that one lane holds."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        value = builder.extract_element(*values)
        return builder.icmp_signed("<", value, _INDEX(0)) if lanes == MASK else value

    return (types.boolean if lanes == MASK else types.float64)(lanes, types.int64), generate


def _view(source: Any, dtype: Any, operation: str) -> Any:
    """Return the signature and the code for viewing a vector's memory as floats, or as lanes."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        data, (size,) = unpack_array(builder, values[0])
        place = builder.bitcast(data, context.get_value_type(dtype).as_pointer())
        return flat_array(builder, place, [getattr(builder, operation)(size, _INDEX(LANES))])

    if source.dtype == dtype:
        return source(source), lambda context, builder, sig, values: values[0]
    return FlatType(dtype, 1)(source), generate


@primitive(lambda vector: vector)
def as_plain(_: Any, vector: Any) -> Any:
    """Return a vector of lanes as plain floats: entry i of a lane is at LANES * i + lane."""
    return _view(vector, types.float64, "mul")


@primitive(lambda vector: vector)
def as_lanes(_: Any, vector: Any) -> Any:
    """Return a vector of plain floats, which must start at a cache line, as a vector of lanes.

    Where nothing is compiled there is only one lane.
    """
    return _view(vector, NUMBERS, "sdiv")


@primitive(lambda number: np.array([number]))
def on_stack(_: Any, entry: Any) -> Any:
    """Return a vector of this one entry, which lasts until the calling kernel returns."""

    def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return flat_array(builder, cgutils.alloca_once_value(builder, values[0]), [_INDEX(1)])

    return FlatType(entry, 1)(entry), generate
