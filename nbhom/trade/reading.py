"""Reading a world from a file or a frame. What is ambiguous is refused, and its place is named."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ..calibration.frames import sheet_of
from ..calibration.labels import label_of
from ..calibration.numbers import Place
from ..calibration.world_layout import WorldLayout, find_world, world_in
from ..errors import InputError
from ..files.delimited import csv_readings
from ..files.sheet import Sheet, require_size
from ..files.sheets import is_workbook, sheets_in
from ..files.text import as_path, decode, read_bytes
from ..inputs.arrays import Array
from ..inputs.names import Axis, listed
from ..solving.options import require_choice
from .cells import numbers_in, plain_lines
from .lists import Listing, listing_in
from .mending import balanced_world
from .tables import Axes
from .wide import Sales, find_block, name_of, sales_of
from .world import World

_LAYOUTS = (
    "a world input-output table, whose rows and columns begin with the same labels of region and "
    "sector, spelled alike; "
    "nor a list, with columns headed exporter and importer"
)


@contextmanager
def _naming(source: Any, argument: str) -> Iterator[None]:
    """Begin each `InputError` with the file or the argument that it is about."""
    if not (hasattr(source, "iloc") or isinstance(source, str | os.PathLike)):
        raise InputError(f"{argument} must be a file's name or a frame, not {source!r:.60}")
    name = argument if hasattr(source, "iloc") else as_path(source)
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__


def _headings(lines: Iterable[Iterable[Any]]) -> list[str]:
    """Return all the text above each column."""
    return [" ".join(filter(None, map(label_of, column))) for column in zip(*lines, strict=True)]


def _from_sheet(sheet: Sheet, layout: WorldLayout, decimal: str | None) -> Sales:
    """Return the sales in a sheet that has these labels."""
    first = layout.down.index(layout.industries[0])
    block = find_block(layout, _headings(sheet.rows[:first]))

    def describe(place: Place) -> str:
        labels = name_of(layout.down[place[0]]), name_of(layout.across[place[1]])
        return f"cell {Sheet.address(*place)} (row {labels[0]}, column {labels[1]})"

    *earlier, last = sorted(block.rows)
    for k in sorted(block.columns)[-1:]:
        if sheet.rows[last][k] == "" and all(sheet.rows[row][k] != "" for row in earlier):
            raise InputError(f"{describe((last, k))} is empty, so the table seems to be cut short")
    return sales_of(block, numbers_in(sheet, block.rows, block.columns, decimal, describe))


def _from_plain_text(text: str) -> Sales | None:
    """Return the sales in a large text of plain numbers, or None if it needs a closer look."""
    plain = plain_lines(text)
    if plain is None or (layout := find_world([plain.top], [plain.side])) is None:
        return None
    with suppress(InputError):
        block = find_block(layout, _headings([plain.top]))
        numbers = plain.numbers(block.rows, block.columns)
        return None if numbers is None else sales_of(block, numbers)
    return None


def _from_plain_frame(frame: Any) -> Sales | None:
    """Return the sales in a frame of numbers whose axes are the labels, or else None."""
    if frame.ndim != 2 or not all(kind.kind in "fiu" for kind in frame.dtypes):
        return None
    side, top = (
        [list(axis.get_level_values(k)) for k in range(axis.nlevels)] for axis in frame.axes
    )
    if (layout := find_world(top, side)) is None:
        return None
    block = find_block(layout, _headings(top))
    numbers = frame.to_numpy(float, na_value=np.nan)[np.ix_(block.rows, block.columns)]
    for row, column in np.argwhere(~np.isfinite(numbers))[:1]:
        labels = (
            name_of(layout.down[block.rows[row]]),
            name_of(layout.across[block.columns[column]]),
        )
        raise InputError(
            f"row {labels[0]}, column {labels[1]} has no number; if a gap means 0, use fillna(0)"
        )
    return sales_of(block, numbers)


def _frame_as_sheet(frame: Any) -> Sheet:
    """Return the cells of a frame or a series, with named levels of its index as columns."""
    has_levels = (frame.index.nlevels > 1 and frame.ndim == 1) or all(frame.index.names)
    if frame.ndim == 1 and frame.name is None:
        frame = frame.rename("value")
    return sheet_of(frame.reset_index() if has_levels else frame)


def _the_table(sheets: Iterable[Sheet], decimal: str | None) -> Sales | Listing:
    """Return the table in the one sheet that has one, or in the first such reading of a text."""
    found: list[tuple[Sheet, Listing | WorldLayout]] = []
    for sheet in sheets:
        if (table := listing_in(sheet) or world_in(sheet)) is not None:
            found.append((sheet, table))
            if not sheet.name:
                break
    found = [each for each in found if not each[0].is_hidden] or found
    if not found:
        raise InputError(f"it is neither {_LAYOUTS}")
    if len(found) > 1:
        names = listed([repr(sheet.name) for sheet, _ in found])
        raise InputError(f"sheets {names} each hold a table; name one with sheet=")
    sheet, table = found[0]
    return table if isinstance(table, Listing) else _from_sheet(sheet, table, decimal)


def _read(source: Any, sheet: str | int | None, decimal: str | None) -> Sales | Listing:
    """Return the sales or the list in a file or a frame."""
    if hasattr(source, "iloc"):
        require_size(len(source), source.size // max(len(source), 1), "it")
        return _from_plain_frame(source) or _the_table([_frame_as_sheet(source)], decimal)
    data = read_bytes(as_path(source))
    if is_workbook(data) or sheet is not None:
        return _the_table(sheets_in(data, sheet), decimal)
    text = decode(data)
    del data
    return (decimal != "," and _from_plain_text(text)) or _the_table(csv_readings(text), decimal)


def _tariffs(source: Any, axes: Axes, decimal: str | None, unit: str | None) -> Array:
    """Return the table of the tariffs in a file or a frame."""
    with _naming(source, "tariffs"):
        table = _read(source, None, decimal)
        if not isinstance(table, Listing):
            raise InputError("it must be a list, with columns headed exporter, importer and tariff")
        return table.tariffs(axes, decimal, unit)


def read_world(
    path_or_frame: Any,
    tariffs: Any = None,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    tariff_unit: str | None = None,
) -> World:
    """Read a world input-output table, or a list of flows, as its publisher saved it.

    Split regions are merged, and negative flows are mended. A warning says how much was changed,
    and so does `World.notes`. What is ambiguous raises `InputError`, which names the place.

    Parameters
    ----------
    path_or_frame : a CSV file or a workbook, compressed or not, or a pandas frame. It holds a table
        like ICIO's or WIOD's, or columns headed exporter, importer, value and perhaps sector.
    tariffs : such a list with a column headed tariff. They are paid on top of the table's values.
    sheet : the name or position of the table's sheet, if a workbook has several
    decimal : "." or ",", for where the numbers do not show which it is
    tariff_unit : "rate" or "percent", for where the tariffs could be either
    """
    if decimal is not None:
        require_choice(decimal, "decimal", [".", ","])
    if tariff_unit is not None:
        require_choice(tariff_unit, "tariff_unit", ["rate", "percent"])
    with _naming(path_or_frame, "the table"):
        table = _read(path_or_frame, sheet, decimal)
        if isinstance(table, Listing):
            axes = table.own_axes()
            flows = table.flows(axes, decimal)
        else:
            names = zip(("region", "sector"), (table.regions, table.sectors), strict=True)
            axes = Axes(*(Axis(noun, len(each), tuple(each)) for noun, each in names))
        rates = np.zeros(axes.shape("trade"))
        if isinstance(table, Listing) and "tariff" in table.columns:
            if tariffs is not None:
                raise InputError("it has a column of tariffs, and tariffs= gives more; drop one")
            rates = table.tariffs(axes, decimal, tariff_unit)
        elif tariff_unit is not None and tariffs is None:
            raise InputError('tariff_unit is given, but no column headed "tariff", nor tariffs=')
    if tariffs is not None:
        rates = _tariffs(tariffs, axes, decimal, tariff_unit)
    with _naming(path_or_frame, "the table"):
        if isinstance(table, Listing):
            return World(
                flows, tariffs=rates, regions=axes.regions.names, sectors=axes.sectors.names
            )
        world = balanced_world(table, rates)
    if world.notes:
        warnings.warn("; ".join(world.notes), stacklevel=2)
    return world
