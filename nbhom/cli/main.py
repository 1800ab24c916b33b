"""Running a command. The exit status is 0 if all is well, 1 if not solved, and 2 for bad input."""

from __future__ import annotations

import io
import sys
import warnings
from collections.abc import Sequence

from ..core.interface.operations import compile_listeners
from ..errors import InputError, SolveError
from .arguments import parse
from .output import print_json, say


def _say_compiling() -> None:
    """Tell the user why nothing will happen for a while."""
    say("compiling part of the solver, which takes up to a minute; later runs start at once")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `nbhom` with these arguments, or the program's own, and return its exit status."""
    options = parse(arguments)
    status = None
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    compile_listeners.append(_say_compiling)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            status = options.run(options)
    except InputError as error:
        say(error)
        return 2
    except SolveError as error:
        if getattr(options, "json", False):
            print_json(error.result.to_dict())
        say(f"not solved: {error}")
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        compile_listeners.remove(_say_compiling)
    return status or 0
