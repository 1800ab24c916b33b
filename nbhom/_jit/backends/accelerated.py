"""The backend that uses Numba's internals, on the releases that it was tested on.

Numba optimises a function, with all that it calls, and turns it into machine code
at every level of the call tree. Here a kernel stops at LLVM IR, and only the entry
point that links it pays for the rest, once. `plain.py` has the same functions.
"""

from __future__ import annotations

import gc
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import (
    codegen,
    compiler,
    cpu_options,
    imputils,
    typed_passes,
    untyped_passes,
)
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

from ..mode import CHECKS_BOUNDS, SAFE_FASTMATH
from .loops import forbid_unrolling, with_lean_built_ins

# A kernel with more levels of calls, and more blocks, is not inlined: it would be optimised
# again in each caller above it, for next to no gain.
MOST_LEVELS, MOST_BLOCKS = 2, 12
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    typed_passes.NopythonTypeInference,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _Fragment(codegen.JITCodeLibrary):
    """The unoptimised IR of one kernel, and the libraries that it calls."""

    def add_ir_module(self, ir_module: Any) -> None:
        """Keep a kernel's IR unoptimised, marked as not to be inlined if it is large and deep."""
        forbid_unrolling(ir_module)
        below = (getattr(callee, "levels", 0) for callee in self._linking_libraries)
        self.levels = 1 + max(below, default=0)
        for function in ir_module.functions:
            if self.levels > MOST_LEVELS and len(function.blocks) > MOST_BLOCKS:
                function.attributes.add("noinline")
            if function.blocks and not function.linkage:
                function.linkage = "linkonce_odr"
        self._final_module = self._shared_module = binding.parse_assembly(str(ir_module))
        self._final_module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        """Mark the library as finished, without making any machine code."""
        self._finalized = True


def _with_callees(*libraries: Any) -> list[Any]:
    """Return these and all that they call, callers first: the linker drops what is not yet used."""
    finished: dict[Any, None] = {}

    def visit(caller: Any) -> None:
        if caller not in finished:
            if isinstance(caller, _Fragment):
                for callee in caller._linking_libraries:
                    visit(callee)
            finished[caller] = None

    for library in libraries:
        visit(library)
    return list(reversed(finished))


class _Current:
    """A context that has just been refreshed, and that need not be again."""

    def __init__(self, context: Any) -> None:
        self.context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self.context, name)

    def refresh(self) -> None:
        """Do nothing, where Numba would look for newly registered functions."""

    def subtarget(self, **changes: Any) -> Any:
        """Return a variant of the target context that remembers the sizes of types.

        Numba would ask LLVM for the size of every variable, by parsing a module each time.
        """
        target = self.context.subtarget(**changes)
        target.get_abi_sizeof = _size_of
        return target


@cache
def _size_of(machine_type: Any) -> int:
    """Return the size in bytes of an LLVM type."""
    return cpu_target.target_context.get_abi_sizeof(machine_type)


class _Remembering(_Current):
    """A typing context that remembers its answers, where Numba would try every template anew."""

    def __init__(self, context: Any) -> None:
        super().__init__(context)
        self._resolve = cache(
            lambda function, args, named: context.resolve_function_type(function, args, dict(named))
        )
        self.resolve_getattr = cache(context.resolve_getattr)

    def resolve_function_type(self, function: Any, args: Any, keywords: Any) -> Any:
        """Return the signature of a call with arguments of these types."""
        return self._resolve(function, tuple(args), tuple(dict(keywords).items()))


_remembering = cache(_Remembering)


class _KernelCompiler(compiler.CompilerBase):
    """Only the passes that a function with no closures, generators or references needs."""

    def __init__(self, typing: Any, target: Any, *rest: Any) -> None:
        super().__init__(_remembering(typing), _Current(target), *rest)

    def define_pipelines(self) -> list[Any]:
        """Return the short list of Numba's passes that a kernel goes through."""
        passes = PassManager("nbhom")
        for each in _PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]


