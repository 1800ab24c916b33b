"""The tables of IFPRI's standard model. `docs/calibrated-models.md` describes it."""

from __future__ import annotations

from typing import Any

from ...errors import InputError
from ...inputs.expressions import is_name
from ..books import rounded
from ..flows import Entries, taxed_outputs
from ..institutions import consumer_table, endowment_of, purchases_of, stock_changes
from ..model import assembled, producers_of
from ..roles import CONSUMERS, MARKETS, PRIVATE, PRODUCERS, TAXES
from ..supply import Supply
from .books import IfpriBooks
from .demand import LinearExpenditure
from .institutions import Private, factor_tables

NOTES = (
    "The model is IFPRI's standard one. The government's income is its savings: it owes what it "
    "buys, and its transfers. It also owns the basket of each price index, and owes the index, "
    "which gives that a price. A unit tax falls on index that a supply takes and gives back. "
)
# A budget balance below this share of the government's receipts is too small to be one side of an
# equation, which is judged by the size of its sides.
SMALL_BALANCE = 1e-3


def _unknown(kind: str, name: str) -> str:
    """Return how a condition names a price, a level or an income."""
    quote = '"' if "'" in name else "'"
    return f"{kind}.{name}" if is_name(name) else f"{kind}[{quote}{name}{quote}]"


def _owe(table: Entries, good: str, amount: str) -> None:
    """Add an amount of a good to a consumer's endowment."""
    owned = table.setdefault("endowment", {})
    owned[good] = f"{owned[good]} + {amount}" if good in owned else amount


def _base_price(supply: Supply) -> float:
    """Return a good's price in IFPRI's units, by which its consumer index weighs the good.

    There home sales cost 1 before their margins, and imports cost buyers what home sales do.
    """
    margins = sum(supply.margins["home_margins"].values())
    delivered = 1 + margins / supply.home if supply.home_good else 1.0
    before_tax = supply.whole - sum(supply.taxes.values())
    return delivered * supply.whole / before_tax if before_tax > 0 else 1.0


