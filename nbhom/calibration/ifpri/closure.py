"""What adjusts in IFPRI's model: the choices, their check against a matrix, and their words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...inputs.names import listed, suggestion
from ...inputs.tables import as_table
from ..books import Books
from ..roles import PRIVATE, TAXES

# Each choice in words. The first is the default.
CHOICES = {
    "government": {
        "savings": "Tax rates are fixed, and the government's savings adjust.",
        "tax_points": "The government's savings are fixed, and direct tax rates "
        "move by the same points.",
        "tax_scale": "The government's savings are fixed, and direct tax rates move in proportion.",
    },
    "investment": {
        "investment": "Saving rates are fixed, and investment is what is saved.",
        "saving_points": "Investment is fixed, and every saving rate moves by the same points.",
        "saving_scale": "Investment is fixed, and saving rates move in proportion.",
        "absorption_points": "Investment and government demand are fixed shares of absorption, "
        "and every saving rate moves by the same points.",
        "absorption_scale": "Investment and government demand are fixed shares of absorption, "
        "and saving rates move in proportion.",
    },
    "world": {
        "exchange_rate": "Foreign savings are fixed, and the exchange rate adjusts.",
        "foreign_savings": "The real exchange rate is fixed, and foreign savings adjust.",
    },
    "index": {
        "consumer": "What is fixed in real terms is so in the consumer price index.",
        "producer": "What is fixed in real terms is so in the producer price index.",
    },
}
FACTOR_CHOICES = {
    "mobile": "Fully employed and mobile",
    "specific": "Fixed in each activity",
    "unemployed": "Hired at a fixed real price, as far as there is demand",
}


@dataclass(frozen=True)
class Closure:
    """One of each of the `CHOICES`, and one of the `FACTOR_CHOICES` for each factor's account."""

    government: str
    investment: str
    world: str
    index: str
    factors: dict[int, str]
    replacement_tax: int | None  # the account whose rates keep the government's savings fixed

    def in_words(self, books: Books) -> str:
        """Return sentences that say what is fixed, and what adjusts."""
        replaced = f"The government's savings are fixed, and the rates of {self.government} adjust."
        sentences = [
            words.get(getattr(self, key), replaced)
            for key, words in CHOICES.items()
            if key != "world" or books.having("world")
        ]
        for choice, words in FACTOR_CHOICES.items():
            if labels := [books.labels[i] for i, own in self.factors.items() if own == choice]:
                sentences.append(f"{words}: {', '.join(labels)}.")
        return " ".join(sentences)


def _choice(value: Any, where: str, choices: list[str]) -> str:
    """Return a value that is among the choices, or refuse it."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{where} cannot be {value!r}; {suggestion(str(value), choices)}")
    return value


def _require_support(books: Books, closure: Closure) -> None:
    """Refuse a closure that needs an account or a payment which the matrix does not have."""
    for role in ("government", "investment"):
        labels = [books.labels[i] for i in books.having(role)]
        if len(labels) != 1:
            has = (
                f"{listed(labels)}; aggregate them"
                if labels
                else "none; give its role, or use the textbook model"
            )
            raise InputError(f"IFPRI's model needs one {role} account, but the matrix has {has}")
    private = books.having(*PRIVATE)
    (government,), (investment,) = books.having("government"), books.having("investment")
    is_anchored = closure.world == "foreign_savings" or not books.having("world")
    for key, is_unmet, cause in (
        (
            "government",
            closure.government == "tax_scale"
            and not any(books.paid(i, *TAXES, "government") for i in private),
            "no household or enterprise pays a direct tax",
        ),
        (
            "investment",
            closure.investment.endswith("scale")
            and not any(books.paid(i, "investment") for i in private),
            f"no household or enterprise pays {books.labels[investment]}",
        ),
        (
            "investment",
            closure.investment.startswith("absorption")
            and not books.purchases_total(government) > 0,
            f"{books.labels[government]} buys nothing",
        ),
        (
            "world",
            closure.world == "foreign_savings" and not books.having("world"),
            "there is no account for the world",
        ),
    ):
        if is_unmet:
            raise InputError(
                f"closure.{key} cannot be {getattr(closure, key)!r}: in this matrix {cause}"
            )
    if not books.purchases_total(investment) > 0:
        raise InputError(
            f"IFPRI's model needs investment, but {books.labels[investment]} buys nothing"
        )
    if is_anchored and {*closure.factors.values()} == {"unemployed"}:
        raise InputError(
            "closure.factors has every factor unemployed, and no exchange rate can adjust: then "
            "all prices are fixed, and nothing decides the size of the economy"
        )


def closure_of(books: Books, given: Any) -> Closure:
    """Return the closure that a user's table describes, if the matrix can support it."""
    table = as_table({} if given is None else given, "closure", (*CHOICES, "factors"))
    taxes = {books.labels[i]: i for i in books.having(*TAXES)}
    chosen = {
        key: _choice(
            table.get(key, next(iter(words))),
            f"closure.{key}",
            [*words, *(taxes if key == "government" else ())],
        )
        for key, words in CHOICES.items()
    }
    factors = dict.fromkeys(books.having("factors"), "mobile")
    for label, value in as_table(table.get("factors", {}), "closure.factors").items():
        i = books.account(label, "closure.factors", "factors")
        factors[i] = _choice(value, f"closure.factors.{label}", [*FACTOR_CHOICES])
    tax = None if chosen["government"] in CHOICES["government"] else taxes[chosen["government"]]
    closure = Closure(**chosen, factors=factors, replacement_tax=tax)
    _require_support(books, closure)
    return closure
