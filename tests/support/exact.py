"""Ill-conditioned economies whose prices are known exactly. Each family gives (arrays, prices)."""

from fractions import Fraction

import numpy as np

from .reference import Arrays


def cobb_douglas_prices(endowments, shares):
    """In fractions. Each good's value is what the owners of all goods spend on it."""
    owned, wanted = (np.vectorize(Fraction, [object])(table) for table in (endowments, shares))
    supply, count = owned.sum(axis=0), owned.shape[1]
    spent = (owned / supply).T @ (wanted / wanted.sum(axis=1, keepdims=True))
    rows = np.vstack([(spent.T - np.eye(count, dtype=int))[1:], np.ones((1, count), dtype=int)])
    rows = np.hstack([rows, np.eye(count, dtype=int)[:, -1:]]) * Fraction(1)
    for k in range(count):
        pivot = k + np.flatnonzero(rows[k:, k])[0]
        rows[[k, pivot]] = rows[[pivot, k]]
        rows[k] /= rows[k, k]
        for other in np.flatnonzero(rows[:, k]):
            if other != k:
                rows[other] -= rows[other, k] * rows[k]
    return (rows[:, -1] / supply).astype(float)


def _exchange(endowments, shares):
    arrays = Arrays(endowments, shares, np.ones(len(shares)), np.zeros((shares.shape[1], 0)))
    return arrays, cobb_douglas_prices(endowments, shares)


def little_trade(seed):
    """Two to four regions spend between 1e-15 and 1e-4 of their incomes abroad."""
    rng = np.random.default_rng([seed, 7])
    regions, size = rng.integers(2, 5), rng.integers(1, 3)
    home = np.kron(np.eye(regions), np.ones((size, size)))
    abroad = 10 ** (rng.uniform(-14, -5) + rng.uniform(-1, 1, home.shape))
    endowments, shares = rng.lognormal(0, 1, (2, *home.shape))
    return _exchange(endowments * home, shares * np.where(home, 1, abroad))


def little_trade_with_production(seed):
    """The same, where each good is made from an owned factor in the better of two ways."""
    (owned, shares, ones, _), prices = little_trade(seed)
    yields = np.random.default_rng([seed, 8]).lognormal(0, 1, prices.size)
    best = np.vstack([-np.eye(prices.size), np.diag(yields)])
    matrix = np.hstack([best, np.where(best > 0, 0.8 * best, best)])
    arrays = Arrays(np.hstack([owned, 0 * owned]), np.hstack([0 * owned, shares]), ones, matrix)
    return arrays, np.concatenate([prices, prices / yields])


def poor_consumer(seed):
    """Some goods are owned and wanted only by one who has up to 1e30 times less."""
    rng = np.random.default_rng([seed, 9])
    endowments, shares = rng.lognormal(0, 1, (2, 3, 6))
    endowments[1:, 4:] = shares[1:, 4:] = 0
    endowments[0] *= 10 ** rng.uniform(-30, -3)
    return _exchange(endowments, shares)


def falling_prices(seed):
    """One consumer over up to 300 periods, whose prices fall by up to 1e-200."""
    rng = np.random.default_rng([seed, 10])
    periods, elasticity = rng.integers(3, 300), rng.choice([0.3, 0.5, 1, 1.4])
    prices = 10 ** np.linspace(0, -rng.uniform(10, 200), periods) * rng.lognormal(0, 1, periods)
    owned = rng.lognormal(0, 1, (1, periods))
    shares = owned * prices**elasticity
    return Arrays(owned, shares, np.array([elasticity]), np.zeros((periods, 0))), prices


def overlapping_generations(seed):
    """Each generation owns and wants two periods' goods, and shares one with the next."""
    rng = np.random.default_rng([seed, 11])
    count = rng.integers(5, 80)
    young, old = np.eye(count - 1, count), np.eye(count - 1, count, 1)
    first, second, patience = rng.lognormal(0, 0.2, (3, count - 1, 1))
    patience *= rng.uniform(0.05, 0.9)
    endowments, shares = first * young + second * old, young + patience * old
    # The first has nobody to trade with, and so in turn each must want just what it owns.
    prices = np.cumprod(np.append(1, patience * first / second))
    return Arrays(endowments, shares, np.ones(count - 1), np.zeros((count, 0))), prices


def growth(seed):
    """Seed yields more seed each period, and the consumer eats in all of them."""
    rng = np.random.default_rng([seed, 12])
    periods = rng.integers(5, 60)
    yields = rng.uniform(1.1, 10 ** rng.uniform(0.1, 1.3), periods - 1)
    matrix = np.eye(periods, periods - 1, -1) * yields - np.eye(periods, periods - 1)
    shares = rng.uniform(0.3, 0.99) ** np.arange(periods)[None]
    arrays = Arrays(np.eye(1, periods), shares, rng.choice([0.5, 1.0], 1), matrix)
    return arrays, np.cumprod(np.append(1, 1 / yields))


EXACT_FAMILIES = {
    "little trade": little_trade,
    "little trade, production": little_trade_with_production,
    "poor consumer": poor_consumer,
    "falling prices": falling_prices,
    "generations": overlapping_generations,
    "growth": growth,
}


def price_error(prices, exact):
    """The largest relative error of a price, where both sum to 1."""
    return float(np.abs(prices / prices.sum() / (exact / exact.sum()) - 1).max())
