"""Batches with one economy in each lane: the same answers, whatever the neighbours."""

from collections import defaultdict

import numpy as np
import pytest
from numba import njit

import nbhom
from nbhom import Status, core, solve_many

from ..support import applied
from ..support.exact import EXACT_FAMILIES, price_error
from ..support.families import FAMILIES
from ..support.helpers import PAPER_ECONOMIES, ROOT, point
from ..support.reference import arrays_of, random_economy, violation
from ..support.taxed import breach, taxed_economy

FIELDS = "prices", "levels", "status", "residual", "steps", "jacobians", "price_error"


def draws(economy, count):
    return economy.endowments * np.random.default_rng(1).lognormal(
        0, 0.3, (count, *economy.endowments.shape)
    )


def by_shape(economies):
    lists = defaultdict(list)
    for economy in economies:
        lists[len(economy.goods), len(economy.activity_names)].append(economy)
    return lists.values()


def assert_as_alone(row, alone):
    assert row.success and (point(row) == 0).tolist() == (point(alone) == 0).tolist()
    np.testing.assert_allclose(row.prices, alone.prices, rtol=1e-7)


def was_in_a_lane(row, alone):
    """The ordinary solver would have repeated itself to the bit."""
    return row.jacobians != alone.jacobians or (point(row) != point(alone)).any()


