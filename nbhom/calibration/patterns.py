"""What the pattern of payments allows each account to be.

The state is a mask of accounts by the roles that each may still have. The rules only ever take
roles away, and each is exact once every account has one role left (arc consistency).
"""

from __future__ import annotations

from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np

from ..inputs.arrays import Array, Mask
from .roles import (
    HAS_PLACE,
    INSTITUTIONS,
    MAKERS,
    MARGINS,
    MARKETS,
    PRIVATE,
    PRODUCERS,
    ROLES,
    TAXES,
    among,
    payment_table,
)


class Leniency(IntEnum):
    """How far a matrix may depart from those that are commonly made."""

    COMMON = 0
    RARE_CELLS = 1
    RARE_ACCOUNTS = 2


_SELLERS = "activities", *MARKETS
_COMMON_CELLS = payment_table(
    {
        MAKERS: ("goods", "factors", "taxes", "government", "world"),
        ("activities",): ["value_added_taxes"],
        ("sectors",): ["sectors"],
        ("goods",): ("activities", "goods", "taxes", "government", "world"),
        MARKETS: (*MARGINS, "tariffs", "export_taxes"),
        MARGINS: MARKETS,
        ("factors",): (*INSTITUTIONS, "taxes", "world"),
        ("households",): (*_SELLERS, *INSTITUTIONS, "taxes", "world"),
        ("enterprises",): (*INSTITUTIONS, "taxes", "world"),
        ("government",): (*_SELLERS, "factors", *INSTITUTIONS, "taxes", "world"),
        TAXES: ("government", "households", "world"),
        ("taxes",): _SELLERS,
        ("investment",): (*MARKETS, "stocks", "government", "investment", "taxes", "world"),
        ("stocks",): (*MARKETS, "world"),
        ("world",): (*_SELLERS, "factors", *INSTITUTIONS, "taxes"),
    }
)
_RARE_CELLS = _COMMON_CELLS | payment_table(
    {
        PRODUCERS: (*PRODUCERS, *TAXES, "government", "world"),
        ("households", "government", "investment"): ROLES,
        ("enterprises",): ["stocks"],
        TAXES: (*TAXES, *INSTITUTIONS),
        ("stocks",): PRODUCERS,
        ("world",): (*PRODUCERS, *TAXES, "world"),
    }
)
_ONE_OF_EACH = among("government", "investment", "world")
# A tax or margin on trade has at least this share from goods that have that trade. Rounding
# may have emptied the others' cells.
ON_TRADE = 0.95
# Value added, factors' incomes and consumption are each more than this share of all payments.
LEAST_CIRCUIT = 0.02
# Imports are more than this share of what the world receives.
LEAST_IMPORTS = 0.2
# Up to this many accounts, dense products are the faster.
MOST_DENSE = 300
# So many more accounts make a pass of the rules take as long again.
ACCOUNTS_A_PASS = 60
ALL = 1 - 1e-9


