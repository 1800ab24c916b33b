"""Expressions, parsed into a program for `core.layouts.programs`. Nothing goes to eval."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..core.nests import instructions as ops
from ..errors import InputError
from .arrays import Array
from .names import Axis, suggestion

MAX_LENGTH = 100_000
MAX_DEPTH = 50

_NUMBER = r"(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9][0-9_]*)(?:[eE][-+]?[0-9]+)?"
_NAME = r"[^\W\d][\w\u0300-\u036f]*"
_TOKEN = re.compile(rf"""{_NUMBER}|{_NAME}|\*\*|[=<>!]=|'[^']*'|"[^"]*"|\S""")
# Most expressions of a large model are a rate times a parameter, and perhaps plus a number.
_PLAIN = r"-?[0-9]+\.?[0-9]*(?:e[-+]?[0-9]{1,2})?"
_AFFINE = re.compile(rf"(?:({_PLAIN}) \+ )?(?:({_PLAIN}) \* ({_NAME})|({_NAME}) \* ({_PLAIN}))")
_SUMS = {"+": ops.ADD, "-": ops.SUBTRACT}
_PRODUCTS = {"*": ops.MULTIPLY, "/": ops.DIVIDE}
_FUNCTIONS = {"exp": ops.EXP, "log": ops.LOG, "sqrt": ops.SQRT}
_COMPARISONS = "==", ">=", "<="
_VARIABLES = "price", "level", "income"
_HINTS = {
    "^": "write ** for a power",
    ",": "write a decimal point, and no comma",
    "%": "write 0.2 for 20%",
    "=": "a condition compares with ==, >= or <=",
    ">": "a condition compares with ==, >= or <=",
    "<": "a condition compares with ==, >= or <=",
    "\u2212": "write a plain hyphen for minus",
}
_IN_NUMPY: dict[int, Callable[..., Any]] = {
    ops.ADD: operator.add,
    ops.SUBTRACT: operator.sub,
    ops.MULTIPLY: operator.mul,
    ops.DIVIDE: operator.truediv,
    ops.POWER: operator.pow,
    ops.COPY: lambda first, _: first,
    ops.NEGATE: lambda first, _: -first,
    ops.EXP: lambda first, _: np.exp(first),
    ops.LOG: lambda first, _: np.log(first),
    ops.SQRT: lambda first, _: np.sqrt(first),
}


def is_name(text: str) -> bool:
    """Return whether a text can stand as a name in an expression."""
    return re.fullmatch(_NAME, text) is not None


def evaluate(program: list[int], registers: Any, x: Any = None) -> None:
    """Run a program in place. Each register may be a row of numbers."""
    lines = zip(*[iter(program)] * ops.WIDTH, strict=True)
    with np.errstate(all="ignore"):
        for code, target, first, second in lines:
            is_load = code == ops.LOAD
            registers[target] = (
                x[first] if is_load else _IN_NUMPY[code](registers[first], registers[second])
            )


class Tape:
    """Registers, and the program that fills them: parameters, 0 and 1, and then the rest."""

    def __init__(self, parameters: Axis) -> None:
        self.parameters, self.zero, self.one = parameters, parameters.size, parameters.size + 1
        self.values: list[float] = [math.nan] * parameters.size + [0.0, 1.0]
        self.program: list[int] = []
        # For each register that is no constant, a bit for each parameter that it depends on.
        self.uses: dict[int, int] = {p: 1 << p for p in range(parameters.size)}
        self.known: dict[float | str, int] = {0.0: self.zero, 1.0: self.one}

    def branch(self) -> Tape:
        """Return a tape with these registers, and a new program."""
        other = Tape(self.parameters)
        other.values, other.uses = self.values.copy(), self.uses.copy()
        return other

    def registers(self) -> Array:
        """Return the registers as an array, with NaN for those that are not constants."""
        return np.array(self.values)

    def constant(self, value: float) -> int:
        """Return the register that holds a constant, which is added if it is new."""
        register = self.known.get(value)
        if register is None:
            register = self.known[value] = len(self.values)
            self.values.append(value)
        return register

    def append(self, code: int, first: int, second: int) -> int:
        """Add an instruction to the program, and return the register of its result."""
        target = len(self.values)
        uses = self.uses
        self.values.append(math.nan)
        self.program += code, target, first, second
        uses[target] = 0 if code == ops.LOAD else uses.get(first, 0) | uses.get(second, 0)
        return target

    def combine(self, code: int, first: int, second: int) -> int:
        """Return the register of an operation's result, which is a constant if its operands are."""
        if first in self.uses or second in self.uses:
            return self.append(code, first, second)
        with np.errstate(all="ignore"):
            value = float(_IN_NUMPY[code](np.float64(self.values[first]), self.values[second]))
        if not math.isfinite(value):
            raise InputError("part of it has no finite value")
        return self.constant(value + 0.0)

    def expression(self, text: str) -> int:
        """Return the register that will hold its value."""
        register = self.known.get(text)
        if register is None:
            affine = _AFFINE.fullmatch(text) if len(text) < 100 else None
            if affine and (p := self.parameters.position(affine[3] or affine[4])) is not None:
                factor = self.constant(float(affine[2] or affine[5]) + 0.0)
                register = self.append(ops.MULTIPLY, factor, p)
                if affine[1]:
                    register = self.append(ops.ADD, self.constant(float(affine[1]) + 0.0), register)
            else:
                register = _Parser(self, text, None).whole()
            self.known[text] = register
        return register

    def formula(self, text: str, variables: Mapping[str, tuple[Axis, int]]) -> int:
        """Return the register of an expression that may name unknowns, as a condition may."""
        return _Parser(self, text, variables).whole()

    def condition(self, text: str, variables: Mapping[str, tuple[Axis, int]]) -> bool:
        """Add a program that ends with the margin by which it holds. True for an equation.

        `variables` gives the names of each kind of unknown, and where those begin in x.
        """
        return _Parser(self, text, variables).comparison()