def assert_independent(solve_rows, count):
    """`solve_rows(positions)` gives each row the same bits, in any company."""
    whole = solve_rows(np.arange(count))
    for rows in (
        np.random.default_rng(2).permutation(count)[count // 20 :],
        np.array([count // 2]),
    ):
        part = solve_rows(rows)
        for field in FIELDS:
            assert getattr(part, field).tobytes() == getattr(whole, field)[rows].tobytes(), field


@pytest.mark.parametrize("name", [*PAPER_ECONOMIES, "shoven_whalley_tax"])
def test_a_row_is_the_equilibrium_that_solve_gives(name):
    economy = nbhom.models.load(name)
    batch = solve_many(economy, endowments=draws(economy, 203))
    alone = [nbhom.solve(row.economy) for row in batch]
    for row, single in zip(batch, alone, strict=True):
        assert_as_alone(row, single)
        if name in PAPER_ECONOMIES:
            assert violation(arrays_of(row.economy), row.prices, row.levels) < 1e-9
    # Kehoe's exchange economy is all but singular, and often needs the safeguards.
    least = 0.4 if name == "kehoe_exchange" else 0.8
    assert np.mean(list(map(was_in_a_lane, batch, alone))) > least


@pytest.mark.filterwarnings("ignore::nbhom.AccuracyWarning")
@pytest.mark.parametrize("family", FAMILIES)
def test_unlike_economies_share_the_lanes(family):
    for economies in by_shape(nbhom.Economy(*FAMILIES[family](seed)) for seed in range(100)):
        for economy, row in zip(economies, solve_many(economies), strict=True):
            assert violation(arrays_of(economy), row.prices, row.levels) < 1e-9
            assert_as_alone(row, nbhom.solve(economy))
        assert_independent(
            lambda rows, each=economies: solve_many([each[k] for k in rows]), len(economies)
        )


def test_taxes_and_substitution():
    economies = [taxed_economy(seed, consumers=2 + seed % 3) for seed in range(200)]
    batch, alone = solve_many(economies), list(map(nbhom.solve, economies))
    assert max(map(breach, economies, batch)) < 1e-9
    for row, single in zip(batch, alone, strict=True):
        assert_as_alone(row, single)
    assert np.mean(list(map(was_in_a_lane, batch, alone))) > 0.8
    assert_independent(lambda rows: solve_many([economies[k] for k in rows]), 200)


@pytest.mark.filterwarnings("ignore::nbhom.AccuracyWarning")
@pytest.mark.parametrize("family", EXACT_FAMILIES)
def test_prices_are_as_exact_as_they_claim(family):
    for seed in range(60):
        arrays, exact = EXACT_FAMILIES[family](seed)
        row = solve_many([nbhom.Economy(*arrays)])[0]
        assert row.success and price_error(row.prices, exact) < max(1e-7, 10 * row.price_error)


def test_starts_numeraires_and_bad_rows_leave_the_bits_alone(hansen):
    rng, endowments = np.random.default_rng(3), draws(hansen, 90)
    near = solve_many(hansen, endowments=endowments * rng.lognormal(0, 0.05, endowments.shape))
    prices, levels = near.prices.copy(), near.levels.copy()
    prices[::5], endowments[::7, 0, 0], levels[::4] = np.nan, -1, 1
    elasticities = rng.choice([0, 1, 0.5], (90, 4))
    matrices = hansen.activities * (
        rng.random((90, 14, 26)) < np.where(hansen.activities > 0, 0.98, 1)
    )

    def solve_rows(rows):
        stacks = {"endowments": endowments, "elasticities": elasticities, "activities": matrices}
        chosen = {name: stack[rows] for name, stack in stacks.items()}
        return solve_many(hansen, **chosen, start=(prices[rows], levels[rows]), numeraire="labor")

    assert_independent(solve_rows, 90)
    batch = solve_rows(np.arange(90))
    assert (batch.status[::7] == Status.INVALID_INPUT).all() and batch.success.sum() > 60
    for row in batch[batch.success]:
        assert (
            row.prices[12] == 1 and violation(arrays_of(row.economy), row.prices, row.levels) < 1e-9
        )


def test_a_warm_start_saves_steps_and_keeps_its_equilibrium():
    economy = nbhom.models.load("kehoe_production")
    for found in nbhom.find_equilibria(economy):
        endowments = economy.endowments * np.linspace(0.999, 1.001, 20)[:, None, None]
        batch = solve_many(economy, endowments=endowments, start=found)
        np.testing.assert_allclose(batch.prices, [found.prices] * 20, rtol=1e-7)
        assert batch.steps.max() <= 3


def test_the_limit_on_steps_holds_in_a_lane(hansen):
    batch = solve_many(hansen, endowments=draws(hansen, 20), max_steps=3)
    assert (batch.status == Status.MAX_STEPS).all() and np.isnan(batch.prices).all()


@pytest.mark.parametrize("name", ["armington", "bread_and_milk", "two_households"])
def test_parameters_of_an_applied_economy(name):
    economy = nbhom.models.load(name)
    economy, rng = economy.with_scenario(economy.scenarios[-1]), np.random.default_rng(5)
    values = {key: x * rng.lognormal(0, 0.05, 60) for key, x in economy.parameters.items() if x}

    def solve_rows(rows, start=None):
        chosen = {key: column[rows] for key, column in values.items()}
        return solve_many(economy, parameters=chosen, start=start, numeraire=0)

    batch = solve_rows(np.arange(60))
    alone = [nbhom.solve(row.economy, numeraire=0) for row in batch]
    for row, single in zip(batch, alone, strict=True):
        assert_as_alone(row, single)
        assert applied.violation(row.economy.to_dict(), applied.found(row.to_dict()))[0] < 1e-8
    assert np.mean(list(map(was_in_a_lane, batch, alone))) > 0.8
    assert_independent(solve_rows, 60)
    assert_independent(lambda rows: solve_rows(rows, alone[0]), 60)


def test_elasticities_of_every_kind_share_the_lanes():
    economy = nbhom.read_sam(ROOT / "examples/island.csv").to_economy().with_parameters(tariff=0)
    kinds = np.random.default_rng(6).choice([0, 1, 1 + 1e-9, 0.97, 0.5, 4, -1], (2, 80))

    def solve_rows(rows):
        chosen = {"armington": kinds[0, rows], "value_added": kinds[1, rows]}
        return solve_many(economy, parameters=chosen)

    batch = solve_rows(np.arange(80))
    assert ((batch.status == Status.INVALID_INPUT) == (kinds < 0).any(axis=0)).all()
    for row in batch[(kinds >= 0).all(axis=0)]:
        assert_as_alone(row, nbhom.solve(row.economy))
    assert_independent(solve_rows, 80)


@njit
def in_compiled_code(model, work, prices, levels, endowments, elasticities, warm):
    status = np.zeros(len(prices), np.int8)
    solved = core.solve_many(
        model, work, prices, levels, status, endowments, elasticities=elasticities, warm=warm
    )
    return solved, status


@pytest.mark.parametrize("size", [(4, 9, 11), (3, 90, 5)])
def test_compiled_callers_get_the_same_bits(size):
    economy = nbhom.Economy(*random_economy(0, *size))
    endowments, elasticities = (
        draws(economy, 50),
        np.random.default_rng(4).uniform(0.5, 2, (50, size[0])),
    )
    endowments[9, 0, 0] = np.nan
    expected = solve_many(economy, endowments=endowments, elasticities=elasticities)
    model, prices, levels = economy.to_model(), np.empty((50, size[1])), np.empty((50, size[2]))
    work = core.make_batch_workspace(model)
    solved, status = in_compiled_code(model, work, prices, levels, endowments, elasticities, False)
    assert solved == 49 and status.tobytes() == expected.status.tobytes()
    assert (
        prices.tobytes() + levels.tobytes() == expected.prices.tobytes() + expected.levels.tobytes()
    )
    assert in_compiled_code(model, work, prices, levels, endowments, elasticities, True)[0] == 49
    np.testing.assert_allclose(prices, expected.prices, rtol=1e-7)

    too_small = work._replace(memory=work.memory[:-1])
    for memory, rows, goods in ((too_small, 50, None), (work, 49, None), (work, 50, -1)):
        stack = np.ascontiguousarray(endowments[:rows, :, :goods])
        solved, status = in_compiled_code(model, memory, prices, levels, stack, elasticities, False)
        assert solved == 0 and (status == Status.WRONG_SIZE).all() and np.isnan(prices).all()
