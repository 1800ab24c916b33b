"""The quantities of a batch, and their derivatives both ways, against rows and differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nbhom
from nbhom import AppliedEconomy, Economy, InputError
from nbhom.solving.flat import FlatEconomy

from ..support.applied_cases import everything, shocked
from ..support.applied_families import nested
from ..support.families import FAMILIES
from ..support.taxed import taxed_economy


def test_quantities_are_those_of_each_row():
    economy = taxed_economy(0)
    draws = economy.endowments * np.random.default_rng(0).lognormal(0, 0.2, (20, 3, 6))
    draws[3] = -1
    shares = economy.shares * np.random.default_rng(1).lognormal(0, 0.2, draws.shape)
    for batch in (
        nbhom.solve_many(economy, endowments=draws, shares=shares, numeraire=1),
        nbhom.solve_many([taxed_economy(0), taxed_economy(0).replace(elasticities=0.4)]),
    ):
        assert_allclose(batch.incomes, [row.incomes for row in batch], rtol=1e-12)
        assert_allclose(batch[:].consumption, [row.consumption for row in batch], rtol=1e-12)
        assert batch.parameters.shape == (len(batch), 0)
    batch = nbhom.solve_many(economy, endowments=draws)
    draws[5] *= 2
    with pytest.raises(InputError, match="have been changed"):
        batch.consumption  # noqa: B018


def test_an_applied_batch_has_its_solved_parameters():
    economy = AppliedEconomy(**everything())
    taxes = economy.parameters["tax"] * np.array([1, 1.1, np.nan])
    batch = nbhom.solve_many(economy, parameters={"tax": taxes})
    rows = list(batch[:2])
    assert_allclose(batch.parameters[:2], [[*row.parameters.values()] for row in rows], 1e-12)
    assert_allclose(batch.consumption[:2], [row.consumption for row in rows], rtol=1e-9)
    assert np.isnan(batch.parameters[2]).all() and np.isnan(batch.consumption[2]).all()
    again = nbhom.solve_many(economy, parameters=batch.parameters[:2])
    assert_allclose(again.prices, batch.prices[:2], rtol=1e-8)


def test_weights_on_consumption_in_each_form():
    economy = nbhom.models.load("shoven_whalley_tax")
    result, weights = nbhom.solve(economy), np.zeros(economy.shares.shape)
    weights[1, 0] = 2
    right = result.gradient("shares", consumption=weights)
    by_name = {economy.consumers[1]: {economy.goods[0]: 2}}
    assert_allclose(result.gradient("shares", consumption=by_name), right)
    batch = nbhom.solve_many([economy] * 2)
    assert_allclose(batch.gradient("shares", consumption=by_name), [right] * 2, rtol=1e-7)
    each = batch.gradient("shares", consumption=[weights, -weights])
    assert_allclose(each, [right, -right], rtol=1e-7)
    with pytest.raises(InputError, match="consumption has shape"):
        result.gradient("shares", consumption=weights[0])


def as_function(economy, numeraire):
    """The function of all the inputs to all that can be read, and the economy's own argument."""
    people, goods = len(economy.consumers), len(economy.goods)
    outputs = {"incomes": (people,), "consumption": (people, goods)}
    if isinstance(economy, AppliedEconomy):
        inputs, is_given = (
            {"parameters": np.array([*economy.parameters.values()])},
            economy._is_given(),
        )
        outputs["parameters"] = is_given.shape
    else:
        inputs = {name: getattr(economy, name) for name in ("endowments", "shares", "elasticities")}
        is_given = None
        if economy.activity_names:
            inputs["productivity"] = 1 + 0.002 * np.cos(np.arange(len(economy.activity_names)))
        if economy.activity_names and economy._technology.is_linear:
            inputs["activities"] = economy._technology.dense_matrix(goods)
    shapes = {name: each.shape for name, each in inputs.items()}
    flat = FlatEconomy(economy, shapes, None, is_given, outputs, numeraire, None, 0)
    return flat, np.concatenate([each.ravel() for each in inputs.values()])


ECONOMIES = {name: lambda name=name: nbhom.models.load(name) for name in nbhom.models.names()} | {
    "taxed": lambda: taxed_economy(1),
    "conditions": lambda: AppliedEconomy(**everything()),
    "nests": lambda: shocked(nested(2)),
    "free goods": lambda: Economy(*FAMILIES["leontief"](1)),
    "mixed": lambda: Economy(*FAMILIES["mixed"](1)),
}


@pytest.mark.parametrize("has_numeraire", [False, True])
@pytest.mark.parametrize("name", ECONOMIES)
def test_forward_backward_and_differences_agree(name, has_numeraire):
    economy = ECONOMIES[name]()
    if scenarios := getattr(economy, "scenarios", ()):
        economy = economy.with_scenario(scenarios[-1])
    dearest = int(nbhom.solve(economy).prices.argmax())
    flat, argument = as_function(economy, dearest if has_numeraire else None)
    value, random = flat.solve(argument), np.random.default_rng(0)
    point = np.append(argument, value[: economy._size])
    tangent, weights = argument * random.normal(size=argument.size), random.normal(size=value.size)
    weights[economy._priced : economy._size] = 0
    forward, backward = flat.linear(True, point, tangent), flat.linear(False, point, weights)
    is_moved = tangent != 0
    assert forward @ weights == pytest.approx(backward[is_moved] @ tangent[is_moved], rel=1e-8)
    near = flat.solve(argument + 1e-5 * np.array([[1], [-1]]) * tangent)
    differences = (near[0] - near[1]) / 2e-5
    differences[economy._priced : economy._size] = 0
    assert_allclose(forward, differences, rtol=1e-4, atol=3e-5 * np.abs(value).max())
