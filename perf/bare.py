"""Exchange batches beside a loop in C that takes the same steps with no safeguard.

python -m perf.bare LIBRARY

The library is not part of nbhom. It has `run(N, I, D, endowments, shares, elasticities, prices)`,
and is built with `gcc -O3 -march=native`, since nbhom too uses the processor's widest vectors.
"""

import ctypes
import sys

import numpy as np

import nbhom
from tests.support.reference import arrays_of, random_economy

from .cases import DRAWS, Case, on_threads, shocked_endowments
from .ratios import take_turns


def sides(run, arrays):
    endowments = shocked_endowments(arrays, DRAWS, 0.3)
    ours = on_threads(nbhom.Economy(*arrays), endowments, 1)

    def bare():
        prices = np.empty((DRAWS, endowments.shape[2]))
        tables = map(np.ascontiguousarray, (endowments, arrays.shares, arrays.elasticities, prices))
        run(ctypes.c_long(DRAWS), *arrays.shares.shape, *[each.ctypes for each in tables])
        return prices

    wanted = ours.call().prices
    return {"bare": Case(bare, lambda found: np.abs(found - wanted).max(), DRAWS), "nbhom": ours}


def main(library):
    run, ratios = ctypes.CDLL(library).run, []
    scarf = arrays_of(nbhom.models.load("scarf_exchange"))
    for arrays in (
        random_economy(0, 3, 5),
        scarf,
        random_economy(0, 6, 12),
        random_economy(0, 10, 20),
    ):
        times = take_turns(sides(run, arrays))
        ratios.append(np.median(times[:, 1] / times[:, 0]))
        row = 1e6 * np.median(times[:, 1])
        print(f"{arrays.shares.shape}: {row:.2f} us a row, {ratios[-1]:.2f} times as long")
    print(f"geometric mean: {np.exp(np.log(ratios).mean()):.2f}")


if __name__ == "__main__":
    main(sys.argv[1])
