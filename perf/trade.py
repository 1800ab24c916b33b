"""Trade economies on published tables, beside the script that trade economists run.

python -m perf.trade nafta FOLDER       the gaps from Caliendo and Parro's effects
python -m perf.trade speed FOLDER       solves and gradients, as medians of three; and memory
python -m perf.trade nash FOLDER        Nash tariffs, and what the peer gains by leaving them
python -m perf.trade shocks FOLDER [N]  seeded shocks up to near autarky, each checked apart
python -m perf.trade reading            a made-up table of ICIO's size, beside pandas

The folder has WIOD, as `world_families` says, wiod_2008.csv.gz, and nafta/ with the six lists of
Oliveira's R package cp2015.
"""

import sys
import tempfile
import tracemalloc
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas
from threadpoolctl import threadpool_limits

import nbhom
from tests.support.worlds import breach, invented_sales, invented_world, wide_frame

from . import hat_peer, world_families
from .large import timed

# Percent: terms of trade, volume of trade, real wage and real income of Mexico, Canada and the USA.
# The first three are Caliendo and Parro's (2015), to more digits by the usual script.
NAFTA = {
    "zero": [
        [-0.4118, 1.7239, 1.7153, 0.0073],
        [-0.1081, 0.0443, 0.3228, -0.1101],
        [0.0435, 0.0412, 0.1124, 0.0741],
    ],
    "fixed": [
        [-0.4145, 1.5888, 1.6405, -0.0451],
        [-0.0801, 0.0396, 0.3341, -0.0821],
        [0.0462, 0.0388, 0.1178, 0.0758],
    ],
}
TOTALS = {"zero": [1.3121, -0.0638, 0.0848], "fixed": [1.1743, -0.0405, 0.0850]}


def read_nafta(folder):
    """The world of 1993, its elasticities, and NAFTA's tariffs."""

    def table(name, *levels):
        return pandas.read_csv(Path(folder) / "nafta" / f"{name}.csv").set_index(list(levels))

    trade = table("trade", "sector", "exporter", "importer")
    world = nbhom.World(
        trade.value,
        table("intermediate_consumption", "input", "sector", "region").value,
        table("value_added", "sector", "region").value,
        table("final_consumption", "sector", "region").value,
        tariffs=trade.tariff,
    )
    return world, table("theta", "sector").value, trade.tariff_cfl


def as_world(data):
    trade = data.pi * data.X.T[:, :, None] / (1 + data.tariff)
    inputs, added = data.gamma * data.cost[:, None], data.beta * data.cost
    return nbhom.World(trade, inputs, added, data.final, tariffs=data.tariff)


def as_peer(world, economy):
    tables = world.trade, world.tariffs, world.inputs, world.value_added, world.final
    return hat_peer.calibrate(*map(np.array, tables), np.array(economy.trade_elasticities))


def nafta(folder):
    world, theta, tariffs = read_nafta(folder)
    for deficits, published in NAFTA.items():
        economy = world.to_economy(theta, deficits)
        effects = nbhom.compare(nbhom.solve(economy), nbhom.solve(economy.replace(tariffs=tariffs)))
        found = effects.regions.loc[["Mexico", "Canada", "USA"]]
        found = found[["terms_of_trade", "volume_of_trade", "real_wage", "real_income"]]
        gaps = (found - np.array(published)).assign(
            total=found.iloc[:, :2].sum(axis=1) - TOTALS[deficits]
        )
        print(
            f"deficits {deficits}: the largest gap is {gaps.abs().max(axis=None):.5f}",
            gaps.round(5),
            sep="\n",
        )


def beside_script(data):
    economy, war = as_world(data).to_economy(data.theta), world_families.war(data)

    def tariffs(k):
        return data.tariff + k * (war - data.tariff)

    return (
        lambda k: hat_peer.solve(data, tariffs(k), data.D).w,
        lambda k: nbhom.solve(economy.replace(tariffs=tariffs(k))),
    )


def comparisons(folder=None):
    """By name, what makes the two sides, as in `large`."""

    def sides(make):
        peer, ours = beside_script(make())
        return peer, lambda k: ours(k).wages

    def invented():
        world = invented_world(0, 40, 30)
        return as_peer(world, world.to_economy(4))

    worlds = {"an invented world": invented}
    if folder:
        worlds["WIOD"] = wiod = partial(world_families.wiod, folder)
        worlds["synthetic(77, 45)"] = lambda: world_families.synthetic(wiod(), 77, 45)
    return {f"{name} as a TradeEconomy": partial(sides, make) for name, make in worlds.items()}


def speed(folder):
    wiod = world_families.wiod(folder)
    for name, data in ("WIOD", wiod), ("77 by 45", world_families.synthetic(wiod, 77, 45)):
        peer, ours = beside_script(data)
        np.testing.assert_allclose(ours(1).wages, peer(1), atol=1e-8)
        times = []
        for k in 1.01, 1.02, 1.03:
            solves = [timed(ours, k + step / 1000) for step in range(5)]
            gradient = timed(
                lambda found=solves[0][1]: found.gradient("tariffs", welfare=found.wages)
            )
            times.append([timed(peer, k)[0], np.mean([each[0] for each in solves]), gradient[0]])
        theirs, solve, gradient = np.median(times, axis=0)
        print(
            f"{name}: {1e3 * solve:.1f} ms, {theirs / solve:.0f} times as fast; "
            f"the gradient takes {gradient / solve:.2f} solves"
        )
    data = world_families.synthetic(wiod, 160, 65)
    war = world_families.war(data)
    tracemalloc.start()
    seconds = timed(
        lambda: nbhom.solve(as_world(data).to_economy(data.theta).replace(tariffs=war))
    )[0]
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    print(f"160 by 65, from its tables: {seconds:.2f} s and {peak:.0f} MB")


