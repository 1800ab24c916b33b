"""Refusing what a kernel may not contain, in one line that has the kernel's file and line."""

from __future__ import annotations

import ast
import dis
import linecache
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.errors import NumbaError

_REFUSED = {
    (ast.List, ast.Dict, ast.Set): "allocate a list, a dictionary or a set",
    (ast.ListComp, ast.DictComp, ast.SetComp, ast.GeneratorExp): "have a comprehension",
    (ast.Lambda, ast.FunctionDef, ast.ClassDef): "define a function or a class",
    (ast.Try, ast.Assert): "raise or catch; return a status",
    (ast.With, ast.Yield, ast.YieldFrom): "have `with` or `yield`",
    (ast.Global, ast.Nonlocal): "change a variable outside itself",
    (ast.JoinedStr,): "make text",
}
_NOT_KERNELS = str(Path(numba.__file__).parent), str(Path(__file__).parents[1])
_PLACE = re.compile(r'File "(.+?)", line (\d+):')
_REASON = re.compile(
    r"(?:Untyped global|Unknown attribute|Cannot (?:unify|cast|resolve)|Can't unify|Invalid use of"
    r"|No conversion|Unsupported|NRT required).*"
    r"|No implementation of function .*\s+>>> (?P<call>.*)"
)


class KernelError(Exception):
    """A kernel has something that is not in the language."""


def _is_negative(node: ast.expr | None) -> bool:
    """Return whether an expression is a negative number, written out."""
    is_negated = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub)
    return is_negated and isinstance(getattr(node, "operand", None), ast.Constant)


def _offence(node: ast.AST) -> str | None:
    """Return what a node of a kernel's body does that it may not, or None."""
    match node:
        case ast.Raise(exc) if "NotImplementedError" not in ast.unparse(exc or node):
            return "raise or catch; return a status"
        case ast.Call(ast.Name("range"), [_, _, _]) | ast.Slice(step=ast.expr()):
            return "have a step in a range or a slice"
        case ast.Call(ast.Name("min" | "max" as name), arguments) if len(arguments) != 2:
            return f"call {name} with other than two numbers"
        case ast.Call(ast.Name("print")):
            return "print; use NUMBA_DISABLE_JIT=1 and a breakpoint"
        case ast.Call(ast.Attribute(ast.Name("np"), name)):
            return f"call np.{name}"
        case ast.Slice(lower, upper) if _is_negative(lower) or _is_negative(upper):
            return "count from the end of an array"
        case ast.Subscript(slice=key) if any(map(_is_negative, getattr(key, "elts", [key]))):
            return "count from the end of an array"
    return next((what for kinds, what in _REFUSED.items() if isinstance(node, kinds)), None)


@cache
def _functions_of(file: str) -> dict[int, ast.FunctionDef]:
    """Return the functions of a source file by their first lines; none if it cannot be read."""
    nodes = ast.walk(ast.parse("".join(linecache.getlines(file))))
    functions = (node for node in nodes if isinstance(node, ast.FunctionDef))
    return {
        min([each.lineno, *(line.lineno for line in each.decorator_list)]): each
        for each in functions
    }


def require_language(function: Any) -> None:
    """Raise `KernelError` if a function's text has something that no kernel may have."""
    code = function.__code__
    if (definition := _functions_of(code.co_filename).get(code.co_firstlineno)) is None:
        return
    arguments = definition.args
    offences: list[tuple[Any, str | None]] = [
        (node, _offence(node)) for statement in definition.body for node in ast.walk(statement)
    ]
    if arguments.defaults or arguments.vararg or arguments.kwarg or arguments.kwonlyargs:
        offences.insert(0, (definition, "have other than plain positional arguments"))
    for node, offence in offences:
        if offence:
            raise KernelError(f"{code.co_filename}:{node.lineno}: a kernel cannot {offence}")


@cache
def with_known_names(function: Any) -> Any:
    """Return a kernel that is about to be compiled, unless it uses a name that is not defined."""
    for step in dis.get_instructions(function):
        name = step.argval
        if step.opname == "LOAD_GLOBAL" and not (
            name in function.__globals__ or name in function.__builtins__
        ):
            line = step.positions and step.positions.lineno
            raise KernelError(f"{function.__code__.co_filename}:{line}: {name} is not defined")
    return function


def _in_one_line(message: str) -> str:
    """Return the innermost place in a kernel that one of Numba's errors names, and its reason."""
    text = re.sub(r"\x1b\[\d*m", "", message)
    places = (
        each
        for each in _PLACE.finditer(text)
        if not str(Path(each[1]).resolve()).startswith(_NOT_KERNELS)
    )
    place = next(places, None)
    reasons = list(_REASON.finditer(text, 0, place.start() if place else len(text)))
    reason = text.strip().partition("\n")[0]
    if reasons:
        reason = f"there is no {reasons[-1]['call']}" if reasons[-1]["call"] else reasons[-1][0]
    return f"{place[1]}:{place[2]}: {reason}" if place else reason


@contextmanager
def refusing_in_one_line() -> Iterator[None]:
    """Turn an error of Numba's within this block into a `KernelError`."""
    try:
        yield
    except NumbaError as error:
        raise KernelError(_in_one_line(str(error))) from None
