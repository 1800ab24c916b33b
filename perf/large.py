"""Large economies, beside the loops that their authors write.

python -m perf.large ratios [FOLDER]     how many times as fast nbhom is, as medians of three
python -m perf.large setup FOLDER        the whole way from the dictionary, and how it grows
python -m perf.large shocks FOLDER       shocks that break the loops, and gradients

The folder has WIOD, as `world_families` says.
"""

import itertools
import sys
import time
import tracemalloc
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import nbhom
from tests.support import applied, hand_loops
from tests.support.applied_families import world

from . import hat_peer, world_families


def beside_loop(name, size):
    """The loop at its best damping, and nbhom. Each takes a number that changes the shock."""
    model = getattr(hand_loops, name)(size, seed=7)
    damping, solve = hand_loops.by_hand(model)[2], model.built_in()
    return (
        lambda k: hand_loops.by_hand(model._replace(shock=k * model.shock), 1e-9, (damping,))[0],
        lambda k: solve(k * model.shock),
    )


def beside_script(data):
    war = world_families.war(data)
    economy = nbhom.AppliedEconomy(**world_families.as_applied(data, war))
    return (
        lambda k: hat_peer.solve(data, data.tariff + k * (war - data.tariff), data.D).w,
        lambda k: world_families.wages_of(data, nbhom.solve(economy.with_parameters(reform=k))),
    )


def beside_casadi():
    from .applied_peer import Problem

    model = world(0, 20, 20)
    peer, economy = Problem(applied.under(model, "shock")), nbhom.AppliedEconomy(**model)
    return (
        lambda _: (peer.newton(), np.empty(0))[1],
        lambda _: nbhom.solve(economy.with_scenario("shock")).prices[:0],
    )


def comparisons(folder=None):
    """By name, what makes the two sides. The first entries of their answers must agree."""
    found = {
        "gravity(1000)": partial(beside_loop, "gravity", 1000),
        "households(10_000)": partial(beside_loop, "households", 10_000),
        "network(400)": partial(beside_loop, "network", 400),
        "world(0, 20, 20)": beside_casadi,
    }
    if folder:
        wiod = world_families.wiod(folder)
        found["WIOD"] = partial(beside_script, wiod)
        found["synthetic(77, 45)"] = lambda: beside_script(world_families.synthetic(wiod, 77, 45))
    return found


def checked(make):
    peer, ours = make()
    answer = ours(1.0)
    np.testing.assert_allclose(answer, peer(1.0)[: answer.size], atol=1e-7)
    return peer, ours


def timed(call, *arguments):
    began = time.perf_counter()
    result = call(*arguments)
    return time.perf_counter() - began, result


def ratios(folder=None):
    for name, make in comparisons(folder).items():
        sides = checked(make)
        changes = itertools.count(1.001, 0.001)
        rounds = max(1, int(0.2 / timed(sides[1], 1.0)[0]))
        times = (
            np.array(
                [
                    [timed(side, k)[0] for side in sides]
                    for k in itertools.islice(changes, 3 * rounds)
                ]
            )
            .reshape(3, rounds, 2)
            .sum(1)
            / rounds
        )
        peer, ours = 1e3 * np.median(times, axis=0)
        ratio = np.median(times[:, 0] / times[:, 1])
        print(f"{name:20}{ours:8.1f} ms beside {peer:6.1f}: {ratio:5.2f} times as fast", flush=True)


def setup(folder):
    wiod = world_families.wiod(folder)
    for regions, sectors in (31, 45), (77, 45):
        data = world_families.synthetic(wiod, regions, sectors)
        model = world_families.as_applied(data, world_families.war(data))

        def first_answer(model=model):
            return nbhom.solve(nbhom.AppliedEconomy(**model).with_parameters(reform=1))

        whole, after = timed(first_answer)
        times = []
        for _ in range(9):
            before = nbhom.solve(after.economy.with_parameters(reform=0))
            solve, shocked = timed(nbhom.solve, after.economy)
            pairs = (before, shocked), (before, nbhom.solve(after.economy))
            times.append([solve, *(timed(nbhom.compare, *pair)[0] for pair in pairs)])
        solve, compare, again = np.median(times, axis=0)
        tracemalloc.start()
        first_answer()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        flows = after.economy._structure.tables["leaf_goods"].size
        print(
            f"{regions} by {sectors}, {flows:,} flows: the first answer {whole:.1f} s and "
            f"{peak / 1e6:.0f} MB, a solve {solve:.3f} s, compare {compare:.3f} s, "
            f"and {again:.3f} s for another scenario"
        )


def shocks(folder):
    inputs, final, _ = world_families.wiod_flows(folder)
    regions, sectors = (np.eye(10)[np.arange(size) * 10 // size] for size in (41, 35))
    merged = world_families.from_flows(
        np.einsum(
            "iknj,ia,kb,nc,jd->abcd", inputs, regions, sectors, regions, sectors, optimize=True
        ),
        np.einsum("ikn,ia,kb,nc->abc", final, regions, sectors, regions, optimize=True),
        np.full(10, 5.0),
    )
    wiod = world_families.wiod(folder)
    for name, data, rate in (
        ("10 by 10", merged, 1.5),
        ("10 by 10", merged, 1e4),
        ("WIOD", wiod, 1.5),
    ):
        model = world_families.as_applied(data, world_families.everyone(data, rate))
        model["parameters"] = {"reform": 0, "deficits": 0}
        economy = nbhom.AppliedEconomy(**model).with_parameters(reform=1)
        found = nbhom.solve(economy)
        error = applied.violation(economy.to_dict(), applied.found(found.to_dict()))[0]
        print(f"{name}, tariffs of {rate:.0%}: {found.steps} steps, checked to {error:.0e}")
    for elasticities, power in ((0.2, 0.05), 4), ((0.1, 0.01), 8):
        model = hand_loops.network(400, 1, *elasticities)
        model = model._replace(shock=model.shock**power)
        seconds = timed(model.built_in(), model.shock)[0]
        calls = hand_loops.by_hand(model)[1]
        print(f"network at {elasticities}: {seconds:.1f} s; the best loop, {calls} calls of 5,000")
    economy = nbhom.AppliedEconomy(**world_families.as_applied(wiod, world_families.war(wiod)))
    weights = np.cos(np.arange(len(economy.goods)))
    near = [
        nbhom.solve(economy.with_parameters(reform=1 + k / 400), tol=1e-13) for k in range(-2, 3)
    ]
    slope = np.array([1, -8, 0, 8, -1]) @ [weights @ each.prices for each in near] * 400 / 12
    print(f"gradient over differences: {near[2].gradient('reform', prices=weights) / slope:.9f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        {"ratios": ratios, "setup": setup, "shocks": shocks}[sys.argv[1]](*sys.argv[2:])
