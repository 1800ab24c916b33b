"""`nbhom calibrate`: from an accounting matrix to a model file."""

from __future__ import annotations

import json
import textwrap
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from ..calibration.reading import read_sam
from ..calibration.sam import Sam
from ..economies.applied.economy import AppliedEconomy
from ..errors import InputError
from ..files.text import parse, read_text
from ..results.tables import Table, as_text, printable
from .output import require_other_file, require_place

MOST_CHANGES = 8


def _read_roles(file: str | None) -> Any:
    if file is None:
        return None
    try:
        text = read_text(Path(file))
        table = json.loads(text) if text.lstrip().startswith("{") else parse(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"--roles {file}: {error}") from None
    return table.get("roles", table)


def _changes(old: Sam, new: Sam) -> list[str | Table]:
    moves = np.abs(new._cells - old._cells).ravel()
    largest = [k for k in np.argsort(-moves, kind="stable")[:MOST_CHANGES] if moves[k]]
    if not (largest and old.imbalances()):
        return ["The matrix balances as it is."]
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
    """As TOML, so that a corrected copy can be given back."""
    lines = [
        textwrap.fill(
            f"{role} = {json.dumps([printable(label) for label in labels], ensure_ascii=False)}",
            100,
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        for role, labels in roles.items()
    ]
    kind = "guessed" if is_all_guessed else "as given, and guessed for any other account"
    opening = f"# Roles, {kind}. To correct them, save these lines and pass the file to --roles."
    return "\n".join([opening, *lines])


def calibrate(options: Namespace) -> None:
    require_place("-o", options.output, [".toml"], ".toml")
    require_other_file("-o", options.output, [options.sam, options.roles])
    given, sam = _read_roles(options.roles), read_sam(options.sam, options.sheet, options.decimal)
    name = Path(options.sam).name
    blocks: list[str | Table] = [
        f"{name}: {len(sam.accounts)} accounts, with a total of {sam._cells.sum():,.10g}."
    ]
    if options.balance:
        read, sam = sam, sam.balanced()
        blocks += _changes(read, sam)
    model = sam.to_economy(given).to_dict()
    source = f"{name}{', balanced by cross entropy' if options.balance else ''}"
    economy = AppliedEconomy(**model | {"title": Path(name).stem, "source": source})
    economy.save(options.output)
    roles = sam.roles(given)
    print(as_text(blocks, is_whole=True), _roles(roles, given is None), sep="\n\n")
    count = sum(len(roles.get(role, ())) for role in ("taxes", "tariffs", "export_taxes"))
    taxes = list(economy.parameters)[:count]
    closing = [
        f"Wrote {options.output}: {len(economy.goods)} goods, {len(economy.activity_names)} "
        f"activities and {len(economy.consumers)} consumers."
    ]
    if taxes:
        closing.append(
            f"These parameters scale the taxes: {', '.join(taxes)}. Try: "
            f"nbhom compare {options.output} --set {taxes[-1]}=0"
        )
    print("", *map(printable, closing), sep="\n")
