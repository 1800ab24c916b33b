"""The figure of `nbhom solve --plot`."""

from __future__ import annotations

from pathlib import Path

from .. import plot
from ..economies.economy import Economy
from ..errors import InputError
from ..results.equilibrium import Equilibrium
from ..results.tables import printable
from ..solving.single import solve

PANEL_INCHES = 6.0, 4.2


def require_writable(file: str) -> None:
    """Refuse before the solve what would fail after it."""
    try:
        from matplotlib.backend_bases import FigureCanvasBase
    except ImportError:
        raise InputError("--plot needs matplotlib: pip install matplotlib") from None
    path = Path(file)
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"--plot cannot write {file!r}: end the name in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise InputError(f"--plot cannot write {file!r}: there is no such folder")


def draw(economy: Economy, found: list[Equilibrium], file: str) -> None:
    from matplotlib.figure import Figure

    is_search = found[0].path is None
    traced = solve(economy, trace=True) if is_search else found[0]
    has_levels, has_two_goods = bool(economy.activity_names), len(economy.goods) == 2
    count = 1 + has_levels + has_two_goods
    figure = Figure(figsize=(count * PANEL_INCHES[0], PANEL_INCHES[1]), layout="constrained")
    panels = iter(figure.subplots(1, count, squeeze=False)[0])
    plot.prices(traced, next(panels))
    if has_levels:
        plot.levels(traced, next(panels))
    if has_two_goods:
        plot.excess_demand(economy, found if is_search else None, next(panels))
    if economy.title:
        figure.suptitle(printable(economy.title), parse_math=False, usetex=False)
    try:
        figure.savefig(file, dpi=130)
    except (OSError, RuntimeError) as error:
        raise InputError(f"--plot cannot write {file!r}: {error}") from None
