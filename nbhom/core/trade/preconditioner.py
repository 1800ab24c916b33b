"""An approximate inverse of a world's Jacobian, from the two things that make a plain loop slow.

At home, costs and spending pass round a region's own suppliers. One Leontief inverse for each
region settles both: L = (I - home share * input shares)**-1. Abroad, wages move all the balances
of payments. One matrix has that, as if each cost followed its region's wage by the home labor in
it, and each sale that is won or lost counted by the same.

Where blocs barely trade, what their members pay each other must cancel exactly, or it swamps the
balance between the blocs. The careful form therefore has a symmetric matrix, and takes plain gaps.
"""

import numpy as np

from nbhom._jit import (
    EPSILON,
    Arena,
    Matrix,
    Record,
    Vector,
    blocks,
    flatten,
    kernel,
    load,
    log,
    padded,
    prefetch,
    spread,
    store,
    sum_of,
    take_matrix,
    take_vector,
)

from ..linear.lu import Factors, equilibrate, factor, lay_out_factors, solve_factored, start_matrix
from ..linear.products import add_outer_products
from ..numerics.noise import pseudorandom
from ..numerics.vectors import add_multiple, fill, largest_magnitude, multiply, total
from .flows import AHEAD
from .world import World

# A home share counts as at least this, so that it can be divided by.
LEAST_HOME = 1e-20
# Keeps the matrix of wages regular where the world falls into blocs.
DAMPING = 1e-12
# Smaller terms of that matrix are raised to this, since products that underflow are slow.
NEGLIGIBLE = 1e-140


@kernel
def _invert(matrix: Matrix) -> None:
    """Invert a padded matrix in place, by Gauss-Jordan elimination. Its diagonal must dominate."""
    size = matrix.shape[0]
    for k in range(size):
        pivot = matrix[k]
        inverse = 1.0 / pivot[k]
        pivot[k] = 1.0 + pivot[k]  # so that one update also turns column k into the inverse's
        multiply(pivot, inverse)
        for r in range(size):
            row = matrix[r]
            share = row[k] if r != k else 0.0
            for b in range(blocks(size) if share != 0.0 else 0):
                store(row, b, load(row, b) - share * load(pivot, b))
        pivot[k] = inverse


