"""What all pictures share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY = "0.75"
# Users' names are text, whatever signs they have.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def plain_axes(ax: Axes | None) -> Axes:
    """Return the given axes or new ones, with no frame above or to the right."""
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plots need matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax
