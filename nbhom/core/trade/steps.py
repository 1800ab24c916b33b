"""A world as a problem for Anderson's method, whose conditions are the preconditioned steps."""

import numpy as np

from nbhom._jit import Arena, Vector, flatten, reshape, take_vector

from ..linear.lu import solve_factored
from ..numerics.elementary import log_in_place
from ..numerics.vectors import all_finite, copy, dot, fill, largest_magnitude, multiply, total
from ..problems.problem import Problem
from .preconditioner import Preconditioner
from .world import World

# No step changes a log wage by more, since trade can be very elastic.
LONGEST_WAGE_STEP = 0.5
# What passes round at home leaves at least this share of a market's demand.
LEAST_LEFT = 0.3


class WorldSteps(Problem):
    """The unknowns are a point less `centre`, where the preconditioner was made."""

    world: World
    inverse: Preconditioner
    centre: Vector
    origin: Vector  # zeros
    point: Vector  # the last at which the world was evaluated
    is_finite: bool  # there

    def __init__(self, world: World, inverse: Preconditioner) -> None:
        self.world = world
        self.inverse = inverse

    def lay_out(self, arena: Arena) -> None:
        """Take the arrays from the arena."""
        self.goods = size = self.world.size
        self.values = take_vector(arena, size)
        self.centre = take_vector(arena, size)
        self.origin = take_vector(arena, size)
        self.point = take_vector(arena, size)

    def prepare(self) -> bool:
        """Make the preconditioner at the centre, and return whether that could be done."""
        fill(self.origin, 0.0)
        copy(self.centre, self.point)
        self.is_finite = self.world.evaluate(self.point)
        return self.is_finite and self.inverse.make()

    def move_to(self, x: Vector) -> bool:
        """Evaluate the world at x from the centre, unless it is there. Return if all is finite."""
        has_moved = False
        for i in range(x.size):
            place = self.centre[i] + x[i]
            has_moved |= place != self.point[i]
            self.point[i] = place
        if has_moved:
            self.is_finite = self.world.evaluate(self.point)
        return self.is_finite

    def _step_at_home(self, n: int, of_costs: Vector, growth: Vector) -> float:
        """Settle region n's costs and spending, and return its imbalance abroad."""
        world, inverse = self.world, self.inverse
        spending, demand, homes = world.spending[n], world.demand[n], inverse.homes[n]
        copy(world.cost_gaps[n], inverse.left)
        for k in range(world.sectors):
            inverse.right[k] = homes[k] * (demand[k] - spending[k])
        inverse.apply(n)
        copy(inverse.of_left[: world.sectors], of_costs)
        for k in range(world.sectors):
            least = LEAST_LEFT * (demand[k] if demand[k] > 0.0 else spending[k])
            settled = spending[k] + inverse.of_right[k] / homes[k]
            growth[k] = (settled if settled > least else least) / spending[k]
        imports = 0.0
        for k in range(world.sectors):
            imports += world.flows.imported[k, n] * spending[k] * growth[k]
        return inverse.imbalance(n, imports)

    def evaluate(self, x: Vector) -> bool:
        """Work out the accounts and the step from there, and return whether all is finite."""
        world, regions, sectors = self.world, self.world.regions, self.world.sectors
        if not self.move_to(x):
            return False
        costs = reshape(self.values, regions, sectors)
        spending = reshape(self.values[costs.size :], regions, sectors)
        wages = self.values[2 * costs.size :]
        for n in range(regions):
            wages[n] = self._step_at_home(n, costs[n], spending[n])
        log_in_place(flatten(spending))
        solve_factored(self.inverse.wages, wages)
        multiply(wages, 1.0 / max(largest_magnitude(wages) / LONGEST_WAGE_STEP, 1.0))
        mean, level = dot(wages, world.earned) / total(world.earned), world.log_level()
        for n in range(regions):
            rise, contents = wages[n] - mean, self.inverse.contents[n]
            for j in range(sectors):
                costs[n, j] = level - costs[n, j] - contents[j] * rise
                spending[n, j] = level - spending[n, j] - rise
            wages[n] = level - rise
        return all_finite(self.values)

    def check(self) -> float:
        """Return the worst breach of any of the world's conditions, or of its money."""
        return max(self.world.residual(), abs(self.world.log_level()))

    def lower_bound(self, i: int) -> float:
        """Return minus infinity, since the unknowns are logarithms."""
        return -np.inf
