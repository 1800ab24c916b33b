"""The activities of a calibrated model that hire factors and make goods."""

from __future__ import annotations

from ..errors import InputError
from .books import Books, rounded
from .flows import Cells, Entries, nested, purchases, taxed_outputs
from .roles import CONSUMERS, MAKERS, MARGINS, MARKETS, PRODUCERS, TAXES


class Production:
    """The table of each activity or sector, and what each of them sells of each good."""

    def __init__(self, books: Books) -> None:
        self.books = books
        self.made: dict[int, dict[str, float]] = {}
        tables = {books.labels[i]: self._table(i) for i in books.having(*MAKERS)}
        self.activities = {label: table for label, table in tables.items() if table}

    def _outputs(self, i: int, cost: float) -> dict[str, float]:
        """Return activity i's outputs: for each good's market, direct buyers and export."""
        books = self.books
        is_sector = books.roles[i] == "sectors"
        sold = {i: cost} if is_sector else books.received(i, "goods", *MARGINS)
        outputs = {}
        for good, amount in sold.items():
            name = books.made(good, i)
            outputs[name] = self.made.setdefault(good, {})[name] = amount
        if not is_sector:
            for buyer, amount in books.received(i, *MAKERS, "stocks", *CONSUMERS).items():
                for name, share in books.basket(i, buyer).items():
                    outputs[name] = outputs.get(name, 0.0) + share * amount
            if exported := books.received(i, "world"):
                outputs[books.currency] = sum(exported.values())
        return outputs

    def _value_added(self, i: int, factors: Cells, taxes: Cells, taken: Entries) -> Entries:
        """Return the nest of factors. A tax on it is a share of their cost with the tax."""
        books = self.books
        gross = sum([*factors.values(), *taxes.values()])
        shares = books.rates(taxes, gross, i)
        left = " - ".join(["1", *shares.values()]).replace("- -", "+ ")
        inside: Entries = {}
        outside: Entries = {}  # a negative amount has no share, and stays in fixed proportion
        for j, amount in factors.items():
            flow = books.per_productivity(amount, i)
            if taxes:
                flow = {
                    "quantity": flow,
                    "price": rounded(gross / sum(factors.values())),
                    "taxes": {name: f"{share} / ({left})" for name, share in shares.items()},
                }
            (inside if amount > 0 else outside)[books.hired(j, i)] = flow
        return outside | nested("value_added", books.elasticity("value_added", i), inside, taken)

    def _table(self, i: int) -> Entries:
        """Return the table of one activity; an empty one for a sector that is only imported."""
        books = self.books
        is_sector = books.roles[i] == "sectors"
        goods = books.paid(i, *(("activities", *MARKETS) if is_sector else PRODUCERS))
        factors = books.paid(i, "factors")
        on_factors = books.paid(i, "value_added_taxes") if sum(factors.values()) > 0 else {}
        taxes = books.paid(
            i, "government", *(("taxes", "value_added_taxes") if is_sector else TAXES)
        )
        imported = 0.0 if is_sector else sum(books.paid(i, "world").values())
        cost = sum([*goods.values(), *factors.values(), *taxes.values(), imported])
        if is_sector and not (goods or factors):
            return {}
        if cost <= 0:
            raise InputError(
                f"the activity {books.labels[i]} has an output of {cost:.6g}, which must be above 0"
            )
        inputs = purchases(books, goods) | ({books.currency: rounded(imported)} if imported else {})
        on_output = {j: tax for j, tax in taxes.items() if j not in on_factors}
        return {
            "outputs": taxed_outputs(books, self._outputs(i, cost), on_output, i),
            "inputs": self._value_added(i, factors, on_factors, inputs) | inputs,
        }
