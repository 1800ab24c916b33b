"""The winners and losers of a comparison."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..results.comparison import Comparison
from ..results.tables import printable
from ..trade.effects import TradeEffects
from .axes import AS_TEXT, plain_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 20
# Blue and orange, which the colour-blind can tell apart.
GAIN, LOSS = "#2a6fbb", "#d9711c"


def _require_comparison(comparison: Any) -> None:
    """Refuse anything but the result of `compare`."""
    if isinstance(comparison, TradeEffects):
        raise InputError("of a world's changes plot.welfare draws the regions; see their .sectors")
    if not isinstance(comparison, Comparison):
        raise InputError("there are no changes to draw: pass the result of compare(before, after)")


def _bars(percents: dict[str, float], label: str, ax: Axes | None) -> Axes:
    """Draw the largest of these percentages as horizontal bars, and return the axes."""
    ax = plain_axes(ax)
    largest = sorted(percents, key=lambda name: -abs(percents[name]))[:MOST_BARS]
    names = sorted(largest, key=percents.__getitem__)
    values = [percents[name] for name in names]
    bars = ax.barh(range(len(names)), values, color=[GAIN if v > 0 else LOSS for v in values])
    ax.bar_label(bars, [f"{round(v, 2) + 0.0:+.2f}" for v in values], padding=3, fontsize="small")
    ax.set_yticks(range(len(names)), map(printable, names), fontsize="small", **AS_TEXT)
    ax.axvline(0.0, color="black", linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.15, y=0.02)
    shown = f" (the {len(names)} largest of {len(percents)})" * (len(percents) > len(names))
    ax.set_xlabel(label + shown)
    return ax


def welfare(comparison: Comparison | TradeEffects, ax: Axes | None = None) -> Axes:
    """Draw each consumer's equivalent variation, as a percentage of what it spent before.

    The 20 largest are drawn as bars on `ax`, or on new matplotlib axes, which are returned. For a
    `TradeEconomy` they are the changes of the regions' real incomes.
    """
    if isinstance(comparison, TradeEffects):
        changes = zip(comparison._regions, comparison._by_region["real_income"], strict=True)
        return _bars(dict(changes), "real income, % change", ax)
    _require_comparison(comparison)
    gains = zip(
        comparison._consumers, comparison.equivalent_variation, comparison._spending, strict=True
    )
    percents = {name: 100 * gain / spent for name, gain, spent in gains if spent > 0}
    return _bars(percents, "equivalent variation, % of spending", ax)


def sectors(comparison: Comparison, ax: Axes | None = None) -> Axes:
    """Draw the percentage change in the output of each sector that ran before.

    The 20 largest are drawn as bars on `ax`, or on new matplotlib axes, which are returned.
    """
    _require_comparison(comparison)
    changes = comparison._changes.get("sector_outputs") or comparison._changes["levels"]
    percents = {name: 100 * (new / old - 1) for name, (old, new) in changes.items() if old > 0}
    return _bars(percents, "output, % change", ax)
