"""Prices and levels along a homotopy's path, or a sweep's."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..economies.parametric import ParametricEconomy
from ..errors import InputError
from ..inputs.arrays import Array
from ..inputs.names import Axis
from ..results.equilibrium import Equilibrium
from ..results.path import Path
from ..results.sweep import Sweep
from ..results.tables import printable
from .axes import AS_TEXT, GREY, plain_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Only the first lines get a colour and a name, and only this many are drawn at all.
MOST_NAMED, MOST_DRAWN = 16, 200
# Values further apart than this factor get a logarithmic axis.
WIDE = 5


def _path_of(result: Any) -> Path:
    """Return the path of a result that was solved with `trace=True`, or refuse it."""
    path = result.path if isinstance(result, Equilibrium) else None
    if path is None or len(path) == 0:
        raise InputError("there is no path to draw: pass the result of solve(economy, trace=True)")
    return path


def _colours() -> list[Any]:
    """Return the colours for the lines that get a name."""
    from matplotlib import colormaps

    palette = [colormaps["tab20"](k) for k in [*range(0, 20, 2), *range(1, 20, 2)]]
    return [colour for colour in palette if len(set(colour[:3])) > 1]  # grey is for the rest


def _draw_lines(
    ax: Axes, along: Array, values: Array, axis: Axis, weights: Array, turns: Any
) -> list[int]:
    """Draw a line for each column, name the weightiest, and return their positions."""
    order = np.argsort(-weights, kind="stable")[:MOST_DRAWN]
    named = [k for k in order[:MOST_NAMED] if weights[k] > 0]
    handles = []
    names = [printable(axis.name(k)) for k in named]
    for k, colour in zip(named, _colours(), strict=False):
        handles += ax.plot(along, values[:, k], color=colour, linewidth=1.6, zorder=2)
    rest = order[len(named) :]
    if rest.size:
        handles += ax.plot(along, values[:, rest], color=GREY, linewidth=0.7, zorder=1)[:1]
        kind = "others" if values[-1, rest].any() else "free" if axis.noun == "good" else "idle"
        names.append(f"{axis.size - len(named)} {kind}")
    if len(turns):
        heights = values[np.ix_(turns, named)]
        places = np.repeat(along[turns], len(named))
        handles += ax.plot(
            places, heights.ravel(), "o", color="black", markerfacecolor="none", zorder=3
        )
        names.append("turning point")
    legend = ax.legend(
        handles,
        [""] * len(names),
        loc="center left",
        bbox_to_anchor=(1.01, 0.5),
        frameon=False,
        fontsize="small",
    )
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **AS_TEXT)
    return named


def _draw_path(path: Path, values: Array, axis: Axis, label: str, ax: Axes | None) -> Axes:
    """Draw values against lambda along a path, and return the axes."""
    ax = plain_axes(ax)
    named = _draw_lines(ax, path.lambdas, values, axis, values[-1], path.turning_points)
    # Much happens as lambda nears 0, so the axis is logarithmic until just before.
    smallest = np.abs(path.lambdas[path.lambdas != 0]).min(initial=1.0)
    linear_below = 10.0 ** np.floor(np.log10(min(smallest, 0.1)))
    ax.set_xscale("symlog", linthresh=linear_below, linscale=0.4)
    ax.set_xlim(max(1.0, path.lambdas.max()), min(0.0, path.lambdas.min()))
    ax.set_xlabel("\N{GREEK SMALL LETTER LAMDA}, from the start to the equilibrium")
    ax.set_ylabel(label, **AS_TEXT)
    if 0 < values.max() < WIDE * values.min():
        ax.set_ylim(0.98 * values.min(), 1.02 * values.max())
        return ax
    # On a logarithmic scale, what ends at 0 is seen to fall out of the picture.
    ax.set_yscale("log")
    ax.set_ylim(
        min(values[-1, named].min(initial=np.inf), values[0].max()) / 20, 1.5 * values.max()
    )
    return ax


def _price_label(economy: Any, numeraire: int) -> str:
    """Return the label of an axis of prices, which says how they are normalised."""
    if numeraire >= 0:
        return f"price, in {printable(economy._goods.name(numeraire))}"
    return "price" if isinstance(economy, ParametricEconomy) else "price (they sum to 1)"


def prices(result: Equilibrium, ax: Axes | None = None) -> Axes:
    """Draw prices along the path of `solve(economy, trace=True)`, in the result's numeraire.

    It is drawn on `ax`, or on new matplotlib axes, which are returned.
    """
    path = _path_of(result)
    economy = result.economy
    values = _path_of(result).prices
    if result._numeraire >= 0:
        values = values / np.maximum(values[:, [result._numeraire]], 1e-300)
    elif isinstance(economy, ParametricEconomy) and result.success:
        basket = economy._basket()
        values = values * ((result._prices @ basket) / (values @ basket))[:, None]
    return _draw_path(path, values, economy._goods, _price_label(economy, result._numeraire), ax)


def levels(result: Equilibrium, ax: Axes | None = None) -> Axes:
    """Draw activity levels along the path of `solve(economy, trace=True)`.

    It is drawn on `ax`, or on new matplotlib axes, which are returned.
    """
    path = _path_of(result)
    if path.levels.size == 0:
        raise InputError("this economy has no activities, and so no levels to draw")
    return _draw_path(path, path.levels, result.economy._activities, "activity level", ax)


def sweep(result: Sweep, ax: Axes | None = None, *, what: str = "prices") -> Axes:
    """Draw a sweep against its parameter, with its turning points; or a simulation, by period.

    Parameters
    ----------
    result : what `nbhom.sweep` or `nbhom.simulate` returned
    ax : the matplotlib axes to draw on, which are returned. By default they are new.
    what : "prices", "levels" or "incomes". Those that change the most are named.
    """
    if not isinstance(result, Sweep) or not len(result):
        raise InputError("there are no points to draw: pass the result of sweep(economy, ...)")
    economy = result.economy
    kinds = {
        "prices": (economy._goods, _price_label(economy, result._numeraire)),
        "levels": (economy._activities, "activity level"),
        "incomes": (economy._consumers, "income"),
    }
    if what not in kinds or not kinds[what][0].size:
        choices = ", ".join(repr(kind) for kind, (axis, _) in kinds.items() if axis.size)
        raise InputError(f"what must be one of {choices} for this sweep, not {what!r}")
    ax = plain_axes(ax)
    values = next(numbers for kind, _, numbers in result._columns() if f"{kind}s" == what)
    axis, label = kinds[what]
    sizes = np.abs(values).max(axis=0)
    weights = np.where(sizes > 0, 1 + np.ptp(values, axis=0) / np.maximum(sizes, 1e-300), 0.0)
    _draw_lines(ax, result._places, values, axis, weights, result._turns)
    ax.set_xlabel(printable(result.name), **AS_TEXT)
    ax.set_ylabel(label, **AS_TEXT)
    return ax


def simulation(result: Sweep, ax: Any = None, what: str = "levels") -> Any:
    """Draw a simulation's levels, prices or incomes by period, as `sweep` draws a sweep's."""
    return sweep(result, ax, what=what)
