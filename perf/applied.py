"""Applied economies beside `applied_peer`, the sides taking turns. It needs CasADi.

python -m perf.applied [small] [large] [growing] [obstacle] [studies] [MATRIX]
"""

import sys
import timeit
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

import nbhom
from tests.support import applied
from tests.support.applied_families import growth, trade, world
from tests.support.grids import obstacle

from .against import ROOT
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
    result = nbhom.solve_lcp(matrix, offset)
    assert np.abs(np.minimum(result.x, matrix @ result.x + offset)).max() < 1e-8
    _, ours, ratio = in_turns(lambda: splu(matrix), lambda: nbhom.solve_lcp(matrix, offset), 3)
    peak = peak_bytes(lambda: nbhom.solve_lcp(matrix, offset))
    print(
        f"obstacle, 300 x 300: {ours:.2f} s, {1 / ratio:.1f} times one splu;",
        f"{result.jacobians} factorisations; {peak / 2**20:.0f} MiB",
    )


def studies():
    island = nbhom.read_sam(ROOT / "examples/island.csv").to_economy().with_parameters(tariff=0)
    values = np.random.default_rng(0).lognormal(np.log(2), 0.4, 2000)
    each = [island.with_parameters(armington=value) for value in values]

    def in_lanes():
        return nbhom.solve_many(island, parameters={"armington": values}, threads=1)

    def alone():
        return [nbhom.solve(economy).prices for economy in each]

    np.testing.assert_allclose(in_lanes().prices, alone(), rtol=1e-8)
    _, ours, ratio = in_turns(alone, in_lanes, 9)
    print(f"island, a row: {1e6 * ours / len(each):.1f} us, {ratio:.1f} times as fast as solve")


def matrix(file, tax="mtax"):
    """Read, calibrate and abolish a tax, beside the peer's build and solve of that model."""

    def ours():
        with warnings.catch_warnings(action="ignore"):
            return nbhom.solve(nbhom.read_sam(file).to_economy().with_parameters(**{tax: 0}))

    result = ours()
    model = result.economy.to_dict()
    assert applied.violation(model, applied.found(result.to_dict()))[0] < 1e-8
    theirs, seconds, ratio = in_turns(lambda: Problem(model).newton(), ours, 1)
    print(f"{Path(file).name}: {seconds:.2f} s against {theirs:.1f}, {ratio:.0f} times as fast")


PARTS = {
    "small": small,
    "large": large,
    "growing": growing,
    "obstacle": obstacle_problem,
    "studies": studies,
}

if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or PARTS:
            PARTS[part]() if part in PARTS else matrix(part)
