"""Peak memory beyond the inputs. NumPy allocates all of it, so tracemalloc sees all of it.

python -m perf.memory
"""

import tracemalloc

import numpy as np

import nbhom
from tests.support.reference import random_economy


def peak_bytes(call):
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.all(result.success)
    return peak, result


def main():
    small = nbhom.models.load("mathiesen")
    nbhom.solve(small), nbhom.solve_many(small)
    arrays = random_economy(0, 10, 1_000_000)
    inputs = sum(array.nbytes for array in arrays)
    peak, _ = peak_bytes(lambda: nbhom.solve(nbhom.Economy(*arrays)))
    print(
        "1,000,000 goods, Economy and solve: "
        f"{peak / 1e6:.0f} MB, {peak / inputs:.2f} times the inputs"
    )
    for count in (100_000, 1_000_000):
        endowments = small.endowments * np.random.default_rng(0).lognormal(0, 0.1, (count, 1, 3))
        peak, batch = peak_bytes(lambda rows=endowments: nbhom.solve_many(small, endowments=rows))
        results = sum(each.nbytes for each in batch._results)
        print(f"{count:,} economies: {peak / 1e6:.1f} MB, {peak / results:.2f} times the results")


if __name__ == "__main__":
    main()
