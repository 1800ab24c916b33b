"""Applied economies beside `applied_peer`, the sides taking turns. It needs CasADi.

python -m perf.applied [small] [large] [growing] [obstacle]
"""

import sys
import time
import timeit
import tracemalloc

import numpy as np
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

import nbhom
from tests.support import applied
from tests.support.applied_families import growth, trade, world
from tests.support.grids import obstacle

from .applied_peer import Problem

LARGEST = "united_states_2017"


def seconds(call, least=0.01):
    count = max(1, int(least / timeit.timeit(call, number=1)))
    return timeit.timeit(call, number=count) / count


def in_turns(peer, ours, rounds):
    """The median seconds of each, and the median of their ratios."""
    times = np.array([[seconds(peer), seconds(ours)] for _ in range(rounds)])
    return *np.median(times, axis=0), np.median(times[:, 0] / times[:, 1])


def solved(model, scenario):
    """The economy, once its answer has passed the independent check."""
    economy = nbhom.AppliedEconomy(**model).with_scenario(scenario)
    point = applied.found(nbhom.solve(economy).to_dict())
    size, place = applied.violation(applied.under(model, scenario), point)
    assert size < 1e-8, place
    return economy


def small():
    ratios = []
    for name, file in applied.FILES.items():
        model = applied.read(file)
        for scenario in filter(None, applied.answers(file) if name != LARGEST else ()):
            economy, peer = solved(model, scenario), Problem(applied.under(model, scenario))
            ratios.append(in_turns(peer.newton, lambda each=economy: nbhom.solve(each), 3))
    theirs, ours, ratio = np.exp(np.log(ratios).mean(axis=0))
    print(
        f"{len(ratios)} scenarios, geometric means: the peer {1e6 * theirs:,.0f} us, nbhom "
        f"{1e6 * ours:.1f} us, {ratio:.0f} times as fast; the least {np.min(ratios, axis=0)[2]:.0f}"
    )


def large_row(label, model, scenario):
    economy, shocked = solved(model, scenario), applied.under(model, scenario)
    peer = Problem(shocked)
    solve = in_turns(peer.newton, lambda: nbhom.solve(economy), 3)
    whole = in_turns(
        lambda: Problem(shocked).newton(),
        lambda: nbhom.solve(nbhom.AppliedEconomy(**model).with_scenario(scenario)),
        1 if solve[0] > 0.2 else 3,
    )
    cells = (
        f"{1e3 * ours:8.2f} ms against {1e3 * theirs:6.0f}: {ratio:5.1f}"
        for theirs, ours, ratio in (solve, whole)
    )
    print(f"{label:20} solve", next(cells), "  from the dictionary", next(cells), flush=True)


def large():
    large_row("trade()", trade(), "shock")
    large_row("growth(200)", growth(200), "shock")
    large_row("world(0, 10, 10)", world(0, 10, 10), "shock")
    large_row("world(0, 20, 20)", world(0, 20, 20), "shock")
    large_row(LARGEST, applied.read(applied.FILES[LARGEST]), "no_taxes")


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growing():
    for label, models in (
        ("trade(27, 33) and trade()", (trade(27, 33), trade())),
        ("growth(1000) and growth(200)", (growth(1000), growth(200))),
    ):
        calls = [lambda each=solved(model, "shock"): nbhom.solve(each) for model in models]  # noqa: B008
        larger, _, ratio = in_turns(*calls, 5)
        peaks = [
            peak_bytes(
                lambda each=model: nbhom.solve(nbhom.AppliedEconomy(**each).with_scenario("shock"))
            )
            for model in models
        ]
        print(
            f"{label}: {1e3 * larger:.1f} ms, {ratio:.1f} times as long;",
            f"{peaks[0] / 1e6:.0f} MB, {peaks[0] / peaks[1]:.1f} times the memory",
        )


def obstacle_problem():
    matrix, offset = obstacle(300)
    nbhom.solve_lcp(*obstacle(40))
    began, results = time.perf_counter(), []
    splu(matrix)
    peer, _ = time.perf_counter() - began, results.append(nbhom.solve_lcp(matrix, offset))
    ours, (result,) = time.perf_counter() - began - peer, results
    assert np.abs(np.minimum(result.x, matrix @ result.x + offset)).max() < 1e-8
    print(
        f"obstacle, 300 x 300: {ours:.2f} s, {ours / peer:.1f} times one splu;",
        f"{result.jacobians} factorisations; {peak_bytes(lambda: nbhom.solve_lcp(matrix, offset)) / 2**20:.0f} MiB",
    )


PARTS = {"small": small, "large": large, "growing": growing, "obstacle": obstacle_problem}

if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or PARTS:
            PARTS[part]()
