"""A matrix with its roles, and the names and parameters that its model has so far."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..economies.applied.names import FOREIGN_EXCHANGE, Namespace, parameter_name
from ..errors import InputError
from ..inputs.arrays import Array, as_amount
from ..inputs.names import Axis
from ..inputs.tables import as_table
from .roles import MARGINS, MARKETS, PRODUCERS, TAXES

# Digits that a written number keeps. The benchmark then balances to about 1e-12.
DIGITS = 13
# The default of each elasticity, and the roles that have one of their own.
ELASTICITIES = {
    "armington": (2, (*MARKETS, *MARGINS)),
    "transformation": (2, (*MARKETS, *MARGINS)),
    "value_added": (1, ("activities", "sectors")),
    "suppliers": (4, (*MARKETS, *MARGINS)),
}


def rounded(number: float) -> float | int:
    """Return a number as a model file writes it."""
    near = float(f"{number:.{DIGITS}g}")
    return int(near) if near.is_integer() and abs(near) < 1e15 else near


def times(text: str, parameter: str | None) -> str:
    """Return an expression times a parameter, if there is one."""
    return f"{text} * {parameter}" if parameter else text


class Books:
    """A matrix with its roles. It names the model's goods, activities and parameters."""

    # Whether an account that is only called margins serves home sales, imports and exports apart.
    spreads_margins = False
    # The names of parameters that no account's label may take.
    reserved: tuple[str, ...] = ()

    def __init__(
        self, axis: Axis, cells: Array, roles: list[str], elasticities: Mapping[str, Any]
    ) -> None:
        self.axis, self.labels, self.roles = axis, axis.names, np.array(roles, object)
        self._members: dict[tuple[str, ...], Any] = {}
        self.cells = self._conventional(cells)
        named = self.having(*PRODUCERS[1:], "factors")
        self._goods = Namespace(self.labels[i] for i in named)
        self.currency = self._goods.new(FOREIGN_EXCHANGE)
        self._activities = Namespace(self.labels[i] for i in self.having("activities", "sectors"))
        self._derived: dict[tuple[str, int, int], str] = {}
        self._parameter_names = Namespace([*ELASTICITIES, *self.reserved])
        self.parameters: dict[str, dict[str, Any]] = {
            kind: {} for kind in ("taxes", "elasticities", "supply", "import_price", "export_price")
        }
        self._own_elasticities = {
            kind: self._elasticity(kind, value) for kind, value in elasticities.items()
        }
        self._scales: dict[tuple[str, int], str] = {}
        for kind, roles_of_kind in (
            ("supply", ("factors",)),
            ("import_price", PRODUCERS),
            ("export_price", PRODUCERS),
        ):
            for i in self.having(*roles_of_kind):
                self._scales[kind, i] = self._parameter_names.new(
                    parameter_name(f"{kind}_{self.labels[i]}")
                )
        self.tax_parameters = {
            i: self._parameter_names.new(parameter_name(self.labels[i]))
            for i in self.having(*TAXES)
        }
        self.parameters["taxes"] = dict.fromkeys(self.tax_parameters.values(), 1)

    def _conventional(self, given: Array) -> Array:
        """Return the cells with subsidies as negative taxes, and margins paid to their suppliers.

        A producer's use of its own good stays. What any other account pays itself drops out.
        """
        cells = given - np.diag(np.diag(given) * ~np.isin(self.roles, PRODUCERS))
        producers = self.having(*PRODUCERS)
        government = self.having("government")
        turned = []
        for i in self.having(*TAXES):
            if cells[producers, i].any() and (cells[i] + cells[:, i])[government].any():
                turned += [(j, i) for j in producers] + [(i, j) for j in government]
        for i in self.having(*MARGINS):
            if not cells[:, i].any():  # its row nets to 0: the suppliers' cells are negative
                turned += [(i, j) for j in producers if cells[i, j] < 0]
        for receiver, payer in turned:
            cells[payer, receiver] -= cells[receiver, payer]
            cells[receiver, payer] = 0.0
        return cells

    def _elasticity(self, kind: str, given: Any) -> dict[int, str]:
        """Set its parameters, and return the names of those that accounts have of their own."""
        default, roles = ELASTICITIES[kind]
        names = {}
        values = self.parameters["elasticities"]
        values[kind] = default if hasattr(given, "items") else rounded(as_amount(given, kind))
        for label, value in as_table(given, kind).items() if hasattr(given, "items") else ():
            i = self.axis.find(label, kind)
            if self.roles[i] not in (*roles, ""):
                raise InputError(
                    f"{kind} has {label!r}, which is among the {self.roles[i]}, not the {roles[0]}"
                )
            names[i] = self._parameter_names.new(parameter_name(f"{kind}_{self.labels[i]}"))
            values[names[i]] = rounded(as_amount(value, f"{kind}[{label!r}]"))
        return names

    def having(self, *roles: str) -> list[int]:
        """Return the accounts that have one of these roles."""
        if roles not in self._members:
            self._members[roles] = np.isin(self.roles, roles)
        members: list[int] = np.flatnonzero(self._members[roles]).tolist()
        return members

    def _line(self, line: Array, roles: tuple[str, ...]) -> dict[int, float]:
        """Return the cells of a row or column that are not 0, for accounts of these roles."""
        if roles not in self._members:
            self.having(*roles)
        found = np.flatnonzero((line != 0) & self._members[roles])
        return dict(zip(found.tolist(), line[found].tolist(), strict=True))

    def paid(self, payer: int, *roles: str) -> dict[int, float]:
        """Return what an account pays to each of those roles."""
        return self._line(self.cells[:, payer], roles)

    def received(self, receiver: int, *roles: str) -> dict[int, float]:
        """Return what an account receives from each of those roles."""
        return self._line(self.cells[receiver], roles)

    def purchases_total(self, buyer: int) -> float:
        """Return what an account pays for goods and factors."""
        return sum(self.paid(buyer, *PRODUCERS, "factors").values())

    def account(self, label: Any, where: str, *roles: str) -> int:
        """Return the account that a user's setting names, or refuse one of another role."""
        i = self.axis.find(label, where)
        if self.roles[i] not in roles:
            kind = f"among the {self.roles[i]}" if self.roles[i] else "empty"
            raise InputError(
                f"{where} has {label!r}, which is {kind}, and not among the {roles[0]}"
            )
        return i

    def elasticity(self, kind: str, i: int) -> str:
        """Return the parameter that is account i's elasticity of this kind."""
        return self._own_elasticities[kind].get(i, kind)

    def scale(self, kind: str, i: int) -> str:
        """Return the parameter of a factor's supply, or of a good's world price."""
        self.parameters[kind][self._scales[kind, i]] = 1
        return self._scales[kind, i]

    def good(self, pattern: str, i: int, other: int = -1) -> str:
        """Return the name of a good that has no account of its own."""
        if (pattern, i, other) not in self._derived:
            self._derived[pattern, i, other] = self._goods.new(
                pattern.format(self.labels[i], self.labels[other])
            )
        return self._derived[pattern, i, other]

    def activity(self, verb: str, i: int) -> str:
        """Return a new name for the activity that does this to account i."""
        return self._activities.new(f"{verb}_{self.labels[i]}")

    def bought(self, seller: int) -> str:
        """Return the good that a payment to this account buys. An activity sells one of its own."""
        return (
            self.good("{}_direct", seller)
            if self.roles[seller] == "activities"
            else self.labels[seller]
        )

    def basket(self, activity: int, buyer: int) -> dict[str, float]:
        """Return the share of each good in what a buyer takes directly from an activity."""
        return {self.bought(activity): 1.0}

    def made(self, good: int, maker: int) -> str:
        """Return the name of a good as it leaves one of its makers."""
        is_alone = len(self.paid(good, "activities")) + (self.roles[good] == "sectors") == 1
        return self.good("{}_made", good) if is_alone else self.good("{}_from_{}", good, maker)

    def hired(self, factor: int, employer: int) -> str:
        """Return the name of a factor as this account hires it."""
        return self.labels[factor]

    def supply_of(self, factor: int) -> str:
        """Return the expression that multiplies a factor's benchmark supply."""
        return self.scale("supply", factor)

    def fixed(self, amount: float) -> Any:
        """Return the entry for an amount that no price or income changes."""
        return rounded(amount)

    def per_productivity(self, amount: float, activity: int) -> Any:
        """Return the entry for an amount of a factor that this activity needs."""
        return rounded(amount)

    def rates(self, taxes: Mapping[int, float], base: float, payer: int) -> dict[str, str]:
        """Return the expression for each of a payer's taxes as a rate on `base`, by its account."""
        return {
            self.labels[i]: times(f"{rounded(tax)} / {rounded(base)}", self.tax_parameters.get(i))
            for i, tax in taxes.items()
        }
