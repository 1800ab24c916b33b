"""What each command does. Each imports what it alone needs, so that all start quickly."""

from __future__ import annotations

import json
import os
from argparse import Namespace
from typing import Any

from .. import models
from ..economies.economy import Economy
from ..economies.loading import load
from ..errors import InputError
from ..inputs.names import suggestion
from ..results.equilibrium import Equilibrium
from ..results.tables import Table, as_text
from ..solving.single import solve


def print_json(record: Any) -> None:
    print(json.dumps(record, indent=2))


def _open(model: str) -> Economy:
    """A file wins over a name of the catalogue: the user's own is never passed over."""
    if model in models.names() and not os.path.isfile(model):
        return models.load(model)
    if not os.path.exists(model):
        hint = suggestion(model, models.names())
        raise InputError(f"{model!r} is neither a file nor in the catalogue; {hint}")
    return load(model)


def _numeraire(economy: Economy, text: str | None) -> str | int | None:
    is_position = text is not None and text.isdecimal() and text not in economy.goods
    return int(text) if text and is_position else text


def _prices(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--start must be numbers with commas between, not {text!r}") from None


def _report_all(found: list[Equilibrium]) -> list[str | Table]:
    blocks: list[str | Table] = []
    for number, result in enumerate(found, 1):
        blocks += [f"== {number} of {len(found)}: index {result.index:+d} ==", *result._blocks()]
    total = sum(result.index for result in found)
    return [*blocks, f"The indices sum to {total:+d}. There may be other equilibria."]


def solve_model(options: Namespace) -> None:
    economy = _open(options.model)
    numeraire, start = _numeraire(economy, options.numeraire), _prices(options.start)
    if options.all and (start is not None or options.method != "auto"):
        raise InputError("--all makes its own starts and methods: leave out --start and --method")
    is_drawn = options.plot is not None
    if is_drawn:
        from . import figure

        figure.require_writable(options.plot)
    record: Any
    if options.all:
        from ..solving.several import find_equilibria

        found = find_equilibria(economy, numeraire=numeraire)
        record = [result.to_dict() | {"index": result.index} for result in found]
        blocks = _report_all(found)
    else:
        found = [solve(economy, start, numeraire=numeraire, method=options.method, trace=is_drawn)]
        record, blocks = found[0].to_dict(), found[0]._blocks()
    if options.json:
        print_json(record)
    else:
        print(as_text([economy.title, *blocks] if economy.title else blocks, is_whole=True))
    if is_drawn:
        figure.draw(economy, found, options.plot)


def show_models(options: Namespace) -> None:
    if options.name is not None:
        print(models.text(options.name), end="")
        return
    rows = []
    for name in models.names():
        economy = models.load(name)
        counts = economy.consumers, economy.goods, economy.activity_names
        rows.append((name, *(str(len(names)) for names in counts), economy.title))
    print(
        Table(("name", "consumers", "goods", "activities", ""), len(rows), rows.__getitem__).text()
    )


def compare_models(options: Namespace) -> None:
    from ..results.welfare import compare

    old, new = _open(options.before), _open(options.after)
    before = solve(old, numeraire=_numeraire(old, options.numeraire))
    # Starting from the old equilibrium follows it, where there are several.
    comparison = compare(before, solve(new, before))
    if options.json:
        print_json(comparison.to_dict())
    else:
        print(as_text(comparison._blocks(), is_whole=True))


def show_paper(options: Namespace) -> None:
    from . import paper

    print(as_text(paper.report(), is_whole=True))


def compile_all(options: Namespace) -> None:
    from . import warm_up

    for name, exercise in warm_up.EXERCISES.items():
        print(f"{name} ...", flush=True)
        exercise()
    print("Every kind of call is in the cache.")
