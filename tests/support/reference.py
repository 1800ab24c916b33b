"""Economies to measure on, and a check of an answer that shares no code with nbhom."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Arrays(NamedTuple):
    """The positional arguments of nbhom.Economy."""

    endowments: np.ndarray  # consumers x goods
    shares: np.ndarray  # consumers x goods
    elasticities: np.ndarray  # consumers
    activities: np.ndarray  # goods x activities


def arrays_of(economy) -> Arrays:
    return Arrays(*(np.array(getattr(economy, key)) for key in Arrays._fields))


def random_economy(
    seed: int,
    consumers: int,
    goods: int,
    activities: int = 0,
    spread: float = 1.0,
    elasticity: tuple[float, float] = (0.3, 3.0),
    inputs: int | None = None,
) -> Arrays:
    """Draw an economy that has an equilibrium.

    Everyone owns and wants some of every good. Each activity makes one good from
    `inputs` others and loses money at one positive price vector, so nothing can
    be made from nothing.
    """
    rng = np.random.default_rng(seed)
    endowments = rng.lognormal(0, spread, (consumers, goods))
    shares = rng.lognormal(0, spread, (consumers, goods))
    elasticities = np.exp(rng.uniform(*np.log(elasticity), consumers))
    losing_prices = rng.lognormal(0, spread / 2, goods)
    matrix = np.zeros((goods, activities))
    for column in matrix.T:
        chosen = rng.choice(goods, 1 + (inputs or min(3, goods - 1)), replace=False)
        made, used = chosen[0], chosen[1:]
        column[used] = -rng.lognormal(0, spread / 2, used.size)
        cost = -column @ losing_prices
        column[made] = rng.uniform(0.5, 0.99) * cost / losing_prices[made]
    return Arrays(endowments, shares, elasticities, matrix)


HARD = {"spread": 3.0, "elasticity": (0.05, 20.0)}
FAMILIES: dict[str, Callable[[int], Arrays]] = {
    "exchange": lambda seed: random_economy(seed, 5, 10),
    "production": lambda seed: random_economy(seed, 5, 10, 20),
    "hard exchange": lambda seed: random_economy(seed, 5, 10, **HARD),
    "hard production": lambda seed: random_economy(seed, 5, 10, 20, **HARD),
}


def demand(economy: Arrays, prices: np.ndarray) -> np.ndarray:
    """CES demand, consumers x goods, in logs so that extreme prices do not overflow."""
    sigma = economy.elasticities[:, None]
    with np.errstate(divide="ignore"):
        log_price = np.log(np.maximum(prices, 1e-300))
        log_weight = np.log(economy.shares) - sigma * log_price
        log_income = np.log(economy.endowments @ prices)[:, None]
    log_index = np.logaddexp.reduce(log_weight + log_price, axis=1, keepdims=True)
    return np.exp(log_income + log_weight - log_index)


def violation(economy: Arrays, prices: np.ndarray, levels: np.ndarray) -> float:
    """The worst breach of a condition beside its own size, however small. NaN counts as inf."""
    prices, levels = np.asarray(prices, float), np.asarray(levels, float)
    point = np.concatenate([prices, levels])
    if not (np.isfinite(point).all() and point.min() >= 0 and prices.sum() > 0):
        return np.inf
    outputs = np.maximum(economy.activities, 0)
    inputs = np.maximum(-economy.activities, 0)
    supply = economy.endowments.sum(axis=0) + outputs @ levels
    use = demand(economy, prices).sum(axis=0) + inputs @ levels
    revenue, cost = prices @ outputs, prices @ inputs
    more, less = np.concatenate([supply, cost]), np.concatenate([use, revenue])
    slack = (more - less) / np.maximum(more + less, 1e-307)
    worst = np.where(point > 0, np.abs(slack), -slack).max()
    return float(worst) if np.isfinite(worst) else np.inf
