"""Markets whose buyers are CES consumers: the problem behind `Economy`."""

import numpy as np

from nbhom._jit import (
    Arena,
    Flag,
    IndexMatrix,
    Matrix,
    Packed,
    Vector,
    clip,
    flatten,
    kernel,
    not_,
    padded,
    some,
    take_matrix,
    take_vector,
    where,
)

from ..linear.link_table import lay_out_table
from ..linear.system import Entries, Frame
from ..numerics.elementary import rough_exp_in_place, rough_log_in_place
from ..numerics.vectors import add_multiple, all_non_negative, copy, dot, fill, total
from ..problems.accounts import ESSENTIAL
from ..problems.layout import Gradient, Reading
from .consumer_derivatives import pull_back_consumer, pull_back_to_prices, push_forward_consumer
from .consumers import (
    SLAB_ROWS,
    Consumers,
    demand_from_revenue,
    evaluate_consumers,
    has_means,
    lay_out_consumers,
    load_tastes,
    subtract_demand_jacobian,
    sum_endowments,
    wants,
)
from .layout import Model
from .listing import list_consumers, list_producers, list_taxes
from .loading import load_activities
from .markets import Markets
from .producer_derivatives import pull_back_producers, push_forward_producers
from .producers import fill_table, tax_gradient
from .shape import Shape, measure, unpack_details
from .units import find_natural_point

# Demand never counts as less than this, in the good's natural unit. Otherwise it could
# underflow, and a good that cannot be had would seem to clear at a high price.
LEAST_DEMAND = 1e-150
# An income is faint if it buys less than this much at the price that stands in for 0.
FAINT_INCOME = 1e20
SLAB_NUMBERS = 2**19
# Each of the first two adjustments saves most of a Newton step, for less than half its cost.
ADJUSTMENTS, LONGEST_ADJUSTMENT = 2, 3.0


@kernel
def mark_what_is_wanted(consumers: Consumers, markets: Markets) -> None:
    """Mark as essential each good that someone with an income wants and can substitute into."""
    traits = markets.traits
    copy(markets.link_traits, traits)
    undecided = markets.goods
    for i in range(consumers.elasticities.size):
        if undecided == 0:
            break
        if has_means(consumers, i) and consumers.elasticities[i] > 0.0:
            undecided = 0
            for j in range(markets.goods):
                traits[j] |= ESSENTIAL * wants(consumers, i, j)
                undecided += 1 - (traits[j] & ESSENTIAL)


