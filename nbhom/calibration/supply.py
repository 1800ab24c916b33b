"""Each good's way to its buyers in a calibrated model: exports, imports, margins and taxes."""

from __future__ import annotations

from ..errors import InputError
from .books import Books, rounded
from .flows import Cells, Entries, nested, purchases, taxed_outputs, traded
from .roles import MARGINS, MARKETS, TAXES

# A smaller difference than this share of its terms is rounding error.
NOTHING = 1e-10


class Supply:
    """The activities that bring good i to market, from what is `made` of it at home."""

    def __init__(self, books: Books, i: int, made: dict[str, float]) -> None:
        self.books = books
        self.i = i
        self.activities: dict[str, Entries] = {}
        self.output = sum(made.values())
        self.exported = sum(books.received(i, "world").values())
        self.imported = sum(books.paid(i, "world").values())
        self.tariffs = books.paid(i, "tariffs") if self.imported else {}
        self.export_taxes = books.paid(i, "export_taxes") if self.exported else {}
        is_taxed_as_made = books.roles[i] == "sectors" and made
        taxes = books.paid(
            i, *(("tariffs", "export_taxes") if is_taxed_as_made else ("government", *TAXES))
        )
        self.taxes = {
            j: tax for j, tax in taxes.items() if j not in self.tariffs | self.export_taxes
        }
        payees = MARGINS if books.roles[i] == "sectors" else (*MARKETS, *MARGINS)
        self._margins_paid = books.paid(i, *payees)
        self.margins = self._margins()
        self.home_good = ""  # the good that is sold at home at the producers' price, if any is
        self.home = self.output
        self._build(made)

    def _exports_before_margins(self) -> float:
        """Return what exports are worth without the share of common margins that their cell has."""
        roles = self.books.roles
        common = sum(paid for j, paid in self._margins_paid.items() if roles[j] not in MARGINS[1:])
        supply = self.output + max(self.imported, 0.0)
        rate = max(common, 0.0) / supply if supply > 0 else 0.0
        return max(self.exported, 0.0) / (1 + rate)

    def _margins(self) -> dict[str, Cells]:
        """Return the margins by the flow that they serve. Those under "margins" serve the whole."""
        books = self.books
        at_the_gate = self._exports_before_margins()
        flows = {
            "home_margins": max(self.output - at_the_gate, 0.0),
            "import_margins": max(self.imported, 0.0),
            "export_margins": at_the_gate,
        }
        is_served = {role: flow > 0 for role, flow in flows.items()}
        is_served["home_margins"] = self.output > 0
        margins: dict[str, Cells] = {role: {} for role in MARGINS}
        for j, amount in self._margins_paid.items():
            if is_served.get(books.roles[j]):
                margins[books.roles[j]][j] = amount
            elif books.spreads_margins and (total := sum(flows.values())):
                for role in filter(flows.__getitem__, flows):
                    margins[role][j] = amount * flows[role] / total
            else:
                margins["margins"][j] = amount
        return margins

    def _with_margins(self, name: str, flow: Entries, role: str) -> Entries:
        """Return a flow and the margins that serve it, in fixed proportion."""
        margins = purchases(self.books, self.margins[role])
        return nested(name, 0, flow | margins, {}) if margins else flow

    def _exports(self, earned: float) -> Entries:
        """Return the output that exporting is. With margins, an activity of its own adds them."""
        books = self.books
        abroad = traded(books, "export_price", self.i, self.exported, self.export_taxes)
        if not self.margins["export_margins"]:
            return abroad
        at_the_gate = {books.good("{}_export", self.i): rounded(earned)}
        self.activities[books.activity("export", self.i)] = {
            "outputs": abroad,
            "inputs": at_the_gate | purchases(books, self.margins["export_margins"]),
        }
        return at_the_gate

    def _split(self, inputs: Entries, home: str, rest: float, exports: Entries) -> None:
        """Add the activity that divides its inputs between the home market and exports."""
        outputs = ({home: rounded(rest)} if rest else {}) | exports
        has_choice = rest and self.exported > 0
        choice = (
            {"transformation": self.books.elasticity("transformation", self.i)}
            if has_choice
            else {}
        )
        self.activities[self.books.activity("sell", self.i)] = choice | {
            "outputs": outputs,
            "inputs": inputs,
        }

    def _require_trade(self, earned: float) -> None:
        """Refuse exports or imports whose taxes and margins are more than they are worth."""
        for side, amount, net in (
            ("exports", self.exported, earned),
            ("imports", self.imported, self.imported + sum(self.tariffs.values())),
        ):
            if amount and net / amount <= 0:
                limit = "above" if amount > 0 else "below"
                raise InputError(
                    f"the {side} of {self.books.labels[self.i]} are {amount:.6g}, but {net:.6g} "
                    f"with their taxes and margins; that must be {limit} 0"
                )

    def _build(self, made: dict[str, float]) -> None:
        """Add the good's activities.

        Exports that home output cannot cover leave its whole supply.
        """
        books, i = self.books, self.i
        label = books.labels[i]
        costs = {role: sum(cells.values()) for role, cells in self.margins.items()}
        earned = self.exported - sum(self.export_taxes.values()) - costs.pop("export_margins")
        self._require_trade(earned)
        exports = self._exports(earned) if self.exported else {}
        fixed = {name: rounded(amount) for name, amount in made.items() if amount < 0}
        sources = {name: rounded(amount) for name, amount in made.items() if amount > 0}
        sources = nested("suppliers", books.elasticity("suppliers", i), sources, {})
        is_split_first = bool(sources) and earned < self.output * (1 - NOTHING)
        if is_split_first and (exports or (books.spreads_margins and len(made) > 1)):
            self.home -= earned
            self._split(fixed | sources, books.good("{}_home", i), self.home, exports)
            fixed, sources = {}, {books.good("{}_home", i): rounded(self.home)}
        if is_split_first:
            self.home_good = next(iter(sources))
        sources = self._with_margins("home", sources, "home_margins")
        if self.imported:
            imports = traded(books, "import_price", i, self.imported, self.tariffs)
            (sources if self.imported > 0 else fixed).update(
                self._with_margins("imports", imports, "import_margins")
            )
        fixed |= purchases(books, self.margins["margins"])
        inputs = nested("sources", books.elasticity("armington", i), sources, fixed) | fixed
        whole = sum(
            [
                self.home,
                self.imported,
                *self.tariffs.values(),
                *costs.values(),
                *self.taxes.values(),
            ]
        )
        if (inputs or self.taxes) and not (whole > 0 and inputs):
            raise InputError(
                f"the good {label} has a supply of {whole:.6g}, which must be above 0, "
                "and more than taxes"
            )
        rest = whole - earned if abs(whole - earned) > NOTHING * whole else 0.0
        is_split_last = bool(exports) and not is_split_first
        name = books.good("{}_supply", i) if is_split_last and rest >= 0 else label
        self.table: Entries = {}
        self.whole = whole
        if inputs:  # with none, it all comes out of stocks
            self.table = self.activities[books.activity("supply", i)] = {
                "outputs": taxed_outputs(books, {name: whole}, self.taxes, i),
                "inputs": inputs,
            }
        if is_split_last and rest >= 0:
            self._split({name: rounded(whole)}, label, rest, exports)
        elif is_split_last:  # stocks are run down to export more than is supplied
            self._split({label: rounded(earned)}, label, 0.0, exports)
