"""Kernels: the nopython functions of which the entry points are made.

Numba optimises a function, with all that it calls, and turns it into machine code
at every level of the call tree. A kernel stops at LLVM IR, and only the entry point
that links it pays for the rest, once. Kernels run without Numba's memory manager,
so they cannot allocate and count no references.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, config
from numba.core.compiler_lock import global_compiler_lock
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from .loops import forbid_unrolling, with_plain_loops

Function = TypeVar("Function", bound=Callable[..., Any])

# These let sums vectorise, and leave out the flags that assume NaN away.
SAFE_FASTMATH = frozenset({"contract", "reassoc", "nsz"})


class _Fragment(codegen.JITCodeLibrary):
    """The unoptimised IR of one kernel, and the libraries that it calls."""

    def add_ir_module(self, ir_module: Any) -> None:
        forbid_unrolling(ir_module)
        module = binding.parse_assembly(str(ir_module))
        module.data_layout = self._codegen._data_layout
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True


def _with_callees(library: Any) -> list[Any]:
    """Callers come first, because the linker drops what nothing refers to yet."""
    finished: dict[Any, None] = {}

    def visit(caller: Any) -> None:
        if caller not in finished:
            if isinstance(caller, _Fragment):
                for callee in caller._linking_libraries:
                    visit(callee)
            finished[caller] = None

    visit(library)
    return list(reversed(finished))


@cache
@global_compiler_lock
def _compile(function: Any, arguments: tuple[Any, ...], strict: bool) -> Any:
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.no_rewrites = True
    flags.nrt = False
    flags.error_model = "numpy"
    flags.boundscheck = bool(config.BOUNDSCHECK)
    flags.fastmath = FastMathOptions(False if strict else set(SAFE_FASTMATH))
    target = cpu_target.target_context
    library = _Fragment(target.codegen(), function.__name__)
    function = with_plain_loops(function)
    return compiler.compile_extra(
        cpu_target.typing_context, target, function, arguments, None, flags, {}, library
    )


def _register(name: Any, choose: Callable[[Any], Any], strict: bool = False) -> None:
    """Make compiled calls of `name` run what `choose` picks for the argument types."""

    class Template(AbstractTemplate):
        key = name

        def generic(self, args: tuple[Any, ...], keywords: Any) -> Any:
            plain = tuple(map(types.unliteral, args))
            compiled = _compile(choose(plain), plain, strict)
            return signature(compiled.signature.return_type, *plain)

    infer_global(name, types.Function(Template))

    @lower_builtin(name, types.VarArg(types.Any))
    def call(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        compiled = _compile(choose(sig.args), sig.args, strict)
        context.add_linking_libs(_with_callees(compiled.library))
        return context.call_internal(builder, compiled.fndesc, sig, values)


def kernel(function: Function) -> Function:
    """Compile `function` when compiled code calls it, with positional arguments."""
    _register(function, lambda _: function)
    return function


def strict_kernel(function: Function) -> Function:
    """A kernel whose arithmetic is done exactly in the order in which it is written."""
    _register(function, lambda _: function, strict=True)
    return function


def chosen_by_types(choose: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that runs the function which `choose` picks for its arguments' types."""

    def dispatch(*args: Any) -> Any:
        raise NotImplementedError("kernels run in compiled code only")

    _register(dispatch, lambda args: choose(*args))
    return dispatch


def method(name: str) -> Callable[..., Any]:
    """A kernel that runs the method `name` of the record that it is given first."""
    return chosen_by_types(lambda owner, *_: getattr(owner.python_class, name))
