"""The gradient of weighted log real incomes by all of a world's inputs, from one adjoint solve.

The multipliers are what a unit is worth of each log cost (a), of each market's spending (x) and of
each balance of payments (m). Then income is worth v, sales y, and a log price index p:

    v = weight / income + sum(final share * x)        y = sum(input share * x)
    p = sum(input share * a) - weight * final share
    q = y[seller] + m[seller] - m[buyer] + tariff * v[buyer]        is the worth of a flow
    g = share * (p - theta * spending * (q / (1 + tariff) - x))     is that of its log cost

They solve x = sum(share * q / (1 + tariff)), a = sum(g), and that no wage is worth anything. GMRES
finds them, with the transpose of the solver's preconditioner. Its a are over their sectors' sales.
"""

import numpy as np

from nbhom._jit import (
    Arena,
    Matrix,
    Vector,
    blocks,
    flatten,
    load,
    padded,
    reshape,
    spread,
    sqrt,
    store,
    sum_of,
    take_matrix,
    take_vector,
)

from ..linear.gmres import Krylov, Operator, gmres
from ..linear.lu import solve_factored_transposed
from ..numerics.vectors import add_multiple, copy, dot, fill, total
from .layout import TradeGradient
from .preconditioner import Preconditioner
from .world import World

# A solve that misses its accuracy by no more than this factor is taken.
NEAR_MISS = 1e3
# Multipliers that are off by more than this share of their size are no scale for the accuracy.
NEAR_START = 0.5


