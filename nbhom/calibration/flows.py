"""The pieces of a calibrated model's tables: taxed outputs, trade, and nests."""

from __future__ import annotations

from typing import Any

from .books import Books, rounded

Entries = dict[str, Any]
Cells = dict[int, float]  # amounts, by the account that receives them


def nested(name: str, elasticity: str | int, entries: Entries, taken: Entries) -> Entries:
    """Return the entries as a nest, if there are two or more, under a name that is not `taken`."""
    if len(entries) < 2:
        return entries
    while name in taken or name in entries:
        name += "_"
    return {name: {"elasticity": elasticity, "of": entries}}


def taxed_outputs(books: Books, amounts: dict[str, float], taxes: Cells, payer: int) -> Entries:
    """Return outputs that all pay these taxes at one rate."""
    base = sum(amounts.values())
    if not taxes:
        return {good: rounded(amount) for good, amount in amounts.items()}
    kept = {
        "price": rounded(1 - sum(taxes.values()) / base),
        "taxes": books.rates(taxes, base, payer),
    }
    return {good: {"quantity": rounded(amount), **kept} for good, amount in amounts.items()}


def traded(books: Books, kind: str, i: int, amount: float, taxes: Cells) -> Entries:
    """Return so much foreign exchange at the world's price, which moves no benchmark share."""
    world_price = books.scale(kind, i)
    divisor = f"({world_price})" if " " in world_price else world_price
    sign = 1 if kind == "import_price" else -1
    price = rounded(1 + sign * sum(taxes.values()) / amount)
    flow: Entries = {
        "quantity": f"{rounded(amount)} * {world_price}",
        "price": f"{price} / {divisor}",
    }
    return {books.currency: flow | ({"taxes": books.rates(taxes, amount, i)} if taxes else {})}


def purchases(books: Books, cells: Cells) -> Entries:
    """Return the goods that these payments buy."""
    return {books.bought(j): rounded(amount) for j, amount in cells.items()}