class Pattern:
    """The payments of a matrix that has no empty account, and the rules that roles must obey."""

    def __init__(self, cells: Array, claims: Mask, is_given: Mask, leniency: Leniency) -> None:
        from scipy.sparse import csr_array

        sizes = np.abs(cells)
        np.fill_diagonal(sizes, 0.0)
        self.claims = claims
        self.leniency = leniency
        self.work = 0  # so far, in passes of the rules over a small matrix
        stored: Any = np.array if len(cells) <= MOST_DENSE else csr_array
        self.receipts = stored(sizes)
        self.payments = stored(sizes.T)
        self.received = sizes.sum(axis=1)
        self.paid = sizes.sum(axis=0)
        # One that only pays or only receives, as rounding may leave it, shows too little of itself.
        is_one_way = np.abs(cells.sum(axis=0) - cells.sum(axis=1)) >= ALL * (
            self.paid + self.received
        )
        self.is_exempt = is_given | is_one_way
        self.partners = np.count_nonzero(sizes + sizes.T, axis=0)
        table = _COMMON_CELLS if leniency == Leniency.COMMON else _RARE_CELLS
        # A role that the user gave may pay whatever the model has a place for.
        self._ways = [
            (stored(part), stored(part.T), allowed.astype(float))
            for part, allowed in (
                (sizes * ~is_given, table),
                (sizes * is_given * ~is_given[:, None], HAS_PLACE),
            )
            if part.any()
        ]

    def _fits_partners(self, roles: Mask) -> Mask:
        """Return the roles that agree with those of each account's payers and payees."""
        misfits = np.zeros(roles.shape)
        for receipts, payments, allowed in self._ways:
            misfits += payments @ (roles @ allowed.T == 0) + receipts @ (roles @ allowed == 0)
        return np.asarray(misfits == 0)

    def requirements(self, roles: Mask) -> tuple[Mask, Mask]:
        """Return the roles that each account's payments allow, and those that are usual."""

        @cache
        def to(*kinds: str) -> Array:
            return np.asarray(self.payments @ (roles @ among(*kinds)))

        @cache
        def by(*kinds: str) -> Array:
            return np.asarray(self.receipts @ (roles @ among(*kinds)))

        def surely(*kinds: str) -> Mask:
            return np.asarray(~(roles @ ~among(*kinds)))

        def mostly_from(payers: Mask) -> Mask:
            return np.asarray(self.receipts @ payers >= ON_TRADE * self.received)

        @cache
        def surely_to(*kinds: str) -> Array:
            return np.asarray(self.payments @ surely(*kinds))

        hires = to("factors") > 0
        buys = to(*PRODUCERS) > 0
        is_paid_by_goods = by(*MARKETS, *MARGINS) > 0
        remits = to("government") >= 0.5 * self.paid
        # With no government, a tax goes straight to households, as a factor's income does.
        is_rebated = ~surely("government").any() & (
            (by("goods") > 0) | (self.claims @ among(*TAXES))
        )
        is_subsidy = (by("government") >= ALL * self.received) & (to(*PRODUCERS) >= ALL * self.paid)
        is_tax = ((remits | is_rebated) & (surely_to(*PRODUCERS) == 0)) | is_subsidy
        is_levied = by(*PRODUCERS, "factors", *INSTITUTIONS, *TAXES) > 0
        on_imports = mostly_from(to("world") > 0)
        on_exports = mostly_from(by("world") > 0)
        hires_none = surely_to("factors") == 0
        defining = {
            "activities": hires | buys,
            "sectors": hires | buys,
            "factors": by(*MAKERS, "government", "households", "world") > 0,
            "households": buys,
            "world": surely_to("factors") <= 0.5 * self.paid,
            **dict.fromkeys(TAXES, is_levied & (surely_to("factors") == 0)),
            **dict.fromkeys(MARGINS, is_paid_by_goods),
        }
        # Only its sales to other sectors tell one that hires nothing from investment, or a good.
        is_processor = (by("sectors") > 0) & (to("sectors") > 0.5 * self.paid)
        has_transfers = (by("enterprises", "government", "world") > 0) & (
            self.receipts @ surely("households") == 0
        )
        usual = {
            "activities": hires & (by("goods") > 0),
            "sectors": hires | is_processor,
            "goods": (to("activities", "world") > 0) & (self.receipts @ ~surely("goods") > 0),
            "home_margins": mostly_from((to("activities") > 0) | (roles @ among("sectors"))),
            "import_margins": on_imports,
            "export_margins": on_exports,
            "factors": (by(*MAKERS) > 0.5 * self.received) & (to(*PRIVATE, "world") > 0),
            "households": (to(*MARKETS) > 0)
            & ((by("factors") > 0) | (has_transfers & (surely_to("activities") < 0.5 * self.paid))),
            "enterprises": to(*PRIVATE, "investment", "world") > 0,
            # The government and the world may hire factors, but then must not look like a sector.
            "government": (by(*TAXES, *PRODUCERS, "households") > 0)
            & (hires_none | (by(*TAXES) + to(*PRIVATE, "investment") > 0))
            & (self.receipts @ surely("investment", "stocks", "world") <= 0.75 * self.received)
            & (surely_to("activities", "factors") < 0.5 * self.paid),
            "world": (by(*PRODUCERS) > LEAST_IMPORTS * self.received)
            & (buys | (to("investment") > 0))
            & (hires_none | (to(*PRIVATE, "investment") + by("factors", "enterprises") > 0)),
            "taxes": is_tax,
            "value_added_taxes": is_tax,
            "tariffs": is_tax & on_imports,
            "export_taxes": is_tax & on_exports,
            "investment": (to(*PRODUCERS, "stocks") > 0) & (by(*INSTITUTIONS, "world") > 0),
            "stocks": buys,
        }
        always = np.ones(len(roles), bool)
        return (
            np.column_stack([defining.get(role, always) for role in ROLES]),
            np.column_stack([usual.get(role, always) for role in ROLES]),
        )

    def _may_have_processors(self, roles: Mask) -> bool:
        """Return whether any sectors that hire nothing are exceptions, and not rather goods."""
        hires = self.payments @ (roles @ among("factors")) > 0
        processors = ~(roles @ ~among("sectors")) & ~hires & ~self.is_exempt
        hiring = (roles @ among("sectors")) & hires
        direct_sales = (self.receipts @ (hiring | (roles @ among("households")))) @ hiring
        return not processors.any() or bool(2 * processors.sum() <= hiring.sum() and direct_sales)

    def _is_an_economy(self, roles: Mask) -> bool:
        """Return whether money may flow round: to factors, their owners, and back as purchases."""

        def most(payers: tuple[str, ...], receivers: tuple[str, ...]) -> float:
            return float((self.receipts @ (roles @ among(*payers))) @ (roles @ among(*receivers)))

        value_added = most(MAKERS, ("factors",))
        if self.leniency == Leniency.RARE_ACCOUNTS:
            return value_added > 0
        if not self._may_have_processors(roles):
            return False
        taxes = (self.receipts @ ~(roles @ ~among(*MAKERS))) @ ~(roles @ ~among(*TAXES))
        circuit = value_added, most(("factors",), PRIVATE), most(("households",), MARKETS)
        return bool(value_added > taxes and min(circuit) > LEAST_CIRCUIT * self.paid.sum())

    def narrowed(self, roles: Mask) -> Mask | None:
        """Return the roles that are left once all rules are applied, or None if there is no fit."""
        while roles.any(axis=1).all():
            self.work += 1 + len(roles) // ACCOUNTS_A_PASS
            defining, usual = self.requirements(roles)
            usual |= self.claims | (self.leniency == Leniency.RARE_ACCOUNTS)
            sure = roles & (roles.sum(axis=1) == 1)[:, None]
            for one, other in (MAKERS, MAKERS[::-1]) if self.leniency == Leniency.COMMON else ():
                usual &= ~(among(other) & (sure @ among(one)).any())
            taken = sure & _ONE_OF_EACH
            is_second = (taken.sum(axis=0) > taken) & ~(self.claims & (self.leniency > 0))
            allowed = (defining & usual & ~is_second) | self.is_exempt[:, None]
            left = roles & allowed & self._fits_partners(roles)
            if not self._is_an_economy(left):
                return None
            if (left == roles).all():
                return roles
            roles = left
        return None
