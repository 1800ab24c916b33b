"""Functions that serve both Python and users' compiled code, and take next to no compiling.

Numba would put a compiled function through its whole pipeline, at a tenth of a second each. So the
compiled form of each function is emitted straight into its caller instead.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, cast

from numba import typeof, types
from numba.core.typing import templates
from numba.extending import NativeValue, lower_builtin, models, register_model, unbox

from ..messages.annotations import Function
from .arguments import Rule, checker


class Typed(NamedTuple):
    """A value in the code that is being emitted, and its Numba type."""

    type: Any
    value: Any


class CompiledForm(NamedTuple):
    """What stands for a function in compiled code. Both parts take its arguments by name."""

    result_type: Callable[..., Any]  # of their types
    emit: Callable[..., Any]  # of (context, builder), and a `Typed` for each


class _FunctionType(types.Function):
    """The type of such a function, which may also be passed to compiled code as an argument."""


register_model(_FunctionType)(models.OpaqueModel)
unbox(_FunctionType)(lambda _, function, c: NativeValue(c.context.get_dummy_value()))


def twofold(
    form: CompiledForm, *rules: Rule, is_eager: bool = False
) -> Callable[[Function], Function]:
    """Return a decorator that checks a function's arguments, and gives it a compiled form.

    Compiled callers are checked as they are typed. From Python the check runs only once the call
    has failed, unless it `is_eager`, so that a right call pays nothing for it.
    """

    def decorate(function: Function) -> Function:
        check = checker(function, rules)
        signature = inspect.signature(function)

        @functools.wraps(function)
        def from_python(*args: Any, **keywords: Any) -> Any:
            if is_eager:
                check(*args, **keywords)
            try:
                return function(*args, **keywords)
            except (TypeError, AttributeError, LookupError, SystemError, RuntimeError):
                check(*args, **keywords)
                raise

        class Template(templates.AbstractTemplate):
            key = from_python

            def generic(self, args: Any, keywords: Any) -> Any:
                given = {
                    name: types.unliteral(each) if isinstance(each, types.Type) else typeof(each)
                    for name, each in check(*args, **keywords).items()
                }
                result = form.result_type(**given)
                return templates.signature(result, *given.values()).replace(pysig=signature)

        @lower_builtin(from_python, types.VarArg(types.Any))
        def emit(context: Any, builder: Any, sig: Any, values: Any) -> Any:
            given = zip(signature.parameters, map(Typed, sig.args, values), strict=True)
            return form.emit(context, builder, **dict(given))

        from_python._numba_type_ = _FunctionType(Template)  # type: ignore[attr-defined]
        return cast(Function, from_python)

    return decorate
