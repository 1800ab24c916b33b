"""Time gradients: in compiled code beside a cold solve, and in a batch beside JAX.

The batch is also timed with no gradient.

taskset -c 0 python -m perf.gradients
"""

import jax
import numpy as np
from numba import njit

import nbhom
from nbhom import core
from nbhom.jax import equilibrium
from tests.support.applied_cases import shocked
from tests.support.applied_families import world
from tests.support.helpers import PAPER_ECONOMIES
from tests.support.reference import arrays_of, random_economy

from . import jax_peer
from .cases import DRAWS, Case, on_threads, shocked_endowments
from .ratios import take_turns

SPREAD = 0.2


@njit
def solve_often(model, work, prices, levels, count):
    for _ in range(count):
        status = core.solve(model, work, prices, levels).status
    return status


@njit
def differentiate_often(model, work, prices, levels, count, endowments, shares, parameters):
    on_prices, on_levels = np.cos(np.arange(prices.size)), np.ones(levels.size)
    for _ in range(count):
        status = core.gradient(
            model,
            work,
            prices,
            levels,
            on_prices,
            on_levels,
            endowments,
            shares,
            None,
            None,
            parameters,
        )
    return status


def in_compiled_code(economy, count):
    model = economy.to_model()
    state = (
        model,
        core.make_workspace(model),
        np.empty(len(economy.goods)),
        np.empty(len(economy.activity_names)),
        count,
    )
    if isinstance(economy, nbhom.Economy):
        out = np.empty(economy.shares.shape), np.empty(economy.shares.shape), None
    else:
        out = None, None, np.empty(len(economy.parameters))

    def error(status):
        return float(status != core.Status.SOLVED)

    return {
        "core.solve": Case(lambda: solve_often(*state), error, count),
        "core.gradient": Case(lambda: differentiate_often(*state, *out), error, count),
    }


def prices_alone(arrays):
    draws = shocked_endowments(arrays, DRAWS, SPREAD)
    peer = jax.jit(jax.vmap(lambda owned: jax_peer.prices(owned, *arrays[1:3])))
    return {
        "JAX": Case(lambda: np.asarray(peer(draws)), None, DRAWS),
        "solve_many": on_threads(nbhom.Economy(*arrays), draws, 1),
    }


def in_a_batch(arrays):
    economy, draws = nbhom.Economy(*arrays), shocked_endowments(arrays, DRAWS, SPREAD)
    weights = np.cos(np.arange(draws.shape[2]))

    def by_jax(prices):
        gradient = jax.jit(jax.grad(lambda each: (jax.vmap(prices)(each) @ weights).sum()))
        return lambda: np.asarray(gradient(draws))

    def by_batch():
        return nbhom.solve_many(economy, endowments=draws, threads=1).gradient(
            "endowments", prices=weights, threads=1
        )

    peer = by_jax(lambda owned: jax_peer.prices(owned, arrays.shares, arrays.elasticities))
    theirs = peer()

    def error(ours):
        return np.nanmax(np.abs(ours - theirs)) if np.isfinite(ours).all() else np.inf

    return {
        "JAX": Case(peer, None, DRAWS),
        "Batch.gradient": Case(by_batch, error, DRAWS),
        "nbhom.jax": Case(
            by_jax(lambda owned: equilibrium(economy, endowments=owned)[0]), error, DRAWS
        ),
    }


def report(name, sides):
    times = take_turns(sides)
    ratios = np.median(times[:, :1] / times, axis=0)
    figures = zip(sides, np.median(times, axis=0), ratios, strict=True)
    print(
        f"{name:18}",
        *(f"{side} {1e6 * time:,.1f} us ({ratio:.2f})" for side, time, ratio in figures),
        flush=True,
    )
    return ratios


if __name__ == "__main__":
    for name in PAPER_ECONOMIES[1:]:
        report(name, in_compiled_code(nbhom.models.load(name), 200))
    report("world(0, 10, 10)", in_compiled_code(shocked(world(0, 10, 10)), 1))
    exchanges = {
        "scarf_exchange": arrays_of(nbhom.models.load("scarf_exchange")),
        "random, 3 by 5": random_economy(0, 3, 5),
        "random, 10 by 20": random_economy(0, 10, 20),
    }
    alone = [report(name, prices_alone(arrays))[1] for name, arrays in exchanges.items()]
    print(f"Geometric mean: solve_many {np.exp(np.log(alone).mean()):.1f} times as fast")
    means = np.exp(
        np.log([report(name, in_a_batch(arrays)) for name, arrays in exchanges.items()]).mean(
            axis=0
        )
    )
    print(f"Geometric mean: Batch.gradient {means[1]:.1f}, nbhom.jax {means[2]:.1f} times as fast")
