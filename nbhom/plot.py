"""Pictures of paths and of excess demand. They need matplotlib, the `plot` extra."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .economies.economy import Economy
from .economies.excess_demand import ExcessDemand
from .errors import InputError
from .inputs.arrays import Array
from .inputs.names import Axis
from .results.equilibrium import Equilibrium
from .results.path import Path
from .results.tables import printable
from .solving.several import find_equilibria

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["excess_demand", "levels", "prices"]

# Only the largest lines get a colour and a name, and only this many are drawn at all.
_MOST_NAMED, _MOST_DRAWN = 16, 200
_GREY = "0.75"


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plots need matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def _path_of(result: Any) -> Path:
    path = result.path if isinstance(result, Equilibrium) else None
    if path is None or len(path) == 0:
        raise InputError("there is no path to draw: pass the result of solve(economy, trace=True)")
    return path


def _colours() -> list[Any]:
    from matplotlib import colormaps

    palette = [colormaps["tab20"](k) for k in [*range(0, 20, 2), *range(1, 20, 2)]]
    return [colour for colour in palette if len(set(colour[:3])) > 1]  # grey is for the rest


def _draw_path(path: Path, values: Array, axis: Axis, label: str, ax: Axes | None) -> Axes:
    ax = _axes(ax)
    order = np.argsort(-values[-1], kind="stable")[:_MOST_DRAWN]
    named = [k for k in order[:_MOST_NAMED] if values[-1, k] > 0]
    handles, names = [], [printable(axis.name(k)) for k in named]
    for k, colour in zip(named, _colours(), strict=False):
        handles += ax.plot(path.lambdas, values[:, k], color=colour, linewidth=1.6, zorder=2)
    rest = order[len(named) :]
    if rest.size:
        handles += ax.plot(path.lambdas, values[:, rest], color=_GREY, linewidth=0.7, zorder=1)[:1]
        kind = "others" if values[-1, rest].any() else "free" if axis.noun == "good" else "idle"
        names.append(f"{axis.size - len(named)} {kind}")
    if turns := path.turning_points:
        heights = values[np.ix_(turns, named)]
        places = np.repeat(path.lambdas[turns], len(named))
        handles += ax.plot(
            places, heights.ravel(), "o", color="black", markerfacecolor="none", zorder=3
        )
        names.append("turning point")
    # Much happens as lambda nears 0, so the axis is logarithmic until just before.
    smallest = np.abs(path.lambdas[path.lambdas != 0]).min(initial=1.0)
    linear_below = 10.0 ** np.floor(np.log10(min(smallest, 0.1)))
    ax.set_xscale("symlog", linthresh=linear_below, linscale=0.4)
    ax.set_xlim(max(1.0, path.lambdas.max()), min(0.0, path.lambdas.min()))
    ax.set(xlabel="\N{GREEK SMALL LETTER LAMDA}, from the start to the equilibrium", ylabel=label)
    # On a logarithmic scale, what ends at 0 is seen to fall out of the picture.
    ax.set_yscale("log")
    ax.set_ylim(
        min(values[-1, named].min(initial=np.inf), values[0].max()) / 20, 1.5 * values.max()
    )
    legend = ax.legend(
        handles,
        [""] * len(names),
        loc="center left",
        bbox_to_anchor=(1.01, 0.5),
        frameon=False,
        fontsize="small",
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False, usetex=False)
    return ax


def prices(result: Equilibrium, ax: Axes | None = None) -> Axes:
    """Prices along the path of `solve(economy, trace=True)`, with its turning points."""
    path = _path_of(result)
    return _draw_path(path, path.prices, result.economy._goods, "price (they sum to 1)", ax)


def levels(result: Equilibrium, ax: Axes | None = None) -> Axes:
    """Activity levels along the path of `solve(economy, trace=True)`."""
    path = _path_of(result)
    if path.levels.size == 0:
        raise InputError("this economy has no activities, and so no levels to draw")
    return _draw_path(path, path.levels, result.economy._activities, "activity level", ax)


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
    ax = _axes(ax)
    ax.axhline(0.0, color=_GREY, linewidth=0.8)
    ax.plot(grid, curve)
    for index, face in ((1, "black"), (-1, "white"), (0, _GREY)):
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
    ax.set_xlabel(f"price of {name} (they sum to 1)", parse_math=False, usetex=False)
    ax.set_ylabel(f"excess demand for {name}", parse_math=False, usetex=False)
    if len(found):
        ax.legend(frameon=False)
    return ax
