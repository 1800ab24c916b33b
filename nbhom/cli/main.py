"""The arguments of `nbhom`, and its exit status: 0 solved, 1 not solved or balanced, 2 bad input."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from numba.core import event

from .. import __version__
from ..errors import InputError, SolveError
from ..results.tables import printable
from ..solving.single import METHODS
from . import commands
from .output import print_json

_MODEL = "a name from `nbhom models`, or a file"


def _say(message: object) -> None:
    print(f"nbhom: {printable(str(message))}", file=sys.stderr, flush=True)


class _CompileNotice(event.Listener):
    has_spoken = False

    def on_start(self, _: Any) -> None:
        if not self.has_spoken:
            self.has_spoken = True
            _say("compiling the solver, which takes some seconds; later runs start at once")

    def on_end(self, _: Any) -> None:
        pass


def _shared_arguments() -> tuple[argparse.ArgumentParser, argparse.ArgumentParser]:
    """Those of every command that takes a model, and those of all that solve it."""
    model = argparse.ArgumentParser(add_help=False)
    model.add_argument("--scenario", metavar="NAME", help="one of the model's scenarios")
    model.add_argument(
        "--set",
        metavar="NAME=VALUE",
        nargs="+",
        action="extend",
        help="give parameters a number or an expression, after the scenario",
    )
    model.add_argument("--json", action="store_true", help="print JSON in place of tables")
    results = argparse.ArgumentParser(add_help=False, parents=[model])
    results.add_argument("--numeraire", metavar="GOOD", help="the good whose price is 1")
    results.add_argument("--output", metavar="FILE", help="write all results, as .csv or .xlsx")
    results.add_argument("--plot", metavar="FILE", help="draw them, as .png, .svg or .pdf")
    return model, results


def _parser() -> argparse.ArgumentParser:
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
    solve.add_argument("--method", choices=METHODS, default="auto")
    solve.add_argument("--all", action="store_true", help="search for every equilibrium")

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

    calibrate = add("calibrate", commands.calibrate_matrix, "make a model of an accounting matrix")
    calibrate.add_argument("sam", metavar="SAM", help="a .csv or .xlsx file in which columns pay")
    calibrate.add_argument("-o", "--output", metavar="MODEL", required=True, help="a .toml file")
    calibrate.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    calibrate.add_argument("--roles", metavar="FILE", help="each role's accounts, as TOML or JSON")
    calibrate.add_argument("--balance", action="store_true", help="mend a rounded matrix")
    calibrate.add_argument("--decimal", choices=[".", ","], help="the decimal mark, if in doubt")

    models = add("models", commands.show_models, "list the catalogue, or print one of its files")
    models.add_argument("name", metavar="NAME", nargs="?")
    add("paper", commands.show_paper, "print the paper's tables beside this program's")
    add("compile", commands.compile_all, "fill the cache for every kind of call")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options, status = _parser().parse_args(arguments), None
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with event.install_listener("numba:compile", _CompileNotice()), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            status = options.run(options)
            sys.stdout.flush()
    except InputError as error:
        _say(error)
        return 2
    except SolveError as error:
        if options.json:
            print_json(error.result.to_dict())
        _say(f"not solved: {error}")
        return 1
    except commands.Unfinished as error:
        _say(f"not solved: {error}")
        return 1
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return status or 0
