"""A social accounting matrix."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..economies.applied.economy import AppliedEconomy
from ..errors import InputError
from ..inputs.arrays import read_only, require_finite
from ..inputs.labels import aligned
from ..inputs.names import Axis, as_names, listed, suggestion
from ..inputs.tables import as_table
from .balancing import balanced_cells, one_way_cells
from .books import Books
from .guessing import assign_roles
from .ifpri.books import IfpriBooks
from .ifpri.model import ifpri_model
from .model import textbook_model
from .roles import ROLES

if TYPE_CHECKING:
    import pandas

# An account's two sums differ if they do by more than this share of its cells: ten times what a
# solve leaves. One that is all but empty counts as having this share of the whole matrix.
ROUNDING, LEAST_SIZE = 1e-9, 1e-6
# `to_economy` mends an imbalance of up to this share of the largest account.
SLIGHT = 1e-6
MOST_NAMED = 5
MODELS = ["textbook", "ifpri"]

Elasticity = float | Mapping[str, float]


class Sam:
    """A social accounting matrix: one year's payments among accounts. It is immutable.

    `read_sam` makes one from a file, and `to_sam` from an applied economy's equilibrium.

    Parameters
    ----------
    accounts : the accounts' labels
    cells : a square array, in which each column pays each row
    """

    def __init__(self, accounts: Sequence[str], cells: Any) -> None:
        names = as_names(accounts, "accounts")
        self._axis = axis = Axis("account", len(names), names)
        self._cells = read_only(np.array(aligned(cells, "cells", (axis, axis))))
        require_finite(self._cells, "cells", (axis, axis))

    @property
    def accounts(self) -> tuple[str, ...]:
        """The accounts' labels."""
        return self._axis.names

    def to_frame(self) -> pandas.DataFrame:
        """Return a pandas frame with a row for each receiver and a column for each payer."""
        import pandas

        return pandas.DataFrame(self._cells.copy(), list(self.accounts), list(self.accounts))

    def imbalances(self) -> dict[str, float]:
        """Return receipts less payments of each account where they differ, the largest first."""
        gaps = self._cells.sum(axis=1) - self._cells.sum(axis=0)
        sizes = np.abs(self._cells)
        own = np.maximum(sizes.sum(axis=1) + sizes.sum(axis=0), LEAST_SIZE * sizes.sum())
        is_off = np.abs(gaps) > ROUNDING * own
        return {
            self.accounts[i]: float(gaps[i])
            for i in np.argsort(-np.abs(gaps), kind="stable")
            if is_off[i]
        }

    def balanced(self) -> Sam:
        """Return the nearest balanced matrix in cross entropy that keeps every zero and sign.

        An account that only pays or only receives is emptied, with a warning.
        """
        is_lost = one_way_cells(self._cells)
        cells = np.where(is_lost, 0.0, self._cells)
        if is_lost.any():
            flows = cells - np.diag(np.diag(cells))
            is_emptied = (is_lost.any(axis=0) | is_lost.any(axis=1)) & ~(
                flows.any(axis=0) | flows.any(axis=1)
            )
            emptied = listed([self.accounts[i] for i in np.flatnonzero(is_emptied)])
            lost = listed([self._payment(r, c) for r, c in np.argwhere(is_lost)])
            cause = (
                f"what only pays or only receives is emptied ({emptied})"
                if emptied
                else "some money never comes back"
            )
            warnings.warn(f"{cause}: balancing drops {lost}", stacklevel=2)
        return Sam(self.accounts, balanced_cells(cells))

    def aggregate(self, groups: Mapping[str, Sequence[str]]) -> Sam:
        """Return the matrix with each group of accounts added up into one, under the group's name.

        A group stands where its first member stood, and all other accounts stay. Payments within a
        group become what it pays itself.
        """
        labels = list(self.accounts)
        group_of: dict[int, str] = {}
        table = as_table(groups, "aggregate")
        for name, members in zip(as_names(list(table), "aggregate"), table.values(), strict=True):
            where = f"aggregate.{name}"
            if not (names := as_names([members] if isinstance(members, str) else members, where)):
                raise InputError(f"{where} has no accounts")
            for i in self._axis.find_all(names, where):
                if i in group_of:
                    raise InputError(
                        f"aggregate has {self.accounts[i]!r} in both {group_of[i]} and {name}"
                    )
                labels[i] = group_of[i] = name
        for name in (
            label
            for i, label in enumerate(labels)
            if i not in group_of and label in group_of.values()
        ):
            raise InputError(f"aggregate.{name} has the name of an account that is not in it")
        places = {label: k for k, label in enumerate(dict.fromkeys(labels))}
        rows = np.array([places[label] for label in labels])
        cells = np.zeros((len(places), len(places)))
        np.add.at(cells, np.ix_(rows, rows), self._cells)
        return Sam(list(places), cells)

    def _payment(self, row: int, column: int) -> str:
        """Return one cell in words."""
        return (
            f"{self._cells[row, column]:.6g} from {self.accounts[column]} to {self.accounts[row]}"
        )

    def roles(self, given: Any = None) -> dict[str, list[str]]:
        """Return the accounts of each role: those that are `given`, and a guess for all the others.

        The roles are activities, goods, sectors, margins, home_margins, import_margins,
        export_margins, factors, households, enterprises, government, taxes, value_added_taxes,
        tariffs, export_taxes, investment, stocks and world. Empty accounts get none.

        Where the cells fit two readings, and no well-known label settles it, a `RoleWarning`
        names the accounts and both. A cell that has no place in the model raises `InputError`.
        """
        roles = assign_roles(self._axis, self._cells, given)
        lists = {
            role: [self.accounts[i] for i, own in enumerate(roles) if own == role] for role in ROLES
        }
        return {role: labels for role, labels in lists.items() if labels}

    def _mended(self) -> Sam:
        """Return the matrix balanced, or refuse one that is further off than rounding leaves it."""
        gaps = self.imbalances()
        largest = np.abs(self._cells).sum(axis=1).max()
        if gaps and max(map(abs, gaps.values())) > SLIGHT * largest:
            worst = ", ".join(
                f"{label} {gap:+.6g}" for label, gap in list(gaps.items())[:MOST_NAMED]
            )
            raise InputError(
                f"the matrix does not balance in {len(gaps)} accounts; the worst, by receipts less "
                f"payments, are {worst}. If that is rounding, use balanced() or --balance"
            )
        return self.balanced()

    def to_economy(
        self,
        roles: Any = None,
        *,
        armington: Elasticity = 2,
        transformation: Elasticity = 2,
        value_added: Elasticity = 1,
        suppliers: Elasticity = 4,
        model: str = "textbook",
        closure: Any = None,
        income_elasticities: Any = None,
        frisch: Any = None,
        home_shares: Any = None,
    ) -> AppliedEconomy:
        """Return a standard model of an open economy, of which this matrix is the benchmark.

        An imbalance of up to 1e-6 of the largest account is mended. A larger one raises
        `InputError`: see `balanced`.

        Each elasticity is a number, or maps the labels of some goods or activities to their own.

        Parameters
        ----------
        roles : maps a role to its accounts' labels. What it leaves out is guessed; see `roles`.
        armington : between a good's home part and its imports
        transformation : between the home market and exports
        value_added : among an activity's factors
        suppliers : among the activities that make one good
        model : "textbook", or "ifpri" for IFPRI's standard model, which alone takes the rest
        closure : a table of what adjusts, by government, investment, world, factors and index
        income_elasticities : by good, or by household and good; 1 unless given
        frisch : a negative number, or one for each household; -1 gives no subsistence
        home_shares : by household and activity, each good's share in what is taken directly
        """
        options = {
            "closure": closure,
            "income_elasticities": income_elasticities,
            "frisch": frisch,
            "home_shares": home_shares,
        }
        if not isinstance(model, str) or model not in MODELS:
            raise InputError(f"model cannot be {model!r}; {suggestion(str(model), MODELS)}")
        for name in (
            name for name, value in options.items() if value is not None and model != "ifpri"
        ):
            raise InputError(f'{name} is for model="ifpri"; the textbook model has no such choice')
        cells = self._mended()._cells
        elasticities = {
            "armington": armington,
            "transformation": transformation,
            "value_added": value_added,
            "suppliers": suppliers,
        }
        assigned = assign_roles(self._axis, cells, roles)
        if model == "textbook":
            return AppliedEconomy(
                **textbook_model(Books(self._axis, cells, assigned, elasticities))
            )
        books = IfpriBooks(self._axis, cells, assigned, elasticities, closure, home_shares)
        return AppliedEconomy(**ifpri_model(books, income_elasticities, frisch))

    def __repr__(self) -> str:
        off = len(self.imbalances())
        state = f"{off} do not balance" if off else "balanced"
        return f"<Sam: {len(self.accounts)} accounts, total {self._cells.sum():,.10g}, {state}>"