class _Model:
    """The activities, consumers and conditions, as they are put together."""

    def __init__(self, books: IfpriBooks, tastes: LinearExpenditure) -> None:
        self.books = books
        (self.state,), (self.investor,) = books.having("government"), books.having("investment")
        self.activities, supplies = producers_of(books)
        self.owed = stock_changes(books)
        self.private = {
            i: Private(books, i, self.owed.get(i, {}), tastes) for i in books.having(*PRIVATE)
        }
        self.consumers: Entries = {}
        for i in (i for role in CONSUMERS for i in books.having(role)):
            self.consumers |= self._tables_of(i)
        self.government = self.consumers[books.labels[self.state]]
        for j, amount in books.paid(self.state, *PRIVATE, *TAXES).items():
            _owe(self.consumers[books.labels[j]], books.consumer_index, books.fixed(amount))
        markets = [each for each in supplies if books.roles[each.i] in MARKETS and each.table]
        self._add_indices(markets)
        for supply in markets:
            self._add_new_taxes(supply)

    def _bundle(self, i: int, good: str, activity: str) -> tuple[str, str, float]:
        """Add the activity that makes one good of what account i buys.

        Returns both, and its amount.
        """
        books = self.books
        taxes = books.paid(i, *TAXES) if i == self.investor else {}
        amount = books.purchases_total(i) + sum(taxes.values())
        good, activity = books.new_good(good), books.new_activity(activity)
        self.activities[activity] = {
            "outputs": taxed_outputs(books, {good: amount}, taxes, i),
            "inputs": {name: rounded(each) for name, each in purchases_of(books, i).items()},
        }
        return good, activity, amount

    def _government(self) -> Entries:
        """Return the government's table. It buys fixed quantities, and saves all that is left."""
        books = self.books
        table = {
            "endowment": endowment_of(books, self.state, self.owed.get(self.state, {})),
            "transfers": {books.labels[self.investor]: 1},
        }
        self.public_spending = "0"
        if purchases_of(books, self.state):
            good, _, amount = self._bundle(self.state, "public_good", "govern")
            volume = f"{books.fixed(amount)} * {books.general('government_demand')}"
            self.public_spending = f"{volume} * {_unknown('price', good)}"
            _owe(table, good, f"-{volume}")
        return table

    def _investment(self) -> Entries:
        """Return the table of the account that takes all savings, and buys in fixed proportions."""
        books = self.books
        endowment = endowment_of(books, self.investor, self.owed.get(self.investor, {}))
        good, self.investing, amount = self._bundle(self.investor, "investment_good", "invest")
        table = {"endowment": endowment, "demand": {good: rounded(amount)}}
        if books.having("world") and books.closure.world == "exchange_rate":
            saved = sum(books.received(self.investor, "world").values()) - sum(
                books.paid(self.investor, "world").values()
            )
            imported = self.owed.get(self.investor, {}).get(books.currency)
            endowment[books.currency] = f"{books.fixed(saved)} * {books.general('foreign_savings')}"
            if imported:
                _owe(table, books.currency, books.fixed(-imported))
        elif books.having("world"):
            imports = sum(
                sum(books.received(i, *PRODUCERS).values()) for i in books.having("world")
            )
            _owe(
                table,
                books.currency,
                f"{books.fixed(imports)} * {books.general('added_foreign_savings', 0)}",
            )
        return table

    def _tables_of(self, i: int) -> Entries:
        """Return the consumers that account i becomes, by name."""
        books = self.books
        label = books.labels[i]
        owed = self.owed.get(i, {})
        if books.roles[i] == "factors":
            name = f"{label}_after_tax"
            while books.axis.has(name):
                name += "_"
            return factor_tables(books, i, owed, name)
        if i in self.private:
            return {label: self.private[i].table}
        if i in (self.state, self.investor):
            return {label: self._government() if i == self.state else self._investment()}
        return {label: consumer_table(books, i, owed)}

    def _add_indices(self, markets: list[Supply]) -> None:
        """Add the consumer price index, and the producers' if the closure needs it."""
        books = self.books
        by_consumers = {}
        by_producers = {}
        for supply in markets:
            bought = sum(books.received(supply.i, "households").values())
            if bought > 0:
                by_consumers[books.labels[supply.i]] = bought * _base_price(supply)
            sold = supply.output - supply.exported + sum(supply.margins["export_margins"].values())
            if supply.home_good and sold > 0:
                by_producers[supply.home_good] = sold
        for index, weights in {
            books.index: by_producers,
            books.consumer_index: by_consumers,
        }.items():
            if not weights:
                raise InputError(f"the {index.replace('_', ' ')} has no goods in this matrix")
            total = sum(weights.values())
            self.activities[books.new_activity(index)] = {
                "outputs": {index: rounded(total)},
                "inputs": {good: rounded(weight) for good, weight in weights.items()},
            }
            paid_out = sum(books.paid(self.state, *PRIVATE, *TAXES).values())
            _owe(
                self.government,
                index,
                books.fixed(-total - paid_out * (index == books.consumer_index)),
            )
            for good, weight in weights.items():
                _owe(self.government, good, books.fixed(weight))

    def _add_new_taxes(self, supply: Supply) -> None:
        """Give a good a tax by rate and one by unit, both 0, which the government would get."""
        books = self.books
        state = books.labels[self.state]
        outputs = supply.table["outputs"]
        ((good, flow),) = outputs.items()
        flow = outputs[good] = flow if isinstance(flow, dict) else {"quantity": flow, "taxes": {}}
        added = books.own("added_tax", supply.i, 0)
        flow["taxes"][state] = " + ".join([*filter(None, [flow["taxes"].get(state)]), added])
        outputs[books.index] = flow["quantity"]
        by_unit = {state: books.own("unit_tax", supply.i, 0)}
        supply.table["inputs"][books.index] = {"quantity": flow["quantity"], "taxes": by_unit}

    def _budget_condition(self, index: str) -> dict[str, str]:
        """Return the condition that fixes the government's savings, by what it solves for."""
        books = self.books
        tax = books.closure.replacement_tax
        if books.closure.government == "savings" and tax is None:
            return {}
        saved = books.cells[self.investor, self.state]
        income = _unknown("income", books.labels[self.state])
        if abs(saved) < SMALL_BALANCE * (receipts := abs(books.cells[self.state]).sum()):
            income += f" + {books.fixed(receipts)} * {index}"
            saved += receipts
        name = books.closure.government if tax is None else books.tax_parameters[tax]
        return {name: f"{income} == {books.fixed(saved)} * {index}"}

    def _saving_conditions(self) -> dict[str, str]:
        """Return the conditions that make savings pay for investment, by what they solve for."""
        books = self.books
        kind, _, way = books.closure.investment.partition("_")
        if kind != "absorption":
            volume = f"{books.general('investment_demand')} * scale" if way else ""
            return (
                {f"saving_{way}": f"{_unknown('level', self.investing)} == {volume}"} if way else {}
            )
        stocks = [
            (good, amount)
            for owed in self.owed.values()
            for good, amount in owed.items()
            if good != books.currency
        ]
        invested = " + ".join(
            [_unknown("income", books.labels[self.investor])]
            + [f"{books.fixed(amount)} * {_unknown('price', good)}" for good, amount in stocks]
        )
        consumed = [
            f"{each.spent_share} * {_unknown('income', books.labels[i])}"
            for i, each in self.private.items()
            if each.spending
        ]
        absorption = " + ".join([*consumed, self.public_spending, invested])
        public = books.purchases_total(self.state)
        investment = (
            books.purchases_total(self.investor)
            + sum(books.paid(self.investor, *TAXES).values())
            + sum(amount for _, amount in stocks)
        )
        total = rounded(sum(each.spending for each in self.private.values()) + public + investment)
        return {
            f"saving_{way}": f"{invested} == {rounded(investment)} / {total} * ({absorption})",
            "government_demand": (
                f"{self.public_spending} == {rounded(public)} / {total} * ({absorption})"
            ),
        }

    def conditions(self) -> dict[str, str]:
        """Return the closure's conditions, by the parameters that they solve for."""
        books = self.books
        index = _unknown("price", books.index)
        conditions = self._budget_condition(index) | self._saving_conditions()
        if books.closure.world == "foreign_savings":
            rate = books.general("exchange_rate")
            conditions["added_foreign_savings"] = (
                f"{_unknown('price', books.currency)} == {rate} * {index}"
            )
        for i, choice in books.closure.factors.items():
            if choice == "unemployed":
                price = f"{books.own('real_price', i)} * {index}"
                conditions[books.own("employment", i)] = (
                    f"{_unknown('price', books.labels[i])} == {price}"
                )
        return conditions


def ifpri_model(books: IfpriBooks, income_elasticities: Any, frisch: Any) -> dict[str, Any]:
    """Return the arguments of the `AppliedEconomy` that is IFPRI's model of these books."""
    model = _Model(books, LinearExpenditure(books, income_elasticities, frisch))
    conditions = model.conditions()
    consumers = {
        name: {key: each for key, each in table.items() if each}
        for name, table in model.consumers.items()
    }
    arguments = assembled(books, model.activities, consumers, books.closure.in_words(books), NOTES)
    arguments["accounts"]["indices"] = [*dict.fromkeys((books.consumer_index, books.index))]
    return arguments | {"conditions": conditions}