class Preconditioner(Record):
    """The inverses and the factored matrix of wages, as of the point at which they were made."""

    world: World
    is_careful: bool
    inverses: Matrix  # a row for each region and sector
    homes: Matrix  # by region and sector, and padded
    contents: Matrix  # the home labor in a unit of each good
    sizes: Vector  # by region, of its balance of payments
    wages: Factors
    sold: Matrix  # these two are of one sector, by buyer and seller
    rivals: Matrix
    abroad: Matrix  # [n, m]: how region n's receipts rise with the wage of m
    at_home: Matrix  # and how its payments fall
    own_contents: Vector
    right: Vector  # these four are what `apply` takes and gives
    left: Vector
    of_right: Vector
    of_left: Vector

    def __init__(self, world: World) -> None:
        self.world = world
        self.is_careful = False

    def lay_out(self, arena: Arena) -> None:
        """Take the arrays from the arena."""
        regions, sectors = self.world.regions, self.world.sectors
        self.inverses = take_matrix(arena, regions * sectors, padded(sectors))
        self.homes = take_matrix(arena, regions, padded(sectors))
        self.contents = take_matrix(arena, regions, padded(sectors))
        self.sizes = take_vector(arena, regions)
        lay_out_factors(self.wages, arena, regions)
        self.sold = take_matrix(arena, regions, padded(regions))
        self.rivals = take_matrix(arena, regions, padded(regions))
        self.abroad = take_matrix(arena, regions, padded(regions))
        self.at_home = take_matrix(arena, regions, padded(regions))
        self.own_contents = take_vector(arena, regions)
        self.right = take_vector(arena, padded(sectors))
        self.left = take_vector(arena, padded(sectors))
        self.of_right = take_vector(arena, padded(sectors))
        self.of_left = take_vector(arena, padded(sectors))

    def _invert_region(self, n: int) -> None:
        """Work out region n's Leontief inverse, and the home labor in its goods."""
        world, sectors = self.world, self.world.sectors
        inverse = self.inverses[n * sectors : (n + 1) * sectors]
        for k in range(sectors):
            self.homes[n, k] = home = max(world.flows.kept[k, n], LEAST_HOME)
            for b in range(blocks(sectors)):
                store(inverse[k], b, load(world.data.input_shares[n, k], b) * -home)
            inverse[k, k] += 1.0
        _invert(inverse)
        fill(self.contents[n], 0.0)
        for k in range(sectors):
            add_multiple(self.contents[n], world.data.labor_shares[n, k], inverse[k])

    def _add_sector(self, j: int) -> None:
        """Add how wages move sector j's sales: by the buyers' incomes, and by substitution."""
        world, regions, contents = self.world, self.world.regions, self.own_contents
        elasticity, unit = world.flows.elasticities[j], 1.0 / total(world.earned)
        for i in range(regions):
            contents[i] = self.contents[i, j]
        for n in range(regions):
            sold, rivals = self.sold[n][:regions], self.rivals[n][:regions]
            world.flows.shares_of(j, n, sold, rivals)
            spent = unit * world.spending[n, j]
            for i in range(regions):
                sold[i] = sold[i] * contents[i] * spent + NEGLIGIBLE
                rivals[i] = rivals[i] * contents[i] * elasticity + NEGLIGIBLE
            add_multiple(self.at_home[n], sold[n], rivals)
            sold[n] = 0.0
            rivals[n] += 1.0  # the buyer's spending rises with its wage
        add_outer_products(self.sold, self.rivals, regions, self.abroad)

    def _slope(self, n: int, m: int, wealth: float) -> float:
        """Return how region n's log of receipts over payments rises with the wage of another."""
        world = self.world
        if self.is_careful:
            both = self.abroad[n, m] + self.at_home[n, m] + self.abroad[m, n] + self.at_home[m, n]
            owed = abs(world.deficits[n]) * world.earned[m]
            owed += abs(world.deficits[m]) * world.earned[n]
            return float(0.5 * (wealth * both + owed / wealth) / self.sizes[n])
        more, less = world.receipts(n), world.payments(n, world.imports[n])
        granted = world.earned[m] / wealth * max(world.deficits[n], 0.0)
        return float(
            (wealth * self.abroad[n, m] + granted) / more + wealth * self.at_home[n, m] / less
        )

    def imbalance(self, n: int, imports: float) -> float:
        """Return what wages are to undo for region n, which is heading for these imports."""
        world = self.world
        if world.is_closed(n):
            return 0.0
        if self.is_careful:
            return float((world.receipts(n) - world.payments(n, world.imports[n])) / self.sizes[n])
        return log(world.receipts(n) / world.payments(n, imports))

    def _factor_wages(self) -> bool:
        """Factor how each log of payments over receipts rises with the wages. Return if regular."""
        world, regions, wealth = self.world, self.world.regions, total(self.world.earned)
        columns = start_matrix(self.wages, regions)
        for n in range(regions):
            self.sizes[n] = 0.5 * (world.receipts(n) + world.payments(n, world.imports[n]))
            own = 1.0 if world.is_closed(n) else 0.0
            for m in range(regions):
                slope = 0.0 if m == n or world.is_closed(n) else self._slope(n, m, wealth)
                columns[m, n] = world.earned[m] / wealth - slope  # the first term holds the level
                own += slope
            columns[n, n] += own * (1.0 + DAMPING)
        equilibrate(self.wages)
        return factor(self.wages) != 0

    def make(self) -> bool:
        """Make the preconditioner at the world's last point, and return whether it is regular."""
        fill(self.right, 0.0)
        fill(flatten(self.abroad), 0.0)
        fill(flatten(self.at_home), 0.0)
        for n in range(self.world.regions):
            self._invert_region(n)
        for j in range(self.world.sectors):
            self._add_sector(j)
        return self._factor_wages()

    def rounding_error(self, spare: Vector) -> float:
        """Return how far rounding in the balances of payments may move a log wage."""
        worst = 0.0
        for attempt in range(2):
            for n in range(spare.size):
                spare[n] = EPSILON * pseudorandom(attempt, n)
                worst = np.inf if self.world.is_closed(n) and spare.size > 1 else worst
            solve_factored(self.wages, spare)
            worst = max(worst, largest_magnitude(spare))
        return worst

    def apply(self, n: int) -> None:
        """Multiply region n's inverse by the vector on its `right`, and by that on its `left`."""
        sectors, of_left = self.world.sectors, self.of_left
        fill(of_left, 0.0)
        for k in range(sectors):
            row, weight = self.inverses[n * sectors + k], self.left[k]
            product = spread(0.0)
            for b in range(blocks(sectors)):
                prefetch(row, b + AHEAD)
                product += load(row, b) * load(self.right, b)
                store(of_left, b, load(of_left, b) + weight * load(row, b))
            self.of_right[k] = sum_of(product)
