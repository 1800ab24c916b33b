"""Reading a file of format 1. Nothing in it is ignored: what is not understood is an error."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError
from ...files.text import line_of
from ...inputs.arrays import Array, as_amount
from ...inputs.limits import require_memory
from ...inputs.names import Axis, as_names
from ...inputs.tables import as_table, required
from ..markets.activity import Activity
from ..markets.technology import as_technology
from .economy import Economy

_TEXTS = ["title", "source", "notes"]
_TOP_KEYS = ["format", *_TEXTS, "goods", "consumers", "activities", "published", "published_to"]
_CONSUMER_KEYS = ["elasticity", "endowment", "shares", "revenue_share"]
_ACTIVITY_KEYS = [
    "outputs",
    "inputs",
    "elasticity",
    "input_taxes",
    "output_taxes",
    "weights",
    "scale",
]
# Fixed coefficients come back as a dense matrix up to this size, and beyond it as a sparse one.
MOST_DENSE_ENTRIES = 10**7


def _refuse_quoted_numbers(value: Any, text: str) -> None:
    """Refuse any text within a table that holds only numbers, and name its line."""
    if isinstance(value, str):
        hint = ", and a decimal point, not a comma" if "," in value else ""
        raise InputError(
            f"{line_of(text, value)}{value!r:.60} is text; write a number with no quotes{hint}"
        )
    for inner in value.values() if isinstance(value, dict) else ():
        _refuse_quoted_numbers(inner, text)


def _fill_row(row: Array, amounts: Any, axis: Axis, where: str) -> None:
    """Put a table's amounts, which go by name, in their places in a row."""
    table = as_table(amounts, where)
    for position, (name, amount) in zip(axis.find_all(table, where), table.items(), strict=True):
        row[position] = as_amount(amount, f"{where}.{name}")


def _activity(name: str, given: Any) -> Activity:
    """Return the `Activity` that a table describes, by inputs or by weights."""
    where = f"activities.{name}"
    table = dict(as_table(given, where, _ACTIVITY_KEYS))
    outputs = table.pop("outputs", {})
    if "weights" not in table:
        if "scale" in table:
            raise InputError(f"{where} has a scale, which goes with weights, not with inputs")
        return Activity(name, outputs, table.pop("inputs", {}), **table)
    if "inputs" in table:
        raise InputError(f"{where} has both inputs and weights; give one")
    required(table, "elasticity", where)
    return Activity.from_weights(name, outputs, **table)


def _as_matrix_if_plain(activities: list[Activity], goods: Axis) -> Any:
    """Return the activities as a matrix if that loses nothing, and otherwise as they are."""
    technology = as_technology(activities, goods, None)
    goods_of, owners = technology.positions
    has_two_sides = ((np.diff(goods_of) == 0) & (np.diff(owners) == 0)).any() or any(
        each.outputs.keys() & each.inputs.keys() for each in activities
    )
    has_taxes = any(each.input_taxes or each.output_taxes for each in activities)
    if has_two_sides or has_taxes or not technology.is_linear:
        return activities
    if goods.size * len(activities) > MOST_DENSE_ENTRIES:
        return technology.sparse_matrix(goods.size)
    return technology.dense_matrix(goods.size)


def _about(document: dict[str, Any], economy: Economy) -> dict[str, Any]:
    """Return the file's title, source, notes and published answers, checked."""
    for key in _TEXTS:
        if not isinstance(document.get(key, ""), str):
            raise InputError(f"{key} must be text in quotes")
    as_amount(document.get("published_to", 0), "published_to")
    answers = document.get("published", [])
    if not isinstance(answers, list):
        raise InputError("published must be a list of tables, each headed [[published]]")
    for answer in answers:
        as_table(answer, "published", ["prices", "levels"])
        for key, axis in (("prices", economy._goods), ("levels", economy._activities)):
            _fill_row(np.zeros(axis.size), answer.get(key, {}), axis, f"published.{key}")
    return {key: document[key] for key in [*_TEXTS, "published_to", "published"] if key in document}


def _goods(document: dict[str, Any]) -> Axis:
    """Return the axis of the file's goods."""
    names = required(document, "goods", "the file")
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise InputError('goods must be a list of names in quotes, like ["corn", "labor"]')
    return Axis("good", len(names), as_names(names, "goods"))


def read(document: dict[str, Any], text: str) -> Economy:
    """Return the economy of a parsed file, whose text serves to name the line of a fault."""
    applied = {"parameters", "conditions", "benchmark", "scenarios"} & document.keys()
    if applied:
        raise InputError(f"it has {min(applied)}, which need the line format = 2 at the top")
    as_table(document, "the file", _TOP_KEYS)
    goods = _goods(document)
    consumers = as_table(required(document, "consumers", "the file"), "consumers")
    sectors = as_table(document.get("activities", {}), "activities")
    if not consumers:
        raise InputError("the file has no consumers")
    require_memory(4 * len(consumers) * goods.size, "this economy")
    endowments, shares = np.zeros((2, len(consumers), goods.size))
    elasticities, recipients = np.empty((2, len(consumers)))
    for i, (name, given) in enumerate(consumers.items()):
        where = f"consumers.{name}"
        table = as_table(given, where, _CONSUMER_KEYS)
        _refuse_quoted_numbers(table, text)
        _fill_row(endowments[i], table.get("endowment", {}), goods, f"{where}.endowment")
        _fill_row(shares[i], required(table, "shares", where), goods, f"{where}.shares")
        elasticities[i] = as_amount(table.get("elasticity", 1), f"{where}.elasticity")
        recipients[i] = as_amount(table.get("revenue_share", 0), f"{where}.revenue_share")
    for name, given in sectors.items():
        _refuse_quoted_numbers(as_table(given, f"activities.{name}", _ACTIVITY_KEYS), text)
    has_recipients = any("revenue_share" in table for table in consumers.values())
    economy = Economy(
        endowments,
        shares,
        elasticities,
        _as_matrix_if_plain([_activity(*item) for item in sectors.items()], goods),
        goods=goods.names,
        consumers=list(consumers),
        activity_names=list(sectors),
        revenue_shares=recipients if has_recipients else None,
    )
    economy._about = _about(document, economy)
    return economy
