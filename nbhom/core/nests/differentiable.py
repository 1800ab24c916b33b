"""What the derivatives of an equilibrium ask of an applied economy, forward and back."""

from nbhom._jit import Vector, flatten, reshape

from ..linear.system import Entries
from ..numerics.vectors import copy, dot, fill
from ..problems.layout import Gradient, Reading
from .adjoint import pull_back_accounts
from .applied_accounts import AppliedAccounts
from .edges import find_jump, mark_edges, wants_free_good
from .jacobian import weigh_rows
from .parameter_derivatives import add_change
from .program import propagate_backward, run_forward
from .purchases import (
    add_purchase_changes,
    follow_unknowns,
    pull_back_to_unknowns,
    weigh_purchase_changes,
)
from .trees import leaves_of


class DifferentiableAccounts(AppliedAccounts):
    """The accounts of an applied economy, with their derivatives by its parameters."""

    basket: Vector  # by good: the weights of the price level
    basket_cost: float  # at the benchmark, before the weights were divided by it
    parameters: Vector  # as they were given
    direction: Vector  # a change of them
    no_multipliers: Vector  # zeros, for a pass back from the choices alone

    def directional_derivative(self, weights: Vector, out: Vector) -> None:
        """Write to `out` the weighted change of f that the perturbation's parameters make."""
        entries = Entries()
        tables = self.trees.tables
        entries.columns = reshape(out, 1, out.size)
        fill(out, 0.0)
        fill(self.perturbation.changes[self.parameters.size :], 0.0)
        run_forward(tables.program, self.trees.registers, self.perturbation.changes)
        weigh_rows(self, weights)
        for part in range(self.units.size + tables.solved_for.size):
            add_change(self, entries, 0, part)

    def unit_tangent(self, parameter: int) -> Vector:
        """Return the changes of the parameters in which only this one moves, by 1."""
        fill(self.direction, 0.0)
        self.direction[parameter] = 1.0
        return self.direction

    def direct_effect(self, tangent: Gradient, scratch: Vector, out: Vector) -> float:
        """Fill `out` with a tangent's change of f at fixed x, and return that of `price_level`."""
        perturbation, changes = self.perturbation, tangent.parameters
        self.pull_back_price_level(1.0)
        propagate_backward(self.trees.tables.program, self.trees.registers, perturbation.slopes)
        fill(perturbation.changes, 0.0)
        fill(scratch, 1.0)
        copy(changes, perturbation.changes)
        self.directional_derivative(scratch, out)
        index_change = 0.0
        for p in range(changes.size):  # one that stays may have a slope that is not finite
            index_change += changes[p] * perturbation.slopes[p] if changes[p] != 0.0 else 0.0
        return index_change

    def find_jump(self, tangent: Gradient, change: Vector) -> int:
        """Return an unknown that jumps as a tangent moves x by `change`, or else -1.

        This leaves in the perturbation the changes that the solved parameters make too.
        """
        tables = self.trees.tables
        changes = self.perturbation.changes
        fill(changes, 0.0)
        copy(tangent.parameters, changes)
        for c in range(tables.solved_for.size):
            changes[tables.solved_for[c]] = change[self.first_parameter() + c]
        run_forward(tables.program, self.trees.registers, changes)
        return find_jump(self, change)

    def report_changes(
        self, tangent: Gradient, change: Vector, scratch: Vector, out: Reading
    ) -> None:
        """Fill in the changes of incomes, consumption and parameters, where there is room."""
        copy(change[self.priced : self.priced + out.incomes.size], out.incomes)
        copy(self.perturbation.changes[: out.parameters.size], out.parameters)
        fill(flatten(out.consumption), 0.0)
        for h in range(out.consumption.shape[0]):
            follow_unknowns(self, h, change)
            add_purchase_changes(self, h, out.consumption[h])

    def weigh_changes(self, change: Vector, weights: Reading) -> float:
        """Return the weighted sum of what `report_changes` gives."""
        total = dot(weights.incomes, change[self.priced :])
        total += dot(weights.parameters, self.perturbation.changes)
        for h in range(weights.consumption.shape[0]):
            follow_unknowns(self, h, change)
            total += weigh_purchase_changes(self, h, weights.consumption[h])
        return total

    def bar_boundless_demand(self, consumer: int) -> None:
        """Keep a consumer with no income from spending, if it would buy free goods without end."""
        if wants_free_good(self, consumer):
            self.spent_shares[consumer] = 0.0

    def add_choice_weights(self, weights: Reading, on_x: Vector) -> None:
        """Put the weights on incomes in their place, and add what the other choices take from x."""
        tables, perturbation = self.trees.tables, self.perturbation
        fill(on_x[self.priced :], 0.0)
        copy(weights.incomes, on_x[self.priced :])
        if weights.consumption.size + weights.parameters.size == 0:
            return
        zeros = self.no_multipliers
        fill(zeros, 0.0)
        fill(perturbation.changes, 0.0)
        weigh_rows(self, zeros)
        for h in range(weights.consumption.shape[0]):
            pull_back_to_unknowns(self, h, weights.consumption[h], on_x)
        if tables.solved_for.size > 0:
            fill(perturbation.slopes, 0.0)
            pull_back_accounts(self, zeros, weights)
            propagate_backward(tables.program, self.trees.registers, perturbation.slopes)
        for c in range(tables.solved_for.size):
            on_x[self.first_parameter() + c] = perturbation.slopes[tables.solved_for[c]]

    def pull_back_price_level(self, weight: float) -> None:
        """Set each register's slope to `weight` times the price level's derivative by it."""
        tables = self.trees.tables
        slopes = self.perturbation.slopes
        by_amounts = self.scaling.relative
        level = self.price_level(self.x)
        fill(slopes, 0.0)
        for j in range(self.goods):
            by_amounts[j] = weight * (self.x[j] - level * self.natural[j]) / self.basket_cost
        for h in range(self.consumers):
            first, stop = leaves_of(tables, 2 * self.trees.activities + h)
            for e in range(first, stop):
                sign = -1.0 if self.trees.quantities[e] < 0.0 else 1.0
                slopes[tables.leaf_quantities[e]] += sign * by_amounts[tables.leaf_goods[e]]
            for k in range(tables.owned_needs[h], tables.owned_starts[h + 1]):
                slopes[tables.owned_amounts[k]] -= by_amounts[tables.owned_goods[k]]

    def pull_back(
        self, multipliers: Vector, weights: Reading, on_index: float, out: Gradient
    ) -> None:
        """Fill in the derivatives by the parameters."""
        slopes = self.perturbation.slopes
        self.pull_back_price_level(on_index)
        pull_back_accounts(self, multipliers, weights)
        mark_edges(self)
        propagate_backward(self.trees.tables.program, self.trees.registers, slopes)
        copy(slopes[: out.parameters.size], out.parameters)

    def clear_followers(self, by_parameters: Vector) -> None:
        """Set to 0 the derivative by each parameter that is an expression, or is solved for."""
        origin = self.trees.tables.origin
        for p in range(by_parameters.size):
            by_parameters[p] = by_parameters[p] if origin[p] == origin[p] else 0.0
