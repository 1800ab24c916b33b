"""Incomes, consumption and a user's own demand, inside compiled code."""

import os
import pickle

import numpy as np
import pytest
from numba import njit, prange
from numpy.testing import assert_allclose

import nbhom
from nbhom import ExcessDemand, InputError, Status, core

from ..support.helpers import ROOT, run_python


@njit
def choices(model, work, prices, levels, incomes, bought):
    core.solve(model, work, prices, levels)
    return core.incomes(model, work, prices, levels, incomes), core.consumption(
        model, work, prices, levels, bought
    )


def room(economy):
    model, people, goods = economy.to_model(), len(economy.consumers), len(economy.goods)
    return (
        model,
        core.make_workspace(model),
        np.empty(goods),
        np.empty(len(economy.activity_names)),
        np.empty(people),
        np.empty((people, goods)),
    )


@pytest.mark.parametrize("name", nbhom.models.names())
def test_they_agree_with_the_facade(name):
    result = nbhom.solve(economy := nbhom.models.load(name))
    state = room(economy)
    assert choices(*state) == (Status.SOLVED, Status.SOLVED)
    assert_allclose(state[4], result.incomes, rtol=1e-9)
    assert_allclose(state[5], result.consumption, rtol=1e-9)


def test_there_are_none_away_from_equilibrium():
    model, work, prices, levels, incomes, bought = room(nbhom.models.load("mathiesen"))
    core.solve(model, work, prices, levels)
    assert core.consumption(model, work, prices, levels, bought.T.copy()) == Status.WRONG_SIZE
    model.endowments[0, 1] += 1
    assert core.incomes(model, work, prices, levels, incomes) == Status.CHECK_FAILED
    assert np.isnan(incomes).all()


def test_a_loop_allocates_nothing():
    program = """
import nbhom
from numba import njit
from numba.core.runtime import rtsys
from tests.core.test_choices import choices, core, room

@njit
def loop(count, model, work, prices, levels, incomes, bought):
    for _ in range(count):
        choices(model, work, prices, levels, incomes, bought)
        status = core.gradient(model, work, prices, levels, prices, levels, shares=bought)
    return status

njit(lambda: None)()  # which starts the counting
state, counts = room(nbhom.models.load("hansen")), []
for count in (1, 1, 50):
    before = rtsys.get_allocation_stats().alloc
    assert loop(count, *state) == core.Status.SOLVED
    counts.append(rtsys.get_allocation_stats().alloc - before)
print(counts[2] - counts[1])
"""
    assert (
        run_python(
            "-c", program, env=os.environ | {"NUMBA_NRT_STATS": "1", "PYTHONPATH": str(ROOT)}
        ).strip()
        == "0"
    )


@njit
def linear_expenditure(prices, owned, needs, tastes):
    return needs + tastes * (prices * (owned - needs)).sum() / prices - owned


@njit(parallel=True)
def replications(model, stocks):
    answers = np.empty(stocks.shape)
    for k in prange(len(stocks)):
        own = core.copy_model(model)
        for j in range(stocks.shape[1]):
            own.arg0[j] = stocks[k, j]
        core.solve(own, core.make_workspace(own), answers[k], np.empty(0))
    return answers


def test_linear_expenditure_in_compiled_code_has_its_closed_form():
    needs, tastes = np.array([1, 0.5, 0]), np.array([0.2, 0.3, 0.5])
    stocks = np.random.default_rng(0).uniform(2, 5, (6, 3))
    exact = tastes / (stocks - needs)
    exact /= exact.sum(axis=1, keepdims=True)
    owned = stocks[0].copy()
    model = ExcessDemand(linear_expenditure, 3, args=(owned, needs, tastes)).to_model()
    assert_allclose(replications(model, stocks), exact, rtol=1e-7)
    owned[:] = stocks[1]
    for each in (model, pickle.loads(pickle.dumps(model))):
        prices = np.empty(3)
        assert (
            core.solve(each, core.make_workspace(each), prices, np.empty(0)).status == Status.SOLVED
        )
        assert_allclose(prices, exact[1], rtol=1e-7)


def test_a_plain_function_has_no_model():
    with pytest.raises(InputError, match="njit"):
        ExcessDemand(lambda prices: 0 * prices, 2).to_model()


@njit(parallel=True)
def three_ways_to_write(model, applied, stocks):
    answers = np.empty((len(stocks), 3))
    for k in prange(len(stocks)):
        prices, none, owned = np.empty(2), np.empty(0), np.ones((1, 2))
        made, copy, other = (
            core.make_model(owned, model.shares, model.elasticities, np.empty((2, 0))),
            core.copy_model(model),
            core.copy_model(applied),
        )
        owned[0, 1] = stocks[k]
        copy.endowments[0, 1] = stocks[k]
        core.parameters(other)[0] = stocks[k]
        core.solve(made, core.make_workspace(made), prices, none)
        answers[k, 0] = prices[0] / prices[1]
        core.solve(copy, core.make_workspace(copy), prices, none)
        answers[k, 1] = prices[0] / prices[1]
        core.solve(other, core.make_workspace(other), prices, none)
        answers[k, 2] = prices[0] / prices[1]
    return answers


def test_no_write_to_a_model_is_lost_under_prange():
    economy, stocks = nbhom.Economy([[1, 1]], [[1, 1]]), np.arange(2.0, 6)
    consumer = {"endowment": {"a": 1, "b": "stock"}, "demand": {"a": 1, "b": 1}}
    applied = nbhom.AppliedEconomy(
        goods=["a", "b"], parameters={"stock": 1}, consumers={"all": consumer}
    )
    assert_allclose(
        three_ways_to_write(economy.to_model(), applied.to_model(), stocks),
        np.tile(stocks[:, None], 3),
    )
