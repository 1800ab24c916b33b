"""Running a command. The exit status is 0 if all is well, 1 if not solved, and 2 for bad input."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

from ..errors import InputError, SolveError
from .arguments import parse
from .output import emit, prepare_streams, print_json, say


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `nbhom` with these arguments, or the program's own, and return its exit status."""
    prepare_streams()
    try:
        options = parse(arguments)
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
        emit("", end="")  # the parser leaves its help unflushed
    return status or 0
