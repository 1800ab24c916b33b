"""An economy with no equilibrium gets a reason."""

import pickle

import numpy as np
import pytest

import nbhom
from nbhom import Economy, Status

from ..support.reference import random_economy

GOODS = {"goods": ["labor", "bread", "flour"], "consumers": ["household"]}


def failure(economy, **options):
    with pytest.raises(nbhom.SolveError) as caught:
        nbhom.solve(economy, **options)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert (
        not result.success and np.isnan(result.prices).all() and result.message == str(caught.value)
    )
    assert nbhom.solve(economy, throw=False, **options).status == result.status
    return result


@pytest.mark.parametrize("method", ["auto", "homotopy", "paper"])
@pytest.mark.parametrize("elasticity", [0, 0.5, 1, 200])
def test_a_wanted_good_that_cannot_be_had(elasticity, method):
    result = failure(Economy([[1, 0, 1]], [[1, 1, 1]], elasticity, **GOODS), method=method)
    assert result.status == Status.NO_EQUILIBRIUM
    assert (
        "bread is wanted by household, but nobody owns it and no activity can make it"
        in result.message
    )


def test_a_broken_chain():
    economy = Economy(
        [[1, 0, 0]], [[1, 1, 0]], 1, [[-1], [1], [-1]], activity_names=["bake"], **GOODS
    )
    assert "bake needs flour, which cannot be had" in failure(economy).message


@pytest.mark.parametrize("elasticity", [0, 1])
@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_something_from_nothing(unit, elasticity):
    matrix = np.array([[2, -1, 1], [-1, 1, 0], [0, 0, -5]]) * [[unit], [1], [1]]
    names = {"goods": ["steel", "scrap", "labor"], "activity_names": ["smelt", "recycle", "mine"]}
    result = failure(Economy([[unit, 1, 1]], [[1, 0, 0]], elasticity, matrix, **names))
    assert result.status == Status.NO_EQUILIBRIUM
    assert "smelt and recycle together make steel from nothing" in result.message


def test_a_free_numeraire():
    result = failure(Economy([[1, 1]], [[1, 0]], goods=["corn", "coal"]), numeraire="coal")
    assert result.status == Status.FREE_NUMERAIRE
    assert result.message == "coal is free in equilibrium, so it cannot be the numeraire"


@pytest.mark.parametrize("method", ["auto", "homotopy", "paper"])
@pytest.mark.parametrize("max_steps", [1, 2, 5])
def test_running_out_of_steps_names_the_worst_condition(hansen, max_steps, method):
    result = failure(hansen, max_steps=max_steps, method=method)
    assert result.status == Status.MAX_STEPS and result.steps <= max_steps
    assert "raise max_steps" in result.message
    assert any(f"where {name} " in result.message for name in hansen.goods + hansen.activity_names)
    assert "Not solved" in repr(result) and result.to_dict()["prices"]["agric"] is None
    assert np.isnan(result.consumption).all() and result.index == 0


def test_an_impossible_tolerance_is_not_claimed(hansen):
    """In a small economy, rounding may leave every account balanced to the last bit."""
    result = nbhom.solve(hansen, tol=1e-30, throw=False)
    assert result.residual == 0 if result.success else result.status != Status.NO_EQUILIBRIUM
    assert (
        failure(Economy(*random_economy(0, 5, 60, 40)), tol=1e-30).status != Status.NO_EQUILIBRIUM
    )


def test_a_subsidy_that_nobody_can_pay():
    economy = nbhom.models.load("shoven_whalley")
    first, second = economy.list_activities()
    lavish = [first.replace(output_taxes={"manufactures": -10}), second]
    result = failure(economy.replace(activities=lavish, revenue_shares=[0, 1]))
    assert "poor cannot pay its share of the subsidies" in result.message


@pytest.mark.parametrize("need", [1e-8, 1e-12, 1e-30])
def test_something_from_nothing_with_a_tiny_input(need):
    """The tiny input comes from an activity of its own; one with no such source is no lunch."""
    matrix = [[2, -1, -1, 3], [-1, 1, 0, -1], [-need, 0, 1, 0], [0, 0, 0, -need]]
    names = {"goods": list("abcd"), "activity_names": ["smelt", "recycle", "feed", "decoy"]}
    economy = Economy(np.ones((1, 4)), [[1, 0, 0, 0]], 1, matrix, **names)
    result = nbhom.solve(economy, throw=False)
    assert result.status == Status.NO_EQUILIBRIUM and "smelt, recycle and feed" in result.message
