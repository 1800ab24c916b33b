"""Invented accounting matrices of several layouts, with the true role of every account."""

import re
import warnings

import numpy as np

from nbhom import InputError, Sam

LAYOUTS = "sectors", "split", "exports apart", "closed", "direct taxes"
MISLEADING = [
    "ROW",
    "hhd",
    "gov",
    "s-i",
    "LAB",
    "cap",
    "trc",
    "ent",
    "dstk",
    "EXT",
    "land",
    "firms",
]


def sam_of(payments):
    """From what each account pays to others."""
    labels = list(dict.fromkeys([*payments, *(each for own in payments.values() for each in own)]))
    return Sam(labels, [[payments.get(c, {}).get(r, 0) for c in labels] for r in labels])


def invented(seed, layout):
    """Return a balanced matrix with well-known labels, and each label's role."""
    random, payments, roles = np.random.default_rng(seed), {}, {}

    def accounts(role, *labels, chance=1.0):
        kept = [label for label in labels if random.random() < chance]
        roles.update(dict.fromkeys(kept, role))
        return kept

    def pay(payers, receivers, size, chance=1.0):
        for payer in payers:
            sure = random.integers(max(len(receivers), 1))
            for k, receiver in enumerate(receivers):
                if k == sure or random.random() < chance:
                    payments.setdefault(payer, {})[receiver] = size * random.lognormal(0, 0.5)

    count, is_split = random.integers(2, 6), layout in ("split", "exports apart", "direct taxes")
    makers = accounts("activities" if is_split else "sectors", *(f"P{k}" for k in range(count)))
    goods = accounts("goods", *(f"Q{k}" for k in range(count))) if is_split else makers
    factors = accounts("factors", "labor", "capital") + accounts("factors", "land", chance=0.3)
    homes = accounts("households", *(f"hh{k}" for k in range(random.integers(1, 4))))
    firms, state = accounts("enterprises", "ent", chance=0.5), accounts("government", "gov")
    saving, world = (
        accounts("investment", "s-i"),
        accounts("world", *["row"] * (layout != "closed")),
    )
    has_taxes = layout != "direct taxes"
    on_sales, on_incomes = (
        accounts("taxes", name) if has_taxes else state for name in ("stax", "dtax")
    )
    tariffs = accounts("tariffs", "mtax", chance=0.7 * has_taxes * len(world))
    margins = accounts("margins", "trc", chance=0.4)
    stocks = accounts("stocks", "dstk", chance=0.4)
    (
        pay(makers, goods, 8, 0.7),
        pay(makers, factors, 20),
        pay(factors, homes, 30),
        pay(homes, goods, 25),
    )
    for k in range(count * is_split):
        pay(goods[k : k + 1], makers[k : k + 1], 70)
    importers = goods[: random.integers(1, count + 1)]
    pay(importers, world, 25), pay(importers, tariffs, 2), pay(goods, on_sales, 4)
    pay(goods, margins, 3), pay(margins, goods[-1:], 10), pay(homes + firms, on_incomes, 6)
    (
        pay(factors[1:2], firms, 20),
        pay(firms, homes, 8),
        pay(homes + firms + state + world, saving, 8),
    )
    pay((on_sales + on_incomes + tariffs) * has_taxes, state, 12), pay(state, goods, 15, 0.3)
    pay(state * random.integers(2), homes, 3), pay(world * random.integers(2), homes, 3)
    pay(saving, goods, 15, 0.7), pay(saving, stocks, 2), pay(stocks, goods, 1, 0.5)
    exported = accounts("goods", "X0", "X1") if layout == "exports apart" else goods
    pay(world, exported, 20, 1 if layout == "exports apart" else 0.6)
    pay(exported * (layout == "exports apart"), makers, 15, 0.2)
    return sam_of(payments).balanced(), roles


def relabelled(sam, how, seed):
    """Return the matrix with its labels as they are, numbered, shuffled, or with one
    that misleads.
    """
    random, labels = np.random.default_rng(seed), list(sam.accounts)
    if how == "numbered":
        labels = [str(k + 101) for k in random.permutation(len(labels))]
    elif how == "shuffled":
        labels = [labels[k] for k in random.permutation(len(labels))]
    elif how == "one misleading":
        labels[random.integers(len(labels))] = str(
            random.choice([each for each in MISLEADING if each not in labels])
        )
    return Sam(labels, sam.to_frame().to_numpy())


def verdict(seed, layout, how):
    """Say whether the guess is right, doubted, refused, or silently wrong in some account."""
    sam, roles = invented(seed, layout)
    shown = relabelled(sam, how, seed)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            guess = {label: role for role, labels in shown.roles().items() for label in labels}
        except InputError:
            return "refused"
    named = {*re.split(r"[ ,;]+|\. ", " ".join(str(each.message) for each in said))}
    wrong = {
        new
        for old, new in zip(sam.accounts, shown.accounts, strict=True)
        if guess[new] != roles[old]
    }
    return (
        "silently wrong"
        if wrong - named
        else "doubted, wrong"
        if wrong
        else "doubted, right"
        if said
        else "right"
    )
