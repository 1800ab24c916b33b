"""Reading activities and consumers into the tables of `core.nests.layout`."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import takewhile
from typing import Any

import numpy as np

from ...core.nests.instructions import NEGATE
from ...core.nests.layout import FLAT, LISTED
from ...errors import InputError
from ...inputs.arrays import as_number
from ...inputs.expressions import Tape
from ...inputs.lazy import cached_property
from ...inputs.names import Axis
from ...inputs.ordering import SMALL, Indices
from ...inputs.tables import as_table

MAX_NEST_DEPTH = 100
# A nest with more leaves than this gets an unknown of its own: in a small model, and a large.
MOST_LISTED_IN_SMALL, MOST_LISTED = 12, 3

_ACTIVITY_KEYS = "outputs", "inputs", "elasticity", "transformation"
_CONSUMER_KEYS = "demand", "elasticity", "subsistence", "endowment", "transfers"
_FLOW_KEYS = ("quantity", "price", "taxes")
_NEST_KEYS = ("elasticity", "of")
_LISTS = [
    "roots",
    "nest_parents",
    "nest_ends",
    "nest_leaves",
    "nest_elasticities",
    "leaf_goods",
    "leaf_quantities",
    "leaf_prices",
    "tax_leaves",
    "tax_recipients",
    "tax_rates",
    "owned_starts",
    "owned_needs",
    "owned_goods",
    "owned_amounts",
    "transfer_starts",
    "transfer_recipients",
    "transfer_shares",
]


def plain(value: Any, where: str) -> float | str:
    """Return an expression, or a finite number of a type that a file can hold."""
    if isinstance(value, str):
        return str(value)
    number = as_number(value, where)
    return value if type(value) is int else number


def parsed(tape: Tape, text: str, where: str) -> int:
    """Return the register of an expression, or raise an error that names its place."""
    try:
        return tape.expression(text)
    except InputError as error:
        raise InputError(f"{where} = {text!r:.80}: {error}") from None


class Structure:
    """The trees, endowments and transfers of a model, which no parameter or condition changes."""

    def __init__(self, goods: Axis, parameters: Axis, activities: Any, consumers: Any) -> None:
        activities = as_table(activities, "activities")
        consumers = as_table(consumers, "consumers")
        if not consumers:
            raise InputError("there are no consumers")
        self.goods, self.tape = goods, Tape(parameters)
        self.activities = Axis("activity", len(activities), tuple(map(str, activities)))
        self.consumers = Axis("consumer", len(consumers), tuple(map(str, consumers)))
        self.places: list[str] = []  # of each nest's entries, in the model's own words
        self._lists: dict[str, list[int]] = {name: [] for name in _LISTS}
        self.document = {
            "activities": {
                str(name): self._activity(name, each) for name, each in activities.items()
            },
            "consumers": {
                str(name): self._consumer(name, each) for name, each in consumers.items()
            },
        }
        self.tables = self._finished_tables()
        del self._lists

    def _number(self, table: Mapping[str, Any], key: str, where: str, copy: dict[str, Any]) -> int:
        """Return the register of `table[key]`, and put that entry in `copy` too."""
        value = table[key]
        if isinstance(value, float) and abs(value) < 1e308:
            copy[key] = value = float(value)
            return self.tape.constant(value)
        copy[key] = value = plain(value, f"{where}.{key}")
        if isinstance(value, str):
            return parsed(self.tape, value, f"{where}.{key}")
        return self.tape.constant(float(value))

    def _pairs(
        self, given: Any, axis: Axis, where: str, names: str, numbers: str
    ) -> dict[str, Any]:
        """Read a table of numbers by name into two of the lists, and return a plain copy of it."""
        table = as_table(given, where)
        copy = dict[str, Any]()
        self._lists[names] += axis.find_all(table, where)
        self._lists[numbers] += [self._number(table, name, where, copy) for name in table]
        return copy

    def _flow(self, given: Mapping[str, Any], where: str) -> tuple[int, int, dict[str, Any]]:
        """Read a flow's taxes, and return its quantity's and its price's registers, and a copy."""
        if "quantity" not in given and "elasticity" in given:
            raise InputError(f"{where} has an elasticity but no 'of', the entries of a nest")
        if "quantity" not in given and any(map(self.goods.has, set(given.keys()) - {*_FLOW_KEYS})):
            raise InputError(
                f"{where} looks like a nest: write it as {{ elasticity = ..., of = {{ ... }} }}"
            )
        table = as_table(given, where, _FLOW_KEYS)
        copy = dict[str, Any]()
        lists = self._lists
        if "quantity" not in table:
            raise InputError(f"{where} has no 'quantity'")
        quantity = self._number(table, "quantity", where, copy)
        price = self._number(table, "price", where, copy) if "price" in table else self.tape.one
        if "taxes" in table:
            taxes = table["taxes"], self.consumers, f"{where}.taxes", "tax_recipients", "tax_rates"
            copy["taxes"] = self._pairs(*taxes)
            lists["tax_leaves"] += [len(lists["leaf_goods"])] * len(copy["taxes"])
        return quantity, price, copy

    def _nest(
        self, given: Any, where: str, elasticity: int, parent: int, depth: int
    ) -> dict[str, Any]:
        """Read a nest's own leaves and then the nests below it, and return a plain copy of it."""
        table = as_table(given, where)
        lists = self._lists
        own = len(self.places)
        goods = lists["leaf_goods"]
        quantities = lists["leaf_quantities"]
        prices = lists["leaf_prices"]
        self.places.append(where)
        lists["nest_parents"].append(parent)
        lists["nest_ends"].append(0)
        lists["nest_leaves"].append(len(goods))
        lists["nest_elasticities"].append(elasticity)
        copy = dict.fromkeys(table)
        below = []
        for name, entry in table.items():
            if not hasattr(entry, "items"):
                quantity = self._number(table, name, where, copy)
                price = self.tape.one
            elif "of" in entry:
                below.append(name)
                continue
            else:
                quantity, price, copy[name] = self._flow(entry, f"{where}.{name}")
            try:
                goods.append(self.goods.find(name, where))
            except InputError as error:
                raise InputError(f"{error} (list a new one in goods)") from None
            quantities.append(quantity)
            prices.append(price)
        for name in below:
            copy[name] = self._inner_nest(table[name], f"{where}.{name}", own, depth + 1)
        lists["nest_ends"][own] = len(self.places)
        return copy

    def _inner_nest(self, given: Any, where: str, parent: int, depth: int) -> dict[str, Any]:
        """Read a nest that is written with its own elasticity, and return a plain copy of it."""
        if depth > MAX_NEST_DEPTH:
            raise InputError(f"{where:.80}... is nested deeper than the limit of {MAX_NEST_DEPTH}")
        table = as_table(given, where, _NEST_KEYS)
        copy = dict[str, Any]()
        if "elasticity" not in table:
            raise InputError(
                f"{where} is a nest with no elasticity: add one, such as 0 for fixed proportions "
                "or 1 for Cobb-Douglas"
            )
        elasticity = self._number(table, "elasticity", where, copy)
        return copy | {"of": self._nest(table["of"], f"{where}.of", elasticity, parent, depth)}

    def _tree(
        self,
        table: Mapping[str, Any],
        keys: tuple[str, str],
        default: int,
        where: str,
        copy: dict[str, Any],
    ) -> None:
        """Read one tree, whose entries and elasticity are under these two keys of the table."""
        entries, key = keys
        elasticity = self._number(table, key, where, copy) if key in table else default
        self._lists["roots"].append(len(self.places))
        nest = self._nest(table.get(entries, {}), f"{where}.{entries}", elasticity, -1, 0)
        if entries in table:
            copy[entries] = nest

    def _activity(self, name: str, given: Any) -> dict[str, Any]:
        """Read an activity's two trees, and return a plain copy of its table."""
        where = f"activities.{name}"
        table = as_table(given, where, _ACTIVITY_KEYS)
        copy = dict.fromkeys(table)
        self._tree(table, ("inputs", "elasticity"), self.tape.zero, where, copy)
        self._tree(table, ("outputs", "transformation"), self.tape.zero, where, copy)
        return copy

    def _consumer(self, name: str, given: Any) -> dict[str, Any]:
        """Read a consumer's demand, endowment and transfers, and return a plain copy."""
        where = f"consumers.{name}"
        lists = self._lists
        if hasattr(given, "items") and "shares" in given:
            raise InputError(f"{where} has 'shares', which format 2 calls 'demand'")
        table = as_table(given, where, _CONSUMER_KEYS)
        copy = dict.fromkeys(table)
        self._tree(table, ("demand", "elasticity"), self.tape.one, where, copy)
        for key, axis, starts, names, numbers in (
            ("endowment", self.goods, "owned_starts", "owned_goods", "owned_amounts"),
            (
                "transfers",
                self.consumers,
                "transfer_starts",
                "transfer_recipients",
                "transfer_shares",
            ),
        ):
            lists[starts].append(len(lists[names]))
            if key in table:
                copy[key] = self._pairs(table[key], axis, f"{where}.{key}", names, numbers)
        lists["owned_needs"].append(len(lists["owned_goods"]))
        if "subsistence" in table:
            copy["subsistence"] = self._subsistence(table["subsistence"], f"{where}.subsistence")
        return copy

    def _subsistence(self, given: Any, where: str) -> dict[str, Any]:
        """Read the last consumer's subsistence as amounts that it owes. Return a plain copy."""
        lists = self._lists
        first = lists["owned_needs"][-1]
        copy = self._pairs(given, self.goods, where, "owned_goods", "owned_amounts")
        amounts = lists["owned_amounts"]
        amounts[first:] = [
            self.tape.combine(NEGATE, each, self.tape.zero) for each in amounts[first:]
        ]
        own_leaves = lists["nest_leaves"][lists["roots"][-1]]
        taxed = {
            lists["leaf_goods"][e]
            for e in takewhile(own_leaves.__le__, reversed(lists["tax_leaves"]))
        }
        for j in taxed & {*lists["owned_goods"][first:]}:
            raise InputError(
                f"{where}.{self.goods.name(j)} would be bought untaxed, though the demand for it "
                "is taxed; tax the activity that supplies the good instead"
            )
        return copy

    def is_need(self) -> Any:
        """Return which entries of the table of what is owned are a consumer's subsistence."""
        owners = self.owners("owned_starts")
        return np.arange(owners.size) >= self.tables["owned_needs"][owners]

    def _finished_tables(self) -> dict[str, Indices]:
        """Return the lists as arrays, each table of starts ending with its count."""
        lists = self._lists
        for starts, counted in (
            ("roots", "nest_parents"),
            ("nest_leaves", "leaf_goods"),
            ("owned_starts", "owned_goods"),
            ("transfer_starts", "transfer_shares"),
        ):
            lists[starts].append(len(lists[counted]))
        tables = {name: np.array(values, np.int64) for name, values in lists.items()}
        leaves = np.arange(tables["leaf_goods"].size + 1)
        tables["leaf_taxes"] = np.searchsorted(tables["tax_leaves"], leaves)
        tables["nest_extras"] = self._extras(tables)
        return tables

    def _extras(self, tables: dict[str, Indices]) -> Indices:
        """Return each nest's auxiliary unknown; LISTED if it is small, FLAT if it adds nothing."""
        parents = tables["nest_parents"]
        own = tables["nest_elasticities"]
        first = tables["nest_leaves"]
        is_demand = np.arange(parents.size) >= tables["roots"][2 * self.activities.size]
        above = np.where(
            parents >= 0, own[parents], np.where(is_demand, self.tape.one, self.tape.zero)
        )
        size = self.goods.size + self.activities.size + self.consumers.size
        most = MOST_LISTED_IN_SMALL if size <= SMALL else MOST_LISTED
        is_large = (own != above) & (first[tables["nest_ends"]] - first[:-1] > most)
        return np.where(is_large, np.cumsum(is_large) - 1, np.where(own != above, LISTED, FLAT))

    def owners(self, starts: str) -> Indices:
        """Return each item's owner, given the name of the table of the owners' first items."""
        return np.repeat(np.arange(self.tables[starts].size - 1), np.diff(self.tables[starts]))

    @cached_property
    def leaf_agents(self) -> Indices:
        """Return the activity or, counting on, the consumer to which each leaf belongs."""
        return self.agents_of(self.owners("roots"))[self.owners("nest_leaves")]

    @cached_property
    def leaf_sells(self) -> Any:
        """Return whether each leaf is an output."""
        return self.sells(self.owners("roots"))[self.owners("nest_leaves")]

    def agents_of(self, trees: Indices) -> Indices:
        """Return the activity or, counting on, the consumer that has each of these trees."""
        count = self.activities.size
        return np.where(trees < 2 * count, trees // 2, trees - count)

    def sells(self, trees: Indices) -> Any:
        """Return whether each of these trees is of an activity's outputs."""
        return (trees < 2 * self.activities.size) & (trees % 2 == 1)

    def leaf_place(self, e: int) -> str:
        """Return where leaf e stands in the model, in the model's own words."""
        nest = int(np.searchsorted(self.tables["nest_leaves"], e, side="right")) - 1
        return f"{self.places[nest]}.{self.goods.name(self.tables['leaf_goods'][e])}"

    def leaf_places(self) -> list[str]:
        """Return where every leaf stands."""
        leaves = zip(
            self.owners("nest_leaves").tolist(), self.tables["leaf_goods"].tolist(), strict=True
        )
        return [f"{self.places[n]}.{self.goods.names[j]}" for n, j in leaves]

    def has_leaves_of(self, other: Structure) -> bool:
        """Return whether another model has the same leaves in the same places."""
        if other is self:
            return True
        return (self.places, self.goods.names) == (other.places, other.goods.names) and all(
            np.array_equal(self.tables[name], other.tables[name])
            for name in ("nest_leaves", "leaf_goods")
        )
