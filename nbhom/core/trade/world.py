"""The accounts of a world at a point, which is the logs of its costs, spending and wages.

Each is over the data's. In an equilibrium

    log cost = labor share * log wage + sum(input share * log price) - log productivity
    spending = sum(input share * sales) + final share * income
    income   = value added + deficit + tariffs
    value added = sum(labor share * sales),    and so    exports + deficit = imports

A deficit is a fixed share of world value added.
"""

import numpy as np

from nbhom._jit import (
    Arena,
    Matrix,
    Record,
    Vector,
    blocks,
    flatten,
    load,
    log,
    padded,
    prefetch,
    reshape,
    spread,
    store,
    strict_kernel,
    sum_of,
    take_matrix,
    take_vector,
    unpacker,
)

from ..numerics.elementary import exp_in_place, log_in_place
from ..numerics.vectors import all_finite, copy, dot, fill, total
from .flows import AHEAD, Flows
from .layout import TradeData, TradeModel

_unpack_data = unpacker(TradeData)


@strict_kernel
def _are_above(numbers: Vector, bound: float) -> bool:
    """Return whether all numbers are finite, and above a bound."""
    are_above = True
    for k in range(numbers.size):
        are_above &= (numbers[k] > bound) & (numbers[k] < np.inf)
    return are_above


