"""The activities of a calibrated model: production, and each good's way to its buyers."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from .books import Books, rounded
from .roles import CONSUMERS, PRODUCERS, TAXES

# A smaller difference than this share of its terms is rounding error.
NOTHING = 1e-10

Entries = dict[str, Any]


def _is_negative(entry: Any) -> bool:
    return isinstance(entry, int | float) and entry < 0


def _nested(name: str, elasticity: str, entries: Entries, taken: Entries) -> Entries:
    """A nest where there is a choice. What is negative stays outside, in fixed proportion."""
    inside = {good: entry for good, entry in entries.items() if not _is_negative(entry)}
    if len(inside) < 2:
        return entries
    while name in taken or name in entries:
        name += "_"
    outside = {good: entry for good, entry in entries.items() if good not in inside}
    return outside | {name: {"elasticity": elasticity, "of": inside}}


class Producers:
    def __init__(self, books: Books) -> None:
        self.books = books
        self.activities: dict[str, Entries] = {}
        self._made: dict[int, Entries] = {}  # of each good, by each activity
        for i in books.having("activities", "sectors"):
            self._produce(i)
        for i in books.having("goods", "sectors", "margins"):
            self._market(i)

    def _taxed(self, amounts: dict[str, float], taxes: dict[int, float]) -> Entries:
        """Outputs that all pay these taxes at one rate."""
        base = sum(amounts.values())
        if not taxes:
            return {good: rounded(amount) for good, amount in amounts.items()}
        kept = {
            "price": rounded(1 - sum(taxes.values()) / base),
            "taxes": self.books.rates(taxes, base),
        }
        return {good: {"quantity": rounded(amount), **kept} for good, amount in amounts.items()}

    def _traded(self, kind: str, i: int, amount: float, taxes: dict[int, float]) -> Entries:
        """So much foreign exchange at the world's price, which moves no benchmark share."""
        world_price = self.books.scale(kind, i)
        sign = 1 if kind == "import_price" else -1
        price = rounded(1 + sign * sum(taxes.values()) / amount)
        flow: Entries = {
            "quantity": f"{rounded(amount)} * {world_price}",
            "price": f"{price} / {world_price}",
        }
        return {
            self.books.currency: flow
            | ({"taxes": self.books.rates(taxes, amount)} if taxes else {})
        }

    def _outputs(self, i: int, cost: float) -> dict[str, float]:
        books = self.books
        sold = {i: cost} if books.roles[i] == "sectors" else books.received(i, "goods", "margins")
        outputs = {}
        for good, amount in sold.items():
            is_alone = len(books.paid(good, "activities")) + (books.roles[good] == "sectors") == 1
            name = books.good("{}_made", good) if is_alone else books.good("{}_from_{}", good, i)
            outputs[name] = amount
            self._made.setdefault(good, {})[name] = rounded(amount)
        if books.roles[i] == "activities":
            if direct := books.received(i, "activities", "sectors", "stocks", *CONSUMERS):
                outputs[books.bought(i)] = sum(direct.values())
            if exported := books.received(i, "world"):
                outputs[books.currency] = sum(exported.values())
        return outputs

    def _produce(self, i: int) -> None:
        books = self.books
        is_sector = self.books.roles[i] == "sectors"
        goods = books.paid(i, *PRODUCERS[:3]) if is_sector else books.paid(i, *PRODUCERS)
        factors = books.paid(i, "factors")
        taxes = books.paid(i, "government", *(TAXES[:1] if is_sector else TAXES))
        imported = 0.0 if is_sector else sum(books.paid(i, "world").values())
        cost = sum([*goods.values(), *factors.values(), *taxes.values(), imported])
        if is_sector and not (goods or factors):  # it is only imported
            return
        if cost <= 0:
            raise InputError(
                f"the activity {books.labels[i]} has an output of {cost:.6g}, which must be above 0"
            )
        inputs: Entries = {books.bought(j): rounded(amount) for j, amount in goods.items()}
        inputs |= {books.currency: rounded(imported)} if imported else {}
        hired = {books.labels[j]: rounded(amount) for j, amount in factors.items()}
        inputs = _nested("value_added", books.elasticity("value_added", i), hired, inputs) | inputs
        self.activities[books.labels[i]] = {
            "outputs": self._taxed(self._outputs(i, cost), taxes),
            "inputs": inputs,
        }

    def _split(self, i: int, inputs: Entries, home: str, rest: float, exports: Entries) -> None:
        """Between the home market and exports."""
        outputs = ({home: rounded(rest)} if rest else {}) | exports
        choice = {"transformation": self.books.elasticity("transformation", i)} if rest else {}
        self.activities[self.books.activity("sell", i)] = choice | {
            "outputs": outputs,
            "inputs": inputs,
        }

    def _market(self, i: int) -> None:
        books = self.books
        label = self.books.labels[i]
        is_sector = self.books.roles[i] == "sectors"
        made = self._made.get(i, {})
        exported, imported = (
            sum(each.values()) for each in (books.received(i, "world"), books.paid(i, "world"))
        )
        if min(exported, imported) < 0:
            side = "exports" if exported < 0 else "imports"
            raise InputError(f"the model has no place for the negative {side} of {label}")
        tariffs, export_taxes = (
            books.paid(i, role) if base else {}
            for role, base in (("tariffs", imported), ("export_taxes", exported))
        )
        taxes = (
            books.paid(i, *TAXES[1:]) if is_sector and made else books.paid(i, "government", *TAXES)
        )
        taxes = {j: tax for j, tax in taxes.items() if j not in tariffs and j not in export_taxes}
        margins = books.paid(i, "margins") if is_sector else books.paid(i, *PRODUCERS[1:])
        home = float(sum(made.values()))
        earned = exported - sum(export_taxes.values())
        for side, amount, net in (
            ("exports", exported, earned),
            ("imports", imported, imported + sum(tariffs.values())),
        ):
            if amount and net <= 0:
                raise InputError(
                    f"the {side} of {label} are {amount:.6g}, but {net:.6g} with their taxes; "
                    "that must be above 0"
                )
        sources = _nested("suppliers", books.elasticity("suppliers", i), made, {})
        exports = self._traded("export_price", i, exported, export_taxes) if exported else {}
        is_split_first = bool(exported) and earned < home * (1 - NOTHING)
        if is_split_first:
            home -= earned
            self._split(i, sources, books.good("{}_home", i), home, exports)
            sources = {books.good("{}_home", i): rounded(home)}
        sources |= self._traded("import_price", i, imported, tariffs) if imported else {}
        inputs = {books.labels[j]: rounded(amount) for j, amount in margins.items()}
        inputs = _nested("sources", books.elasticity("armington", i), sources, inputs) | inputs
        whole = sum([home, imported, *tariffs.values(), *margins.values(), *taxes.values()])
        if (inputs or taxes) and not (whole > 0 and inputs):
            raise InputError(
                f"the good {label} has a supply of {whole:.6g}, which must be above 0, "
                "and more than taxes"
            )
        rest = whole - earned if abs(whole - earned) > NOTHING * whole else 0.0
        is_split_last = bool(exported) and not is_split_first
        name = books.good("{}_supply", i) if is_split_last and rest >= 0 else label
        if inputs:  # with none, it all comes out of stocks
            self.activities[books.activity("supply", i)] = {
                "outputs": self._taxed({name: whole}, taxes),
                "inputs": inputs,
            }
        if is_split_last and rest >= 0:
            self._split(i, {name: rounded(whole)}, label, rest, exports)
        elif is_split_last:  # stocks are run down to export more than is supplied
            self._split(i, {label: rounded(earned)}, label, 0.0, exports)
