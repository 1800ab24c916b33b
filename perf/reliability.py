"""Solve every seed of every family with default options, and check each answer.

python -m perf.reliability [--seeds 10000] [--first 0] [FAMILY ...]
"""

import argparse
import sys

import numpy as np

import nbhom
from tests.support.families import FAMILIES
from tests.support.reference import violation
from tests.support.taxed import breach, taxed_economy

ALLOWED = 1e-8


def attempt(family, seed, method):
    """The independent check of the answer, which is infinite if there is none, and the steps."""
    if family == "taxed":
        economy = taxed_economy(seed)
        result = nbhom.solve(economy, method=method, throw=False)
        return breach(economy, result) if result.success else np.inf, result.steps
    arrays = FAMILIES[family](seed)
    result = nbhom.solve(nbhom.Economy(*arrays), method=method, throw=False)
    return violation(arrays, result.prices, result.levels), result.steps


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=[*FAMILIES, "taxed"])
    parser.add_argument("--seeds", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--method", default="auto")
    options = parser.parse_args()
    seeds = np.arange(options.first, options.first + options.seeds)
    print(f"{'family':18} {'lost':>5} {'false':>5} {'worst':>8} {'mean steps':>10} {'most':>5}")
    has_failed = False
    for family in options.families:
        errors, steps = np.array([attempt(family, int(seed), options.method) for seed in seeds]).T
        is_lost = np.isinf(errors)
        failed = seeds[errors >= ALLOWED]
        has_failed |= failed.size > 0
        print(
            f"{family:18} {is_lost.sum():5} {failed.size - is_lost.sum():5} "
            f"{errors[~is_lost].max(initial=0):8.1e} {steps.mean():10.1f} {steps.max():5.0f}",
            *failed[:8],
            flush=True,
        )
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
