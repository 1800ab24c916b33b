"""Random problems that are not monotone, and have a solution."""

import numpy as np

import nbhom


def planted_problem(seed, size):
    rng = np.random.default_rng(seed)
    matrix, x = rng.normal(size=(size, size)), rng.random(size) * (rng.random(size) < 0.5)
    return matrix, rng.random(size) * (x == 0) - matrix @ x


def _regret(solution, first, second):
    """The most that either player would gain by another action; infinite if unsolved."""
    if not solution.success:
        return np.inf
    x, y = (part / part.sum() for part in solution.x[: 2 * len(first)].reshape(2, -1))
    return max((first @ y).max() - x @ first @ y, (x @ second).max() - x @ second @ y)


def _payoffs(seed, actions):
    return np.random.default_rng(seed).integers(0, 10, (2, actions, actions))


def regret_as_lcp(seed, actions):
    first, second = _payoffs(seed, actions)
    matrix = np.block([[0 * first, 10 - first], [10 - second.T, 0 * first]])
    return _regret(nbhom.solve_lcp(matrix, -np.ones(2 * actions), throw=False), first, second)


def regret_as_mcp(seed, actions):
    """The unknowns are both mixtures, and both players' payoffs, which have no bound."""
    first, second = _payoffs(seed, actions)
    ones, none = np.ones((actions, 1)), np.zeros((actions, 1))
    matrix = np.block(
        [
            [0 * first, -first, ones, none],
            [-second.T, 0 * first, none, ones],
            [ones.T, none.T, 0, 0],
            [none.T, ones.T, 0, 0],
        ]
    )
    is_payoff = np.arange(len(matrix)) >= 2 * actions
    start, lower = ~is_payoff / actions, np.where(is_payoff, -np.inf, 0)
    solution = nbhom.solve_mcp(
        lambda z: matrix @ z - is_payoff, start, lower, np.inf, jac=lambda z: matrix, throw=False
    )
    return _regret(solution, first, second)
