"""Eight settings of one applied economy's parameters, one in each lane.

Each is loaded alone, which runs its expressions, and then put in its lane. A model with
conditions is not for lanes: they would need the expressions at every step.
"""

from nbhom._jit import Vector

from ..linear.system import Entries
from ..numerics.vectors import put_in_lane
from ..problems.accounts import TINY_PRICE
from .economy import NestedEconomy
from .trees import substitutes


class LaneNests(NestedEconomy, in_lanes=True):
    """What `NestedEconomy` is for one setting of the parameters, for one in each lane."""

    def is_like(self, single: NestedEconomy) -> bool:
        """Return whether the same nests substitute in a single economy as in the lanes."""
        is_alike = True
        for n in range(self.trees.elasticities.size):
            is_alike &= substitutes(self.trees, n) == substitutes(single.trees, n)
        return is_alike

    def put_numbers(self, single: NestedEconomy, lane: int) -> None:
        """Copy all the numbers that a single economy's parameters decide into a lane."""
        source = single.trees
        trees = self.trees
        put_in_lane(source.registers, trees.registers, lane)
        put_in_lane(source.quantities, trees.quantities, lane)
        put_in_lane(source.wedges, trees.wedges, lane)
        put_in_lane(source.leaf_values, trees.leaf_values, lane)
        put_in_lane(source.log_factors, trees.log_factors, lane)
        put_in_lane(source.elasticities, trees.elasticities, lane)
        put_in_lane(source.nest_values, trees.nest_values, lane)
        put_in_lane(single.spent_shares, self.spent_shares, lane)
        put_in_lane(single.natural, self.natural, lane)
        put_in_lane(single.product_scales[: single.priced], self.product_scales, lane)
        put_in_lane(single.basket, self.basket, lane)

    def prepare(self) -> None:
        """Reset what the last group's solve may have changed, once every lane is filled."""
        self.are_numbers_valid = True
        self.least_price = TINY_PRICE
        self.numeraire = -1

    def take_solved_parameters(self, x: Vector) -> bool:
        """Return True and do nothing: a model in lanes solves for no parameters."""
        return True

    def _evaluate_condition(self, c: int, x: Vector) -> None:
        """Do nothing: a model in lanes has no side conditions."""

    def _list_conditions(self, entries: Entries) -> None:
        """Add no entries: a model in lanes has no side conditions."""
