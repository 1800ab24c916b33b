"""Time first calls beside a process that loads one trivial cached function, and time compiling.

python -m perf.startup PYTHON

PYTHON has nbhom installed from a wheel or a git URL. Each of its runs gets an empty cache.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROUNDS = 9
ISLAND = Path(__file__).parents[1] / "examples/island.csv"
TRIVIAL = "from numba import njit\n\n@njit(cache=True)\ndef add(x):\n    return x + 1\n\nadd(1.0)\n"
FIRST_CALLS = {
    "nbhom solve hansen": ["-m", "nbhom", "solve", "hansen"],
    "an applied solve": ["-m", "nbhom", "solve", "unemployment"],
    "a batch": ["-c", "import nbhom; nbhom.solve_many([nbhom.models.load('hansen')] * 9)"],
    "a search": ["-m", "nbhom", "solve", "kehoe_production", "--all"],
    "root": ["-c", "import nbhom; nbhom.root(lambda x: x**3 - 2, 1)"],
    "a calibration": ["-m", "nbhom", "calibrate", ISLAND, "-o", "island.toml"],
}
# It prints the seconds from the import of nbhom to the end of the first call.
LOOP = """
import time
import numpy as np
from numba import njit
began = time.perf_counter()
from nbhom import core

@njit
def simulate(endowments, shares, elasticities, activities, periods):
    prices, levels, total = np.ones(activities.shape[0]), np.ones(activities.shape[1]), 0.0
    model = core.make_model(endowments, shares, elasticities, activities)  # call
    work = core.make_workspace(model)  # call
    for t in range(periods):
        endowments[0, 0] *= 1.01
        core.solve(model, work, prices, levels, t > 0)  # call
        total += prices[0]
    return total

simulate(np.ones((1, 2)), np.ones((1, 2)), np.ones(1), np.empty((2, 0)), 3)
print(time.perf_counter() - began)
"""


def run(python, arguments, cache):
    """The seconds that a process takes, and what it prints."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        done = subprocess.run(
            [python, *arguments], env=environment, cwd=folder, check=True, capture_output=True
        )
        return time.perf_counter() - began, done.stdout


def report(name, times):
    peer, ours = np.transpose(times)
    ratio = np.median(ours / peer)
    print(f"{name:22}{np.median(ours):6.2f} s beside {np.median(peer):.2f} s: {ratio:.2f} as long")


def main(python):
    with tempfile.TemporaryDirectory() as name:
        filled, empty, peer = Path(name, "filled"), Path(name, "empty"), Path(name, "trivial.py")
        peer.write_text(TRIVIAL)
        run(python, [peer], filled)
        for call, arguments in FIRST_CALLS.items():
            sides = ([peer], filled), (arguments, empty)
            report(call, [[run(python, *side)[0] for side in sides] for _ in range(ROUNDS)])
        bare = "\n".join(line for line in LOOP.splitlines() if not line.endswith("# call"))
        programs = [["-c", program] for program in (bare, LOOP)]
        times = [[float(run(python, each, empty)[1]) for each in programs] for _ in range(ROUNDS)]
        report("compiling a loop", times)
        if list(empty.rglob("*.code")):
            raise SystemExit("something was compiled: is this an installation from a wheel?")


if __name__ == "__main__":
    main(os.path.abspath(sys.argv[1]))
