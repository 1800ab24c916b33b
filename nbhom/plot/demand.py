"""The excess demand of an economy of two goods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InputError
from ..results.equilibrium import Equilibrium
from ..results.tables import printable
from ..solving.several import find_equilibria
from .axes import AS_TEXT, GREY, plain_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def excess_demand(
    economy: Any,
    equilibria: Sequence[Equilibrium] | None = None,
    ax: Axes | None = None,
    *,
    numeraire: str | int | None = None,
) -> Axes:
    """Draw the excess demand for one of two goods against its price, and mark the equilibria.

    Parameters
    ----------
    economy : an `Economy` or an `ExcessDemand` of two goods
    equilibria : those to mark. By default they are those of `find_equilibria`.
    ax : the matplotlib axes to draw on, which are returned. By default they are new.
    numeraire : the good whose price is 1; the other is then drawn, on a logarithmic scale.
        With none, prices sum to 1 and the first good is drawn.
    """
    if not hasattr(economy, "excess_demand") or economy._goods.size != 2:
        raise InputError("excess demand can be drawn only for an economy of two goods")
    good = 0 if numeraire is None else 1 - economy._goods.locate(numeraire, "numeraire")
    found = find_equilibria(economy) if equilibria is None else equilibria
    marks = np.array([each._prices[good] / each._prices.sum() for each in found])
    grid = np.union1d(np.linspace(0.002, 0.998, 499), marks)
    with np.errstate(all="ignore"):
        curve = np.array([economy.excess_demand(np.roll([p, 1 - p], good))[good] for p in grid])
        along = grid if numeraire is None else grid / (1 - grid)
    places = np.searchsorted(grid, marks)
    ax = plain_axes(ax)
    ax.axhline(0.0, color=GREY, linewidth=0.8)
    ax.plot(along, curve)
    for index, face in ((1, "black"), (-1, "white"), (0, GREY)):
        chosen = [k for k, each in enumerate(found) if each.index == index]
        if chosen:
            label = f"equilibrium, index {index:+d}" if index else "singular equilibrium"
            at = places[chosen]
            ax.plot(along[at], curve[at], "o", color="black", markerfacecolor=face, label=label)
    # Demand explodes toward the edges, which would flatten all that lies between.
    between = curve[(grid >= marks.min(initial=0.4)) & (grid <= marks.max(initial=0.6))]
    reach = 2.5 * np.abs(between[np.isfinite(between)]).max(initial=0.0) or 1.0
    name, money = (printable(economy._goods.name(k)) for k in (good, 1 - good))
    ax.set_ylim(-reach, reach)
    if numeraire is None:
        ax.set_xlim(0, 1)
        ax.set_xlabel(f"price of {name} (they sum to 1)", **AS_TEXT)
    else:
        ax.set_xscale("log")
        ax.set_xlabel(f"price of {name}, in {money}", **AS_TEXT)
    ax.set_ylabel(f"excess demand for {name}", **AS_TEXT)
    if len(found):
        ax.legend(frameon=False)
    return ax
