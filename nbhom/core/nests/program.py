"""Running the programs of `instructions.py`, and their derivatives."""

from nbhom._jit import Indices, Vector, exp, kernel, log, sqrt, strict_kernel, unpacker

from .instructions import (
    ADD,
    COPY,
    DIVIDE,
    EXP,
    FIRST,
    LOAD,
    LOG,
    MULTIPLY,
    NEGATE,
    OPERATION,
    POWER,
    SECOND,
    SUBTRACT,
    TARGET,
    WIDTH,
)
from .layout import Tables

unpack_tables = unpacker(Tables)


@strict_kernel
def apply(code: int, first: float, second: float) -> float:
    """Return the result of the operation with this code on its operands."""
    if code == MULTIPLY:
        return first * second
    if code <= SUBTRACT:
        return first + second if code == ADD else first - second
    if code <= POWER:
        return first / second if code == DIVIDE else first**second
    if code <= NEGATE:
        return first if code == COPY else -first
    return exp(first) if code == EXP else log(first) if code == LOG else sqrt(first)


@kernel
def _slopes(code: int, first: float, second: float, result: float) -> tuple[float, float]:
    """Return the derivatives of an operation's result by its first and its second operand."""
    if code == MULTIPLY:
        return second, first
    if code <= SUBTRACT:
        return 1.0, 1.0 if code == ADD else -1.0
    if code == DIVIDE:
        return 1.0 / second, -result / second
    if code == POWER:
        return second * first ** (second - 1.0), result * log(first) if result != 0.0 else 0.0
    if code <= NEGATE:
        return 1.0 if code == COPY else -1.0, 0.0
    return result if code == EXP else 1.0 / first if code == LOG else 0.5 / result, 0.0


@kernel
def run(program: Indices, x: Vector, registers: Vector) -> None:
    """Execute a program, which writes to the registers and may read the unknowns x."""
    for k in range(program.size // WIDTH):
        line = program[WIDTH * k :]
        if line[OPERATION] == LOAD:
            registers[line[TARGET]] = x[line[FIRST]]
        else:
            registers[line[TARGET]] = apply(
                line[OPERATION], registers[line[FIRST]], registers[line[SECOND]]
            )


@kernel
def run_forward(program: Indices, registers: Vector, changes: Vector) -> None:
    """Propagate the registers' changes through a program: forward-mode differentiation."""
    for k in range(program.size // WIDTH):
        line = program[WIDTH * k :]
        first, second = line[FIRST], line[SECOND]
        if line[OPERATION] != LOAD and (changes[first] != 0.0 or changes[second] != 0.0):
            slopes = _slopes(
                line[OPERATION], registers[first], registers[second], registers[line[TARGET]]
            )
            # An operand that does not change may have a slope that is not finite.
            changes[line[TARGET]] += slopes[0] * changes[first] if changes[first] != 0.0 else 0.0
            changes[line[TARGET]] += slopes[1] * changes[second] if changes[second] != 0.0 else 0.0


@kernel
def run_backward(program: Indices, registers: Vector, slopes: Vector) -> None:
    """Set the derivative of a program's last result by each of its registers, in reverse mode."""
    count = program.size // WIDTH
    for k in range(count):
        slopes[program[WIDTH * k + TARGET]] = 1.0 if k == count - 1 else 0.0
    propagate_backward(program, registers, slopes)


@kernel
def propagate_backward(program: Indices, registers: Vector, slopes: Vector) -> None:
    """Add to the slope of each register those of all the results that a program makes of it."""
    count = program.size // WIDTH
    for done in range(count):
        line = program[WIDTH * (count - 1 - done) :]
        first = line[FIRST]
        second = line[SECOND]
        own = slopes[line[TARGET]]
        if line[OPERATION] != LOAD and own != 0.0:
            by_first, by_second = _slopes(
                line[OPERATION], registers[first], registers[second], registers[line[TARGET]]
            )
            slopes[first] += own * by_first
            slopes[second] += own * by_second
