"""What each command does. Each imports what it alone needs, so that all start quickly."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from .. import models
from ..economies.parametric import ParametricEconomy
from ..errors import InputError
from ..results.equilibrium import Equilibrium
from ..results.tables import Table, as_text
from ..solving.single import solve
from .models import changed, numeraire_of, open_model, require_applied
from .output import emit, print_json, require_writable, say, show, write


def _prices(text: str | None) -> list[float] | None:
    """Return the numbers of `--start`, or None if it was not given."""
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--start must be numbers with commas between, not {text!r}") from None


def _report_all(found: list[Equilibrium]) -> list[str | Table]:
    """Return the text and tables that show several equilibria, with their indices."""
    blocks: list[str | Table] = []
    for number, result in enumerate(found, 1):
        blocks += [f"== {number} of {len(found)}: index {result.index:+d} ==", *result._blocks()]
    total = sum(result.index for result in found)
    return [*blocks, f"The indices sum to {total:+d}. There may be other equilibria."]


def _write_equilibria(file: str, found: list[Any]) -> None:
    """Write the equilibria to a table, with a column for each if there are several."""
    tables = [result._records() for result in found]
    headings, rows = tables[0]
    if len(found) > 1:
        headings = [*headings[:2], *(f"equilibrium {k + 1}" for k in range(len(found)))]
        rows = [[*row[:2], *(each[k][2] for _, each in tables)] for k, row in enumerate(rows)]
    sheets = {"equilibrium": (headings, rows)}
    if isinstance(economy := found[0].economy, ParametricEconomy) and len(found) == 1:
        columns = economy._flows(found[0])
        sheets["flows"] = list(columns), list(map(list, zip(*columns.values(), strict=True)))
    write(file, **sheets)


def solve_model(options: Namespace) -> int:
    """Run `nbhom solve`, and return 1 if a proof is not complete."""
    economy = changed(open_model(options.model), options)
    numeraire = numeraire_of(economy, options)
    start = _prices(options.start)
    if (options.all or options.prove) and (start is not None or options.method != "auto"):
        flag = "--prove" if options.prove else "--all"
        raise InputError(f"{flag} makes its own starts and methods: leave out --start and --method")
    require_writable(options)
    is_drawn = options.plot is not None
    record: Any
    is_complete = True
    if options.prove:
        from ..solving.proving import prove_equilibria

        proof = prove_equilibria(economy, numeraire)
        found = proof.equilibria
        record = proof.to_dict()
        blocks = proof._blocks()
        is_complete = proof.is_complete
    elif options.all:
        from ..solving.several import find_equilibria

        found = find_equilibria(economy, numeraire=numeraire)
        record = [result.to_dict() | {"index": result.index} for result in found]
        blocks = _report_all(found)
    else:
        found = [solve(economy, start, numeraire=numeraire, method=options.method, trace=is_drawn)]
        record = found[0].to_dict()
        blocks = found[0]._blocks()
    if options.output is not None and found:
        _write_equilibria(options.output, found)
    show(options, economy.title, record, blocks)
    if is_drawn and found:
        from . import figure

        figure.draw_paths(economy, found, options.plot)
    if not found and (is_drawn or options.output is not None):
        say("no file is written, as no equilibrium is proved")
    return int(not is_complete)


def show_models(options: Namespace) -> None:
    """Run `nbhom models`: list the catalogue, or print one model's file."""
    if options.name is not None:
        emit(models.text(options.name), end="")
        return
    rows = []
    for name in models.names():
        economy = models.load(name)
        counts = economy.consumers, economy.goods, economy.activity_names
        rows.append((name, *(str(len(names)) for names in counts), economy.title))
    headings = "name", "consumers", "goods", "activities", ""
    emit(as_text([Table(headings, len(rows), rows.__getitem__)], is_whole=True))


