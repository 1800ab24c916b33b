"""What simulations and estimation cost, as medians of three.

python -m perf.simulations periods       productivity shocks among 10,000 households
python -m perf.simulations quantities    a batch with its incomes and consumption
python -m perf.simulations estimation    Levenberg-Marquardt through JAX, and 400 parameters
"""

import sys

import numpy as np
from numba import njit
from numba.core.runtime import _nrt_python, rtsys
from threadpoolctl import threadpool_limits

import nbhom
from nbhom import Activity, core
from tests.support.applied_families import nested
from tests.support.reference import random_economy
from tests.support.taxed import taxed_economy

from .large import timed


@njit
def simulate(model, work, prices, levels, supplies, shocks, has_shocks):
    solved = 0
    for t in range(len(supplies)):
        for i, j in np.ndindex(supplies.shape[1:]):
            model.endowments[i, j] = supplies[t, i, j]
        if has_shocks:
            core.productivity(model)[:] = shocks[t]
        solved += core.solve(model, work, prices, levels, t > 0).status == core.Status.SOLVED
    return solved


def periods(households=10_000, firms=10, count=100):
    _nrt_python.memsys_enable_stats()
    random = np.random.default_rng(0)
    goods = ["labor", "capital", *(f"good{k}" for k in range(firms))]
    activities = [
        Activity(
            good,
            {good: 1},
            dict(zip(goods, random.dirichlet([9, 5] + [1] * firms), strict=True)),
            0.6,
        )
        for good in goods[2:]
    ]
    tastes = random.uniform(0.5, 2, (households, len(goods))) * (np.arange(len(goods)) > 1)
    economy = nbhom.Economy(1.0 * (tastes == 0), tastes, 0.8, activities, goods=goods)
    work = core.make_workspace(economy.to_model())
    point = np.empty(len(goods)), np.empty(firms)

    def run(has_shocks, size, common):
        supplies = random.lognormal(0, 0.5, (count, households, 2))
        supplies *= random.lognormal(0, common, (count, 1, 2))
        data = supplies, random.lognormal(0, size, (count, firms)), has_shocks
        model, before = economy.to_model(), rtsys.get_allocation_stats().alloc
        seconds, solved = timed(simulate, model, work, *point, *data)
        assert solved == count
        return seconds / count, rtsys.get_allocation_stats().alloc - before

    run(True, 0, 0)
    for size, common in (0.02, 0.02), (0.05, 0.05), (0.05, 0):
        pairs = np.array([[run(False, size, common), run(True, size, common)] for _ in range(3)])
        ratio = np.median(pairs[:, 1, 0] / pairs[:, 0, 0])
        print(
            f"shocks of {size:.0%} to productivity and {common:.0%} to all endowments: "
            f"{1e3 * np.median(pairs[:, 1, 0]):.2f} ms, {ratio:.2f} times as long as with none"
        )
    allocations = run(True, 0.05, 0)[1]
    count //= 2
    print(f"{allocations - run(True, 0.05, 0)[1]} more allocations in twice the periods")


def quantities(count=20_000):
    economies = {
        name: nbhom.models.load(name) for name in ("scarf_exchange", "mathiesen", "hansen")
    }
    economies |= {
        "10 by 20": nbhom.Economy(*random_economy(0, 10, 20, 0)),
        "taxed": taxed_economy(0),
    }
    for name, economy in economies.items():
        ratios = []
        for seed in range(10):
            shape = count, *economy.endowments.shape
            draws = economy.endowments * np.random.default_rng(seed).lognormal(0, 0.1, shape)
            solving, batch = timed(
                lambda e=economy, d=draws: nbhom.solve_many(e, endowments=d, threads=1)
            )
            ratios.append(1 + timed(lambda b=batch: (b.incomes, b.consumption))[0] / solving)
        print(f"{name:16}{np.median(ratios[1:]):.2f} times as long as the batch alone")


def estimation():
    import jax
    import jax.numpy as jnp
    import optimistix

    from nbhom.jax import equilibrium

    jax.config.update("jax_enable_x64", True)
    random = np.random.default_rng(0)
    owned, planted = random.lognormal(0, 0.7, (400, 3, 5)), random.normal(0, 0.4, 13)
    economy = nbhom.Economy(owned[0], np.ones((3, 5)))

    def eaten(logs):
        shares = jnp.exp(jnp.hstack([jnp.zeros((3, 1)), logs[1:].reshape(3, 4)]))
        tastes = {"shares": shares, "elasticities": jnp.exp(logs[0]), "also": ["consumption"]}
        return jnp.log(
            jax.vmap(lambda row: equilibrium(economy, endowments=row, **tastes)[2])(owned)
        )

    method, observed = optimistix.LevenbergMarquardt(1e-10, 1e-10), eaten(planted)

    def residuals(logs, _):
        return eaten(logs) - observed

    for _ in range(2):  # the first compiles
        seconds, found = timed(optimistix.least_squares, residuals, method, jnp.zeros(13))
    error, steps = np.abs(found.value - planted).max(), found.stats["num_steps"]
    print(f"13 tastes from 400 markets: {steps} steps, {seconds:.2f} s, to {error:.0e}")
    model = nested(0)
    model["parameters"] |= {f"spare{k}": 1 for k in range(400 - len(model["parameters"]))}
    applied = nbhom.AppliedEconomy(**model)
    slope = jax.jit(jax.grad(lambda given: equilibrium(applied, parameters=given)[0][0]))
    for name, given in (
        ("a vector", np.array([*applied.parameters.values()])),
        ("names", dict(applied.parameters)),
    ):
        seconds = timed(lambda given=given: slope.lower(given).compile())[0]
        print(f"400 parameters as {name}: compiled in {seconds:.2f} s")


if __name__ == "__main__":
    with threadpool_limits(1):
        {"periods": periods, "quantities": quantities, "estimation": estimation}[sys.argv[1]]()
