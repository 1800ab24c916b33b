"""Narrowing a box by linear equations C z = 0, with the dual simplex method for bounded variables.

The simplex method only proposes multipliers m. Whatever they are, (m C) z = 0 holds, and that one
equation narrows the box in interval arithmetic (Neumaier and Shcherbina, 2004). So no rounding
in the tableau can lose a solution.

The last columns of C are the identity, so a tableau's row has its own multipliers there.
"""

from nbhom._jit import (
    Arena,
    Indices,
    Matrix,
    Record,
    Stack,
    Vector,
    kernel,
    padded,
    strict_kernel,
    take_indices,
    take_matrix,
    take_vector,
)

from ..numerics.vectors import add_multiple, copy, dot, fill
from .interval_arrays import Box, combine, get, narrow_to, put, take_box, take_boxes
from .intervals import Interval, exactly, minus, reciprocal, times
from .krawczyk import pivot

# A breach or a pivot counts only beyond this share of what its row can reach.
NEGLIGIBLE = 1e-9
ROUNDING = 1e-14
# A variable that has been this near a bound, as a share of its range, cannot gain much there.
NEAR_BOUND = 0.02


class Relaxation(Record):
    """Linear equations, the bounds on their variables, and the state of the simplex method."""

    rows: Stack  # C, as exact numbers
    bounds: Box
    multipliers: Box
    combination: Box
    tableau: Matrix  # its last row has the reduced costs
    basis: Indices  # the variable of each row
    row_of: Indices  # the row of each variable, or -1
    is_at_upper: Indices
    point: Vector  # 0 for a variable in the basis
    widths: Vector  # the same
    basic_values: Vector
    seen: Box  # the least and the greatest value of each variable at a feasible point

    def lay_out(self, arena: Arena, rows: int, variables: int) -> None:
        """Take the arrays for so many equations and variables from the arena."""
        self.rows = take_boxes(arena, rows, variables)
        self.bounds = take_box(arena, variables)
        self.multipliers = take_box(arena, rows)
        self.combination = take_box(arena, variables)
        self.tableau = take_matrix(arena, rows + 1, padded(variables))
        self.basis = take_indices(arena, rows)
        self.row_of = take_indices(arena, variables)
        self.is_at_upper = take_indices(arena, variables)
        self.point = take_vector(arena, padded(variables))
        self.widths = take_vector(arena, padded(variables))
        self.basic_values = take_vector(arena, rows)
        self.seen = take_box(arena, variables)


@strict_kernel
def _narrow_by_row(program: Relaxation, row: int) -> bool:
    """Narrow a row's basic variable by the row's multipliers, and return if anything is left."""
    rows = program.basis.size
    variables = program.row_of.size
    target = program.basis[row]
    for r in range(rows):
        multiplier = program.tableau[row, variables - rows + r]
        put(program.multipliers, r, exactly(multiplier if abs(multiplier) < 1e300 else 0.0))
    combine(program.rows, program.multipliers, program.combination)
    rest = Interval(0.0, 0.0)
    for k in range(variables):
        if k != target:
            rest = minus(rest, times(get(program.combination, k), get(program.bounds, k)))
    own = get(program.combination, target)
    return not own.lower > 0.0 or narrow_to(program.bounds, target, times(rest, reciprocal(own)))


@kernel
def start(program: Relaxation) -> bool:
    """Take the last variables as the basis, narrow each, and return whether anything is left."""
    rows = program.basis.size
    variables = program.row_of.size
    for k in range(variables):
        program.row_of[k] = max(k - (variables - rows), -1)
        put(program.seen, k, Interval(program.bounds[1, k], program.bounds[0, k]))
    is_left = True
    for row in range(rows):
        program.basis[row] = variables - rows + row
        copy(program.rows[row][0], program.tableau[row])
        is_left = is_left and _narrow_by_row(program, row)
    return is_left


