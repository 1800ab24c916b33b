"""Print each comparison's ratios. The sides take turns, so that noise falls on all alike.

python -m perf.ratios [COMPARISON or GROUP ...]
"""

import sys
import time
import timeit

import numpy as np
from threadpoolctl import threadpool_limits

from tests.support.helpers import PAPER_ECONOMIES

from .cases import COMPARISONS, RANDOM

SECONDS, LEAST_ROUNDS, TURN_SECONDS = 4, 7, 0.003
GROUPS = {
    "examples": list(PAPER_ECONOMIES[1:]),
    "draws": [f"{name} draws" for name in PAPER_ECONOMIES[1:]],
    "new-data": [f"{name} new data" for name in PAPER_ECONOMIES[1:]],
    "random": RANDOM,
    "warm": [f"{name} warm" for name in RANDOM[:3]],
}


def take_turns(sides):
    """Seconds a solve: a row for each round, a column for each side."""
    repeats = []
    for case in sides.values():
        case.checked()
        repeats.append(max(1, int(TURN_SECONDS / timeit.timeit(case.call, number=1))))
    rounds, end = [], time.monotonic() + SECONDS
    while len(rounds) < LEAST_ROUNDS or time.monotonic() < end:
        turns = zip(sides.values(), repeats, strict=True)
        rounds.append([timeit.timeit(case.call, number=n) / n / case.solves for case, n in turns])
    return np.array(rounds)


def main(names):
    speed_ups, sides_of = {}, {}
    for name in names:
        sides = COMPARISONS[name]()
        times, sides_of[name] = take_turns(sides), list(sides)
        speed_ups[name] = ratios = np.median(times[:, :1] / times, axis=0)
        print(name)
        for side, median, ratio in zip(sides, np.median(times, axis=0), ratios, strict=True):
            relative = (
                f"{ratio:.3g} times as fast" if ratio >= 1 else f"{1 / ratio:.3g} times as long"
            )
            print(f"  {side:16} {1e6 * median:12,.1f} us  {relative}", flush=True)
    for title, group in GROUPS.items():
        if set(group) <= set(names):
            means = np.exp(np.log([speed_ups[name] for name in group]).mean(axis=0))
            figures = zip(sides_of[group[0]][1:], means[1:], strict=True)
            print(f"{title}, geometric mean:", *(f"{side} {x:.3g}" for side, x in figures))


if __name__ == "__main__":
    with threadpool_limits(1):
        main([name for word in sys.argv[1:] or COMPARISONS for name in GROUPS.get(word, [word])])
