"""One applied economy at many parameters, in a batch."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nbhom
from nbhom import AppliedEconomy, Status, solve_many

from ..support.applied_cases import assert_solved, everything, numbers, published, solved
from ..support.applied_families import growth

TAXES = np.linspace(0, 0.6, 40)


@pytest.fixture(scope="module")
def economy():
    return AppliedEconomy(**everything())


def test_each_row_is_the_economy_at_its_parameters(economy):
    stocks = np.linspace(20, 40, 40)
    batch = solve_many(economy, parameters={"tax": TAXES, "stock": stocks, "need": 1.1})
    for k, (tax, stock) in enumerate(zip(TAXES, stocks, strict=True)):
        twin = economy.with_parameters(tax=tax, stock=stock, need=1.1)
        assert_solved(batch[k], twin.to_dict())
        row = [*batch.prices[k], *batch.levels[k], *batch.incomes[k]]
        assert_allclose(row, numbers(solved(twin)), 1e-8)
    assert batch.to_frame()["parameter", "levy"].tolist() == [
        row.parameters["levy"] for row in batch
    ]


def test_a_column_replaces_an_expression(economy):
    batch = solve_many(economy, parameters={"debt": [0.5, 2]}, numeraire="tools")
    expected = solved(economy.with_parameters(debt=2), numeraire="tools")
    assert_allclose(numbers(batch[1]), numbers(expected), 1e-8)


def test_the_same_bits_on_any_threads_and_executor(economy):
    def solve(**options):
        batch = solve_many(economy, parameters={"tax": np.tile(TAXES, 10)}, **options)
        return np.hstack([batch.prices, batch.levels, batch.incomes])

    expected = solve(threads=1)
    assert np.array_equal(solve(threads=3), expected)
    for pool in (
        ThreadPoolExecutor(2),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
    ):
        with pool:
            assert np.array_equal(solve(executor=pool), expected)


def test_a_bad_row_harms_no_other():
    economy = published("unemployment")
    batch = solve_many(economy, parameters={"capital_tax": [0.1, np.nan, -2, 0.2]})
    assert batch.success.tolist() == [True, False, False, True]
    assert "capital_tax" in batch[1].message and "capital.taxes come to -2" in batch[2].message
    assert np.isnan(batch.prices[1:3]).all() and batch[2].status is Status.INVALID_INPUT
    assert_solved(batch[3], economy.with_parameters(capital_tax=0.2).to_dict())


@pytest.mark.parametrize(
    "index", [None, ["a", "b"], [2030, 2020], [7, 7], pd.to_datetime(["2030", "2020"])]
)
def test_a_frame_labels_the_rows(economy, index):
    given = pd.DataFrame({"tax": [0.1, 0.2]}, index)
    batch = solve_many(economy, parameters=given)
    for rows in (slice(None), slice(1, None), [1, 0], np.array([False, True])):
        assert batch[rows].to_frame()["parameter"][["tax"]].equals(given.iloc[rows])


def test_a_part_of_a_batch_keeps_its_row_numbers(economy):
    batch = solve_many(economy, parameters={"tax": [0.1, np.nan, 0.2, np.nan, 0.3]})
    assert batch[~batch.success].to_frame().index.tolist() == [1, 3]
    assert batch[1:][[3, 0]][:1].to_frame().index.tolist() == [4]
    with pytest.raises(IndexError, match="a batch of 5 has no row 5"):
        batch[5]


def test_series_are_aligned_by_their_labels(economy):
    columns = {"tax": pd.Series({"a": 0.1, "b": 0.2}), "need": pd.Series({"b": 1.2, "a": 1.1})}
    row = solve_many(economy, parameters=columns)[1]
    assert (row.parameters["tax"], row.parameters["need"]) == (0.2, 1.2)


def test_scenarios_as_a_list_and_warm_starts():
    economy = published("unemployment")
    scenarios = {name: economy.with_scenario(name) for name in economy.scenarios}
    batch = solve_many(scenarios)
    for row, each in zip(batch, scenarios.values(), strict=True):
        assert_solved(row, each.to_dict())
    assert batch.to_frame().index.tolist() == list(scenarios)
    assert_allclose(solve_many(scenarios, start=batch).prices, batch.prices, 1e-9)
    assert solve_many(scenarios, start=batch[0])[0].steps == 0


def test_a_batch_of_a_large_model():
    economy = AppliedEconomy(**growth(40))
    for tax, row in zip(
        TAXES[::8], solve_many(economy, parameters={"capital_tax": TAXES[::8]}), strict=True
    ):
        assert_solved(row, economy.with_parameters(capital_tax=tax).to_dict())


def test_bad_arguments(economy, hansen):
    for given, options, words in [
        (economy, {"parameters": {"taxx": [1]}}, "did you mean 'tax'"),
        (economy, {"parameters": {"tax": [1, 2], "need": [1]}}, "one value, or N of them"),
        (economy, {"parameters": np.ones((3, 2))}, "must map names to arrays"),
        (economy, {"endowments": np.ones((3, 2))}, "vary its parameters"),
        (hansen, {"parameters": {"tax": [1]}}, "to_applied"),
        ([economy, hansen], {}, r"economy\[1\] must be an AppliedEconomy"),
        ([economy, economy.with_conditions(idle=False)], {}, "or conditions"),
    ]:
        with pytest.raises(nbhom.InputError, match=words):
            solve_many(given, **options)
