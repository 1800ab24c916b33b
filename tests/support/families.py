"""Random economies shaped like real models, each of which has an equilibrium."""

import numpy as np

from .reference import FAMILIES as REFERENCE_FAMILIES
from .reference import Arrays, random_economy


def _thinned(rng, matrix, density):
    """Zero most entries, and keep at least one in each row and column."""
    keep = rng.random(matrix.shape) < density
    keep[np.arange(len(keep)), rng.integers(keep.shape[1], size=len(keep))] = True
    keep[rng.integers(len(keep), size=keep.shape[1]), np.arange(keep.shape[1])] = True
    return matrix * keep


def sparse(seed, activities=0, **options):
    """Few own or want each good. All own and want the first, so all have an income."""
    rng = np.random.default_rng([seed, 1])
    full = random_economy(seed, 6, 12, activities, **{"spread": 1.5} | options)
    endowments, shares = _thinned(rng, full.endowments, 0.15), _thinned(rng, full.shares, 0.2)
    shares[:, rng.random(12) < 0.2] = 0
    endowments[:, 0], shares[:, 0] = full.endowments[:, 0], full.shares[:, 0]
    return full._replace(endowments=endowments, shares=shares)


def specialists(seed):
    """Each owns one good and wants a few, so some have no income in equilibrium."""
    rng = np.random.default_rng([seed, 2])
    full = random_economy(seed, 6, 6, int(rng.integers(4)), elasticity=(0.2, 4))
    return full._replace(
        endowments=full.endowments * np.eye(6), shares=_thinned(rng, full.shares, 0.3)
    )


def chains(seed, spread=1.0, elasticity=(0.2, 4)):
    """Three factors are owned. Every other good is made from those before it."""
    rng = np.random.default_rng([seed, 3])
    goods, factors = 14, 3
    base = random_economy(seed, 4, goods, spread=spread, elasticity=elasticity)
    base.endowments[:, factors:] = 0
    base.shares[:, 1:-1] *= rng.random((4, goods - 2)) < 0.3
    columns = []
    for made in range(factors, goods):
        for _ in range(rng.integers(1, 4)):
            column = np.zeros(goods)
            used = [made - 1, *rng.integers(made, size=2)]
            column[used] = -rng.lognormal(-0.7, spread / 2, 3)
            column[made] = 1
            columns.append(column)
    return base._replace(activities=np.column_stack(columns))


def mixed(seed, activities=8):
    """Leontief, Cobb-Douglas and other consumers together, with free goods."""
    rng = np.random.default_rng([seed, 4])
    base = sparse(seed, activities)
    return base._replace(elasticities=rng.choice([0, 0, 1, 0.5, 2.5], 6))


def leontief(seed):
    base = random_economy(seed, 5, 8, seed % 3 * 4)
    return base._replace(elasticities=np.zeros(5))


def redundant(seed):
    """Duplicate, reversible and all-zero activities, and a good that nobody touches."""
    base = random_economy(seed, 4, 8, 8)
    trade = np.zeros((8, 1))
    trade[:2, 0] = 1, -1
    matrix = base.activities
    matrix[:2] = np.minimum(matrix[:2], 0)  # so that trading them makes nothing from nothing
    matrix = np.hstack([matrix, 3 * matrix[:, :4], trade, -2 * trade, 0 * trade])
    wider = [np.pad(each, ((0, 0), (0, 1))) for each in base[:2]]
    return Arrays(*wider, base.elasticities, np.pad(matrix, ((0, 1), (0, 0))))


def in_other_units(economy, goods, activities):
    """The same economy, with each quantity of good j multiplied by goods[j]."""
    log_factors = (1 - economy.elasticities[:, None]) * np.log(goods)
    log_factors -= (
        log_factors.max(axis=1, keepdims=True) + log_factors.min(axis=1, keepdims=True)
    ) / 2
    return Arrays(
        economy.endowments * goods,
        economy.shares * np.exp(log_factors),
        economy.elasticities,
        economy.activities * goods[:, None] * activities,
    )


def wild_units(seed):
    rng = np.random.default_rng([seed, 5])
    base = chains(seed)
    return in_other_units(base, *(10.0 ** rng.uniform(-9, 9, n) for n in base.activities.shape))


FAMILIES = REFERENCE_FAMILIES | {
    "sparse exchange": sparse,
    "sparse production": lambda seed: sparse(seed, 15),
    "hard sparse": lambda seed: sparse(seed, 15, spread=3, elasticity=(0.05, 20)),
    "specialists": specialists,
    "chains": chains,
    "hard chains": lambda seed: chains(seed, 2.5, (0.05, 20)),
    "mixed": mixed,
    "mixed exchange": lambda seed: mixed(seed, 0),
    "leontief": leontief,
    "near complements": lambda seed: random_economy(seed, 4, 8, seed % 2 * 8, 2, (0.001, 0.1)),
    "near substitutes": lambda seed: random_economy(seed, 4, 8, seed % 2 * 8, 2, (20, 200)),
    "redundant": redundant,
    "wild units": wild_units,
    "many goods": lambda seed: random_economy(seed, 3, 80, seed % 2 * 10, 3, (0.05, 20)),
    "many activities": lambda seed: random_economy(seed, 5, 30, 90, 2.5, (0.1, 10)),
}
