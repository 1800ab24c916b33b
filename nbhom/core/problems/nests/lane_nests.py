"""Eight settings of one applied economy's parameters, one in each lane.

Each is loaded alone, which runs its expressions, and then put in its lane. A model with
conditions is not for lanes: they would need the expressions at every step.
"""

from ...linear.entries import Entries
from ...runtime.annotations import Vector
from ..accounts import TINY_PRICE
from ..lanes import put
from .economy import NestedEconomy
from .trees import substitutes


class LaneNests(NestedEconomy, in_lanes=True):
    def is_like(self, one: NestedEconomy) -> bool:
        is_alike = True
        for n in range(self.trees.elasticities.size):
            is_alike &= substitutes(self.trees, n) == substitutes(one.trees, n)
        return is_alike

    def put_numbers(self, one: NestedEconomy, lane: int) -> None:
        source, trees = one.trees, self.trees
        put(source.registers, trees.registers, lane)
        put(source.quantities, trees.quantities, lane)
        put(source.wedges, trees.wedges, lane)
        put(source.worths, trees.worths, lane)
        put(source.log_factors, trees.log_factors, lane)
        put(source.elasticities, trees.elasticities, lane)
        put(source.nest_worths, trees.nest_worths, lane)
        put(one.kept, self.kept, lane)
        put(one.natural, self.natural, lane)
        put(one.worths[: one.priced], self.worths, lane)
        put(one.basket, self.basket, lane)

    def prepare(self) -> None:
        self.are_numbers_valid, self.least_price, self.numeraire = True, TINY_PRICE, -1

    def take_solved_parameters(self, x: Vector) -> bool:
        return True

    def _judge_condition(self, c: int, x: Vector) -> None:
        pass

    def _add_condition(self, entries: Entries, c: int) -> None:
        pass

    def list_solved_parameters(self, entries: Entries) -> None:
        pass
