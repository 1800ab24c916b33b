"""The consumers of IFPRI's model that differ from the textbook's."""

from __future__ import annotations

from ..books import rounded, times
from ..flows import Entries
from ..institutions import NOTHING, budget_of, consumer_table
from ..roles import CONSUMERS, PRIVATE, TAXES
from .books import IfpriBooks
from .demand import LinearExpenditure


def factor_tables(books: IfpriBooks, i: int, owed: dict[str, float], name: str) -> Entries:
    """Return a factor's consumer.

    If it is taxed and then pays abroad, a second has what is left.
    """
    label = books.labels[i]
    table = consumer_table(books, i, owed)
    taxes = books.paid(i, *TAXES)
    abroad = sum(books.paid(i, "world").values())
    others = books.paid(i, *(role for role in CONSUMERS if role not in TAXES))
    if not (taxes and abroad and sum(others.values())) or "demand" in table:
        return {label: table}
    rates = books.rates(taxes, sum([*taxes.values(), *others.values(), abroad]), i)
    from_abroad = sum(books.received(i, "world").values())
    owned = {good: each for good, each in table["endowment"].items() if good != books.currency}
    return {
        label: {
            "endowment": owned
            | ({books.currency: books.fixed(from_abroad)} if from_abroad else {}),
            "transfers": rates | {name: " - ".join(["1", *rates.values()])},
        },
        name: {
            "endowment": {books.currency: books.fixed(-abroad)},
            "transfers": {
                books.labels[j]: f"{rounded(amount)} / {rounded(sum(others.values()))}"
                for j, amount in others.items()
            },
        },
    }


class Private:
    """A household or an enterprise: it pays direct taxes, saves, and shares out what is left."""

    def __init__(
        self, books: IfpriBooks, i: int, owed: dict[str, float], tastes: LinearExpenditure
    ) -> None:
        self.books = books
        self.i = i
        demand, endowment = budget_of(books, i, owed)
        self.spending = sum(demand.values())
        payments = books.paid(i, *CONSUMERS[1:])
        income = self.spending + sum(payments.values())
        taxes = {j: payments.pop(j) for j in books.paid(i, *self._collectors_roles())}
        saved = sum(payments.pop(j) for j in books.paid(i, "investment"))
        rest = self.spending + sum(payments.values())
        self.spent_share = "0"
        if min(abs(income), abs(rest)) <= NOTHING * abs(books.cells[i]).sum():
            # With nothing left to give way, no closure can change its rates.
            self.table = consumer_table(books, i, owed)
            return
        tax_rate, transfers = self._taxes(taxes, income)
        saving_rate = books.own(
            "saving_rate",
            i,
            self._adjusted(f"{rounded(saved)} / {rounded(saved + rest)}", "saving"),
        )
        left = f"(1 - {tax_rate}) * (1 - {saving_rate})"
        transfers[books.labels[books.having("investment")[0]]] = f"(1 - {tax_rate}) * {saving_rate}"
        for j, amount in payments.items():
            share = f"{rounded(amount)} / {rounded(rest)} * {left}"
            earlier = transfers.get(books.labels[j])
            transfers[books.labels[j]] = f"{earlier} + {share}" if earlier else share
        self.spent_share = f"{rounded(self.spending / rest)} * {left}"
        self.table = {"endowment": endowment, "transfers": transfers} | tastes.tables(i, demand)

    def _collectors_roles(self) -> tuple[str, ...]:
        """Return the roles of those who get direct taxes: tax accounts, or else the government."""
        books = self.books
        return (
            TAXES if any(books.paid(j, *TAXES) for j in books.having(*PRIVATE)) else ("government",)
        )

    def _adjusted(self, rate: str, kind: str) -> str:
        """Return a rate of tax or of saving, with the parameter by which the closure moves it."""
        closure = self.books.closure
        choice = closure.government if kind == "tax" else closure.investment
        if choice.endswith("_points") and (kind != "tax" or closure.replacement_tax is None):
            return f"{rate} + {self.books.general(f'{kind}_points', 0)}"
        is_scaled = choice.endswith("_scale") and (kind != "tax" or closure.replacement_tax is None)
        return times(f"({rate})", self.books.general(f"{kind}_scale")) if is_scaled else rate

    def _taxes(self, taxes: dict[int, float], income: float) -> tuple[str, dict[str, str]]:
        """Return the parameter of its direct tax rate, and each collector's share of its income.

        What a closure adds goes to its first collector, or to the first that any other has.
        """
        books = self.books
        rates = books.rates(taxes, income, self.i)
        whole = books.own(
            "tax_rate", self.i, self._adjusted(" + ".join(rates.values()) or "0", "tax")
        )
        roles = self._collectors_roles()
        collectors = [*taxes, *(j for k in books.having(*PRIVATE) for j in books.paid(k, *roles))]
        first = books.labels[[*collectors, *books.having("government")][0]]
        others = {name: rate for name, rate in rates.items() if name != first}
        if books.closure.government == "tax_scale":
            others = {name: f"{rate} * tax_scale" for name, rate in others.items()}
        return whole, {first: " - ".join([whole, *others.values()])} | others