@cache
@global_compiler_lock
def _compile(function: Any, arguments: tuple[Any, ...], is_strict: bool) -> Any:
    """Compile a kernel for these argument types as far as LLVM IR, and return Numba's result."""
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt = False
    flags.error_model = "numpy"
    flags.boundscheck = CHECKS_BOUNDS
    flags.fastmath = cpu_options.FastMathOptions(False if is_strict else set(SAFE_FASTMATH))
    typing = cpu_target.typing_context
    target = cpu_target.target_context
    library = _Fragment(target.codegen(), function.__name__)
    pipeline = _KernelCompiler(typing, target, library, arguments, None, flags, {})
    was_collecting = gc.isenabled()
    gc.disable()  # the compiler makes millions of objects, and collecting takes a tenth of its time
    try:
        return pipeline.compile_extra(with_lean_built_ins(function))
    finally:
        if was_collecting:
            gc.enable()


def _define_kernel(name: Any, choose: Callable[..., Any], is_strict: bool) -> Any:
    """Register calls of `name` as calls of a kernel, and return their typing template."""

    class Template(templates.AbstractTemplate):
        key, this = name, None  # Numba sets `this` on a bound method

        def generic(self, args: tuple[Any, ...], keywords: Any) -> Any:
            given = tuple(map(types.unliteral, args))
            whole = given if self.this is None else (self.this, *given)
            result = _compile(choose(*whole), whole, is_strict).signature.return_type
            return templates.signature(result, *given, recvr=self.this)

    @lower_builtin(name, types.VarArg(types.Any))
    def call(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        compiled = _compile(choose(*sig.args), sig.args, is_strict)
        context.add_linking_libs(_with_callees(compiled.library))
        return context.call_internal(builder, compiled.fndesc, sig, values)

    return Template


def define_kernel(name: Any, choose: Callable[..., Any], is_strict: bool) -> None:
    """Make compiled calls of `name` run what `choose` picks for the argument types."""
    templates.infer_global(name, types.Function(_define_kernel(name, choose, is_strict)))


def define_call(function: Any, count: int, typer: Callable[..., Any]) -> None:
    """Type calls with `count` arguments by `typer`, which gives a signature or None."""

    class Template(templates.AbstractTemplate):
        key = function

        def generic(self, args: tuple[Any, ...], keywords: Any) -> Any:
            return typer(*args) if len(args) == count else None

    templates.infer_global(function, types.Function(Template))


@cache
def _method_template(function: Any) -> Any:
    """Return the template that types calls of a record's method."""
    return _define_kernel(function, lambda *_: function, is_strict=False)


@cache
def _bound(function: Any, owner: Any) -> Any:
    """Return the Numba type of a record's method, bound to the record's type."""
    return types.BoundFunction(_method_template(function), owner)


def define_members(owner_class: Any, fields: list[str], methods: dict[str, Any]) -> None:
    """Give a type the `fields` that it can `load`, and `methods` that are kernels."""
    for function in methods.values():
        _method_template(function)

    @templates.infer_getattr
    class Members(templates.AttributeTemplate):
        key = owner_class

        def generic_resolve(self, owner: Any, name: str) -> Any:
            return _bound(methods[name], owner) if name in methods else owner.fields.get(name)

    @imputils.lower_getattr_generic(owner_class)
    def load(context: Any, builder: Any, owner: Any, value: Any, name: str) -> Any:
        return owner.load(context, builder, value, name)


@global_compiler_lock
def lower(functions: list[Any]) -> tuple[list[str], list[Any]]:
    """Return the symbol of each function of two integers, and the LLVM modules of all they call."""
    for context in (cpu_target.typing_context, cpu_target.target_context):
        context.refresh()
    compiled = [_compile(function, (types.int64, types.int64), False) for function in functions]
    libraries = _with_callees(*(each.library for each in compiled))
    names = [each.fndesc.mangled_name for each in compiled]
    return names, [library._get_module_for_linking() for library in libraries]
