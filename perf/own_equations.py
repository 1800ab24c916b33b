"""Users' own equations, beside the damped loop that their authors write.

python -m perf.own_equations calls [FIRST_SEED]     calls and time on five models, three seeds each
python -m perf.own_equations hard [COUNT]           the share of hard variants that is solved
"""

import json
import os
import subprocess
import sys
import time

import numpy as np
import scipy.optimize
from threadpoolctl import threadpool_limits

import nbhom
from perf.against import ROOT, checkout
from tests.support import hand_loops

TOLERANCE = 1e-9
RELEASE = "8a9f22b"
FIRST_HARD_SEED = 5000
SIZES = {"city": 500, "generations": 300, "network": 400, "gravity": 1000, "merger": 25}
# It prints the answer of the release's `root` to each hard variant, or null.
IN_RELEASE = """
import json, runpy, sys, nbhom
for seed in range(int(sys.argv[2]), int(sys.argv[3])):
    model = runpy.run_path(sys.argv[1])["hard_variant"](seed)
    found = nbhom.root(lambda x: x - model.g(x, model.shock), model.start, tol=1e-9, throw=False)
    print(json.dumps(found.x.tolist() if found.success else None))
"""


def plain_anderson(g, x, memory=40):
    """The calls of Anderson's method as a user would write it, with no estimate of its error."""
    points, gaps, gap, calls = [], [], g(x) - x, 1
    while np.abs(gap).max() > TOLERANCE and calls < 400:
        points, gaps = [*points, x][-memory:], [*gaps, gap][-memory:]
        step = gap
        if len(points) > 1:
            moves, changes = np.diff(points, axis=0), np.diff(gaps, axis=0)
            sizes = np.linalg.norm(changes, axis=1)
            mix = np.linalg.lstsq((changes / sizes[:, None]).T, gap, rcond=1e-10)[0] / sizes
            step = gap - mix @ (moves + changes)
        for length in 1, 0.25, 0.06, 0.01:
            trial = x + length * step
            new_gap, calls = g(trial) - trial, calls + 1
            if np.linalg.norm(new_gap) < 2 * np.linalg.norm(gap):
                break
        x, gap = trial, new_gap
    return calls


def gap_of(model, sign=1):
    return lambda x: sign * (x - model.g(x, model.shock))


def fixed_point(model, **options):
    return nbhom.fixed_point(model.g, model.start, args=(model.shock,), tol=TOLERANCE, **options)


def time_beside_loop(model, damping, rounds=15):
    """The median of nbhom's time over the loop's, with a slightly new shock at each call."""
    random, ratios = np.random.default_rng(0), []
    for _ in range(rounds):
        new = model._replace(shock=model.shock * random.lognormal(0, 0.002, model.shock.shape))
        began = time.perf_counter()
        hand_loops.by_hand(new, TOLERANCE, (damping,))
        between = time.perf_counter()
        fixed_point(new)
        ratios.append((time.perf_counter() - between) / (between - began))
    return np.median(ratios)


def calls(first_seed=100):
    print("model        seed   loop  plain Anderson  fixed_point  root of f, -f  time over loop's")
    for name, size in SIZES.items():
        for seed in range(first_seed, first_seed + 3):
            model = getattr(hand_loops, name)(size, seed)
            _, by_loop, damping = hand_loops.by_hand(model, TOLERANCE)
            plain = plain_anderson(lambda x, model=model: model.g(x, model.shock), model.start)
            roots = [
                nbhom.root(gap_of(model, sign), model.start, tol=TOLERANCE) for sign in (1, -1)
            ]
            print(
                f"{name:12}{seed:5}{by_loop:7}{plain:16}{fixed_point(model).evaluations:13}"
                f"{roots[0].evaluations:11},{roots[1].evaluations:3}"
                f"{time_beside_loop(model, damping):18.2f}"
            )


def krylov(model):
    options = {"fatol": TOLERANCE, "maxiter": 200}
    try:
        found = scipy.optimize.root(gap_of(model), model.start, method="krylov", options=options)
    except (ValueError, OverflowError):
        return None
    return found.x if found.success else None


def in_release(seeds):
    tree = checkout(RELEASE)
    command = [sys.executable, "-c", IN_RELEASE, ROOT / "tests/support/hand_loops.py"]
    done = subprocess.run(
        [*command, str(seeds.start), str(seeds.stop)],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree)},
        stdout=subprocess.PIPE,
        check=True,
    )
    return [json.loads(line) for line in done.stdout.splitlines()]


def error_of(model, x):
    """The size of Newton's step from x, by central differences: its distance from a solution."""
    gap, x = gap_of(model), np.array(x)
    columns = [(gap(x + shift) - gap(x - shift)) / 2e-6 for shift in 1e-6 * np.eye(x.size)]
    return np.abs(np.linalg.solve(np.transpose(columns), gap(x))).max()


def hard(count=250):
    seeds = range(FIRST_HARD_SEED, FIRST_HARD_SEED + count)
    models = [hand_loops.hard_variant(seed) for seed in seeds]

    def answer(found):
        return found.x if found.success else None

    answers = {
        "the best damped loop": [hand_loops.by_hand(model, TOLERANCE)[0] for model in models],
        "SciPy's krylov": list(map(krylov, models)),
        f"root in {RELEASE}": in_release(seeds),
        "fixed_point": [answer(fixed_point(model, throw=False)) for model in models],
        "root": [
            answer(nbhom.root(gap_of(model), model.start, tol=TOLERANCE, throw=False))
            for model in models
        ],
    }
    for name, found in answers.items():
        errors = [error_of(m, x) for m, x in zip(models, found, strict=True) if x is not None]
        wrong = sum(each > 1e-6 for each in errors)
        earlier = zip(seeds, found, answers[f"root in {RELEASE}"], strict=True)
        lost = [seed for seed, x, theirs in earlier if x is None and theirs is not None]
        print(
            f"{name:22}{len(errors):4} of {count} solved; {wrong} wrong "
            f"by over 1e-6, at worst {max(errors):.0e}; {len(lost)} lost that the release solves"
        )


if __name__ == "__main__":
    with threadpool_limits(1), np.errstate(all="ignore"):
        {"calls": calls, "hard": hard}[sys.argv[1]](*map(int, sys.argv[2:]))
