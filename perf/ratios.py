"""Print each comparison's ratios. The sides take turns, so that noise falls on all alike.

python -m perf.ratios [COMPARISON ...]
"""

import sys
import time
import timeit

import numpy as np
from threadpoolctl import threadpool_limits

from tests.support.helpers import PAPER_ECONOMIES

from .cases import COMPARISONS

SECONDS, LEAST_ROUNDS, TURN_SECONDS = 4, 7, 0.003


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
    for suffix in ("", " draws", " new data"):
        examples = [name + suffix for name in PAPER_ECONOMIES[1:]]
        if set(examples) <= set(names):
            means = np.exp(np.log([speed_ups[name] for name in examples]).mean(axis=0))
            figures = zip(sides_of[examples[0]][1:], means[1:], strict=True)
            print("Examples 2 to 6, geometric mean:", *(f"{side} {x:.1f}" for side, x in figures))


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:] or list(COMPARISONS))