class ConsumerMarkets(Markets):
    """Markets with CES consumers, activities and taxes."""

    consumers: Consumers
    slab: Matrix
    holdings: IndexMatrix
    analysis: Packed
    extras: int
    gradient: Vector  # of tax revenue
    shares: Matrix  # as they were given
    recipients: Vector  # the revenue shares, as they were given

    def lay_out(self, arena: Arena, model: Model) -> bool:
        """Take the arrays for a model from the arena, and return whether its shapes agree."""
        shape = Shape()
        is_sound = measure(model, shape)
        self.lay_out_markets(arena, shape, True)
        lay_out_table(self.producers.table, arena, shape.goods, shape.activities)
        lay_out_consumers(self.consumers, arena, shape)
        rows = min(min(shape.consumers, SLAB_ROWS), 1 + SLAB_NUMBERS // max(shape.goods, 1))
        self.slab = take_matrix(arena, rows, padded(shape.goods))
        details = unpack_details(model.details)
        self.shares = model.shares
        self.recipients = details.revenue_shares
        self.holdings = details.holdings
        self.analysis = details.analysis
        self.extras = shape.consumers + 1 + shape.activities * shape.is_flexible
        self.gradient = take_vector(arena, self.values.size if shape.is_taxed else 0)
        return is_sound and shape.consumers > 0

    def load(self, model: Model) -> bool:
        """Read a model's tastes, activities and endowments, and return whether they are valid."""
        is_valid = load_tastes(model, self.consumers) and load_activities(model, self)
        if is_valid:
            fill_table(self.producers)
        return is_valid and self.endow(model)

    def reload(self, model: Model, has_new_tastes: bool, has_new_activities: bool) -> bool:
        """Read the endowments and whatever else is new, and return whether that is valid."""
        return self.load_shared(model, has_new_tastes, has_new_activities) and self.endow(model)

    def load_shared(self, model: Model, has_new_tastes: bool, has_new_activities: bool) -> bool:
        """Read whichever of the tastes and the activities are new, and return if they are valid."""
        if has_new_tastes and not load_tastes(model, self.consumers):
            return False
        return not has_new_activities or load_activities(model, self)

    def endow(self, model: Model) -> bool:
        """Load endowments, mark essential goods and set the natural point; return if valid."""
        consumers = self.consumers
        consumers.endowments = model.endowments
        sum_endowments(consumers, self.owned)
        if not (
            all_non_negative(flatten(consumers.endowments)) and 0.0 < total(self.owned) < np.inf
        ):
            return False
        mark_what_is_wanted(consumers, self)
        find_natural_point(self)
        return True

    def consumer_count(self) -> int:
        """Return how many consumers there are."""
        return self.consumers.count()

    def own_borders(self) -> int:
        """Return how many borders the markets add to the Newton matrix: one if there are taxes."""
        return int(self.producers.has_wedges)

    def report_demand(self, out: Vector) -> None:
        """Fill `out` with each consumer's demand for each good, for one unit of income."""
        copy(flatten(self.consumers.bundles), out)

    def report_choices(self, incomes: Vector, consumption: Matrix) -> None:
        """Fill in each consumer's income and purchases at the last point, where there is room."""
        consumers = self.consumers
        copy(consumers.incomes[: incomes.size], incomes)
        for i in range(consumption.shape[0]):
            for j in range(consumption.shape[1]):
                consumption[i, j] = consumers.incomes[i] * consumers.bundles[i, j]

    def add_choice_weights(self, weights: Reading, on_x: Vector) -> None:
        """Add to the weights on x those on incomes and demand, which depend on it."""
        consumers, on_revenue = self.consumers, 0.0
        for i in range(max(weights.incomes.size, weights.consumption.shape[0])):
            worth = weights.incomes[i] if weights.incomes.size > 0 else 0.0
            if weights.consumption.size > 0:
                worth += pull_back_to_prices(consumers, i, weights.consumption[i], on_x)
            add_multiple(on_x, worth, consumers.endowments[i])
            on_revenue += worth * consumers.revenue_shares[i]
        if self.producers.has_wedges and on_revenue != 0.0:
            tax_gradient(self.producers, self.x, self.gradient)
            add_multiple(on_x, on_revenue, self.gradient)

    def pull_back(
        self, multipliers: Vector, weights: Reading, on_index: float, out: Gradient
    ) -> None:
        """Fill in the derivatives by the consumers' data, and by the activities."""
        consumers = self.consumers
        by_recipients = out.revenue_shares
        mean = 0.0
        for i in range(consumers.count()):
            on_income = weights.incomes[i] if weights.incomes.size > 0 else 0.0
            on_demand = weights.consumption[i] if weights.consumption.size > 0 else multipliers[:0]
            own = multipliers, on_demand, on_income
            worth = pull_back_consumer(consumers, i, self.shares[i], own, out)
            mean += worth * consumers.revenue_shares[i] if worth == worth else 0.0
            if by_recipients.size > 0:
                by_recipients[i] = worth
        revenue = (
            self.producers.tax_revenue / total(self.recipients) if self.recipients.size > 0 else 0.0
        )
        for i in range(by_recipients.size):
            by_recipients[i] = (by_recipients[i] - mean) * revenue if revenue != 0.0 else 0.0
        pull_back_producers(self.producers, self.x, multipliers, mean, out)

    def direct_effect(self, tangent: Gradient, scratch: Vector, out: Vector) -> float:
        """Fill `out` with a tangent's change of f at fixed x. The price level does not change."""
        demand = scratch[: self.goods]
        fill(out, 0.0)
        changes = tangent, out[:0], push_forward_producers(self.producers, self.x, tangent, out)
        for i in range(self.consumers.count()):
            push_forward_consumer(self.consumers, i, self.shares[i], changes, demand)
            add_multiple(out, -1.0, demand)
            if tangent.endowments.size > 0:
                add_multiple(out, 1.0, tangent.endowments[i])
        return 0.0

    def report_changes(
        self, tangent: Gradient, change: Vector, scratch: Vector, out: Reading
    ) -> None:
        """Fill in the changes of the incomes and of consumption, where there is room."""
        revenue = 0.0
        if self.producers.has_wedges:
            tax_gradient(self.producers, self.x, self.gradient)
            revenue = push_forward_producers(self.producers, self.x, tangent, scratch)
            revenue += dot(self.gradient, change)
        changes = tangent, change[: self.goods], revenue
        for i in range(max(out.incomes.size, out.consumption.shape[0])):
            demand = out.consumption[i] if out.consumption.size > 0 else scratch[:0]
            income = push_forward_consumer(self.consumers, i, self.shares[i], changes, demand)
            if out.incomes.size > 0:
                out.incomes[i] = income

    def _keep_demand_positive(self, j: int) -> None:
        """Keep demand for good j, which nobody owns, from underflowing while it is wanted."""
        consumers = self.consumers
        least = LEAST_DEMAND / self.natural[j]
        is_faint = (
            consumers.needs_logarithms & (self.owned[j] == 0.0) & (consumers.demand[j] < least)
        )
        if some(is_faint):
            for i in range(consumers.incomes.size):
                buys = is_faint & (consumers.incomes[i] > 0.0) & wants(consumers, i, j)
                consumers.demand[j] = where(buys, least, consumers.demand[j])

    def choose_bundles(self, prices: Vector) -> None:
        """Work out every consumer's income and demand at these prices."""
        evaluate_consumers(self.consumers, prices, self.producers.tax_revenue, self.least_price)

    def evaluate_demand(self, prices: Vector) -> Vector:
        """Return the consumers' total demand for each good at these prices."""
        self.choose_bundles(prices)
        if some(self.consumers.needs_logarithms):
            for j in range(prices.size):
                if some(self.owned[j] == 0.0):
                    self._keep_demand_positive(j)
        return self.consumers.demand

    def adjust_prices(self, x: Vector) -> None:
        """In pure exchange, move each price toward where its own market would clear.

        That is Newton's method in logarithms with the diagonal part of the Jacobian alone.
        """
        consumers, steps = self.consumers, self.values
        consumers.is_rough = True
        self.producers.tax_revenue = 0.0
        for _ in range(ADJUSTMENTS if x.size == self.goods else 0):
            self.choose_bundles(x)
            for j in range(x.size):
                steps[j] = consumers.demand[j] / self.owned[j]
            rough_log_in_place(steps)
            for j in range(x.size):
                step = steps[j] * (consumers.demand[j] / consumers.elastic_demand[j])
                is_sound = (abs(step) < np.inf) & (self.owned[j] > 0.0)
                step = clip(step, -LONGEST_ADJUSTMENT, LONGEST_ADJUSTMENT)
                steps[j] = where(is_sound & (self.traits[j] == ESSENTIAL), step, 0.0)
            rough_exp_in_place(steps)
            for j in range(x.size):
                x[j] *= steps[j]
        consumers.is_rough = False

    def is_solvent(self) -> Flag:
        """Return whether no income is negative, as subsidies could make it, or too faint to judge.

        Demand from such an income would depend on the tiny price that stands in for 0.
        """
        incomes = self.consumers.incomes
        is_faint = False
        for i in range(incomes.size):
            is_faint |= (incomes[i] > 0.0) & (incomes[i] < FAINT_INCOME * self.least_price)
        has_free_good = False
        for j in range(self.goods if some(is_faint) else 0):
            has_free_good |= self.x[j] <= self.least_price
        return all_non_negative(incomes) & not_(is_faint & has_free_good)

    def subtract_demand_jacobian(self, scale: Vector, columns: Matrix) -> None:
        """Subtract each price's scaled derivative of demand from that price's column."""
        subtract_demand_jacobian(self.consumers, scale, self.slab, columns)

    def products(self) -> Consumers:
        """Return the consumers, whose outer products make up the Jacobian of demand."""
        return self.consumers

    def add_own_border(self, frame: Frame) -> None:
        """If there are taxes, border the matrix with the change of tax revenue as one more unknown.

        Otherwise that revenue would tie every activity to every good.
        """
        if not self.producers.has_wedges:
            return
        goods = self.goods
        k = frame.borders
        wealth = dot(self.owned, self.x)
        column = frame.columns[k]
        row = frame.rows[k]
        fill(column[goods:], 0.0)
        demand_from_revenue(self.consumers, column[:goods])
        tax_gradient(self.producers, self.x, row)
        for i in range(row.size):
            is_held = frame.scale[i] == 0.0
            column[i] = where(is_held, 0.0, -wealth * frame.weights[i] * column[i])
            row[i] = where(is_held, 0.0, -frame.scale[i] * row[i] / wealth)
        frame.corner[k, k] = 1.0
        frame.borders = k + 1
        frame.borders_reach_all = True

    def list_jacobian(self, frame: Frame, entries: Entries) -> None:
        """Add the entries of the scaled Jacobian, with its auxiliary unknowns, to `entries`."""
        consumers = self.consumers
        producers = self.producers
        list_consumers(consumers, self.holdings, frame, entries)
        list_producers(producers, self.x, self.x.size + consumers.count() + 1, frame, entries)
        if producers.has_wedges:
            list_taxes(producers, consumers, self.x, self.gradient, frame, entries)

    def add_tax_jacobian(self, scratch: Matrix, columns: Matrix) -> None:
        """Add to the dense Jacobian the change of demand that comes through tax revenue."""
        if self.producers.has_wedges:
            gradient = scratch[0]
            demand = scratch[1][: self.goods]
            tax_gradient(self.producers, self.x, gradient)
            demand_from_revenue(self.consumers, demand)
            for k in range(gradient.size):
                add_multiple(columns[k], -gradient[k], demand)