@kernel
def _set_costs(program: Relaxation, target: int, sign: float) -> None:
    """Set the reduced costs for minimising sign * z[target].

    Slight costs on all variables break the ties, in favour of where they are.
    """
    costs = program.tableau[program.basis.size]
    bounds = program.bounds
    fill(costs, 0.0)
    for k in range(program.row_of.size):
        if program.row_of[k] < 0 and bounds[1, k] > bounds[0, k]:
            slight = (bounds[1, target] - bounds[0, target]) / (bounds[1, k] - bounds[0, k])
            costs[k] = (-1e-7 if program.is_at_upper[k] else 1e-7) * (1.0 + 0.01 * k) * slight
    costs[target] += sign
    if program.row_of[target] >= 0:
        add_multiple(costs, -sign, program.tableau[program.row_of[target]])
    for k in range(program.row_of.size):
        program.is_at_upper[k] = costs[k] < 0.0


@kernel
def _leaving_row(program: Relaxation) -> int:
    """Work out the basic variables, and return the row of the worst breach, or -1."""
    bounds = program.bounds
    for k in range(program.row_of.size):
        is_basic = program.row_of[k] >= 0
        program.point[k] = 0.0 if is_basic else bounds[program.is_at_upper[k], k]
        program.widths[k] = 0.0 if is_basic else bounds[1, k] - bounds[0, k]
    leaving = -1
    worst = NEGLIGIBLE
    for row in range(program.basis.size):
        entries = program.tableau[row]
        value = program.basic_values[row] = -dot(entries, program.point)
        k = program.basis[row]
        breach = bounds[0, k] - value if value < bounds[0, k] else value - bounds[1, k]
        if breach > 0.0:
            reach = 0.0
            size = 0.0
            for other in range(entries.size):
                reach += abs(entries[other]) * program.widths[other]
                size += abs(entries[other] * program.point[other])
            if breach > worst * reach + ROUNDING * size:
                leaving = row
                worst = breach / reach
    return leaving


@kernel
def _entering_variable(program: Relaxation, row: int, direction: float) -> int:
    """Return the variable that moves a row's basic one in this direction at least cost, or -1."""
    entries = program.tableau[row]
    costs = program.tableau[program.basis.size]
    reach = 0.0
    for k in range(entries.size):
        reach += abs(entries[k]) * program.widths[k]
    entering = -1
    least = 1e300
    for k in range(program.row_of.size):
        effect = entries[k] * (direction if program.is_at_upper[k] else -direction)
        if effect * program.widths[k] > NEGLIGIBLE * reach and abs(costs[k]) < least * effect:
            entering = k
            least = abs(costs[k]) / effect
    return entering


@kernel
def _remember_point(program: Relaxation) -> None:
    """Add the present feasible point to those that have been seen."""
    for k in range(program.row_of.size):
        row = program.row_of[k]
        value = program.point[k] if row < 0 else program.basic_values[row]
        if value < program.seen[0, k]:
            program.seen[0, k] = value
        if value > program.seen[1, k]:
            program.seen[1, k] = value


@kernel
def tighten(program: Relaxation, target: int, is_upper: bool) -> bool:
    """Move one bound of a variable as far in as the equations show. Return if anything is left."""
    bounds = program.bounds
    side = int(is_upper)
    room = abs(program.seen[side, target] - bounds[side, target])
    if room <= NEAR_BOUND * (bounds[1, target] - bounds[0, target]):
        return True
    _set_costs(program, target, -1.0 if is_upper else 1.0)
    for _ in range(4 * program.basis.size):
        row = _leaving_row(program)
        if row < 0:
            _remember_point(program)
            break
        leaving = program.basis[row]
        is_above = program.basic_values[row] > bounds[1, leaving]
        entering = _entering_variable(program, row, -1.0 if is_above else 1.0)
        if entering < 0:
            return _narrow_by_row(program, row)
        pivot(program.tableau, row, entering)
        program.basis[row] = entering
        program.row_of[entering] = row
        program.row_of[leaving] = -1
        program.is_at_upper[leaving] = is_above
    return program.row_of[target] < 0 or _narrow_by_row(program, program.row_of[target])
