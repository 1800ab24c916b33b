"""The excess demand of an economy of two goods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..economies.economy import Economy
from ..economies.excess_demand import ExcessDemand
from ..errors import InputError
from ..results.equilibrium import Equilibrium
from ..results.tables import printable
from ..solving.several import find_equilibria
from .axes import AS_TEXT, GREY, plain_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def excess_demand(
    economy: Economy | ExcessDemand,
    equilibria: Sequence[Equilibrium] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The first of two goods' excess demand against its price, with equilibria marked.

    By default they are those of `find_equilibria`.
    """
    if not isinstance(economy, Economy | ExcessDemand) or economy._goods.size != 2:
        raise InputError("excess demand can be drawn only for an economy of two goods")
    found = find_equilibria(economy) if equilibria is None else equilibria
    marks = np.array([each._prices[0] / each._prices.sum() for each in found])
    grid = np.union1d(np.linspace(0.002, 0.998, 499), marks)
    with np.errstate(all="ignore"):
        curve = np.array([economy.excess_demand([p, 1 - p])[0] for p in grid])
    heights = curve[np.searchsorted(grid, marks)]
    ax = plain_axes(ax)
    ax.axhline(0.0, color=GREY, linewidth=0.8)
    ax.plot(grid, curve)
    for index, face in ((1, "black"), (-1, "white"), (0, GREY)):
        chosen = [k for k, each in enumerate(found) if each.index == index]
        if chosen:
            label = f"equilibrium, index {index:+d}" if index else "singular equilibrium"
            ax.plot(
                marks[chosen],
                heights[chosen],
                "o",
                color="black",
                markerfacecolor=face,
                label=label,
            )
    # Demand explodes toward the edges, which would flatten all that lies between.
    between = curve[(grid >= marks.min(initial=0.4)) & (grid <= marks.max(initial=0.6))]
    reach = 2.5 * np.abs(between[np.isfinite(between)]).max(initial=0.0) or 1.0
    ax.set(xlim=(0, 1), ylim=(-reach, reach))
    name = printable(economy._goods.name(0))
    ax.set_xlabel(f"price of {name} (they sum to 1)", **AS_TEXT)
    ax.set_ylabel(f"excess demand for {name}", **AS_TEXT)
    if len(found):
        ax.legend(frameon=False)
    return ax
