"""The accelerator's loops and built-ins: short loops, whose overhead counts."""

from __future__ import annotations

from types import FunctionType
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_INDEX = ir.IntType(64)


class _CounterType(types.SimpleIteratorType):
    """The Numba type of `range` in a kernel."""

    def __init__(self) -> None:
        super().__init__("nbhom.Counter", types.int64)


@register_model(_CounterType)
class _CounterModel(models.StructModel):
    """A counter in memory, and the value at which it stops."""

    def __init__(self, manager: Any, counter: _CounterType) -> None:
        members = [("next", types.EphemeralPointer(types.int64)), ("stop", types.int64)]
        super().__init__(manager, counter, members)


def _count_up(*bounds: int) -> range:
    """Return what `range` means in a kernel: C's loop, with one counter and no step."""
    return range(*bounds)


@type_callable(_count_up)
def _type_count_up(_: Any) -> Any:
    """Return the function that gives a kernel's `range` its type."""
    return lambda start, stop=None: _CounterType()


@lower_builtin(_count_up, types.VarArg(types.Integer))
def _start_counter(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    """Emit the setting of a loop's counter to its start."""
    bounds = [
        context.cast(builder, *each, types.int64) for each in zip(values, sig.args, strict=True)
    ]
    start, stop = [_INDEX(0), *bounds][-2:]
    return cgutils.make_anonymous_struct(builder, [cgutils.alloca_once_value(builder, start), stop])


@lower_builtin("iternext", _CounterType)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _advance_counter(context: Any, builder: Any, sig: Any, values: Any, result: Any) -> None:
    """Emit one turn of a loop: the test of its counter, and the increment."""
    place, stop = cgutils.unpack_tuple(builder, values[0], 2)
    index = builder.load(place)
    result.set_valid(builder.icmp_signed("<", index, stop))
    result.yield_(index)
    builder.store(builder.add(index, _INDEX(1), flags=["nsw"]), place)


def _extremum(comparison: str) -> Any:
    """Return an intrinsic for the lesser or the greater of two numbers, as Python chooses it."""

    @intrinsic
    def choose(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            if is_whole:
                return builder.select(builder.icmp_signed(comparison, *values), *values)
            return builder.select(builder.fcmp_ordered(comparison, *values[::-1]), *values[::-1])

        is_whole = all(isinstance(each, types.Integer) for each in (first, second))
        is_real = all(isinstance(each, types.Integer | types.Float) for each in (first, second))
        number = types.int64 if is_whole else types.float64
        return (number(number, number), generate) if is_real else None

    return choose


@intrinsic
def _as_int(_: Any, value: Any) -> Any:
    """Convert a number or a flag to a 64-bit integer."""
    return types.int64(value), lambda context, builder, sig, values: context.cast(
        builder, values[0], value, types.int64
    )


# Numba would compile a library of its own for each of the last three.
_BUILT_INS = {"range": _count_up, "min": _extremum("<"), "max": _extremum(">"), "int": _as_int}


def with_lean_built_ins(function: Any) -> Any:
    """Return a copy of a function that calls the lean `range`, `min`, `max` and `int` above."""
    code = function.__code__
    scope = function.__globals__
    names = tuple(f"_lean_{name}" if name in _BUILT_INS else name for name in code.co_names)
    scope = scope | {f"_lean_{name}": value for name, value in _BUILT_INS.items()}
    return FunctionType(code.replace(co_names=names), scope, closure=function.__closure__)


def forbid_unrolling(module: Any) -> None:
    """Tell LLVM not to unroll any loop of a module, which would leave short rows to scalar code."""
    hints = (
        module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(1)]),
        module.add_metadata(["llvm.loop.unroll.disable"]),
    )
    for function in module.functions:
        earlier = set()
        loops = {}
        for block in function.blocks:
            earlier.add(block)
            for target in block.terminator.operands:
                if isinstance(target, ir.Block) and target in earlier:
                    if target not in loops:
                        loops[target] = module.add_metadata([function.name, target.name])
                        loops[target].operands = loops[target], *hints
                    block.terminator.set_metadata("llvm.loop", loops[target])
