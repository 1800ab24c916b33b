"""The arguments of `nbhom`, and its exit status: 0 solved, 1 not solved, 2 bad input."""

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


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="nbhom", description="Compute economic equilibria.")
    parser.add_argument("--version", action="version", version=f"nbhom {__version__}")
    choose = parser.add_subparsers(required=True, metavar="COMMAND")
    output = argparse.ArgumentParser(add_help=False)
    output.add_argument("--json", action="store_true", help="print JSON in place of tables")
    output.add_argument("--numeraire", metavar="GOOD", help="the good whose price is 1")

    solve = choose.add_parser("solve", parents=[output], help="print an equilibrium")
    solve.add_argument("model", metavar="MODEL", help=_MODEL)
    solve.add_argument("--start", metavar="P,P,...", help="prices to start from")
    solve.add_argument("--method", choices=METHODS, default="auto")
    solve.add_argument("--all", action="store_true", help="search for every equilibrium")
    solve.add_argument("--plot", metavar="FILE", help="draw the path, as .png, .svg or .pdf")
    solve.set_defaults(run=commands.solve_model)

    models = choose.add_parser("models", help="list the catalogue, or print one of its files")
    models.add_argument("name", metavar="NAME", nargs="?")
    models.set_defaults(run=commands.show_models)

    compare = choose.add_parser("compare", parents=[output], help="print who gains from a change")
    compare.add_argument("before", metavar="BEFORE", help=_MODEL)
    compare.add_argument("after", metavar="AFTER", help=_MODEL)
    compare.set_defaults(run=commands.compare_models)

    paper = choose.add_parser("paper", help="print the paper's tables beside this program's")
    paper.set_defaults(run=commands.show_paper)

    fill = choose.add_parser("compile", help="fill the cache for every kind of call")
    fill.set_defaults(run=commands.compile_all)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with event.install_listener("numba:compile", _CompileNotice()), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            options.run(options)
            sys.stdout.flush()
    except InputError as error:
        _say(error)
        return 2
    except SolveError as error:
        if options.json:
            commands.print_json(error.result.to_dict())
        _say(f"not solved: {error}")
        return 1
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0
