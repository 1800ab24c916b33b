"""Solve every seed of every family with default options, and check each answer.

python -m perf.reliability [--seeds 10000] [--first 0] [--method M] [FAMILY ...]

The method "applied" restates each economy as an applied one; "iterative" makes that iterate first.
"""

import argparse
import sys
import warnings

import numpy as np

import nbhom
from tests.support.exact import EXACT_FAMILIES, price_error
from tests.support.families import FAMILIES
from tests.support.reference import violation
from tests.support.taxed import breach, taxed_economy

from .hard_problems import force_iteration

ALLOWED = 1e-8
# An exact family's prices may be further off than this only with a warning.
ALLOWED_ERROR = 1e-6


def draw(family, seed):
    """An economy, the independent check of a result, and the exact prices if they are known."""
    if family == "taxed":
        economy = taxed_economy(seed)
        return economy, lambda result: breach(economy, result), None
    arrays, exact = (
        EXACT_FAMILIES[family](seed) if family in EXACT_FAMILIES else (FAMILIES[family](seed), None)
    )
    return nbhom.Economy(*arrays), lambda r: violation(arrays, r.prices, r.levels), exact


def attempt(family, seed, solve):
    """The check of the answer (infinite if none), the steps, and if it warns or is silently off."""
    economy, check, exact = draw(family, seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = solve(economy)
    warns = any(each.category is nbhom.AccuracyWarning for each in caught)
    if not result.success:
        return np.inf, result.steps, warns, False
    is_off = exact is not None and price_error(result.prices, exact) > ALLOWED_ERROR
    return check(result), result.steps, warns, is_off and not warns


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=[*FAMILIES, "taxed", *EXACT_FAMILIES])
    parser.add_argument("--seeds", type=int, help="10,000; 2,000 for an exact family")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument(
        "--method", default="auto", help='or "batch", for solve_many; or "applied" or "iterative"'
    )
    options = parser.parse_args()

    if options.method == "iterative":
        force_iteration()

    def solve(economy):
        if options.method == "batch":
            return nbhom.solve_many(economy, endowments=economy.endowments[None], threads=1)[0]
        if options.method in ("applied", "iterative"):
            return nbhom.solve(economy.to_applied(), throw=False)
        return nbhom.solve(economy, method=options.method, throw=False)

    print(f"{'family':25} lost false warns    worst  mean steps  most")
    has_failed = False
    for family in options.families:
        seeds = options.first + np.arange(
            options.seeds or (2000 if family in EXACT_FAMILIES else 10**4)
        )
        errors, steps, warns, is_off = np.array([attempt(family, int(k), solve) for k in seeds]).T
        is_lost, failed = np.isinf(errors), seeds[(errors >= ALLOWED) | (is_off > 0)]
        has_failed |= failed.size > 0
        print(
            f"{family:24} {is_lost.sum():5} {failed.size - is_lost.sum():5} {warns.sum():5.0f} "
            f"{errors[~is_lost].max(initial=0):8.1e} {steps.mean():11.1f} {steps.max():5.0f}",
            *failed[:8],
            flush=True,
        )
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
