"""Recover consumers' tastes from observed prices, by the gradient of a batch of equilibria."""

import numpy as np
from scipy.optimize import minimize

import nbhom

MARKETS, CONSUMERS, GOODS = 400, 3, 5
random = np.random.default_rng(0)
true_shares = random.dirichlet(np.full(GOODS, 8), CONSUMERS)
true_elasticity = 1.7
endowments = random.lognormal(0, 0.7, (MARKETS, CONSUMERS, GOODS))
truth = nbhom.Economy(endowments[0], true_shares, true_elasticity)
noise = random.lognormal(0, 0.02, (MARKETS, GOODS))
observed = nbhom.solve_many(truth, endowments=endowments).prices * noise


def tastes(logs):
    """The search is in logarithms, which keeps the shares and the elasticity positive."""
    return np.exp(logs[1:]).reshape(CONSUMERS, GOODS), np.exp(logs[0])


def misfit(logs):
    """The squared error of the log prices in all markets, and its gradient."""
    shares, elasticity = tastes(logs)
    batch = nbhom.solve_many(
        truth.replace(shares=shares, elasticities=elasticity), endowments=endowments
    )
    errors = np.log(batch.prices / observed)
    by_shares, by_elasticities = batch.gradient(
        ("shares", "elasticities"), prices=2 * errors / batch.prices
    )
    return (errors**2).sum(), np.append(
        by_elasticities.sum() * elasticity, by_shares.sum(axis=0) * shares
    )


shares, elasticity = tastes(
    minimize(misfit, np.zeros(1 + CONSUMERS * GOODS), jac=True, method="L-BFGS-B").x
)
worst = np.abs(shares / shares.sum(axis=1, keepdims=True) - true_shares).max()
print(f"The elasticity is {true_elasticity}, and its estimate {elasticity:.2f}.")
print(f"No share is off by more than {worst:.3f}.")
