"""Estimate an elasticity from observed prices, with the whole search in compiled code."""

import numpy as np
from numba import njit

import nbhom
from nbhom import core

TRUE_ELASTICITY, MARKETS = 1.7, 400
GOLDEN = (5**0.5 - 1) / 2


@njit
def estimate(endowments, shares, observed, low, high):
    """A golden-section search for the least squared error in log prices."""
    consumers, goods = shares.shape
    owned, elasticities = np.empty((consumers, goods)), np.empty(consumers)
    model = core.make_model(owned, shares, elasticities, np.empty((goods, 0)))  # no copy
    work, prices, levels = core.make_workspace(model), np.empty(goods), np.empty(0)
    while high - low > 1e-5:
        guesses = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
        errors = np.zeros(2)
        for k, guess in enumerate(guesses):
            elasticities.fill(guess)
            for market in range(len(observed)):
                for place in np.ndindex(owned.shape):
                    owned[place] = endowments[market][place]
                if core.solve(model, work, prices, levels).status != core.Status.SOLVED:
                    return np.nan
                for j in range(goods):
                    errors[k] += np.log(prices[j] / observed[market, j]) ** 2
        low, high = (low, guesses[1]) if errors[0] < errors[1] else (guesses[0], high)
    return (low + high) / 2


random = np.random.default_rng(0)
shares = random.uniform(0.5, 2, (3, 5))
endowments = random.lognormal(0, 0.7, (MARKETS, 3, 5))
truth = nbhom.Economy(endowments[0], shares, TRUE_ELASTICITY)
noise = random.lognormal(0, 0.02, (MARKETS, 5))
observed = nbhom.solve_many(truth, endowments=endowments).prices * noise

found = estimate(endowments, shares, observed, 0.2, 5.0)
print(f"The elasticity is {TRUE_ELASTICITY}, and its estimate {found:.2f}.")
