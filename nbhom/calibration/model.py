"""From a balanced matrix and its roles to the tables of an applied economy.

The textbook model is that of Hosoe, Gasawa and Hashimoto, widened to the cells of IFPRI's
matrices. `docs/calibrated-models.md` describes it.
"""

from __future__ import annotations

from typing import Any

from .books import Books
from .flows import Entries
from .institutions import consumer_tables
from .production import Production
from .roles import MARGINS, MARKETS
from .supply import Supply

NAMES = (
    "Calibrated to a social accounting matrix: all prices and levels are 1 at the benchmark. "
    "Activities make X_made, or X_from_A where several do. sell_X splits that between X_home and "
    "exports, and supply_X adds imports, margins and taxes to give X. The price of "
    "foreign_exchange is the exchange rate. A tax account's parameter scales all its rates. "
)
CLOSURE_HEADING = "The closure: "
CLOSURE = (
    "Factors are fully employed and mobile. Investment is what is saved. The government spends "
    "what it gets. Foreign savings are fixed, and the exchange rate adjusts."
)


def producers_of(books: Books) -> tuple[Entries, list[Supply]]:
    """Return the tables of all activities that make or market goods, and each good's supply."""
    production = Production(books)
    supplies = [
        Supply(books, i, production.made.get(i, {})) for i in books.having(*MARKETS, *MARGINS)
    ]
    marketing = {name: table for each in supplies for name, table in each.activities.items()}
    return production.activities | marketing, supplies


def assembled(
    books: Books, activities: Entries, consumers: Entries, closure: str, notes: str = ""
) -> dict[str, Any]:
    """Return the arguments of an `AppliedEconomy` that has these activities and consumers."""
    supplied = dict.fromkeys(
        [good for table in activities.values() for good in table["outputs"]]
        + [good for table in consumers.values() for good in table.get("endowment", {})]
    )
    first = [books.labels[i] for i in books.having(*MARKETS, *MARGINS) + books.having("factors")]
    goods = dict.fromkeys(good for good in (*first, books.currency) if good in supplied) | supplied
    accounts = {"foreign_exchange": books.currency in goods and books.currency} | {
        role: [books.labels[i] for i in books.having(role)]
        for role in ("households", "government", "investment")
    }
    return {
        "notes": NAMES + notes + CLOSURE_HEADING + closure,
        "goods": list(goods),
        "accounts": accounts,
        "parameters": {
            name: value for table in books.parameters.values() for name, value in table.items()
        },
        "activities": activities,
        "consumers": consumers,
    }


def textbook_model(books: Books) -> dict[str, Any]:
    """Return the arguments of the textbook model's `AppliedEconomy`."""
    return assembled(books, producers_of(books)[0], consumer_tables(books), CLOSURE)
