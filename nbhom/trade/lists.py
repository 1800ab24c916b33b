"""Lists of flows and of tariffs: a line for each exporter, importer and perhaps sector."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ..calibration.labels import is_total, key_of, label_of
from ..calibration.numbers import Place
from ..calibration.world_layout import TOP_LINES
from ..errors import InputError
from ..files.sheet import Sheet
from ..inputs.arrays import Array
from ..inputs.limits import require_memory
from ..inputs.names import Axis, normal_form, suggestion
from .cells import numbers_in
from .tables import FLOWS, SIDES, Axes

# The headings of each column, without case, and without any unit in brackets.
_HEADINGS = {
    **SIDES,
    "sector": "sector sectors industry product commodity good",
    "value": "value values trade flow flows amount",
    "tariff": "tariff tariffs rate rates duty tariff_rate",
}
# A column that is not read may yet be one of these, if its heading has such a word.
_HINTS = {
    "sector": re.compile("sector"),
    "tariff": re.compile("tariff|dut(y|ies)|(?<![a-z])(rates?|mfn|ahs|ave|applied)(?![a-z])"),
}
# Beside other names, these may stand for the sum of them.
_WHOLES = {"all", "world", "wld"}
_UNIT = re.compile(r"[(\[].*|[ _]*(%|percent|pct)$")
_PERCENT = re.compile(r"%|percent|pct", re.IGNORECASE)
# Tariffs may be percentages if more than this share of those levied are 1 or more.
MOSTLY_SMALL = 0.1


@dataclass(frozen=True)
class Listing:
    """A sheet with headings, and which column is which."""

    sheet: Sheet
    heading: int
    columns: dict[str, int]
    rows: list[int]

    def _describe(self, place: Place) -> str:
        """Return the name of a cell."""
        return f"cell {Sheet.address(*place)} ({label_of(self.sheet.rows[self.heading][place[1]])})"

    def _cells(self, role: str) -> list[Any]:
        """Return the cells of a column, or refuse an empty one."""
        column = self.columns[role]
        cells = [self.sheet.rows[k][column] for k in self.rows]
        for k in (k for k, cell in zip(self.rows, cells, strict=True) if not str(cell).strip()):
            raise InputError(
                f"{self._describe((k, column))} is empty; write 0, or leave the line out"
            )
        return cells

    def labels(self, role: str) -> list[str]:
        """Return the names in a column."""
        cells = self._cells(role)
        names = {cell: normal_form(label_of(cell)) for cell in set(cells)}
        return [names[cell] for cell in cells]

    def numbers(self, role: str, decimal: str | None) -> Array:
        """Return the numbers in a column."""
        self._cells(role)
        return numbers_in(self.sheet, self.rows, [self.columns[role]], decimal, self._describe)[
            :, 0
        ]

    def _refuse(self, is_bad: Any, role: str, fault: str) -> None:
        """Raise the error for the first bad line, if there is any."""
        for k in np.flatnonzero(is_bad)[:1]:
            place = self.rows[k], self.columns[role]
            raise InputError(
                f"{self._describe(place)} holds {self.sheet.rows[place[0]][place[1]]!r}, {fault}"
            )

    def places(self, axes: Axes) -> tuple[Any, ...]:
        """Return each line's sector, importer and exporter, or refuse a bad name or a repeat."""
        found: list[Any] = []
        for role, axis in zip(FLOWS, axes.of("trade"), strict=True):
            if role not in self.columns:
                found.append(slice(None))
                continue
            labels = self.labels(role)
            known = {name: axis.position(name) for name in dict.fromkeys(labels)}
            for name in (name for name, position in known.items() if position is None):
                fault = f"a {axis.noun} that the table lacks; {suggestion(name, axis.names)}"
                self._refuse([label == name for label in labels], role, fault)
            found.append(np.array([known[name] for name in labels]))
        keys = np.transpose([each for each in found if not isinstance(each, slice)])
        is_repeat = np.ones(len(keys), bool)
        is_repeat[np.unique(keys, axis=0, return_index=True)[1]] = False
        self._refuse(
            is_repeat,
            "exporter",
            "but an earlier line has the same flow; keep one year, or sum them",
        )
        return tuple(found)

    def _refuse_unclear_names(self, roles: tuple[str, ...]) -> None:
        """Refuse a name in these columns that may be a total, or another one spelt otherwise."""
        spellings: dict[str, str] = {}
        for role in (role for role in roles if role in self.columns):
            labels = self.labels(role)
            names = dict.fromkeys(labels)
            for name in names:
                if (first := spellings.setdefault(key_of(name), name)) != name:
                    fault = f"which may be {first!r}; spell them alike, or rename one"
                elif len(names) > 1 and (is_total(name) or key_of(name) in _WHOLES):
                    fault = "which may be a total of the others; leave its lines out, or rename it"
                else:
                    continue
                self._refuse([label == name for label in labels], role, fault)

    def own_axes(self) -> Axes:
        """Return the regions and sectors that the list names, in the order of first mention."""
        self._refuse_unclear_names(("exporter", "importer"))
        self._refuse_unclear_names(("sector",))
        pairs = zip(self.labels("exporter"), self.labels("importer"), strict=True)
        regions = tuple(dict.fromkeys(name for pair in pairs for name in pair))
        sectors = (
            tuple(dict.fromkeys(self.labels("sector"))) if "sector" in self.columns else ("all",)
        )
        require_memory(8 * len(sectors) * len(regions) ** 2, "this world")
        return Axes(Axis("region", len(regions), regions), Axis("sector", len(sectors), sectors))

    def flows(self, axes: Axes, decimal: str | None) -> Array:
        """Return the table of the flows, in which one that is not listed is 0."""
        if "value" not in self.columns:
            raise InputError("it has exporters and importers, but no column headed value or trade")
        table, values = np.zeros(axes.shape("trade")), self.numbers("value", decimal)
        self._refuse(values < 0, "value", "but a flow cannot be negative")
        table[self.places(axes)] = values
        for n in np.flatnonzero(np.einsum("jnn->n", table) == 0)[:1]:
            raise InputError(
                f"{axes.regions.name(n)} sells nothing to itself: the model needs home sales, as "
                "lines whose exporter is their importer"
            )
        return table

    def _rates(self, role: str, decimal: str | None, unit: str | None) -> Array:
        """Return a column as rates, or refuse it if its numbers may be percentages."""
        column, cells = self.columns[role], self._cells(role)
        is_marked = np.array(
            [isinstance(cell, str) and cell.rstrip().endswith("%") for cell in cells]
        )
        listing = self
        if is_marked.any():
            bare = [[*row[:column], str(row[column]).rstrip("% \u00a0")] for row in self.sheet.rows]
            listing = Listing(
                Sheet(bare, delimiter=self.sheet.delimiter), self.heading, self.columns, self.rows
            )
        numbers = listing.numbers(role, decimal)
        if is_marked.any():
            self._refuse(
                ~is_marked & (numbers != 0), role, "with no % sign, which other tariffs have"
            )
        is_headed = _PERCENT.search(str(self.sheet.rows[self.heading][column]))
        if is_marked.any() or unit == "percent" or (is_headed and unit is None):
            return numbers / 100
        if unit is None and np.sum(numbers >= 1) > MOSTLY_SMALL * np.count_nonzero(numbers):
            remedy = 'write 0.25 for 25%, or give tariff_unit="percent" or "rate"'
            self._refuse(numbers >= 1, role, f"so the tariffs may be percentages; {remedy}")
        return numbers

    def tariffs(self, axes: Axes, decimal: str | None, unit: str | None) -> Array:
        """Return the table of the tariffs. With no sector, a line holds for all."""
        role = "tariff" if "tariff" in self.columns else "value"
        if role not in self.columns:
            raise InputError("it has exporters and importers, but no column headed tariff or rate")
        unused = set(range(len(self.sheet.rows[0]))) - set(self.columns.values())
        for k in sorted(unused) if "sector" not in self.columns else ():
            if all(axes.sectors.has(label_of(self.sheet.rows[row][k])) for row in self.rows):
                raise InputError(f'column {Sheet.address(0, k)[:-1]} has sectors; head it "sector"')
        table, rates, places = (
            np.zeros(axes.shape("trade")),
            self._rates(role, decimal, unit),
            self.places(axes),
        )
        self._refuse(rates <= -1, role, "but a subsidy must be below 100%")
        self._refuse((places[1] == places[2]) & (rates != 0), role, "but home sales pay no tariff")
        table[places] = rates
        return table


