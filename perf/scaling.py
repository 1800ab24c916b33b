"""Plot the time of a solve against the size of the economy.

python -m perf.scaling docs/images/scaling.png
"""

import sys
import timeit

from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from tests.support.reference import random_economy

from .cases import facade

SIZES = [3, 10, 30, 100, 300, 1000, 10**4, 10**5, 10**6]
SERIES = {
    "n goods, 10 consumers": (lambda n: (10, n), SIZES),
    "n consumers, 10 goods": (lambda n: (n, 10), SIZES),
    "n goods, 2n activities, 10 consumers": (lambda n: (10, n, 2 * n), SIZES[:6]),
}


def seconds(shape):
    case = facade(random_economy(0, *shape))
    case.checked()
    return min(timeit.repeat(case.call, number=1, repeat=200 if max(shape) <= 100 else 3))


def main(file):
    ax = Figure(figsize=(6.4, 4), layout="constrained").subplots()
    for label, (shape, sizes) in SERIES.items():
        ax.loglog(sizes, [seconds(shape(n)) for n in sizes], "o-", label=label)
    ax.set(xlabel="n", ylabel="seconds for nbhom.solve, cold")
    ax.grid(color="0.9")
    ax.legend(frameon=False)
    ax.figure.savefig(file, dpi=110)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1])
