"""Applied models inside users' compiled code."""

import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose

from nbhom import AppliedEconomy, Status, core

from ..support.applied_cases import everything, solved
from ..support.applied_families import growth, nested


@pytest.fixture(scope="module")
def economy():
    return AppliedEconomy(**everything())


@njit
def simulate(model, position, values, prices, levels, kept):
    work, parameters, statuses = core.make_workspace(model), core.parameters(model), []
    for k in range(values.size):
        parameters[position] = values[k]
        statuses.append(core.solve(model, work, prices[k], levels[k], k > 0, 1e-10).status)
        for p in range(parameters.size):
            kept[k, p] = parameters[p]
        for row in (prices, levels):
            for i in range(row.shape[1] * (k + 1 < values.size)):
                row[k + 1, i] = row[k, i]
    return statuses


def simulated(economy, name, values):
    sizes = len(economy.goods), len(economy.activity_names), len(economy.parameters)
    outputs = [np.empty((len(values), size)) for size in sizes]
    position = list(economy.parameters).index(name)
    return simulate(economy.to_model(), position, np.array(values, float), *outputs), *outputs


@pytest.mark.parametrize(
    ("model", "name", "values"),
    [
        (everything(), "stock", [30, 25, 40]),
        (growth(40), "capital_tax", [0.1, 0.3]),
        (nested(3), "factor_0_supply", [1, 0.05, 20]),
    ],
)
def test_compiled_code_reads_and_leaves_the_parameters(model, name, values):
    economy = AppliedEconomy(**model)
    for value, status, *row in zip(values, *simulated(economy, name, values), strict=True):
        expected = solved(economy.with_parameters(**{name: value}))
        assert status == Status.SOLVED
        wanted = [*expected.prices, *expected.levels, *expected.parameters.values()]
        assert_allclose(np.concatenate(row), wanted, 1e-7, 1e-10)
    assert economy.parameters == AppliedEconomy(**model).parameters


@pytest.mark.parametrize(
    ("name", "value"), [("tax", np.nan), ("tax", -2), ("ease", -1), ("gift", 1.5), ("stock", -1)]
)
def test_compiled_code_gets_a_status_for_bad_parameters_and_recovers(economy, name, value):
    good = economy.parameters[name]
    statuses, prices, *_ = simulated(economy, name, [good, value, good])
    assert statuses == [Status.SOLVED, Status.INVALID_INPUT, Status.SOLVED]
    assert np.isnan(prices[1]).all()
    assert_allclose(prices[2], prices[0], 1e-8)
