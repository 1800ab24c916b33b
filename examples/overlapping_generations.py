"""Overlapping generations with perfect foresight: how an economy adjusts to a new state pension.

Each cohort lives 55 years and works 45, as in Auerbach and Kotlikoff (1987), but has logarithmic
utility. The unknowns are the capital stock in each year. Given those, cohorts foresee every wage
and interest rate and choose their assets, which must add up to the same capital: a fixed point.
"""

import numpy as np

import nbhom

LIFE, WORK, YEARS = 55, 45, 200
CAPITAL_SHARE, DEPRECIATION, PATIENCE = 0.36, 0.06, 0.98
AGES = np.arange(LIFE)
TASTE = PATIENCE**AGES


def assets_by_age(capital, tax, wealth=0.0, is_ahead=True):
    """What cohorts hold at the end of each year of life, given that year's capital and tax.

    Each array has a column for each age. Only the years that are still ahead count.
    """
    wage = (1 - CAPITAL_SHARE) * capital**CAPITAL_SHARE
    gross_return = 1 + CAPITAL_SHARE * capital ** (CAPITAL_SHARE - 1) - DEPRECIATION
    income = wage * np.where(AGES < WORK, (1 - tax) / WORK, tax / (LIFE - WORK)) * is_ahead
    price = 1 / np.cumprod(np.where(is_ahead, gross_return, 1), axis=-1)
    lifetime = wealth + (price * income).sum(-1, keepdims=True)
    spending = lifetime * TASTE * is_ahead / (TASTE * is_ahead).sum(-1, keepdims=True)
    return (wealth + np.cumsum(price * income - spending, axis=-1)) / price * is_ahead


def steady_saving(capital, tax):
    return assets_by_age(np.full(LIFE, capital[0]), tax).sum(keepdims=True)


def steady_state(tax):
    return nbhom.fixed_point(steady_saving, 5.0, lower=0.1, args=(tax,), tol=1e-12).x[0]


first = steady_state(0.0)
# A row for each cohort, from the oldest that is alive in year 0.
year = np.arange(1 - LIFE, YEARS)[:, None] + AGES
held = np.append(0, assets_by_age(np.full(LIFE, first), 0.0)[:-1])
wealth = np.append(held[::-1], np.zeros(YEARS - 1))[:, None]


def saving(capital, taxes):
    """The capital in years 1 to YEARS that cohorts choose, if they foresee this capital."""
    known = np.clip(year, 0, YEARS)
    assets = assets_by_age(np.append(first, capital)[known], taxes[known], wealth, year >= 0)
    return np.bincount(np.maximum(year, 0).ravel(), assets.ravel())[:YEARS]


# A payroll tax of 10% pays a pension from year 10 on. It is announced in year 0.
taxes = np.where(np.arange(YEARS + 1) >= 10, 0.1, 0.0)
path = nbhom.fixed_point(saving, np.full(YEARS, first), lower=0.1, args=(taxes,))
print(f"{YEARS} unknowns, solved in {path.evaluations} calls")

# What one more point of tax does, from the same year on.
effect = path.sensitivity(0, direction=0.01 * (taxes > 0))
print("year  capital, % change  one more point")
for t in 1, 10, 20, 40, 80, YEARS:
    print(f"{t:4}{100 * (path.x[t - 1] / first - 1):19.2f}{100 * effect[t - 1] / first:16.2f}")
assert np.isclose(path.x[-1], steady_state(0.1), rtol=1e-5)
