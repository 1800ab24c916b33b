"""Count the applied economies, sweeps, games and planted problems that pass independent checks.

python -m perf.hard_problems [--iterative]

The flag gives every applied economy passes over its nests and the iterative system first, however
small it is.
"""

import sys
import warnings
from collections import Counter
from functools import partial

import numpy as np

import nbhom
from nbhom.economies.applied import layers, linear_system
from tests.support import applied
from tests.support.applied_cases import shocked
from tests.support.applied_families import nested
from tests.support.games import planted_problem, regret_as_lcp, regret_as_mcp

ALLOWED = 1e-8


def breach(result, model):
    return applied.violation(model, applied.found(result.to_dict()))[0]


def shock(seed, **options):
    model = nested(seed, **options)
    return breach(nbhom.solve(shocked(model)), applied.under(model, "shock"))


def swept(seed):
    economy, stop = nbhom.AppliedEconomy(**nested(seed)), 0.05 if seed % 2 else 20
    end = nbhom.sweep(economy, "factor_0_supply", stop)[-1]
    return breach(end, economy.with_parameters(factor_0_supply=stop).to_dict())


def planted(seed, size):
    matrix, offset = planted_problem(seed, size)
    x = nbhom.solve_lcp(matrix, offset).x
    return np.abs(np.minimum(x, matrix @ x + offset)).max()


# Each has a number of seeds, and a function that solves one and returns its error.
FAMILIES = {
    "random nests": (10_000, shock),
    "random nests, shocks up to 1000-fold": (3000, partial(shock, reach=1000)),
    "sweeps of a factor's supply": (500, swept),
    "games of 10 actions, by solve_lcp": (100, partial(regret_as_lcp, actions=10)),
    "games of 10 actions, by solve_mcp": (100, partial(regret_as_mcp, actions=10)),
    "planted problems of 20": (100, partial(planted, size=20)),
    "planted problems of 30": (100, partial(planted, size=30)),
    "planted problems of 50": (100, partial(planted, size=50)),
}


def verdict(error_of, seed):
    try:
        error = error_of(seed)
    except nbhom.SolveError:
        error = np.inf
    return "solved" if error < ALLOWED else "lost" if error == np.inf else "false"


def force_iteration():
    layers.MANY_GOODS = linear_system.MANY_GOODS = linear_system.LEAST_PAIRED = 0
    linear_system._converges = lambda *_: True


def main():
    warnings.simplefilter("ignore", nbhom.AccuracyWarning)
    for name, (seeds, error_of) in FAMILIES.items():
        verdicts = [verdict(error_of, seed) for seed in range(seeds)]
        missed = [seed for seed, each in enumerate(verdicts) if each != "solved"]
        print(f"{name}: {dict(Counter(verdicts))}", *missed[:8], flush=True)


if __name__ == "__main__":
    if "--iterative" in sys.argv:
        force_iteration()
    main()
