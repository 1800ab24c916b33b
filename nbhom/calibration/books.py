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
from .roles import PRODUCERS, TAXES

# Digits that a written number keeps. The benchmark then balances to about 1e-12.
DIGITS = 13
# The default of each elasticity, and the roles that have one of their own.
ELASTICITIES = {
    "armington": (2, ("goods", "sectors", "margins")),
    "transformation": (2, ("goods", "sectors", "margins")),
    "value_added": (1, ("activities", "sectors")),
    "suppliers": (4, ("goods", "sectors", "margins")),
}


def rounded(number: float) -> float | int:
    near = float(f"{number:.{DIGITS}g}")
    return int(near) if near.is_integer() and abs(near) < 1e15 else near


def times(text: str, parameter: str | None) -> str:
    return f"{text} * {parameter}" if parameter else text


class Books:
    def __init__(
        self, axis: Axis, cells: Array, roles: list[str], elasticities: Mapping[str, Any]
    ) -> None:
        self.axis, self.labels, self.roles = axis, axis.names, np.array(roles, object)
        self.cells = cells - np.diag(np.diag(cells))  # payments to oneself drop out
        self._members: dict[tuple[str, ...], Any] = {}
        named = self.having(*PRODUCERS[1:], "factors")
        self._goods = Namespace(self.labels[i] for i in named)
        self.currency = self._goods.new(FOREIGN_EXCHANGE)
        self._activities = Namespace(self.labels[i] for i in self.having("activities", "sectors"))
        self._derived: dict[tuple[str, int, int], str] = {}
        self._parameter_names = Namespace(ELASTICITIES)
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
        if roles not in self._members:
            self._members[roles] = np.isin(self.roles, roles)
        members: list[int] = np.flatnonzero(self._members[roles]).tolist()
        return members

    def _line(self, line: Array, roles: tuple[str, ...]) -> dict[int, float]:
        if roles not in self._members:
            self.having(*roles)
        found = np.flatnonzero((line != 0) & self._members[roles])
        return dict(zip(found.tolist(), line[found].tolist(), strict=True))

    def paid(self, payer: int, *roles: str) -> dict[int, float]:
        """What an account pays to each of those roles."""
        return self._line(self.cells[:, payer], roles)

    def received(self, receiver: int, *roles: str) -> dict[int, float]:
        return self._line(self.cells[receiver], roles)

    def elasticity(self, kind: str, i: int) -> str:
        return self._own_elasticities[kind].get(i, kind)

    def scale(self, kind: str, i: int) -> str:
        """The parameter of a factor's supply, or of a good's world price."""
        self.parameters[kind][self._scales[kind, i]] = 1
        return self._scales[kind, i]

    def good(self, pattern: str, i: int, other: int = -1) -> str:
        """A good that has no account of its own."""
        if (pattern, i, other) not in self._derived:
            self._derived[pattern, i, other] = self._goods.new(
                pattern.format(self.labels[i], self.labels[other])
            )
        return self._derived[pattern, i, other]

    def activity(self, verb: str, i: int) -> str:
        return self._activities.new(f"{verb}_{self.labels[i]}")

    def bought(self, seller: int) -> str:
        """The good that a payment to this account buys. An activity sells one of its own."""
        return (
            self.good("{}_direct", seller)
            if self.roles[seller] == "activities"
            else self.labels[seller]
        )

    def rates(self, taxes: Mapping[int, float], base: float) -> dict[str, str]:
        return {
            self.labels[i]: times(f"{rounded(tax)} / {rounded(base)}", self.tax_parameters.get(i))
            for i, tax in taxes.items()
        }
