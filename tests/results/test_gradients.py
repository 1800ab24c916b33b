"""Gradients, held to central differences of the solver's checked answers."""

import runpy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nbhom
from nbhom import AppliedEconomy, Economy, InputError, SolveError, Status, core

from ..support.applied_cases import everything, shocked
from ..support.applied_families import nested, world
from ..support.families import FAMILIES
from ..support.gradients import worst_gap
from ..support.helpers import ROOT
from ..support.reference import random_economy

SMOOTH_FAMILIES = (
    "exchange",
    "production",
    "sparse production",
    "chains",
    "mixed",
    "leontief",
    "wild units",
)


@pytest.mark.parametrize("name", [*nbhom.models.names()])
@pytest.mark.parametrize("has_numeraire", [False, True])
def test_the_catalogue(name, has_numeraire):
    assert worst_gap(nbhom.models.load(name), has_numeraire, may_have_none=True) < 1e-6


@pytest.mark.parametrize("family", SMOOTH_FAMILIES)
def test_random_economies(family):
    assert worst_gap(Economy(*FAMILIES[family](1)), has_numeraire=True) < 1e-6


def ring(size):
    """Each consumer owns one good and wants it and a few others, and some goods can be made."""
    full = random_economy(0, size, size, 20)
    neighbours = sum(np.roll(np.eye(size), k, axis=1) for k in (0, 1, 2, 17))
    economy = Economy(
        full.endowments * np.eye(size), full.shares * neighbours, full.elasticities, full.activities
    )
    assert economy._model is not economy._data, "it is to be sparse"
    return economy


@pytest.mark.parametrize(
    "make",
    [
        lambda: Economy(*random_economy(0, 3, 90, 6)),
        lambda: Economy(*random_economy(0, 30, 70, 20)),
        lambda: ring(300),
        lambda: AppliedEconomy(**everything()),
        lambda: shocked(nested(2)),
        lambda: shocked(world(0, 4, 5)),
    ],
    ids=["low rank", "LAPACK", "sparse markets", "conditions", "nests", "sparse nests"],
)
def test_every_system(make):
    assert worst_gap(make(), has_numeraire=False) < 1e-6


def test_the_forward_and_the_backward_pass_agree():
    result = nbhom.solve(AppliedEconomy(**everything()))
    effect, weights = result.sensitivity("tax"), np.cos(np.arange(result.incomes.size))
    assert result.gradient("tax", incomes=weights) == pytest.approx(weights @ effect.incomes)
    near = [
        nbhom.solve(result.economy.with_parameters(tax=result.parameters["tax"] + h))
        for h in (1e-5, -1e-5)
    ]
    for name, slope in effect.parameters.items():
        assert slope == pytest.approx(
            (near[0].parameters[name] - near[1].parameters[name]) / 2e-5, abs=1e-6
        )
    assert {"parameter", "welfare"} <= {*effect.to_frame().index.get_level_values(0)}


@pytest.mark.parametrize("is_applied", [False, True])
def test_marginal_welfare_is_that_of_a_small_comparison(is_applied):
    if is_applied:
        economy = nbhom.read_sam(ROOT / "examples/island.csv").to_economy(model="ifpri", frisch=-2)
        result = nbhom.solve(economy)
        slopes, near = (
            result.sensitivity("tariff").welfare,
            [economy.with_parameters(tariff=1 + h) for h in (1e-5, -1e-5)],
        )
    else:
        result = nbhom.solve(economy := Economy(*random_economy(0, 3, 4, 3)))
        slopes = result.sensitivity("endowments").welfare[:, 0, 0]
        near = [
            economy.replace(endowments=economy.endowments + h * np.eye(1, 12).reshape(3, 4))
            for h in (1e-5, -1e-5)
        ]
    gains = [nbhom.compare(result, nbhom.solve(each)).equivalent_variation for each in near]
    assert_allclose(slopes, (gains[0] - gains[1]) / 2e-5, atol=1e-6)


def test_an_empty_sector_and_an_empty_consumer_change_nothing():
    model = nbhom.read_sam(ROOT / "examples/island.csv").to_economy().to_dict()
    plain = nbhom.solve(AppliedEconomy(**model)).sensitivity("tariff").prices
    model["goods"].append("nothing")
    model["activities"]["idle"] = {"outputs": {"nothing": 0}, "inputs": {"labor": 0}}
    model["consumers"]["nobody"] = {"demand": {"fish": 0}, "endowment": {"labor": 0}}
    assert_allclose(
        nbhom.solve(AppliedEconomy(**model)).sensitivity("tariff").prices, [*plain, 0], atol=1e-10
    )


