"""The markets of eight economies, one in each lane.

Each is loaded alone, which validates it, and then put in its lane. They have one shape and the
same traits. An activity has every entry that it has in any of them, with 0 in the others.
"""

import numpy as np

from nbhom._jit import (
    Arena,
    Matrix,
    Vector,
    flatten,
    larger,
    multiply_add,
    not_,
    some,
    take_matrix,
    take_vector,
    where,
)

from ..numerics.vectors import add_four_multiples, add_multiple, fill, put_in_lane
from ..problems.accounts import TINY_PRICE
from .consumer_markets import ConsumerMarkets
from .consumers import is_general_ces, wants
from .producers import evaluate_producers
from .shape import Shape
from .units import find_natural_point


class LaneMarkets(ConsumerMarkets, in_lanes=True):
    """What `ConsumerMarkets` is for one economy, for one in each lane."""

    # A row for each activity, and two columns for each good: as an input, and as an output.
    quantity_table: Matrix
    wedge_table: Matrix
    first_wanted: int  # nobody buys the goods outside this range
    stop_wanted: int
    spent: Vector  # (1 - elasticity) * income
    normalisers: Vector  # 1 over the cost of each consumer's weights

    def lay_out_lanes(self, arena: Arena, shape: Shape) -> None:
        """Take the arrays for eight economies of this shape from the arena."""
        consumers = self.consumers
        count = shape.consumers
        goods = shape.goods
        self.quantity_table = take_matrix(arena, shape.activities, 2 * goods)
        self.wedge_table = take_matrix(arena, shape.activities, 2 * goods)
        shape.entries = self.quantity_table.size
        self.lay_out_markets(arena, shape, False)
        consumers.endowments = take_matrix(arena, count, goods)
        consumers.tastes = take_matrix(arena, count, goods)
        consumers.bundles = take_matrix(arena, count, goods)
        consumers.elasticities = take_vector(arena, count)
        consumers.revenue_shares = take_vector(arena, count)
        consumers.incomes = take_vector(arena, count)
        self.spent = take_vector(arena, count)
        self.normalisers = take_vector(arena, count)
        consumers.log_prices = take_vector(arena, goods)
        consumers.inverse_prices = take_vector(arena, goods)
        consumers.demand = take_vector(arena, goods)
        consumers.elastic_demand = take_vector(arena, goods)

    def put_endowments(self, single: ConsumerMarkets, lane: int) -> None:
        """Copy one economy's endowments into a lane."""
        put_in_lane(flatten(single.consumers.endowments), flatten(self.consumers.endowments), lane)

    def put_tastes(self, single: ConsumerMarkets, lane: int) -> None:
        """Copy one economy's tastes, elasticities and revenue shares into a lane."""
        put_in_lane(flatten(single.consumers.tastes), flatten(self.consumers.tastes), lane)
        put_in_lane(single.consumers.elasticities, self.consumers.elasticities, lane)
        put_in_lane(single.consumers.revenue_shares, self.consumers.revenue_shares, lane)

    def clear_activities(self) -> None:
        """Empty the tables of the activities' quantities and tax wedges, in every lane."""
        fill(flatten(self.quantity_table), 0.0)
        fill(flatten(self.wedge_table), 1.0)

    def put_activities(self, single: ConsumerMarkets, lane: int) -> None:
        """Copy one economy's activities into a lane of the tables."""
        source = single.producers
        put_in_lane(source.elasticities, self.producers.elasticities, lane)
        for a in range(source.elasticities.size):
            for e in range(source.starts[a], source.starts[a + 1]):
                place = 2 * source.rows[e] + (source.quantities[e] >= 0.0)
                put_in_lane(source.quantities[e : e + 1], self.quantity_table[a][place:], lane)
                put_in_lane(source.wedges[e : e + 1], self.wedge_table[a][place:], lane)

    def list_activities(self) -> None:
        """Turn the tables into the producers' entries: one wherever any lane has a quantity."""
        producers = self.producers
        count = 0
        for a in range(producers.elasticities.size):
            producers.starts[a] = count
            for place in range(2 * self.goods):
                quantity = self.quantity_table[a, place]
                if some(quantity != 0.0):
                    producers.quantities[count] = producers.flows[count] = quantity
                    producers.wedges[count] = self.wedge_table[a, place]
                    producers.rows[count] = place >> 1
                    count = count + 1
        producers.starts[producers.elasticities.size] = count

    def note_tastes(self) -> None:
        """Note which goods are wanted and which lanes need logarithms, once all are filled."""
        consumers = self.consumers
        needs_logarithms = False
        self.first_wanted = self.goods
        self.stop_wanted = 0
        for i in range(consumers.count()):
            needs_logarithms |= is_general_ces(consumers.elasticities[i])
            for j in range(self.goods):
                if some(wants(consumers, i, j)):
                    self.first_wanted = min(self.first_wanted, j)
                    self.stop_wanted = max(self.stop_wanted, j + 1)
        consumers.needs_logarithms = needs_logarithms

    def prepare(self) -> None:
        """Sum the endowments and set the natural point, once all lanes are filled."""
        endowments = self.consumers.endowments
        for j in range(self.goods):
            owned = 0.0
            for i in range(endowments.shape[0]):
                owned += endowments[i, j]
            self.owned[j] = owned
        find_natural_point(self)
        self.least_price = TINY_PRICE
        self.numeraire = -1

    def evaluate_activities(self, x: Vector) -> None:
        """Fill in the activities' accounts entry by entry, which already fills the vector unit."""
        evaluate_producers(self.producers, x, self.sources, self.uses)

    def _weigh(self, i: int) -> None:
        """Put log(share * p**(1 - s)) in consumer i's bundle, shifted so that the largest is 0."""
        consumers = self.consumers
        top = -np.inf
        weights, tastes = consumers.bundles[i], consumers.tastes[i]
        power = 1.0 - consumers.elasticities[i]
        for j in range(weights.size):
            weights[j] = weight = multiply_add(power, consumers.log_prices[j], tastes[j])
            top = larger(top, weight)
        for j in range(weights.size):
            weights[j] -= top

    def _earn(self, i: int, prices: Vector) -> None:
        """Set consumer i's income, and the normaliser of the weights in its bundle."""
        consumers = self.consumers
        bundle, owned = consumers.bundles[i], consumers.endowments[i]
        in_logs = is_general_ces(consumers.elasticities[i])
        is_leontief = consumers.elasticities[i] == 0.0
        income = consumers.revenue_shares[i] * self.producers.tax_revenue
        cost = 0.0
        for j in range(prices.size if some(not_(in_logs)) else 0):
            bundle[j] = where(in_logs, bundle[j], consumers.tastes[i, j])
        has_leontief = some(is_leontief)
        for j in range(prices.size):
            income = multiply_add(owned[j], prices[j], income)
            cost += bundle[j] * where(is_leontief, prices[j], 1.0) if has_leontief else bundle[j]
        consumers.incomes[i] = income
        self.normalisers[i] = 1.0 / larger(cost, TINY_PRICE)

    def _buy(self, i: int) -> None:
        """Turn consumer i's weights into its bundle, and add that to demand."""
        consumers = self.consumers
        bundle, demand, elastic_demand = (
            consumers.bundles[i],
            consumers.demand,
            consumers.elastic_demand,
        )
        income, normaliser = consumers.incomes[i], self.normalisers[i]
        elastic = consumers.elasticities[i] * income
        is_leontief = consumers.elasticities[i] == 0.0
        has_leontief = some(is_leontief)
        for j in range(self.first_wanted, self.stop_wanted):
            inverse = consumers.inverse_prices[j]
            inverse = where(is_leontief, 1.0, inverse) if has_leontief else inverse
            bundle[j] = amount = bundle[j] * normaliser * inverse
            demand[j] = multiply_add(income, amount, demand[j])
            elastic_demand[j] = multiply_add(elastic, amount, elastic_demand[j])

    def choose_bundles(self, prices: Vector) -> None:
        """Set every income and bundle in each lane, as `evaluate_consumers` does for one.

        Each stage is done for all consumers before the next, so that none waits for its last.
        """
        consumers = self.consumers
        for j in range(prices.size):
            consumers.log_prices[j] = price = larger(self.least_price, prices[j])
            consumers.inverse_prices[j] = 1.0 / price
            consumers.demand[j] = consumers.elastic_demand[j] = 0.0
        if some(consumers.needs_logarithms):
            consumers.take_logarithms()
            for i in range(consumers.count()):
                if some(is_general_ces(consumers.elasticities[i])):
                    self._weigh(i)
            for i in range(consumers.count()):
                if some(is_general_ces(consumers.elasticities[i])):
                    consumers.exponentiate(consumers.bundles[i])
        for i in range(consumers.count()):
            self._earn(i, prices)
        for i in range(consumers.count()):
            self._buy(i)

    def _slope(self, i: int, k: int, scale: float) -> float:
        """Return minus `scale` times entry k of the right vector of consumer i's outer product."""
        consumers = self.consumers
        return scale * multiply_add(
            self.spent[i], consumers.bundles[i, k], -consumers.endowments[i, k]
        )

    def subtract_demand_jacobian(self, scale: Vector, columns: Matrix) -> None:
        """Subtract demand's scaled derivatives from `columns` in each lane."""
        consumers = self.consumers
        first = self.first_wanted
        stop = self.stop_wanted
        bundles = consumers.bundles
        count = consumers.count()
        for i in range(count):
            self.spent[i] = (1.0 - consumers.elasticities[i]) * consumers.incomes[i]
        for k in range(self.goods):
            column = columns[k]
            unit = scale[k]
            for four in range(count >> 2):
                i = 4 * four
                a, b = self._slope(i, k, unit), self._slope(i + 1, k, unit)
                c, d = self._slope(i + 2, k, unit), self._slope(i + 3, k, unit)
                add_four_multiples(column, (a, b, c, d), bundles[i:], first, stop)
            for i in range(count & -4, count):
                add_multiple(column[first:], self._slope(i, k, unit), bundles[i][first:stop])
            column[k] += consumers.diagonal_term(k, unit)
