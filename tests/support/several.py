"""Economies with several equilibria, and a judge of proofs that shares no code with them."""

import numpy as np

from .families import _thinned
from .reference import Arrays, random_economy

KEHOE_PRODUCTION = Arrays(
    np.array([[0, 0, 10, 0], [0, 0, 0, 20.0]]),
    np.array([[0.8, 0.2, 0, 0], [0.1, 0.9, 0, 0]]),
    np.ones(2),
    np.array([[3, 5, -1, -1], [-1, -1, 5, 5], [-1, -1, -1, -4], [-1, -4, -3, -1.4]]),
)


def home_bias(size, owned=200, wanted=16):
    """Each owns and wants most of its own good, and any proper subset of goods can be dear.

    It follows Gauthier, Kehoe and Quintin, "Constructing pure-exchange economies with many
    equilibria" (2022), with other numbers.
    """
    own = np.eye(size)
    return Arrays(1 + (owned - 1) * own, 1 + (wanted - 1) * own, np.full(size, 0.2), own[:, :0])


def with_zeros(seed, consumers, goods, activities=0, elasticities=(0, 0.3, 1, 2.5)):
    """Half of the endowments and shares are 0, and some consumers are Leontief or Cobb-Douglas."""
    rng = np.random.default_rng([seed, 9])
    full = random_economy(seed, consumers, goods, activities)
    return full._replace(
        endowments=_thinned(rng, full.endowments, 0.5),
        shares=_thinned(rng, full.shares, 0.5),
        elasticities=rng.choice(elasticities, consumers).astype(float),
    )


def small(seed):
    """One of five kinds in turn, of which the first four often have several equilibria."""
    rng = np.random.default_rng([seed, 10])

    def shaken(economy, spread):
        return Arrays(*(each * rng.lognormal(0, spread, each.shape) for each in economy))

    size = int(rng.integers(2, 4))
    biased = shaken(home_bias(size, 10 ** rng.uniform(1.5, 3), rng.uniform(8, 40)), 0.2)
    if seed % 5 == 0:
        return biased
    if seed % 5 == 1:
        return biased._replace(
            activities=random_economy(seed, 1, size, 2).activities.clip(None, 0.2)
        )
    if seed % 5 == 2:
        return biased._replace(elasticities=biased.elasticities * (np.arange(size) > 0))
    if seed % 5 == 3:
        return shaken(KEHOE_PRODUCTION, 0.004)
    return with_zeros(seed, 3, int(rng.integers(2, 5)), int(rng.integers(4)))


def is_among(prices, lower, upper, slack=1e-7):
    """Whether prices that a solver found lie in some box, but for the solver's own error."""
    margin = slack * prices + 1e-12
    return bool(((lower - margin <= prices) & (prices <= upper + margin)).all(axis=1).any())
