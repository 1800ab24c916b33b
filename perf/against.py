"""Time this checkout beside an earlier commit, the two processes taking turns.

python -m perf.against COMMIT [COMPARISON ...]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
ROUNDS = 15
PEERS = {"scipy", "hybr", "np.exp", "lu_factor"}
# Each tree runs its own `perf.cases`. It prints the names that it has, or the seconds of one turn.
WORKER = """
import sys, timeit
from threadpoolctl import threadpool_limits
from perf.cases import COMPARISONS
threadpool_limits(1)
print(*COMPARISONS, sep=";", flush=True)
for line in sys.stdin:
    name, _, side = line.strip().partition(";")
    if not side:
        sides = COMPARISONS[name]()
        print(*sides, sep=";", flush=True)
        continue
    case = sides[side]
    count = max(1, int(0.01 / timeit.timeit(case.call, number=1)))
    print(timeit.timeit(case.call, number=count) / count / case.solves, flush=True)
"""


def start(tree):
    environment = os.environ | {"PYTHONPATH": str(tree)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", WORKER], cwd=tree, env=environment, **pipes)


def ask(worker, line=None):
    if line is not None:
        print(line, file=worker.stdin, flush=True)
    return worker.stdout.readline().strip().split(";")


def checkout(commit):
    tree = Path(tempfile.gettempdir(), f"nbhom-{commit}")
    if not tree.is_dir():
        tree.mkdir()
        archive = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "x", "-C", tree], input=archive.stdout, check=True)
    return tree


def main(commit, *names):
    if hasattr(os, "sched_setaffinity"):  # two cores of a shared machine can differ by half
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    with start(checkout(commit)) as old, start(ROOT) as new:
        known = ask(old)
        known = [name for name in ask(new) if name in known]
        for name in names or known:
            ask(new, name)
            for side in (side for side in ask(old, name) if side not in PEERS):
                turns = [
                    [float(ask(each, f"{name};{side}")[0]) for each in (old, new)]
                    for _ in range(ROUNDS)
                ]
                before, after = np.transpose(turns)
                print(
                    f"{name:27}{side:17}{1e6 * np.median(after):12,.1f} us",
                    f"{np.median(after / before):5.2f} times as long",
                    flush=True,
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
