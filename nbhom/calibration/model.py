"""From a balanced matrix and its roles to the tables of an applied economy.

The model is that of Hosoe, Gasawa and Hashimoto's textbook, widened to the cells of IFPRI's
matrices. `docs/calibration.md` describes it.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..inputs.arrays import Array
from ..inputs.names import Axis
from .books import Books
from .institutions import consumer_tables
from .producers import Producers

NOTES = (
    "Calibrated to a social accounting matrix: all prices and levels are 1 at the benchmark. "
    "Activities make X_made, or X_from_A where several do. sell_X splits that between X_home and "
    "exports, and supply_X adds imports, margins and taxes to give X. The price of "
    "foreign_exchange is the exchange rate. Investment is what is saved, the government spends "
    "what it gets, and the foreign deficit is fixed. A tax account's parameter scales all "
    "its rates."
)


def model_tables(
    axis: Axis, cells: Array, roles: list[str], elasticities: Mapping[str, Any]
) -> dict[str, Any]:
    books = Books(axis, cells, roles, elasticities)
    activities = Producers(books).activities
    consumers = consumer_tables(books)
    supplied = dict.fromkeys(
        [good for table in activities.values() for good in table["outputs"]]
        + [good for table in consumers.values() for good in table.get("endowment", {})]
    )
    first = [
        books.labels[i]
        for roles in (("goods", "sectors", "margins"), ("factors",))
        for i in books.having(*roles)
    ]
    goods = dict.fromkeys(good for good in (*first, books.currency) if good in supplied) | supplied
    parameters = {
        name: value for table in books.parameters.values() for name, value in table.items()
    }
    return {
        "notes": NOTES,
        "goods": list(goods),
        "parameters": parameters,
        "activities": activities,
        "consumers": consumers,
    }
