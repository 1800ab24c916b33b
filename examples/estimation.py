"""Recover consumers' tastes, with standard errors, from what they bought in many markets."""

import numpy as np
from scipy.optimize import minimize

import nbhom

MARKETS, CONSUMERS, GOODS = 400, 3, 5
random = np.random.default_rng(0)
true_elasticity = 1.7
true_logs = np.append(np.log(true_elasticity), random.normal(0, 0.4, CONSUMERS * (GOODS - 1)))
endowments = random.lognormal(0, 0.7, (MARKETS, CONSUMERS, GOODS))


def tastes(logs):
    """The elasticity, and the shares over the first good's. Logarithms keep them positive."""
    others = logs[1:].reshape(CONSUMERS, GOODS - 1)
    return np.exp(logs[0]), np.exp(np.column_stack([np.zeros(CONSUMERS), others]))


def markets(logs):
    elasticity, shares = tastes(logs)
    return nbhom.solve_many(nbhom.Economy(endowments[0], shares, elasticity), endowments=endowments)


observed = markets(true_logs).consumption * random.lognormal(0, 0.05, endowments.shape)


def scores(logs):
    """Half the squared error of all the log quantities, and its gradient in each market."""
    batch, (elasticity, shares) = markets(logs), tastes(logs)
    errors = np.log(batch.consumption / observed)
    by_elasticities, by_shares = batch.gradient(
        ("elasticities", "shares"), consumption=errors / batch.consumption
    )
    by_logs = by_elasticities.sum(axis=1) * elasticity, (by_shares * shares)[:, :, 1:]
    return (errors**2).sum() / 2, np.column_stack([each.reshape(MARKETS, -1) for each in by_logs])


def misfit(logs):
    value, gradients = scores(logs)
    return value, gradients.sum(axis=0)


logs = minimize(misfit, np.zeros(true_logs.size), jac=True, method="L-BFGS-B").x

# The Hessian is from differences of the exact gradient, and the covariance is Huber's sandwich.
steps = 1e-5 * np.eye(logs.size)
hessian = np.array([misfit(logs + step)[1] - misfit(logs - step)[1] for step in steps]) / 2e-5
influence = np.linalg.solve(hessian, scores(logs)[1].T)
errors = np.sqrt((influence**2).sum(axis=1))

elasticity, shares = tastes(logs)
worst = np.abs(shares - tastes(true_logs)[1]).max()
print(f"The elasticity is {true_elasticity}, and its estimate {elasticity:.3f}.")
print(f"That has a standard error of {elasticity * errors[0]:.3f}.")
print(f"No share is off by more than {worst:.3f}.")
