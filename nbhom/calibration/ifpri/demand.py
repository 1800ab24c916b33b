"""The linear expenditure system, from income elasticities and Frisch's parameter.

With budget shares s, income elasticities e and spending E,

    marginal shares  b = s e / sum(s e)
    subsistence      = consumption + b E / frisch
"""

from __future__ import annotations

from typing import Any

from ...errors import InputError
from ...inputs.arrays import as_amount, as_number
from ...inputs.tables import as_table
from ..books import rounded
from ..flows import Entries
from ..roles import MARKETS
from .books import IfpriBooks

# A subsistence below this share of consumption is rounding error.
NOTHING = 1e-12


class LinearExpenditure:
    """The households' income elasticities and Frisch parameters, as the user gave them."""

    def __init__(self, books: IfpriBooks, income_elasticities: Any, frisch: Any) -> None:
        self.books = books
        homes = books.having("households")
        self.frisch = dict.fromkeys(homes, -1.0)
        if hasattr(frisch, "items"):
            for label, value in as_table(frisch, "frisch").items():
                self.frisch[books.account(label, "frisch", "households")] = _frisch(
                    value, f"frisch.{label}"
                )
        elif frisch is not None:
            self.frisch = dict.fromkeys(homes, _frisch(frisch, "frisch"))
        self.elasticities: dict[int, dict[str, float]] = {h: {} for h in homes}
        where = "income_elasticities"
        if income_elasticities is not None and not hasattr(income_elasticities, "items"):
            as_amount(income_elasticities, where)  # one number for all goods is the same as 1
            return
        given = as_table({} if income_elasticities is None else income_elasticities, where)
        common = {good: value for good, value in given.items() if not hasattr(value, "items")}
        for h in homes:
            self.elasticities[h] = self._by_good(common, where)
        for label in (label for label in given if label not in common):
            own = self._by_good(given[label], f"{where}.{label}")
            self.elasticities[books.account(label, where, "households")] |= own

    def _by_good(self, table: Any, where: str) -> dict[str, float]:
        """Return the checked elasticities of a table, under the goods' own labels."""
        return {
            self.books.labels[self.books.account(good, where, *MARKETS)]: as_amount(
                value, f"{where}.{good}"
            )
            for good, value in as_table(table, where).items()
        }

    def tables(self, h: int, consumption: dict[str, float]) -> Entries:
        """Return the `subsistence` and `demand` of a consumer with this benchmark basket."""
        elasticities = self.elasticities.get(h, {})
        weights = {
            good: amount * elasticities.get(good, 1.0) for good, amount in consumption.items()
        }
        if consumption and not any(weights.values()):
            raise InputError(f"income_elasticities are 0 for all that {self.books.labels[h]} buys")
        beyond = -sum(consumption.values()) / self.frisch.get(h, -1.0)
        demand = {good: beyond * weight / sum(weights.values()) for good, weight in weights.items()}
        return {
            "subsistence": {
                good: self.books.fixed(amount - demand[good])
                for good, amount in consumption.items()
                if abs(amount - demand[good]) > NOTHING * amount
            },
            "demand": {good: rounded(amount) for good, amount in demand.items() if amount},
        }


def _frisch(value: Any, where: str) -> float:
    """Return a Frisch parameter, or refuse one that is not negative."""
    if not (number := as_number(value, where)) < 0:
        raise InputError(f"{where} is {value}, but must be below 0, such as -2")
    return number
