"""The `nbhom` program, which `python -m nbhom` runs too."""

import gc
import sys


def run() -> int:
    """Run the command line and return its exit status, with the search for garbage switched off.

    Nearly all that a command makes lives to its end.
    """
    gc.disable()
    from .cli.main import main

    status = main()
    gc.freeze()  # or Python would search once more as it ends
    return status


if __name__ == "__main__":
    sys.exit(run())
