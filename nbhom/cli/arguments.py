"""The commands and flags of `nbhom`."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from .. import __version__
from ..solving.single import METHODS
from . import commands

_MODEL = "a name from `nbhom models`, or a file"
_NEGATIVE_WITH_EXPONENT = re.compile(r"-[0-9.]+[eE][-+]?[0-9]+")


def _shared_arguments() -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    """Return the flags of every command that takes a model, and those of all that solve it."""
    model = argparse.ArgumentParser(add_help=False)
    model.add_argument("--scenario", metavar="NAME", help="one of the model's scenarios")
    model.add_argument(
        "--set",
        metavar="NAME=VALUE",
        action="append",
        help="give parameters a number or an expression, after the scenario; several may follow",
    )
    model.add_argument("--json", action="store_true", help="print JSON in place of tables")
    results = argparse.ArgumentParser(add_help=False, parents=[model])
    results.add_argument("--numeraire", metavar="GOOD", help="the good whose price is 1")
    results.add_argument("--output", metavar="FILE", help="write all results, as .csv or .xlsx")
    results.add_argument("--plot", metavar="FILE", help="draw them, as .png, .svg or .pdf")
    return model, results


def _parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    parser = argparse.ArgumentParser(prog="nbhom", description="Compute economic equilibria.")
    parser.add_argument("--version", action="version", version=f"nbhom {__version__}")
    choose = parser.add_subparsers(required=True, metavar="COMMAND")
    model, results = _shared_arguments()

    def add(name: str, run: Any, purpose: str, *parents: Any) -> argparse.ArgumentParser:
        command = choose.add_parser(name, parents=parents, help=purpose, description=purpose)
        command.set_defaults(run=run)
        return command

    solve = add("solve", commands.solve_model, "print an equilibrium", results)
    solve.add_argument("model", metavar="MODEL", help=_MODEL)
    solve.add_argument("--start", metavar="P,P,...", help="prices to start from")
    # It was short for --start before --set and --scenario came.
    solve.add_argument("--s", dest="start", help=argparse.SUPPRESS)
    solve.add_argument("--method", choices=METHODS, default="auto", help="how to find it")
    solve.add_argument("--all", action="store_true", help="search for every equilibrium")
    solve.add_argument("--prove", action="store_true", help="find all, and prove it")
    # It was short for --plot before --prove came.
    solve.add_argument("--p", dest="plot", help=argparse.SUPPRESS)

    compare = add("compare", commands.compare_models, "print who gains from a change", results)
    compare.add_argument("before", metavar="BEFORE", help=_MODEL)
    compare.add_argument(
        "after", metavar="AFTER", nargs="?", help="what --scenario and --set change: BEFORE if none"
    )
    compare.add_argument("--all", action="store_true", help="print every row of long tables")

    check = add("check", commands.check_model, "test that a benchmark is an equilibrium", model)
    check.add_argument("model", metavar="MODEL", help=_MODEL)

    sweep = add("sweep", commands.sweep_model, "follow an equilibrium along a parameter", results)
    sweep.add_argument("model", metavar="MODEL", help=_MODEL)
    sweep.add_argument("name", metavar="NAME", help="the parameter")
    sweep.add_argument("stop", metavar="STOP", type=float, help="its last value")

    simulate = add("simulate", commands.simulate_model, "solve period after period", results)
    simulate.add_argument("model", metavar="MODEL", help=_MODEL)
    simulate.add_argument("--periods", metavar="N", type=int, required=True, help="how many")
    simulate.add_argument(
        "--update",
        metavar="NAME=EXPRESSION",
        action="append",
        help="a parameter's next value, from this period's; several may follow",
    )

    calibrate = add("calibrate", commands.calibrate_matrix, "make a model of an accounting matrix")
    calibrate.add_argument(
        "sam", metavar="SAM", help="a .csv file or a workbook in which columns pay"
    )
    calibrate.add_argument("-o", "--output", metavar="MODEL", required=True, help="a .toml file")
    calibrate.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    # It was short for --sheet before --settings came.
    calibrate.add_argument("--s", dest="sheet", help=argparse.SUPPRESS)
    calibrate.add_argument("--roles", metavar="FILE", help="each role's accounts, as TOML or JSON")
    calibrate.add_argument(
        "--settings", metavar="FILE", help="the model, its closure and elasticities, as TOML"
    )
    calibrate.add_argument("--balance", action="store_true", help="mend a rounded matrix")
    calibrate.add_argument("--decimal", choices=[".", ","], help="the decimal mark, if in doubt")

    trade = add("trade", commands.study_trade, "print who gains from tariffs in a world table")
    trade.add_argument(
        "table", metavar="TABLE", help="a world input-output table, or a list of flows"
    )
    trade.add_argument(
        "--settings", metavar="FILE", required=True, help="the model and the tariffs, as TOML"
    )
    trade.add_argument("--output", metavar="FILE", help="write all results, as .csv or .xlsx")
    trade.add_argument("--plot", metavar="FILE", help="draw who gains, as .png, .svg or .pdf")
    trade.add_argument("--json", action="store_true", help="print JSON in place of a table")

    models = add("models", commands.show_models, "list the catalogue, or print one of its files")
    models.add_argument("name", metavar="NAME", nargs="?", help="the model to print")
    add("paper", commands.show_paper, "print the paper's tables beside this program's")
    add("compile", commands.compile_all, "fill the cache for every kind of call")
    return parser


def _unmistakable(words: Sequence[str]) -> Iterator[str]:
    """Yield the arguments with a flag before each setting, so that a model may follow."""
    previous = ""
    flag = ""
    for word in words:
        if flag and "=" in word and word[0] != "-" and not os.path.isfile(word):
            yield flag
        else:
            flag = next(
                (
                    each
                    for each in ("--set", "--update")
                    if each == previous or word.startswith(f"{each}=")
                ),
                "",
            )
        previous = word
        # Without the space, it would be taken for a flag.
        yield f" {word}" if _NEGATIVE_WITH_EXPONENT.fullmatch(word) else word


def parse(words: Sequence[str] | None) -> argparse.Namespace:
    """Return the options in these words. Flags may stand anywhere after the command."""
    parser = _parser()
    options, rest = parser.parse_known_args(
        list(_unmistakable(sys.argv[1:] if words is None else words))
    )
    # argparse gives up on an optional argument at the first flag.
    if rest and not rest[0].startswith("-") and getattr(options, "after", "") is None:
        options.after = rest.pop(0)
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return options
