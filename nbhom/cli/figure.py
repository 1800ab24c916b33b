"""The figures of `--plot`."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .. import plot
from ..errors import InputError
from ..files.writing import replace_file
from ..results.equilibrium import Equilibrium
from ..results.tables import printable
from ..solving.single import solve
from .output import writing

PANEL_INCHES = 6.0, 4.2


def _save(panels: Sequence[Callable[..., Any]], title: str, file: str) -> None:
    """Draw the panels side by side, and write the picture to a file."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(len(panels) * PANEL_INCHES[0], PANEL_INCHES[1]), layout="constrained")
    for draw, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        draw(ax=ax)
    if title:
        figure.suptitle(printable(title), parse_math=False, usetex=False)
    picture = io.BytesIO()
    with writing("--plot", file):
        try:
            figure.savefig(picture, format=Path(file).suffix[1:].lower(), dpi=130)
        except (RuntimeError, ValueError) as error:  # a format that needs another program
            raise InputError(f"--plot cannot write {file!r}: {error}") from None
        replace_file(Path(file), picture.getvalue())


def draw_paths(economy: Any, found: list[Equilibrium], file: str) -> None:
    """Draw the path to an equilibrium, and with two goods the curve of excess demand."""
    is_search = found[0].path is None
    traced = solve(economy, numeraire=found[0].numeraire, trace=True) if is_search else found[0]
    panels: list[Callable[..., Any]] = [partial(plot.prices, traced)]
    if economy.activity_names:
        panels.append(partial(plot.levels, traced))
    if len(economy.goods) == 2 and hasattr(economy, "excess_demand"):
        marked = found if is_search else None
        panels.append(partial(plot.excess_demand, economy, marked, numeraire=found[0].numeraire))
    _save(panels, economy.title, file)


def draw_welfare(comparison: Any, title: str, file: str) -> None:
    """Draw the winners and losers of a comparison."""
    panels = [partial(plot.welfare, comparison)]
    if comparison._changes.get("sector_outputs") or comparison._changes["levels"]:
        panels.append(partial(plot.sectors, comparison))
    _save(panels, title, file)


def draw_gains(effects: Any, file: str) -> None:
    """Draw the regions that gain and lose from a change in a world."""
    _save([partial(plot.welfare, effects)], "", file)


def draw_sweep(result: Any, file: str) -> None:
    """Draw the prices and the levels of a sweep."""
    kinds = "prices", "levels" if result.levels.size else "incomes"
    _save([partial(plot.sweep, result, what=kind) for kind in kinds], result.economy.title, file)
