"""The consumers of a calibrated model: factors, institutions, investment and tax accounts."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from ..errors import InputError
from .books import Books, rounded, times
from .roles import CONSUMERS, INSTITUTIONS, PRODUCERS, TAXES

# An income below this share of an account's cells has no shares to speak of.
NOTHING = 1e-10


def stock_changes(books: Books) -> dict[int, dict[str, float]]:
    """Return what each consumer owes in goods, as its part of those who pay for a stock account."""
    owed: dict[int, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for i in books.having("stocks"):
        payers = books.received(i, *CONSUMERS) or dict.fromkeys(books.having("investment")[:1], 1.0)
        if not sum(payers.values()) or books.received(i, "stocks"):
            raise InputError(
                f"the model has no place for the stocks {books.labels[i]}, "
                "which no consumer pays for"
            )
        for payer, paid in payers.items():
            for j, amount in books.paid(i, *PRODUCERS, "world").items():
                good = books.currency if books.roles[j] == "world" else books.bought(j)
                owed[payer][good] += amount * paid / sum(payers.values())
    return owed


def _transfers(books: Books, i: int, payments: dict[int, float], income: float) -> dict[str, Any]:
    """Return a consumer's shares for others.

    Direct taxes come first, and the rest share what is left.
    """
    is_taxed = books.roles[i] not in TAXES
    direct = {j: amount for j, amount in payments.items() if is_taxed and books.roles[j] in TAXES}
    rates = books.rates(direct, income, i)
    rest = income - sum(direct.values())
    if direct and not abs(rest) > NOTHING * abs(income):
        raise InputError(
            f"{books.labels[i]} pays all its income in direct taxes, so they cannot change; "
            "is it a tax account?"
        )
    left = f"(1 - {' - '.join(rates.values())})".replace("- -", "+ ") if rates else None
    others = {j: amount for j, amount in payments.items() if j not in direct}
    return rates | {
        books.labels[j]: 1
        if amount == rest and not left
        else times(f"{rounded(amount)} / {rounded(rest)}", left)
        for j, amount in others.items()
    }


def purchases_of(books: Books, i: int) -> dict[str, float]:
    """Return what consumer i pays for each good that it buys."""
    amounts: dict[str, float] = defaultdict(float)
    for j, amount in books.paid(
        i, *PRODUCERS, *["factors"] * (books.roles[i] != "factors")
    ).items():
        for good, share in (
            books.basket(j, i) if books.roles[j] == "activities" else {books.bought(j): 1.0}
        ).items():
            amounts[good] += share * amount
    return amounts


def endowment_of(books: Books, i: int, owed: dict[str, float]) -> dict[str, Any]:
    """Return consumer i's endowment: any factor and net foreign receipts, less its debts."""
    fixed = defaultdict(float, {good: -amount for good, amount in owed.items()})
    fixed[books.currency] += sum(books.received(i, "world").values()) - sum(
        books.paid(i, "world").values()
    )
    hired: dict[str, float] = defaultdict(float)
    if books.roles[i] == "factors":
        for j, amount in books.received(i, *PRODUCERS, *INSTITUTIONS, *TAXES).items():
            hired[books.hired(i, j)] += amount
    owned = {
        good: f"{rounded(amount)} * {books.supply_of(i)}"
        for good, amount in hired.items()
        if amount
    }
    return owned | {good: books.fixed(amount) for good, amount in fixed.items() if amount}


def budget_of(
    books: Books, i: int, owed: dict[str, float]
) -> tuple[dict[str, float], dict[str, Any]]:
    """Return consumer i's demand and its endowment. A negative purchase is a fixed sale."""
    purchases = purchases_of(books, i)
    sold = {good: amount + owed.get(good, 0.0) for good, amount in purchases.items() if amount < 0}
    demand = {good: amount for good, amount in purchases.items() if amount > 0}
    return demand, endowment_of(books, i, owed | sold)


def consumer_table(books: Books, i: int, owed: dict[str, float]) -> dict[str, Any]:
    """Return the table of one consumer, who spends or passes on fixed shares of its income."""
    label = books.labels[i]
    is_factor = books.roles[i] == "factors"
    demand, endowment = budget_of(books, i, owed)
    payments = books.paid(i, *(CONSUMERS if is_factor else CONSUMERS[1:]))
    income = sum(demand.values()) + sum(payments.values())
    if abs(income) > NOTHING * abs(books.cells[i]).sum():
        transfers: dict[str, Any] = _transfers(books, i, payments, income)
    elif demand or payments:
        raise InputError(f"the payments of {label} cancel, so they cannot be shares of its income")
    else:  # its receipts cancel, or all go abroad: someone must take what a reform leaves it
        heirs = (
            j
            for role in ("government", "households", "investment")
            for j in books.having(role)
            if j != i
        )
        transfers = {books.labels[next(heirs, i)]: 1}
    tables = {
        "endowment": endowment,
        "transfers": transfers,
        "demand": {good: rounded(amount) for good, amount in demand.items()},
    }
    return {key: table for key, table in tables.items() if table}


def consumer_tables(books: Books) -> dict[str, dict[str, Any]]:
    """Return the tables of all consumers, by their labels."""
    owed = stock_changes(books)
    return {
        books.labels[i]: consumer_table(books, i, owed.get(i, {}))
        for role in CONSUMERS
        for i in books.having(role)
    }