class Adjoint(Operator):
    """The multipliers' equations at the world's last point. Matrices are by region and sector."""

    world: World
    inverse: Preconditioner
    krylov: Krylov
    no_weights: Vector
    multipliers: Vector
    side: Vector
    units: Matrix  # of each a
    of_costs: Vector  # the a of one region
    of_incomes: Vector
    of_prices: Matrix
    of_sales: Matrix
    sellers: Vector  # these six are of one sector or one market, by region
    by_share: Vector
    by_tariff: Vector
    by_seller: Vector
    untaxed: Vector
    gross: Vector

    def __init__(self, world: World, inverse: Preconditioner) -> None:
        self.world = world
        self.inverse = inverse

    def lay_out(self, arena: Arena) -> None:
        """Take the arrays from the arena."""
        regions, sectors, size = self.world.regions, self.world.sectors, self.world.size
        self.krylov.lay_out(arena, size)
        self.no_weights = take_vector(arena, regions)
        self.multipliers = take_vector(arena, size)
        self.side = take_vector(arena, size)
        self.units = take_matrix(arena, regions, sectors)
        self.of_costs = take_vector(arena, padded(sectors))
        self.of_incomes = take_vector(arena, regions)
        self.of_prices = take_matrix(arena, regions, sectors)
        self.of_sales = take_matrix(arena, regions, padded(sectors))
        self.sellers = take_vector(arena, padded(regions))
        self.by_share = take_vector(arena, padded(regions))
        self.by_tariff = take_vector(arena, padded(regions))
        self.by_seller = take_vector(arena, padded(regions))
        self.untaxed = take_vector(arena, regions)
        self.gross = take_vector(arena, regions)

    def prepare(self) -> bool:
        """Make the preconditioner and the units, and return whether that could be done."""
        world = self.world
        is_regular = self.inverse.make()
        fill(self.no_weights, 0.0)
        fill(self.of_costs, 0.0)
        fill(self.sellers, 0.0)
        for n in range(world.regions):
            for j in range(world.sectors):
                least = self.inverse.homes[n, j] * world.spending[n, j]
                self.units[n, j] = max(world.sales[n, j], least)
        return is_regular

    def _value_region(self, n: int, weight: float, vector: Vector) -> None:
        """Work out v, y and p of region n."""
        data, sectors = self.world.data, self.world.sectors
        costs, spending = vector[n * sectors :], vector[self.units.size + n * sectors :]
        finals, sales = data.final_shares[n], self.of_sales[n]
        for j in range(sectors):
            self.of_costs[j] = costs[j] * self.units[n, j]
        self.of_incomes[n] = weight / self.world.incomes[n] + dot(finals, spending)
        fill(sales, 0.0)
        for k in range(sectors):
            shares, worth = data.input_shares[n, k], spread(0.0)
            for b in range(blocks(sectors)):
                worth += load(shares, b) * load(self.of_costs, b)
                store(sales, b, load(sales, b) + spending[k] * load(shares, b))
            self.of_prices[n, k] = sum_of(worth) - weight * finals[k]

    def _value_sector(self, j: int, balances: Vector, costs: Matrix, spending: Matrix) -> None:
        """Write what the a and the x of sector j should be."""
        world, flows, regions = self.world, self.world.flows, self.world.regions
        cheapness, count = flows.cheapness[j], blocks(regions)
        for i in range(regions):
            self.sellers[i] = cheapness[i] * (self.of_sales[i, j] + balances[i])
        for n in range(regions):
            net, worth = flows.net[j * regions + n], spread(0.0)
            for b in range(count):
                worth += load(net, b) * load(self.sellers, b)
            self.gross[n] = sum_of(worth)
        for n in range(regions):
            unit, sale, income = 1.0 / flows.totals[j, n], self.of_sales[n, j], self.of_incomes[n]
            mean = self.gross[n] * unit - flows.imported[j, n] * balances[n]
            spending[n, j] = mean = mean + flows.kept[j, n] * sale + flows.levied[j, n] * income
            elastic = flows.elasticities[j] * world.spending[n, j] * unit
            common = self.of_prices[n, j] * unit + elastic * mean
            self.by_share[n], self.by_seller[n] = common + elastic * balances[n], elastic
            self.by_tariff[n] = common - elastic * income
            home = flows.home_net[j, n] * (common - elastic * sale)
            costs[n, j] = (home + flows.home_taxed[j, n] * self.by_tariff[n]) * cheapness[n]
        for b in range(count):
            gained = lost = spread(0.0)
            for n in range(regions):
                weights = load(flows.net[j * regions + n], b)
                gained += self.by_share[n] * weights
                gained += self.by_tariff[n] * load(flows.taxed[j * regions + n], b)
                lost += self.by_seller[n] * weights
            store(self.sellers, b, gained * load(cheapness, b) - lost * load(self.sellers, b))
        for i in range(regions):
            costs[i, j] += self.sellers[i]

    def _find_gaps(self, weights: Vector, vector: Vector, out: Vector) -> None:
        """Write what each a and x should be less what it is, and the worth of each log wage."""
        world, regions, sectors = self.world, self.world.regions, self.world.sectors
        cells, balances = self.units.size, vector[2 * self.units.size :]
        costs, spending = reshape(out, regions, sectors), reshape(out[cells:], regions, sectors)
        common = 0.0
        for n in range(regions):
            self._value_region(n, weights[n], vector)
            common += world.deficits[n] * (self.of_incomes[n] + balances[n])
            common -= self.inverse.sizes[n] * balances[n]  # which settles the level of m
        for j in range(sectors):
            self._value_sector(j, balances, costs, spending)
        common /= total(world.earned)
        for n in range(regions):
            worth = world.earned[n] * (self.of_incomes[n] + common)
            for j in range(sectors):
                cost = vector[n * sectors + j] * self.units[n, j]
                costs[n, j] -= cost
                worth += world.data.labor_shares[n, j] * cost
            out[2 * cells + n] = worth
        add_multiple(flatten(spending), -1.0, vector[cells : 2 * cells])

    def _precondition(self, gaps: Vector) -> None:
        """Overwrite those gaps with the step that would about close them."""
        world, inverse, regions, sectors = (
            self.world,
            self.inverse,
            self.world.regions,
            self.world.sectors,
        )
        cells, balances = self.units.size, gaps[2 * self.units.size :]
        costs, spending = reshape(gaps, regions, sectors), reshape(gaps[cells:], regions, sectors)
        for n in range(regions):
            balances[n] += dot(costs[n], inverse.contents[n]) + dot(spending[n], world.spending[n])
        solve_factored_transposed(inverse.wages, balances)
        for n in range(regions):
            homes = inverse.homes[n]
            balances[n] = balances[n] / inverse.sizes[n] if inverse.sizes[n] > 0.0 else 0.0
            copy(costs[n], inverse.right)
            for k in range(sectors):
                gap = spending[n, k] - world.flows.imported[k, n] * balances[n]
                inverse.left[k] = gap / homes[k]
            inverse.apply(n)
            for k in range(sectors):
                costs[n, k] = inverse.of_right[k] / self.units[n, k]
                spending[n, k] = inverse.of_left[k] * homes[k]

    def apply(self, vector: Vector, out: Vector) -> None:
        """Write the preconditioned matrix of the multipliers times a vector to `out`."""
        self._find_gaps(self.no_weights, vector, out)
        self._precondition(out)
        for i in range(out.size):
            out[i] = -out[i]

    def _distance(self, weights: Vector) -> float:
        """Write to `side` the step that would about mend the `multipliers`; return its length."""
        self._find_gaps(weights, self.multipliers, self.side)
        self._precondition(self.side)
        return sqrt(dot(self.side, self.side))

    def solve(self, weights: Vector, accuracy: float) -> bool:
        """Correct the `multipliers` for these weights, and return whether they are accurate."""
        side, multipliers = self.side, self.multipliers
        gap, size = self._distance(weights), sqrt(dot(multipliers, multipliers))
        if size != 0.0 and not gap <= NEAR_START * size:
            fill(multipliers, 0.0)
            gap, size = self._distance(weights), 0.0
        allowed = accuracy * max(gap, size)
        if gap > allowed:
            if not gmres(self.krylov, self, side, allowed / gap) * gap <= NEAR_MISS * allowed:
                return False
            add_multiple(multipliers, 1.0, side)
        self._find_gaps(weights, multipliers, side)
        return bool(gap < np.inf)

    def _pull_back_market(self, j: int, n: int, out: TradeGradient) -> None:
        """Fill in the derivatives by the tariffs and trade costs of a market; add to theta's."""
        world, flows, model, cells = self.world, self.world.flows, self.world.model, self.units.size
        untaxed, gross, worths = self.untaxed, self.gross, self.by_share
        balances, spent = self.multipliers[2 * cells :], world.spending[n, j]
        price, income, theta = self.of_prices[n, j], self.of_incomes[n], flows.elasticities[j]
        rates, mean = model.tariffs[j, n], 0.0
        flows.shares_of(j, n, untaxed, gross)
        for i in range(world.regions):
            worths[i] = self.sellers[i] - balances[n] + rates[i] * income
            mean += untaxed[i] * worths[i]
        costs, tilts = self.by_tariff, self.by_seller
        for i in range(world.regions):
            tilts[i] = spent * (untaxed[i] * worths[i] - gross[i] * mean)
            costs[i] = gross[i] * price - theta * tilts[i]
        for i in range(world.regions if out.tariffs.size else 0):
            flow = untaxed[i] * spent
            out.tariffs[j, n, i] = (costs[i] - flow * worths[i]) / (1.0 + rates[i]) + flow * income
        for i in range(world.regions if out.trade_costs.size else 0):
            factor = model.trade_costs[j, n, i] if model.trade_costs.size else 1.0
            out.trade_costs[j, n, i] = costs[i] / factor
        if out.trade_elasticities.size:
            flows.read_changes(model, world.data, j, n, 1.0)
            for i in range(world.regions):
                dearer = flows.ratios[i] + world.log_costs[i, j] - flows.log_prices[j, n]
                out.trade_elasticities[j] += dearer * costs[i] / theta

    def pull_back(self, first: int, stop: int, out: TradeGradient) -> None:
        """Fill in the gradient from the last solve; of the flows, for this range of importers."""
        world, cells = self.world, self.units.size
        fill(out.trade_elasticities, 0.0)
        for j in range(world.sectors):
            for i in range(world.regions):
                self.sellers[i] = self.of_sales[i, j] + self.multipliers[2 * cells + i]
            for n in range(first, stop):
                self._pull_back_market(j, n, out)
        by_productivity, factors = flatten(out.productivity), flatten(world.model.productivity)
        for k in range(by_productivity.size):
            by_productivity[k] = -self.multipliers[k] * flatten(self.units)[k] / factors[k]