def nash(folder):
    world, theta, tariffs = read_nafta(folder)
    random = np.random.default_rng(0)
    for deficits in "zero", "fixed":
        economy = world.to_economy(theta, deficits)
        data, new = as_peer(world, economy), economy.replace(tariffs=tariffs).tariffs
        owed = data.D * (deficits == "fixed")
        one = np.median([timed(hat_peer.solve, data, new, owed)[0] for _ in range(3)])
        seconds, best = timed(nbhom.optimal_tariffs, economy, None, world.sectors[:20])

        def welfare(rates, data=data, owed=owed):
            found = hat_peer.solve(data, rates, owed, tol=1e-11)
            return np.log(found.income / found.index)

        own, gains = welfare(best.economy.tariffs), []
        for n in range(len(world.regions)):
            for size, shape in (
                (0.01, ()),
                (-0.01, ()),
                (0.003, (20, 1)),
                (0.03, (20, 31)),
                (0.001, (20, 31)),
            ):
                rates = np.array(best.economy.tariffs)
                moved = (rates[:20, n] + size * (random.normal(size=shape) if shape else 1)).clip(0)
                rates[:20, n] = moved * (np.arange(31) != n)
                gains.append(welfare(rates)[n] - own[n])
        print(
            f"deficits {deficits}: {seconds:.1f} s, or {seconds / one:.0f} of the peer's solves; "
            f"of {len(gains)} changes the best gains {max(gains):.1e}"
        )


def shocked(economy, seed):
    """Tariffs or trade costs of up to a million percent, on some flows or all, and productivity."""
    random = np.random.default_rng(seed)
    shape = sectors, regions, _ = economy.tariffs.shape
    size = 10 ** random.uniform(-2, random.choice([0, 1, 4]))
    bloc = random.random(regions) < random.uniform(0.05, 0.5)
    is_hit = [
        1,
        bloc[:, None] != bloc,
        bloc[:, None],
        random.random(shape) < 0.5,
        random.random((sectors, 1, 1)) < 0.5,
    ]
    rise = size * is_hit[random.integers(5)] * (1 - np.eye(regions)) * random.uniform(0.5, 1, shape)
    changes = {"tariffs": economy.tariffs + rise} if seed % 3 else {"trade_costs": 1 + rise}
    return economy.replace(
        productivity=random.lognormal(0, random.choice([0, 0.1, 0.3]), (regions, sectors)),
        **changes,
    )


def verdict(world, economy, has_deficits):
    """A region whose income is said to run out must have a fixed surplus to pay."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = nbhom.solve(economy, throw=False)
    if found.success:
        is_right = breach(world, found, has_deficits) < 1e-7
        return ("solved, with a warning" if caught else "solved") if is_right else "WRONG"
    if "runs out" not in found.message:
        return "LOST"
    name = found.message.split(" runs out")[0].removeprefix("the income of ")
    n = world.regions.index(name)
    has_surplus = has_deficits and world.trade[:, :, n].sum() > world.trade[:, n].sum()
    return "an income runs out" if has_surplus else "FALSE REASON"


def shocks(folder, count=2000):
    warnings.simplefilter("ignore")
    folder = Path(folder)
    tables = [
        read_nafta(folder)[:2],
        (nbhom.read_world(folder / "wiod_2008.csv.gz"), world_families.THETA),
        (nbhom.read_world(folder / "gravity_2000.csv"), 4),
    ]
    cases = [
        (world, world.to_economy(theta, each), each == "fixed")
        for world, theta in tables
        for each in ("fixed", "zero")
    ]
    counts = Counter()
    for seed in range(int(count)):
        world, economy, has_deficits = cases[seed // 3 % len(cases)]
        seconds, found = timed(verdict, world, shocked(economy, seed), has_deficits)
        counts[found] += 1
        if found.isupper() or seconds > 2:
            print(f"seed {seed}: {found}, in {seconds:.1f} s", flush=True)
    print(dict(counts))


def reading():
    inputs, final = invented_sales(0, 81, 45)
    inputs *= np.random.default_rng(0).random(inputs.shape) < 0.7
    names = [f"R{k}X" for k in range(81)], [f"S{k}" for k in range(45)]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / "table.csv"
        wide_frame(inputs, final, *names).round(4).to_csv(path)
        times = [
            [timed(read, path)[0] for read in (pandas.read_csv, nbhom.read_world)] for _ in range(3)
        ]
        theirs, ours = np.median(times, axis=0)
        size = path.stat().st_size / 1e6
        print(f"{size:.0f} MB in {ours:.2f} s: {ours / theirs:.2f} times as long as pandas")


if __name__ == "__main__":
    with threadpool_limits(1):
        runs = {"nafta": nafta, "speed": speed, "nash": nash, "shocks": shocks, "reading": reading}
        runs[sys.argv[1]](*sys.argv[2:])
