"""Solving a world by Anderson's method: at once, or else in stages on the way from its data."""

import numpy as np

from nbhom._jit import Arena, Record, Vector, kernel, take_vector

from ..methods.anderson import Anderson
from ..methods.iteration import ARRIVED, ERROR_MARGIN, iterate_prices
from ..numerics.effort import Effort
from ..numerics.vectors import add_multiple, copy, fill, largest_magnitude
from ..operations.kinds import Reply, Task
from ..status import Status
from .layout import NO_INCOME_LEFT, TradeModel
from .preconditioner import Preconditioner
from .steps import WorldSteps
from .world import World

# The preconditioner is made anew after so many passes, and so many times at most.
PASSES, ROUNDS, ROUNDS_IN_A_STAGE = 45, 5, 2
# The preconditioner has the weak directions, so the error is at most about so many steps.
CONDITION = 3.0
STAGE_TOLERANCE = 1e-5
FIRST_STRIDE, SHORTEST_STRIDE = 0.25, 2e-4


class WorldSolver(Record):
    """Everything that one solve of a world works on."""

    world: World
    steps: WorldSteps
    method: Anderson
    effort: Effort
    last: Vector  # the answer of the last stage
    trend: Vector  # its change by the share of the way
    residual: float
    error: float

    def __init__(self, world: World, steps: WorldSteps, method: Anderson, effort: Effort) -> None:
        self.world = world
        self.steps = steps
        self.method = method
        self.effort = effort

    def lay_out(self, arena: Arena) -> None:
        """Take all arrays but the world's from the arena."""
        self.steps.inverse.lay_out(arena)
        self.steps.lay_out(arena)
        self.method.lay_out(arena, self.world.size)
        self.last = take_vector(arena, self.world.size)
        self.trend = take_vector(arena, self.world.size)

    def settle(self, tolerance: float, rounds: int) -> bool:
        """Move the centre to an equilibrium of the world as loaded. Return if it got there."""
        steps, method = self.steps, self.method
        method.assumed_condition = CONDITION
        for done in range(rounds):
            if self.effort.is_exhausted() or not steps.prepare():
                break
            self.effort.count_jacobian()
            method.calls = 0
            ending = iterate_prices(method, steps.origin, tolerance, PASSES)
            if method.best_residual == np.inf:
                break
            add_multiple(steps.centre, 1.0, method.x)
            if ending == ARRIVED or (done > 0 and method.residual <= tolerance):
                is_finite = steps.move_to(steps.origin)
                error = steps.inverse.rounding_error(steps.values[: self.world.regions])
                error += max(method.error, largest_magnitude(method.step))
                self.error = ERROR_MARGIN * error if ending == ARRIVED else np.inf
                self.residual = self.world.residual()
                return is_finite and self.residual <= tolerance and self.world.least_income() > 0.0
        return False

    def _stage(self, way: float, tolerance: float) -> bool:
        """Solve this share of the way from the data, from the centre. That counts as one step."""
        steps = self.effort.steps
        self.world.load(way)
        is_solved = self.settle(tolerance, ROUNDS if way == 0.0 else ROUNDS_IN_A_STAGE)
        self.effort.steps = steps + 1
        return is_solved

    def follow(self, tolerance: float) -> Status:
        """Follow the equilibrium from the data to the model. On failure, leave the last one found.

        DIVERGED says that an income runs out on the way.
        """
        centre, inverse, last, trend = self.steps.centre, self.steps.inverse, self.last, self.trend
        fill(centre, 0.0)
        fill(trend, 0.0)
        if not self._stage(0.0, STAGE_TOLERANCE):
            fill(centre, np.nan)
            return Status.STALLED
        copy(centre, last)
        way, stride = 0.0, FIRST_STRIDE
        while stride > SHORTEST_STRIDE and not self.effort.is_exhausted():
            stride = min(stride, 1.0 - way)
            ahead = 1.0 if stride == 1.0 - way else way + stride
            copy(last, centre)
            add_multiple(centre, stride, trend)
            if not self._stage(ahead, tolerance if ahead == 1.0 else STAGE_TOLERANCE):
                stride *= 0.4
                inverse.is_careful = not inverse.is_careful
            elif ahead == 1.0:
                return Status.SOLVED
            else:
                for i in range(last.size):
                    trend[i], last[i] = (centre[i] - last[i]) / stride, centre[i]
                way, stride = ahead, 1.5 * stride
        copy(last, centre)
        self.world.load(way)
        self.world.evaluate(centre)
        return Status.DIVERGED if self.world.least_income() < NO_INCOME_LEFT else Status.STALLED

    def solve(self, prices: Vector, rest: Vector, is_warm: bool, tolerance: float) -> bool:
        """Iterate from these unknowns if `is_warm`, or else from the data. Return if solved."""
        centre = self.steps.centre
        self.world.load(1.0)
        if not (is_warm and self.world.read_unknowns(prices, rest, centre)):
            fill(centre, 0.0)
        return self.settle(tolerance, ROUNDS)

    def has_loose_price(self) -> bool:
        """Return whether some region has no dealings with the others."""
        is_loose = False
        for n in range(self.world.regions):
            is_loose |= self.world.is_closed(n)
        return is_loose and self.world.regions > 1


@kernel
def with_world_solver(model: TradeModel, task: Task[Reply], request: object) -> Reply:
    """Make a solver for a world, and return `task(solver, model, request)`."""
    world, effort = World(), Effort()
    steps = WorldSteps(world, Preconditioner(world))
    return task(WorldSolver(world, steps, Anderson(steps, effort), effort), model, request)