class World(Record):
    """A trade economy at the point last evaluated. Matrices are by region and sector."""

    model: TradeModel
    data: TradeData
    flows: Flows
    regions: int
    sectors: int
    size: int  # of a point
    log_productivity: Matrix
    deficit_shares: Vector
    log_costs: Matrix
    spending: Matrix
    sales: Matrix  # padded
    cost_gaps: Matrix  # padded: what each log cost should be, less what it is
    demand: Matrix
    # By region
    wages: Vector
    earned: Vector
    deficits: Vector
    incomes: Vector
    exports: Vector
    imports: Vector
    hired: Vector  # the value of the labor that is wanted

    def lay_out(self, arena: Arena, model: TradeModel) -> bool:
        """Take a model's arrays from the arena, and return whether its shapes agree."""
        self.model = model
        self.data = _unpack_data(model.data)
        self.regions, self.sectors = regions, sectors = self.data.spending.shape
        self.size = (2 * sectors + 1) * regions
        self.flows.lay_out(arena, sectors, regions)
        self.log_productivity = take_matrix(arena, regions, sectors)
        self.deficit_shares = take_vector(arena, regions)
        self.spending = take_matrix(arena, regions, sectors)
        self.sales = take_matrix(arena, regions, padded(sectors))
        self.cost_gaps = take_matrix(arena, regions, padded(sectors))
        self.demand = take_matrix(arena, regions, sectors)
        self.wages = take_vector(arena, regions)
        self.earned = take_vector(arena, regions)
        self.deficits = take_vector(arena, regions)
        self.incomes = take_vector(arena, regions)
        self.exports = take_vector(arena, regions)
        self.imports = take_vector(arena, regions)
        self.hired = take_vector(arena, regions)
        shape = self.data.shares.shape
        agree = model.tariffs.shape == shape and model.trade_elasticities.size == sectors
        agree &= model.trade_costs.size == 0 or model.trade_costs.shape == shape
        return bool(agree and model.productivity.shape == (regions, sectors))

    def is_valid(self) -> bool:
        """Return whether all the model's numbers are in range."""
        model = self.model
        is_valid = _are_above(flatten(model.tariffs), -1.0)
        is_valid &= _are_above(flatten(model.trade_costs), 0.0)
        is_valid &= _are_above(flatten(model.productivity), 0.0)
        return is_valid & _are_above(model.trade_elasticities, 0.0)

    def load(self, way: float) -> None:
        """Read the model's numbers, as they are this share of the way from the data's.

        Deficits are the model's from the start: the data's may be more than little trade can pay.
        """
        data, logs = self.data, flatten(self.log_productivity)
        self.flows.load(self.model, data, way)
        copy(flatten(self.model.productivity), logs)
        log_in_place(logs)
        for k in range(logs.size):
            logs[k] *= way
        for n in range(self.regions):
            self.deficit_shares[n] = data.deficits[n] / total(data.value_added)
        fill(flatten(self.sales), 0.0)

    def _settle(self, n: int, log_wage: float) -> None:
        """Work out region n's sales, income, demand and costs, once all trade is known."""
        data, flows, spending = self.data, self.flows, self.spending[n]
        sales, gaps, labor = self.sales[n], self.cost_gaps[n], data.labor_shares[n]
        exports = imports = tariffs = 0.0
        fill(gaps, 0.0)
        for j in range(self.sectors):
            sales[j] = flows.exports[j, n] + flows.kept[j, n] * spending[j]
            exports += flows.exports[j, n]
            imports += flows.imported[j, n] * spending[j]
            tariffs += flows.levied[j, n] * spending[j]
            gaps[j] = labor[j] * log_wage - self.log_productivity[n, j] - self.log_costs[n, j]
        self.exports[n], self.imports[n], self.hired[n] = exports, imports, dot(labor, sales)
        self.incomes[n] = income = self.earned[n] + self.deficits[n] + tariffs
        for k in range(self.sectors):
            shares, log_price = data.input_shares[n, k], flows.log_prices[k, n]
            used = spread(0.0)
            for b in range(blocks(self.sectors)):
                prefetch(shares, b + AHEAD)
                used += load(shares, b) * load(sales, b)
                store(gaps, b, load(gaps, b) + log_price * load(shares, b))
            self.demand[n, k] = sum_of(used) + data.final_shares[n, k] * income

    def evaluate(self, point: Vector) -> bool:
        """Work out every account at a point, and return whether all are finite."""
        cells, spending = self.spending.size, flatten(self.spending)
        observed, log_wages = flatten(self.data.spending), point[2 * cells :]
        self.log_costs = reshape(point, self.regions, self.sectors)
        copy(point[cells : 2 * cells], spending)
        exp_in_place(spending)
        for k in range(cells):
            spending[k] *= observed[k]
        copy(log_wages, self.wages)
        exp_in_place(self.wages)
        for n in range(self.regions):
            self.earned[n] = self.wages[n] * self.data.value_added[n]
        self.flows.evaluate(self.log_costs, self.spending)
        world = total(self.earned)
        for n in range(self.regions):
            self.deficits[n] = self.deficit_shares[n] * world
            self._settle(n, log_wages[n])
        return all_finite(flatten(self.demand)) & all_finite(flatten(self.cost_gaps))

    def log_level(self) -> float:
        """Return the logarithm of world value added over the data's."""
        return log(total(self.earned) / total(self.data.value_added))

    def receipts(self, n: int) -> float:
        """Return what region n gets from abroad, for its exports and as a deficit."""
        return float(self.exports[n] + max(self.deficits[n], 0.0))

    def payments(self, n: int, imports: float) -> float:
        """Return what region n pays abroad, for these imports and as a surplus."""
        return float(imports - min(self.deficits[n], 0.0))

    def is_closed(self, n: int) -> bool:
        """Return whether region n has no dealings abroad, so that nothing fixes its wage."""
        return self.receipts(n) + self.payments(n, self.imports[n]) == 0.0

    def residual(self) -> float:
        """Return the worst relative breach of any cost, market or balance of payments."""
        spending, demand, gaps = (
            flatten(self.spending),
            flatten(self.demand),
            flatten(self.cost_gaps),
        )
        worst = 0.0
        for k in range(spending.size):
            breach = abs(demand[k] - spending[k]) / (abs(demand[k]) + spending[k])
            worst = breach if breach > worst else worst
        for k in range(gaps.size):
            worst = abs(gaps[k]) if abs(gaps[k]) > worst else worst
        for n in range(self.regions):
            worst = max(
                worst, abs(self.hired[n] - self.earned[n]) / (self.hired[n] + self.earned[n])
            )
            more, less = self.receipts(n), self.payments(n, self.imports[n])
            worst = max(worst, 0.0 if self.is_closed(n) else abs(more - less) / (more + less))
        return worst

    def least_income(self) -> float:
        """Return the least ratio of a region's income to its value added."""
        least = np.inf
        for n in range(self.regions):
            least = min(least, self.incomes[n] / self.earned[n])
        return least

    def write_unknowns(self, prices: Vector, rest: Vector) -> None:
        """Write the last point as prices, as levels, and as incomes if those have room."""
        data, cells = self.data, self.spending.size
        copy(flatten(self.log_costs), prices)
        for n in range(self.regions):
            for j in range(self.sectors):
                prices[cells + n * self.sectors + j] = self.flows.log_prices[j, n]
        exp_in_place(prices[: 2 * cells])
        copy(self.wages, prices[2 * cells :])
        for n in range(self.regions):
            for j in range(self.sectors):
                k = n * self.sectors + j
                unit = prices[k] * self.model.productivity[n, j] * data.sales[n, j]
                rest[k] = self.sales[n, j] / unit if unit > 0.0 else 1.0
                rest[cells + k] = self.spending[n, j] / (prices[cells + k] * data.spending[n, j])
        copy(self.incomes[: rest.size - 2 * cells], rest[2 * cells :])

    def read_unknowns(self, prices: Vector, rest: Vector, point: Vector) -> bool:
        """Write the point that has these prices and levels, in any money. Return if finite."""
        cells, added = self.spending.size, self.data.value_added
        unit = total(added) / dot(added, prices[2 * cells :])
        for k in range(point.size):
            point[k] = unit * prices[k] * (rest[k] if cells <= k < 2 * cells else 1.0)
        log_in_place(point)
        return all_finite(point)
