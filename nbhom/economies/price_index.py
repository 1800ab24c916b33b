"""The CES price index, in logarithms."""

from __future__ import annotations

import numpy as np

from ..inputs.arrays import Array


def log_price_index(weights: Array, elasticities: Array, log_prices: Array) -> Array:
    """Return the log of the CES price index for each row of `weights`, which sums to 1."""
    power = 1.0 - elasticities[:, None]
    log_prices = np.where(weights != 0, log_prices, 0.0)
    with np.errstate(all="ignore"):
        terms = np.log(np.abs(weights)) + power * log_prices
        top = terms.max(axis=1, keepdims=True)
        general = top[:, 0] + np.log((np.sign(weights) * np.exp(terms - top)).sum(axis=1))
        near_one = np.log1p((weights * np.expm1(power * log_prices)).sum(axis=1))
        log_mean = np.where(np.abs(power * log_prices).max(axis=1) < 0.1, near_one, general)
        geometric = (weights * log_prices).sum(axis=1)
        index: Array = np.where(elasticities == 1, geometric, log_mean / power[:, 0])
    return index
