"""`nbhom calibrate`: from an accounting matrix to a model file."""

from __future__ import annotations

import inspect
import json
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ..calibration.reading import read_sam
from ..calibration.sam import Sam
from ..calibration.summary import described, summary
from ..errors import InputError
from ..files.text import parse, read_text
from ..files.toml_writer import list_text
from ..inputs.names import as_names
from ..inputs.tables import as_table
from ..results.tables import Table, as_text, printable
from .output import emit, require_other_file, require_place, say, writing

MOST_CHANGES = 8
# An imbalance above this share of the largest account is more than rounding leaves.
SUSPECT = 0.01


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return a JSON object, or refuse one that has a key twice."""
    as_names([key for key, _ in pairs], "it")
    return dict(pairs)


def read_table(flag: str, file: str | None) -> dict[str, Any]:
    """Return the table in the TOML or JSON file that a flag names, or an empty one."""
    if file is None:
        return {}
    try:
        text = read_text(Path(file))
        is_json = text.lstrip().startswith("{")
        table: dict[str, Any] = (
            json.loads(text, object_pairs_hook=_without_repeats) if is_json else parse(text)
        )
    except (ValueError, RecursionError) as error:
        raise InputError(f"{flag} {file}: {error}") from None
    if not table:
        raise InputError(f"{flag} {file}: it has no {flag.lstrip('-')}")
    return table


def _read_settings(options: Namespace) -> dict[str, Any]:
    """Return the arguments of `to_economy` that the flags give, and any table of groups."""
    keys = *list(inspect.signature(Sam.to_economy).parameters)[1:], "aggregate"
    settings = dict(
        as_table(read_table("--settings", options.settings), f"--settings {options.settings}", keys)
    )
    if roles := read_table("--roles", options.roles):
        if "roles" in settings:
            raise InputError("both --roles and --settings give roles: keep them in one file")
        settings["roles"] = roles.get("roles", roles)
    return settings


def _changes(old: Sam, new: Sam) -> list[str | Table]:
    """Return the report of what balancing changed most."""
    moves = np.abs(new._cells - old._cells).ravel()
    largest = [k for k in np.argsort(-moves, kind="stable")[:MOST_CHANGES] if moves[k]]
    if not (largest and old.imbalances()):
        return ["The matrix balances as it is."]
    label, gap = next(iter(old.imbalances().items()))
    if abs(gap) > SUSPECT * np.abs(old._cells).sum(axis=1).max():
        say(f"warning: {label} is off by {gap:+.6g}, which is more than rounding; check its cells")
    rows = []
    for r, c in (divmod(k, len(old.accounts)) for k in largest):
        before, after = old._cells[r, c], new._cells[r, c]
        change = f"{after / before - 1:+.2%}"
        rows.append((old.accounts[c], old.accounts[r], before, after, change))
    return [
        f"Balancing moved {moves.sum() / np.abs(old._cells).sum():.2g} of the total. "
        "The largest changes:",
        Table(("payer", "receiver", "before", "after", "change"), len(rows), rows.__getitem__),
    ]


def _roles(roles: dict[str, list[str]], is_all_guessed: bool) -> str:
    """Return the roles as TOML, so that a corrected copy can be given back."""
    lines = [list_text(role, labels) for role, labels in roles.items()]
    kind = "guessed" if is_all_guessed else "as given, and guessed for any other account"
    opening = f"# Roles, {kind}. To correct them, save these lines and pass the file to --roles."
    return "\n".join([opening, *lines])


def calibrate(options: Namespace) -> None:
    """Read a matrix, write its model, and print the roles and what to try next."""
    require_place("-o", options.output, [".toml"], ".toml")
    require_other_file("-o", options.output, [options.sam, options.roles, options.settings])
    settings = _read_settings(options)
    given = settings.pop("roles", None)
    sam = read_sam(options.sam, options.sheet, decimal=options.decimal)
    name = Path(options.sam).name
    blocks: list[str | Table] = [
        f"{name}: {len(sam.accounts)} accounts, with a total of {sam._cells.sum():,.10g}."
    ]
    if "aggregate" in settings:
        sam = sam.aggregate(settings.pop("aggregate"))
        blocks.append(f"Aggregated to {len(sam.accounts)} accounts.")
    if options.balance:
        read = sam
        sam = sam.balanced()
        blocks += _changes(read, sam)
    sam = sam._mended()
    roles = sam.roles(given)
    source = printable(name) + ", balanced by cross entropy" * options.balance
    economy = described(sam.to_economy(roles, **settings), printable(Path(name).stem), source)
    with writing("-o", options.output):
        economy.save(options.output)
    closing = "\n".join(map(printable, summary(economy, roles, options.output)))
    emit("\n\n".join([as_text(blocks, is_whole=True), _roles(roles, given is None), closing]))