class _Parser:
    """A parser by recursive descent, with Python's precedence. Each part returns its register."""

    def __init__(
        self, tape: Tape, text: str, variables: Mapping[str, tuple[Axis, int]] | None
    ) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
        self.tape = tape
        self.variables = variables
        self.depth = 0
        self.tokens = ["", *reversed(_TOKEN.findall(text))]

    def _take(self, *wanted: str) -> str:
        """Remove and return the next token, which must be one of those wanted, if any are named."""
        token = self.tokens[-1]
        if not token or (wanted and token not in wanted):
            raise self._unexpected(" or ".join(map(repr, wanted)) or "a number, a name or '('")
        return self.tokens.pop()

    def _unexpected(self, wanted: str) -> InputError:
        """Return the error for a next token that is not what was wanted."""
        token = self.tokens[-1]
        found = f"{token!r:.40} stands" if token else "it ends"
        hint = _HINTS.get(token, "only a condition compares" if token in _COMPARISONS else "")
        is_useful = hint and (self.variables is not None or token not in ("=", "<", ">"))
        return InputError(f"{found} where {wanted} should" + f"; {hint}" * bool(is_useful))

    def _finish(self) -> None:
        """Refuse any token that is left."""
        if self.tokens[-1]:
            raise self._unexpected("an operator or the end")

    def whole(self) -> int:
        """Parse the rest of the text as one expression."""
        register = self._sum()
        self._finish()
        return register

    def comparison(self) -> bool:
        """Parse a condition into a program for its margin, and return whether it is an equation."""
        left = self._sum()
        relation = self._take(*_COMPARISONS)
        right = self.whole()
        self.tape.append(ops.SUBTRACT, *((right, left) if relation == "<=" else (left, right)))
        return relation == "=="

    def _chain(self, operators: dict[str, int], operand: Callable[[], int]) -> int:
        """Parse operands that are joined by these operators, from left to right."""
        register = operand()
        while self.tokens[-1] in operators:
            register = self.tape.combine(operators[self.tokens.pop()], register, operand())
        return register

    def _sum(self) -> int:
        """Parse a sum of products."""
        return self._chain(_SUMS, lambda: self._chain(_PRODUCTS, self._signed))

    def _signed(self) -> int:
        """Parse a factor with any signs before it and any power after it."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"its brackets, signs or powers are nested deeper than {MAX_DEPTH}")
        if self.tokens[-1] in _SUMS:
            is_negative = self.tokens.pop() == "-"
            register = self._signed()
            if is_negative:
                register = self.tape.combine(ops.NEGATE, register, self.tape.zero)
        else:
            register = self._atom()
            if self.tokens[-1] == "**":
                self.tokens.pop()
                register = self.tape.combine(ops.POWER, register, self._signed())
        self.depth -= 1
        return register

    def _bracketed(self) -> int:
        """Parse an expression in brackets."""
        self._take("(")
        register = self._sum()
        self._take(")")
        return register

    def _atom(self) -> int:
        """Parse a number, a parameter, an unknown, a function's call or a bracket."""
        token = self.tokens[-1]
        if token == "(":
            return self._bracketed()
        if re.fullmatch(_NUMBER, token):
            return self._number(self.tokens.pop())
        if not is_name(token):
            raise self._unexpected("a number, a name or '('")
        self.tokens.pop()
        if self.tokens[-1] == "(":
            if token not in _FUNCTIONS:
                raise InputError(
                    f"there is no function {token!r}; {suggestion(token, list(_FUNCTIONS))}"
                )
            return self.tape.combine(_FUNCTIONS[token], self._bracketed(), self.tape.zero)
        if self.tokens[-1] in (".", "["):
            return self._variable(token)
        if not self.tape.parameters.has(token):
            for kind, (axis, _) in (self.variables or {}).items():
                if axis.has(token):
                    raise InputError(f"{token!r} is no parameter; write {kind}.{token}")
        return self.tape.parameters.find(token, "it")

    def _number(self, token: str) -> int:
        """Return the register of a number's token."""
        try:
            value = float(token)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{token!r:.40} is not a finite number")
        return self.tape.constant(value)

    def _variable(self, kind: str) -> int:
        """Parse the name after `price`, `level` or `income`, and load that unknown."""
        if kind not in _VARIABLES:
            raise InputError(f"{kind!r} is no kind of unknown; {suggestion(kind, _VARIABLES)}")
        if self.variables is None:
            raise InputError(
                f"only a condition can use {kind}s: give this a parameter, and solve for that "
                "under [conditions]"
            )
        axis, first = self.variables[kind]
        if self.tokens.pop() == ".":
            if not is_name(self.tokens[-1]):
                raise self._unexpected("a name")
            name = self.tokens.pop()
            for whole in () if axis.has(name) else axis.names:
                if whole.startswith(name) and not is_name(whole[: len(name) + 1]):
                    raise InputError(f"a name like {whole!r} needs quotes: write {kind}[{whole!r}]")
        else:
            if len(self.tokens[-1]) < 2 or self.tokens[-1][0] not in "'\"":
                raise self._unexpected("a name in quotes")
            name = self.tokens.pop()[1:-1]
            self._take("]")
        return self.tape.append(ops.LOAD, first + axis.find(name, "it"), self.tape.zero)
