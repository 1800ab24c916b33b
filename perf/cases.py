"""What is timed. Each comparison maps its sides, the peer first, to a `Case`."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize
from numba import njit

import nbhom
from nbhom import core
from tests.support import applied, compiled
from tests.support.complementarity import PROBLEMS, natural_residual
from tests.support.helpers import PAPER_ECONOMIES, ROOT
from tests.support.reference import arrays_of, random_economy, violation

from . import scipy_peer

LOOP, DRAWS, NEW_DRAWS = 200, 20_000, 50
# Consumers, goods and activities. Each shape is timed on so many seeds, each in its turn.
SHAPES = [(3, 5, 0), (5, 10, 0), (10, 20, 0), (3, 5, 5), (5, 10, 20), (8, 15, 30)]
SEEDS = 8
RANDOM = ["random {}x{}x{}".format(*shape) for shape in SHAPES]


class Case(NamedTuple):
    """A call, a check of what it returns, and how many solves it does."""

    call: Callable
    error: Callable | None = None
    solves: int = 1

    def checked(self):
        result = self.call()
        if self.error is not None and not self.error(result) < 1e-8:
            raise AssertionError(f"a wrong answer: its error is {self.error(result)}")


@njit
def solve_each(endowments, shares, elasticities, activities, warm):
    current = endowments[0].copy()
    model, held = core.make_model(current, shares, elasticities, activities), current.reshape(-1)
    work = core.make_workspace(model)
    prices, levels = np.zeros(activities.shape[0]), np.zeros(activities.shape[1])
    for row in endowments.reshape(len(endowments), -1):
        for k in range(row.size):
            held[k] = row[k]
        if core.solve(model, work, prices, levels, warm, 1e-10).status != core.Status.SOLVED:
            break
    return prices, levels


def shocked_endowments(economy, count, spread):
    """So many log-normal draws around the endowments of an `Economy` or of its arrays."""
    rng = np.random.default_rng(0)
    return economy.endowments * rng.lognormal(0, spread, (count, *economy.endowments.shape))


def facade(arrays):
    economy = nbhom.Economy(*arrays)
    return Case(lambda: nbhom.solve(economy), lambda r: violation(arrays, r.prices, r.levels))


def compiled_loop(arrays, endowments, warm=False):
    last = arrays._replace(endowments=endowments[-1])
    return Case(
        lambda: solve_each(endowments, *arrays[1:], warm),
        lambda r: violation(last, *r),
        len(endowments),
    )


def peer_error(arrays, prices, levels):
    """The peer leaves idle activities near 0, and not at it."""
    return violation(arrays, prices, np.where(levels > 1e-7, levels, 0))


def example(name):
    arrays = arrays_of(nbhom.models.load(name))
    return {
        "scipy": Case(lambda: scipy_peer.solve(arrays), lambda r: peer_error(arrays, *r[:2])),
        "nbhom.solve": facade(arrays),
        "core.solve": compiled_loop(arrays, np.array([arrays.endowments] * LOOP)),
    }


def new_data(name):
    """What a simulation in Python does: new endowments at each call, and the prices read."""
    arrays = arrays_of(nbhom.models.load(name))
    economy, rest = nbhom.Economy(*arrays), arrays[1:]
    draws = list(shocked_endowments(arrays, NEW_DRAWS, 0.05))
    last = arrays._replace(endowments=draws[-1])

    def each(solve):
        def call():
            for endowments in draws:
                prices = (result := solve(endowments)).prices
            return prices, result

        return Case(call, lambda pair: violation(last, pair[0], pair[1].levels), NEW_DRAWS)

    return {
        "scipy": Case(lambda: [scipy_peer.solve((w, *rest)) for w in draws], None, NEW_DRAWS),
        "Economy": each(lambda w: nbhom.solve(nbhom.Economy(w, *rest))),
        "replace": each(lambda w: nbhom.solve(economy.replace(endowments=w))),
    }


@njit(fastmath=True)
def by_tatonnement(endowments, shares, elasticities, damping):
    """The loop that one writes for exchange. It returns the last prices, and all its calls."""
    consumers, goods = shares.shape
    logs, demand, weights, calls = np.empty(goods), np.empty(goods), np.empty(goods), 0
    for owned in endowments:
        supply, logs[:] = owned.sum(axis=0), 0.0
        for _ in range(2000):
            prices, demand[:], gap = np.exp(logs), 0.0, 0.0
            for i in range(consumers):
                for j in range(goods):
                    weights[j] = shares[i, j] * np.exp((1 - elasticities[i]) * logs[j])
                income = 0.0
                for j in range(goods):
                    income += owned[i, j] * prices[j]
                unit = income / weights.sum()
                for j in range(goods):
                    demand[j] += unit * weights[j] / prices[j]
            for j in range(goods):
                step = np.log(demand[j] / supply[j])
                logs[j], gap = logs[j] + damping * step, max(gap, abs(step))
            calls += 1
            if gap < 2e-10:
                break
    return prices, calls


def small_loop():
    """Example 2 with new endowments. The loop has its best damping, whose tuning is not timed."""
    arrays = arrays_of(nbhom.models.load("scarf_exchange"))
    data = shocked_endowments(arrays, LOOP, 0.3), arrays.shares, arrays.elasticities
    last = arrays._replace(endowments=data[0][-1])
    best = min(np.arange(0.3, 1.0, 0.05), key=lambda damping: by_tatonnement(*data, damping)[1])
    loop = Case(
        lambda: by_tatonnement(*data, best), lambda r: violation(last, r[0], r[0][:0]), LOOP
    )
    return {"tatonnement": loop, "core.solve": compiled_loop(arrays, data[0])}


def new_parameters():
    island = nbhom.read_sam(ROOT / "examples/island.csv").to_economy()
    tariffs = np.linspace(0, 2, NEW_DRAWS).tolist()
    made = [island.with_parameters(tariff=t) for t in tariffs]

    def error(results):
        return applied.violation(made[-1].to_dict(), applied.found(results[-1].to_dict()))[0]

    return {
        "made beforehand": Case(lambda: [nbhom.solve(each) for each in made], error, NEW_DRAWS),
        "with_parameters": Case(
            lambda: [nbhom.solve(island.with_parameters(tariff=t)) for t in tariffs],
            error,
            NEW_DRAWS,
        ),
    }


def _exponentials():
    numbers = np.random.default_rng(0).normal(size=10**6)
    return Case(lambda: np.exp(numbers))


def many_goods():
    sides = {f"{goods:,} goods": facade(random_economy(0, 10, goods)) for goods in (10**5, 10**6)}
    return {"np.exp": _exponentials()} | sides


def many_consumers():
    return {"np.exp": _exponentials(), "nbhom.solve": facade(random_economy(0, 100_000, 10))}


def many_activities():
    matrix = np.random.default_rng(0).normal(size=(1000, 1000))
    lu = Case(lambda: scipy.linalg.lu_factor(matrix))
    return {"lu_factor": lu, "nbhom.solve": facade(random_economy(0, 10, 1000, 2000))}


def _shocked_hansen(count):
    economy = nbhom.models.load("hansen")
    return economy, shocked_endowments(economy, count, 0.01)


def warm_start():
    economy, endowments = _shocked_hansen(LOOP)
    arrays = arrays_of(economy)
    return {
        "cold": compiled_loop(arrays, endowments),
        "warm": compiled_loop(arrays, endowments, True),
    }


def warm_start_from_python():
    economy, endowments = _shocked_hansen(LOOP)
    economies = [economy.replace(endowments=each) for each in endowments]

    def chain(is_warm):
        result = None
        for each in economies:
            result = nbhom.solve(each, result if is_warm else None)
        return result

    def error(result):
        return violation(arrays_of(economies[-1]), result.prices, result.levels)

    return {
        "cold": Case(lambda: chain(False), error, LOOP),
        "warm": Case(lambda: chain(True), error, LOOP),
    }


def several_equilibria():
    economy = nbhom.models.load("kehoe_production")
    search = Case(lambda: nbhom.find_equilibria(economy), lambda found: abs(len(found) - 3))
    return {"solve": facade(arrays_of(economy)), "find_equilibria": search}


def draws_of(name, count=DRAWS):
    economy = nbhom.models.load(name)
    return economy, shocked_endowments(economy, count, 0.3)


def _worst_row(arrays, endowments, prices, levels):
    rows = zip(endowments, prices, levels, strict=True)
    return np.max([violation(arrays._replace(endowments=w), p, y) for w, p, y in rows])


@njit
def solve_draws(model, endowments, activities):
    count, _, goods = endowments.shape
    prices, levels = np.empty((count, goods)), np.empty((count, activities))
    work = core.make_batch_workspace(model)
    core.solve_many(model, work, prices, levels, np.empty(count, np.int8), endowments)
    return prices, levels


def on_threads(economy, endowments, threads):
    return Case(
        lambda: nbhom.solve_many(economy, endowments=endowments, threads=threads),
        lambda batch: _worst_row(arrays_of(economy), endowments, batch.prices, batch.levels),
        len(endowments),
    )


def draws(name):
    """The peer takes the next few draws in each turn. It is timed whether or not it arrives."""
    economy, endowments = draws_of(name)
    arrays, rows = arrays_of(economy), itertools.cycle(endowments)

    def by_scipy():
        return [scipy_peer.solve(arrays._replace(endowments=next(rows))) for _ in range(LOOP)]

    return {
        "scipy": Case(by_scipy, None, LOOP),
        "solve_many": on_threads(economy, endowments, 1),
        "core.solve_many": Case(
            lambda: solve_draws(economy.to_model(), endowments, arrays.activities.shape[1]),
            lambda answer: _worst_row(arrays, endowments, *answer),
            DRAWS,
        ),
    }


def _in_turn(cases):
    """One case that does the work of all these."""
    return Case(
        lambda: [case.call() for case in cases],
        cases[0].error
        and (lambda results: max(c.error(r) for c, r in zip(cases, results, strict=True))),
        sum(case.solves for case in cases),
    )


def random_economies(shape):
    """Every solve has other endowments. The peer is timed whether or not it arrives."""
    sides = {"scipy": [], "core.solve": [], "solve_many": []}
    for seed in range(SEEDS):
        arrays = random_economy(seed, *shape)
        endowments = shocked_endowments(arrays, 2000, 0.3)
        rows = [arrays._replace(endowments=each) for each in endowments[:10]]
        sides["scipy"].append(Case(lambda rows=rows: [*map(scipy_peer.solve, rows)], None, 10))
        sides["core.solve"].append(compiled_loop(arrays, endowments[:100]))
        sides["solve_many"].append(on_threads(nbhom.Economy(*arrays), endowments, 1))
    return {side: _in_turn(cases) for side, cases in sides.items()}


def warm_batch(arrays):
    economy, endowments = nbhom.Economy(*arrays), shocked_endowments(arrays, DRAWS, 0.02)
    cold, start = on_threads(economy, endowments, 1), nbhom.solve(economy)
    warm = cold._replace(
        call=lambda: nbhom.solve_many(economy, endowments=endowments, start=start, threads=1)
    )
    return {"cold": cold, "warm": warm}


def threads():
    economy, endowments = draws_of("hansen")
    return {
        "1 thread": on_threads(economy, endowments, 1),
        "2 threads": on_threads(economy, endowments, 2),
    }


def _fischer_burmeister(f, jac):
    @njit
    def residual(x):
        values = np.empty(x.size)
        f(x, values, x)
        return x + values - np.hypot(x, values)

    @njit
    def jacobian(x):
        values, slopes = np.empty(x.size), np.empty((x.size, x.size))
        f(x, values, x)
        jac(x, slopes, x)
        for i in range(x.size):
            norm = max(np.hypot(x[i], values[i]), 1e-300)
            slopes[i] *= 1 - values[i] / norm
            slopes[i, i] += 1 - x[i] / norm
        return slopes

    return residual, jacobian


def complementarity(name):
    problem, params = PROBLEMS[name], np.empty(0)
    f, jac = getattr(compiled, f"{name}_values"), getattr(compiled, f"{name}_jacobian")
    solve, (residual, jacobian) = core.mcp_solver(f, jac), _fischer_burmeister(f, jac)

    def by_scipy():
        return [scipy.optimize.root(residual, x, jac=jacobian, tol=1e-11).x for x in problem.starts]

    def by_nbhom():
        points = [start.copy() for start in problem.starts]
        for x in points:
            solve(x, problem.lower, problem.upper, params)
        return points

    def error(points):
        return max(natural_residual(problem, x) for x in points)

    # hybr is timed whether or not it arrives.
    starts = len(problem.starts)
    return {"hybr": Case(by_scipy, None, starts), "core.mcp_solver": Case(by_nbhom, error, starts)}


COMPARISONS = {name: lambda name=name: example(name) for name in PAPER_ECONOMIES}
COMPARISONS |= {name: lambda name=name: complementarity(name) for name in ("kojshin", "nash")}
COMPARISONS |= {f"{name} draws": lambda name=name: draws(name) for name in PAPER_ECONOMIES[1:]}
COMPARISONS |= {
    f"{name} new data": lambda name=name: new_data(name) for name in PAPER_ECONOMIES[1:]
}
COMPARISONS |= {
    name: lambda shape=shape: random_economies(shape)
    for name, shape in zip(RANDOM, SHAPES, strict=True)
}
COMPARISONS |= {
    f"{name} warm": lambda shape=shape: warm_batch(random_economy(0, *shape))
    for name, shape in zip(RANDOM[:3], SHAPES, strict=False)
}
for _each in (
    small_loop,
    new_parameters,
    warm_start,
    warm_start_from_python,
    several_equilibria,
    threads,
    many_goods,
    many_consumers,
    many_activities,
):
    COMPARISONS[_each.__name__] = _each
