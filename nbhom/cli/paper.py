"""The paper's results beside this program's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import models
from ..economies.base import BaseEconomy
from ..results.equilibrium import Equilibrium
from ..results.tables import Table
from ..solving.single import solve


class _Run(NamedTuple):
    """A start, and the iterations and equilibrium that Pap reports for it."""

    label: str
    prices: tuple[float, ...] | float
    iterations: str
    equilibrium: str
    levels: tuple[float, ...] | float = 1.0


_RUNS = {
    ("Table I, Example 1", "kehoe_exchange"): [
        _Run("(0.01, 0.99)", (0.01, 0.99), "9", "p2"),
        _Run("(0.1, 0.9)", (0.1, 0.9), "7", "p2"),
        _Run("(0.4, 0.6)", (0.4, 0.6), "14", "p3"),
        _Run("(0.5, 0.5)", 0.5, "5", "p1"),
        _Run("(1, 1)", 1.0, "11", "p3"),
    ],
    ("Table II, Example 2", "scarf_exchange"): [
        _Run("all 1", 1.0, "21", "p1"),
        _Run("all 0.1", 0.1, "15", "p1"),
    ],
    ("Table III, Example 3", "kehoe_production"): [
        _Run("all 1", 1.0, "28", "p2"),
        _Run("all 0.25", 0.25, "24", "p2"),
        _Run("(0.1, 0.7, 0.001, 0.19)", (0.1, 0.7, 0.001, 0.19), "26", "p2"),
        _Run("(0.1, 0.7, 0.01, 0.19)*", (0.1, 0.7, 0.01, 0.19), "blank", "", (1, 3, 0.1, 0.3)),
    ],
    ("Example 4", "mathiesen"): [_Run("all 1", 1.0, "14-25", "p1")],
    ("Example 5", "scarf_production"): [_Run("all 1", 1.0, "28-37", "p1")],
    ("Example 6", "hansen"): [_Run("all 1", 1.0, "445-493", "p1")],
}
_KEY = (
    "Each column gives the steps and the published equilibrium (p1, p2, p3) reached.",
    "Levels start at 1, except at *, where they are (1, 3, 0.1, 0.3). The paper's columns "
    "for free disposal, which start at 0 there, are implied here.",
)


def _reached(economy: BaseEconomy, result: Equilibrium) -> str:
    """Return which published equilibrium a result is, or why it is none."""
    if not result.success:
        return result.status.name
    for number, answer in enumerate(economy._about["published"], 1):
        prices = [answer["prices"][good] for good in economy.goods]
        if np.abs(result.prices - prices).max() <= economy._about["published_to"]:
            return f"p{number}"
    return "unpublished"


def _row(economy: BaseEconomy, run: _Run) -> list[str]:
    """Return the cells for one of the paper's runs: its own outcome, and that of two methods."""
    prices = np.broadcast_to(run.prices, len(economy.goods))
    start = prices, np.broadcast_to(run.levels, len(economy.activity_names))
    cells = [run.label, f"{run.iterations} {run.equilibrium}".strip()]
    for method in ("paper", "auto"):
        result = solve(economy, start, method=method, throw=False)
        cells.append(f"{result.steps} {_reached(economy, result)}")
    return cells


def report() -> list[str | Table]:
    """Return the paper's tables, with this program's results beside its own."""
    blocks: list[str | Table] = []
    for (place, name), runs in _RUNS.items():
        economy = models.load(name)
        rows = [_row(economy, run) for run in runs]
        headings = "starting prices", "as published", '"paper"', '"auto"'
        blocks += [f"{place}: {name}", Table(headings, len(rows), rows.__getitem__)]
    return [*blocks, *_KEY]
