"""`nbhom trade`: from a world table and a file of settings to who gains from some tariffs."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..inputs.tables import as_table
from ..results.welfare import compare
from ..solving.single import solve
from ..trade.reading import read_world
from .calibrate import read_table
from .output import require_writable, say, show, write

# The arguments of each step. They stand at the top of the file, or in a table of the step's name.
_STEPS = {
    "read_world": ("tariffs", "sheet", "decimal", "tariff_unit"),
    "aggregate": ("regions", "sectors"),
    "to_economy": ("trade_elasticities", "deficits"),
}
_CHANGE = "importers", "exporters", "sectors", "add", "rate"
# A rate this high may have been meant as a percentage.
HIGH_TARIFF = 2


@contextmanager
def _naming(place: str) -> Iterator[None]:
    """Begin each `InputError` with the place in the settings that it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _arguments(settings: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the arguments of each step, or refuse a key that is unknown or is given twice."""
    as_table(settings, "it", (*_STEPS, *(key for keys in _STEPS.values() for key in keys)))
    steps = {}
    for step, keys in _STEPS.items():
        own = as_table(settings.get(step, {}), step, keys)
        for key in own.keys() & settings.keys():
            raise InputError(f"{key} stands both at the top and in [{step}]")
        steps[step] = {key: settings[key] for key in keys if key in settings} | dict(own)
    if "trade_elasticities" not in steps["to_economy"]:
        raise InputError(
            "it has no trade_elasticities: give a number such as 4, or one for each sector"
        )
    return steps


def _read_settings(file: str) -> tuple[dict[str, dict[str, Any]], list[Mapping[str, Any]]]:
    """Return the arguments of each step, and those of each change of tariffs."""
    settings = read_table("--settings", file)
    with _naming(f"--settings {file}"):
        if not (isinstance(settings.get("tariffs"), list) and settings["tariffs"]):
            raise InputError(
                "it has no [[tariffs]], the changes to study; a file of the data's own tariffs "
                "goes under [read_world]"
            )
        changes = [as_table(each, "[[tariffs]]", _CHANGE) for each in settings.pop("tariffs")]
        steps = _arguments(settings)
    if isinstance(listed := steps["read_world"].get("tariffs"), str):
        steps["read_world"]["tariffs"] = str(Path(file).parent / listed)
    return steps, changes


def study(options: Namespace) -> None:
    """Run `nbhom trade`."""
    steps, changes = _read_settings(options.settings)
    options.tariffs = steps["read_world"].get("tariffs")
    require_writable(options)
    world = read_world(options.table, **steps["read_world"])
    with _naming(f"--settings {options.settings}"):
        world = world.aggregate(**steps["aggregate"]) if steps["aggregate"] else world
        before = after = world.to_economy(**steps["to_economy"])
        for number, change in enumerate(changes, 1):
            with _naming(f"[[tariffs]] number {number}"):
                after = after.with_tariffs(**change)
            if (size := change.get("add", change.get("rate"))) >= HIGH_TARIFF:
                say(f"[[tariffs]] number {number} has {size}, or {size:,.0%}; 0.25 would be 25%")
    effects = compare(solve(before), solve(after))
    show(options, "", effects.to_dict() | {"notes": list(world.notes)}, effects._blocks())
    if options.output is not None:
        notes = {"notes": (["note"], [[note] for note in world.notes])} if world.notes else {}
        write(options.output, **effects._sheets(), **notes)
    if options.plot is not None:
        from .figure import draw_gains

        draw_gains(effects, options.plot)