def at_a_kink():
    return Economy([[1.0, 1.0]], [[1.0, 1.0]], 1, [[1.0], [-1.0]])


def test_a_kink_gives_an_error_a_status_or_nan():
    economy = at_a_kink()
    with pytest.raises(SolveError, match="kink"):
        nbhom.solve(economy).gradient("shares", prices=[1, 0])
    model, out = economy.to_model(), np.zeros((1, 2))
    state = model, core.make_workspace(model), np.empty(2), np.empty(1)
    core.solve(*state)
    assert core.gradient(*state, np.ones(2), np.ones(1), out) == Status.NO_DERIVATIVE
    assert np.isnan(out).all()
    batch = nbhom.solve_many(economy, endowments=[[[1, 1]], [[2, 1]], [[-1, 1]]])
    assert np.isnan(batch.gradient("endowments", prices=[1, 0])).all(axis=(1, 2)).tolist() == [
        True,
        False,
        True,
    ]


def test_core_gradient_refuses_what_is_no_equilibrium():
    economy = nbhom.models.load("mathiesen")
    model, out, result = economy.to_model(), np.empty((1, 3)), nbhom.solve(economy)
    work, weights = core.make_workspace(model), (np.arange(3), np.ones(1))
    assert (
        core.gradient(model, work, result.prices, result.levels, *weights, shares=out)
        == Status.SOLVED
    )
    assert_allclose(out, result.gradient("shares", prices=weights[0], levels=weights[1]))
    assert (
        core.gradient(model, work, result.prices, 2 * result.levels, *weights, out)
        == Status.CHECK_FAILED
    )
    assert (
        core.gradient(model, work, result.prices, result.levels, *weights, np.empty((3, 1)))
        == Status.WRONG_SIZE
    )


def test_a_batch_has_the_gradient_of_each_row(monkeypatch):
    monkeypatch.setattr(nbhom.results.rows, "CHUNK_NUMBERS", 500)
    economy, random = nbhom.models.load("hansen"), np.random.default_rng(0)
    batch = nbhom.solve_many(
        economy,
        endowments=economy.endowments * random.lognormal(0, 0.1, (20, 4, 14)),
        numeraire="food",
    )
    weights = {"prices": random.normal(size=(20, 14)), "incomes": [1, 0, 0, -1]}
    names = "endowments", "elasticities", "activities"
    alone = batch.gradient(names, **weights, threads=1)
    with ThreadPoolExecutor(2) as pool:
        for options in ({"threads": 2}, {"executor": pool}):
            np.testing.assert_equal(batch.gradient(names, **weights, **options), alone)
    for whole, own in zip(
        alone, batch[7].gradient(names, **weights | {"prices": weights["prices"][7]}), strict=True
    ):
        assert_allclose(whole[7], own, atol=1e-9)


def test_weights_go_by_name_and_are_checked():
    result = nbhom.solve(nbhom.models.load("mathiesen"))
    assert_allclose(
        result.gradient("shares", prices={"good2": 2}), result.gradient("shares", prices=[0, 2, 0])
    )
    for weights, message in (
        ({}, "needs weights"),
        ({"prices": [1, 2]}, "shape"),
        ({"prices": {"god2": 1}}, "did you mean"),
    ):
        with pytest.raises(InputError, match=message):
            result.gradient("shares", **weights)


def test_optimal_taxes_obey_ramsey_s_rule():
    """The taxes cut every good's compensated demand in the same proportion."""
    study = runpy.run_path(str(ROOT / "examples/optimal_taxes.py"))
    rates, needs, tastes = study["best"].x, study["NEEDS"], study["TASTES"]
    prices = 1 + rates
    spare = study["TIME"] - needs @ prices
    slutsky = spare * (np.outer(tastes / prices, tastes / prices) - np.diag(tastes / prices**2))
    demand = needs + tastes * spare / prices
    assert rates @ demand == pytest.approx(study["REVENUE"])
    assert_allclose(slutsky @ rates / demand, (slutsky @ rates / demand)[0], rtol=1e-5)
    assert rates[0] > rates[1] > rates[2]
