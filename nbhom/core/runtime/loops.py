"""Loops as kernels compile them: most run over a dozen goods, so their overhead counts."""

from __future__ import annotations

from types import FunctionType
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model, type_callable

_INDEX = ir.IntType(64)


class _CounterType(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("nbhom.Counter", types.int64)


@register_model(_CounterType)
class _CounterModel(models.StructModel):
    def __init__(self, manager: Any, counter: _CounterType) -> None:
        members = [("next", types.EphemeralPointer(types.int64)), ("stop", types.int64)]
        super().__init__(manager, counter, members)


def _count_up(*bounds: int) -> range:
    """What `range` means in a kernel: C's loop, with one counter and no step."""
    return range(*bounds)


@type_callable(_count_up)
def _type_count_up(_: Any) -> Any:
    return lambda start, stop=None: _CounterType()


@lower_builtin(_count_up, types.VarArg(types.Integer))
def _start_counter(context: Any, builder: Any, sig: Any, values: Any) -> Any:
    bounds = [
        context.cast(builder, *each, types.int64) for each in zip(values, sig.args, strict=True)
    ]
    start, stop = [_INDEX(0), *bounds][-2:]
    return cgutils.make_anonymous_struct(builder, [cgutils.alloca_once_value(builder, start), stop])


@lower_builtin("iternext", _CounterType)
@iternext_impl(RefType.UNTRACKED)
def _advance_counter(context: Any, builder: Any, sig: Any, values: Any, result: Any) -> None:
    place, stop = cgutils.unpack_tuple(builder, values[0], 2)
    index = builder.load(place)
    result.set_valid(builder.icmp_signed("<", index, stop))
    result.yield_(index)
    builder.store(builder.add(index, _INDEX(1), flags=["nsw"]), place)


def with_plain_loops(function: Any) -> Any:
    """A copy of `function` that calls `_count_up` wherever it says `range`."""
    code = function.__code__
    names = tuple("_count_up" if name == "range" else name for name in code.co_names)
    return FunctionType(
        code.replace(co_names=names), function.__globals__ | {"_count_up": _count_up}
    )


def forbid_unrolling(module: Any) -> None:
    """An unrolled vector loop takes 32 numbers at a time, and leaves short rows scalar."""
    hints = (
        module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(1)]),
        module.add_metadata(["llvm.loop.unroll.disable"]),
    )
    for function in module.functions:
        earlier, loops = set(), {}
        for block in function.blocks:
            earlier.add(block)
            for target in block.terminator.operands:
                if isinstance(target, ir.Block) and target in earlier:
                    if target not in loops:
                        loops[target] = module.add_metadata([function.name, target.name])
                        loops[target].operands = loops[target], *hints
                    block.terminator.set_metadata("llvm.loop", loops[target])