def compare_models(options: Namespace) -> None:
    """Run `nbhom compare`."""
    from ..results.welfare import compare

    old = open_model(options.before)
    if options.after is None and options.scenario is None and not options.set:
        scenarios = f" ({', '.join(old.scenarios)})" if getattr(old, "scenarios", ()) else ""
        raise InputError(f"compare needs a second model, --set or --scenario{scenarios}")
    new = changed(old if options.after is None else open_model(options.after), options)
    if isinstance(old, ParametricEconomy) != isinstance(new, ParametricEconomy):
        old, new = (
            each.to_applied() if hasattr(each, "to_applied") else each for each in (old, new)
        )
    old._goods.order_of(new.goods, "AFTER")
    require_writable(options)
    before = solve(old, numeraire=numeraire_of(old, options))
    # Starting from the old equilibrium follows it, where there are several.
    after = solve(new, before)
    comparison = compare(before, after)
    if options.output is not None:
        write(options.output, comparison=comparison._records())
    blocks = comparison._blocks(None if options.all else "--all or --output")
    show(options, "", comparison.to_dict(), blocks)
    if options.plot is not None:
        from . import figure

        figure.draw_welfare(comparison, new.title, options.plot)


def check_model(options: Namespace) -> int:
    """Run `nbhom check`, and return 1 if the benchmark does not balance."""
    economy = changed(open_model(options.model), options)
    require_applied(economy, "check, which tests a benchmark,")
    faults = economy.check()
    if options.json:
        print_json({"balanced": not faults, "imbalances": faults})
    elif faults:
        rows = list(faults.items())
        blocks: list[str | Table] = [
            "The benchmark is not an equilibrium. These are off, the worst first:",
            Table(("account", "off by"), len(rows), rows.__getitem__),
            "A market shows supply less use, and a profit revenue less cost. An error in one number"
            " shows in its market and its agent: look where two accounts meet.",
        ]
        emit(as_text(blocks, is_whole=True))
    else:
        emit("The benchmark is an equilibrium: every account balances.")
    return int(bool(faults))


def sweep_model(options: Namespace) -> int:
    """Run `nbhom sweep`, and return 1 if the path was lost."""
    from ..solving.sweeping import sweep

    economy = changed(open_model(options.model), options)
    require_applied(economy, "sweep")
    if economy._is_solved_for(options.name):
        raise InputError(
            f"{options.name} is solved for; to sweep it, hold it at a first value with "
            f"--set {options.name}=VALUE"
        )
    require_writable(options)
    numeraire = numeraire_of(economy, options)
    result = sweep(economy, options.name, options.stop, numeraire=numeraire, throw=False)
    return _report_path(options, "sweep", result, f"the sweep did not reach {options.stop:g}; ")


def _report_path(options: Namespace, kind: str, result: Any, failure: str) -> int:
    """Show a sweep or a simulation, and return 1 if it failed. The points before that show why."""
    if options.output is not None and len(result):
        write(options.output, **{kind: result._records()})
    show(options, result.economy.title, result.to_dict(), result._blocks())
    if options.plot is not None and len(result):
        from . import figure

        figure.draw_sweep(result, options.plot)
    if not result.success:
        say(f"not solved: {failure}{result.message}")
    return int(not result.success)


def simulate_model(options: Namespace) -> int:
    """Run `nbhom simulate`, and return 1 if a period was not solved."""
    from ..solving.simulation import simulate

    economy = changed(open_model(options.model), options)
    require_applied(economy, "simulate")
    updates: dict[str, str] = {}
    for update in options.update or ():
        name, _, expression = map(str.strip, update.partition("="))
        if not expression or name in updates:
            raise InputError(f"--update takes NAME=EXPRESSION, once for each name, not {update!r}")
        updates[name] = expression
    require_writable(options)
    result = simulate(
        economy, options.periods, updates, numeraire=numeraire_of(economy, options), throw=False
    )
    return _report_path(options, "simulation", result, "")


def calibrate_matrix(options: Namespace) -> None:
    """Run `nbhom calibrate`."""
    from .calibrate import calibrate

    calibrate(options)


def show_paper(options: Namespace) -> None:
    """Run `nbhom paper`."""
    from . import paper

    emit(as_text(paper.report(), is_whole=True))


def compile_all(options: Namespace) -> None:
    """Run `nbhom compile`."""
    from nbhom._jit import compile_for_this_processor

    try:
        for symbol in compile_for_this_processor():
            emit(f"{symbol} is ready")
    except OSError as error:
        raise InputError(f"{error}; set NUMBA_CACHE_DIR to a folder that can be written") from None
    emit("Every kind of call is compiled for this processor.")


def study_trade(options: Namespace) -> None:
    """Run `nbhom trade`."""
    from .trade import study

    study(options)
