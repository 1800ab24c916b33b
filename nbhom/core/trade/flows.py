"""Who buys from whom in a world.

With k a flow's change of tariff and trade cost, and c its seller's change of cost,

    price**-theta = total = sum(share * (k * c)**-theta),    flow = spending * weight / total

where a weight is one term of that sum over 1 plus its tariff. Home sales are kept apart, so that
exports and imports keep their digits however small they are.
"""

import numpy as np

from nbhom._jit import (
    Arena,
    Matrix,
    Record,
    Vector,
    blocks,
    exp,
    flatten,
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

from ..numerics.elementary import exp_in_place, log_in_place
from ..numerics.vectors import copy, fill
from .layout import TradeData, TradeModel

# A table is fetched so many blocks before it is read.
AHEAD = 64


class Flows(Record):
    """The weights of all flows, and their sums at the last costs and spending.

    The two tables have a row for each sector and importer. All else is by sector and region.
    """

    regions: int
    elasticities: Vector
    net: Matrix  # each weight at costs of 1, with 0 for home sales
    taxed: Matrix  # that, times the tariff
    home_net: Matrix
    home_taxed: Matrix
    shifts: Matrix  # the log of a factor that has been taken out of a row, against underflow
    rates: Vector  # these two are of one row
    ratios: Vector
    cheapness: Matrix  # c**-theta, over that of the sector's middle cost
    middles: Vector
    totals: Matrix
    log_prices: Matrix
    imported: Matrix  # the share of spending that goes abroad
    levied: Matrix  # and to tariffs
    kept: Matrix  # and to the region's own sellers
    exports: Matrix

    def lay_out(self, arena: Arena, sectors: int, regions: int) -> None:
        """Take the arrays from the arena."""
        self.regions, width = regions, padded(regions)
        self.net = take_matrix(arena, sectors * regions, width)
        self.taxed = take_matrix(arena, sectors * regions, width)
        self.home_net = take_matrix(arena, sectors, regions)
        self.home_taxed = take_matrix(arena, sectors, regions)
        self.shifts = take_matrix(arena, sectors, regions)
        self.rates = take_vector(arena, regions)
        self.ratios = take_vector(arena, regions)
        self.cheapness = take_matrix(arena, sectors, width)
        self.middles = take_vector(arena, sectors)
        self.totals = take_matrix(arena, sectors, regions)
        self.log_prices = take_matrix(arena, sectors, regions)
        self.imported = take_matrix(arena, sectors, regions)
        self.levied = take_matrix(arena, sectors, regions)
        self.kept = take_matrix(arena, sectors, regions)
        self.exports = take_matrix(arena, sectors, width)

    def read_changes(self, model: TradeModel, data: TradeData, j: int, n: int, way: float) -> bool:
        """Set a row's `rates`, and the logs of its k in `ratios`, so far on the way from the data.

        Returns whether any k is not 1.
        """
        rates, ratios, old = self.rates, self.ratios, data.tariffs[j, n]
        copy(model.tariffs[j, n], rates)
        for i in range(rates.size if way != 1.0 else 0):
            rates[i] = (1.0 + old[i]) * exp(way * log((1.0 + rates[i]) / (1.0 + old[i]))) - 1.0
        for i in range(rates.size):
            ratios[i] = (1.0 + rates[i]) / (1.0 + old[i])
        for i in range(rates.size if model.trade_costs.size else 0):
            cost = model.trade_costs[j, n, i]
            ratios[i] *= cost if way == 1.0 else exp(way * log(cost))
        has_changed = False
        for i in range(rates.size):
            has_changed |= ratios[i] != 1.0
        if has_changed:
            log_in_place(ratios)
        else:
            fill(ratios, 0.0)
        return has_changed

    def _weigh_row(self, shares: Vector, j: int, n: int, has_changed: bool) -> None:
        """Set the weights of one market from its changes."""
        rates, factors, elasticity = self.rates, self.ratios, self.elasticities[j]
        net, taxed = self.net[j * self.regions + n], self.taxed[j * self.regions + n]
        least = factors[n] if shares[n] > 0.0 else np.inf
        for i in range(rates.size if has_changed else 0):
            least = factors[i] if shares[i] > 0.0 and factors[i] < least else least
        self.shifts[j, n] = least if has_changed else 0.0
        if has_changed:
            for i in range(rates.size):
                factors[i] = min(elasticity * (least - factors[i]), 0.0)
            exp_in_place(factors)
        else:
            fill(factors, 1.0)
        store(net, blocks(rates.size) - 1, spread(0.0))
        store(taxed, blocks(rates.size) - 1, spread(0.0))
        for i in range(rates.size):
            net[i] = weight = shares[i] * factors[i] / (1.0 + rates[i])
            taxed[i] = weight * rates[i]
        self.home_net[j, n], self.home_taxed[j, n] = net[n], taxed[n]
        net[n] = taxed[n] = 0.0

    def load(self, model: TradeModel, data: TradeData, way: float) -> None:
        """Set all the weights, this share of the way from the data to the model."""
        self.elasticities = model.trade_elasticities
        fill(flatten(self.cheapness), 0.0)
        for j in range(self.elasticities.size):
            for n in range(self.regions):
                has_changed = self.read_changes(model, data, j, n, way)
                self._weigh_row(data.shares[j, n], j, n, has_changed)

    def _trade(self, j: int, spending: Matrix) -> None:
        """Work out the totals, the shares and the exports of sector j."""
        cheapness, exports = self.cheapness[j], self.exports[j]
        count = blocks(self.regions)
        for n in range(self.regions):
            net, taxed = self.net[j * self.regions + n], self.taxed[j * self.regions + n]
            bought = paid = spread(0.0)
            for b in range(count):
                prefetch(net, b + AHEAD)
                prefetch(taxed, b + AHEAD)
                bought += load(net, b) * load(cheapness, b)
                paid += load(taxed, b) * load(cheapness, b)
            self.imported[j, n], self.levied[j, n] = sum_of(bought), sum_of(paid)
        for n in range(self.regions):
            home, levied = self.home_net[j, n] * cheapness[n], self.levied[j, n]
            levied += self.home_taxed[j, n] * cheapness[n]
            self.totals[j, n] = total = home + self.imported[j, n] + levied
            unit = 1.0 / total
            self.imported[j, n] *= unit
            self.levied[j, n], self.kept[j, n] = levied * unit, home * unit
            self.rates[n] = spending[n, j] * unit
        rows, rates, last = self.net[j * self.regions :], self.rates, self.regions - 1
        for b in range(count):  # in two sums, so that no addition waits for the last
            even, odd = (rates[last] * (self.regions & 1)) * load(rows[last], b), spread(0.0)
            for pair in range(self.regions >> 1):
                even += rates[2 * pair] * load(rows[2 * pair], b)
                odd += rates[2 * pair + 1] * load(rows[2 * pair + 1], b)
            store(exports, b, (even + odd) * load(cheapness, b))

    def evaluate(self, log_costs: Matrix, spending: Matrix) -> None:
        """Work out all prices and exports, from costs and spending by region and sector."""
        regions = self.regions
        for j in range(self.elasticities.size):
            cheapness = self.cheapness[j][:regions]
            least = most = log_costs[0, j]
            for i in range(regions):
                cheapness[i] = cost = log_costs[i, j]
                least, most = min(least, cost), max(most, cost)
            self.middles[j] = middle = 0.5 * (least + most)
            for i in range(regions):
                cheapness[i] = self.elasticities[j] * (middle - cheapness[i])
            exp_in_place(cheapness)
            self._trade(j, spending)
        copy(flatten(self.totals), flatten(self.log_prices))
        log_in_place(flatten(self.log_prices))
        for j in range(self.elasticities.size):
            prices, unit = self.log_prices[j], 1.0 / self.elasticities[j]
            for n in range(regions):
                prices[n] = self.middles[j] + self.shifts[j, n] - prices[n] * unit

    def shares_of(self, j: int, n: int, untaxed: Vector, gross: Vector) -> None:
        """Write each seller's share of one market, without its tariff and with it."""
        net, taxed = self.net[j * self.regions + n], self.taxed[j * self.regions + n]
        cheapness, unit = self.cheapness[j], 1.0 / self.totals[j, n]
        for i in range(self.regions):
            untaxed[i] = net[i] * cheapness[i] * unit
            gross[i] = (net[i] + taxed[i]) * cheapness[i] * unit
        untaxed[n] = self.kept[j, n]
        gross[n] = self.kept[j, n] + self.home_taxed[j, n] * cheapness[n] * unit