def _word(heading: Any) -> str:
    """Return a heading without its unit, as `_HEADINGS` would spell it."""
    return _UNIT.sub("", label_of(heading).casefold()).strip().replace(" ", "_")


def _columns(headings: list[Any]) -> dict[str, int] | None:
    """Return the column of each role, or None unless a row heads exporters and importers."""
    words = [_word(heading) for heading in headings]
    found = {
        role: [k for k, word in enumerate(words) if word in known.split()]
        for role, known in _HEADINGS.items()
    }
    if not (found["exporter"] and found["importer"]):
        return None
    for role, places in found.items():
        if len(places) > 1:
            letters = " and ".join(Sheet.address(0, k)[:-1] for k in places)
            raise InputError(f"columns {letters} may each be the {role}; rename all but one")
    columns = {role: places[0] for role, places in found.items() if places}
    for role, k in product(_HINTS, range(len(words))):
        if _HINTS[role].search(words[k]) and role not in columns:
            raise InputError(
                f"column {Sheet.address(0, k)[:-1]} ({label_of(headings[k])}) may be the {role}; "
                f'head it "{role}", or leave it out'
            )
    return columns


def listing_in(sheet: Sheet) -> Listing | None:
    """Return the list in a sheet, if one of its first rows heads exporters and importers."""
    sheet = sheet.filled(has_numbers=False) if sheet.merged else sheet
    for heading, row in enumerate(sheet.rows[:TOP_LINES]):
        if (columns := _columns(row)) is None:
            continue
        below = enumerate(sheet.rows[heading + 1 :], heading + 1)
        rows = [k for k, line in below if any(str(line[c]).strip() for c in columns.values())]
        if not rows:
            raise InputError("it has headings, but no lines below them")
        width = max(k for k, cell in enumerate(row) if _word(cell)) + 1
        for k, c in product(rows, range(width, len(row)) if sheet.delimiter else ()):
            if str(sheet.rows[k][c]).strip():
                raise InputError(
                    f"cell {Sheet.address(k, c)} has no heading; a number with a comma needs quotes"
                )
        return Listing(sheet, heading, columns, rows)
    return None
