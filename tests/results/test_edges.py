"""Derivatives where a tax, an income, a share or a whole nest is 0, or all but."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nbhom
from nbhom import AppliedEconomy, Economy, SolveError, Status, core

from ..support.edges import MODELS, verdicts

REFUSALS = "kink", "singular", "edge", "free good"


@pytest.mark.parametrize("name", MODELS)
def test_each_is_right_or_is_refused_for_a_true_reason(name):
    counts = verdicts(MODELS[name](), 40)
    assert counts["right"] >= max(25, 3 * sum(counts[kind] for kind in REFUSALS))


def taxed_bread(rate, wanted="cloth"):
    """At a wage of 1, bread is baked at 1 - tax, and the state has 60 tax."""
    bread = {"quantity": 60, "taxes": {"state": "tax"}}
    return AppliedEconomy(
        goods=["bread", "cloth", "labor", "guards"],
        parameters={"tax": rate},
        activities={
            "bake": {"outputs": {"bread": bread}, "inputs": {"labor": 60}},
            "sew": {"outputs": {"cloth": 40}, "inputs": {"labor": 40}},
            "guard": {"outputs": {"guards": 1}, "inputs": {"labor": 1}},
        },
        consumers={
            "family": {
                "demand": {"bread": 60, "cloth": 39, "guards": 1},
                "endowment": {"labor": 100},
            },
            "state": {"demand": {wanted: 1}},
        },
    )


@pytest.mark.parametrize("rate", [0, 1e-300, 1e-100, 1e-30, 0.1 + 0.2 - 0.3, 1e-12, 1e-7, 0.3])
def test_a_tax_whose_receiver_has_no_other_income(rate):
    result = nbhom.solve(taxed_bread(rate), numeraire="labor")
    effect = result.sensitivity("tax")
    assert_allclose([*effect.levels, *effect.incomes], [-1, 1.5, 0, 0, 60], atol=1e-8)
    assert result.gradient("tax", levels={"sew": 1}, incomes={"state": 1}) == pytest.approx(61.5)


def with_extra(elasticity, inner):
    extra = {"elasticity": inner, "of": {"capital": "0.25 * more", "labor": "0.75 * more"}}
    inputs = {"labor": 60, "capital": 40, "extra": extra}
    return AppliedEconomy(
        goods=["x", "labor", "capital"],
        parameters={"more": 0},
        activities={"make": {"outputs": {"x": 100}, "elasticity": elasticity, "inputs": inputs}},
        consumers={"home": {"demand": {"x": 1}, "endowment": {"labor": 120, "capital": 40}}},
    )


@pytest.mark.parametrize("inner", [0, 0.5, 1, 4])
def test_an_empty_nest_that_one_parameter_fills_with_two_goods(inner):
    """At a wage of 1, capital costs 3 times the ratio of what it earns to what labor does."""
    economy = with_extra(1, inner)
    share = 0.25 * 2 ** (1 - inner) / (0.25 * 2 ** (1 - inner) + 0.75)
    exact = 3 * (share / 60 - 40 * (1 - share) / 60**2)
    result = nbhom.solve(economy, numeraire="labor")
    assert result.gradient("more", prices={"capital": 1}) == pytest.approx(exact, abs=1e-12)
    assert result.sensitivity("more").prices[2] == pytest.approx(exact, abs=1e-12)
    batch = nbhom.solve_many([economy] * 9, numeraire="labor")
    assert_allclose(batch.gradient("more", prices={"capital": 1}), exact, atol=1e-12)


@pytest.mark.parametrize(
    ("demand", "endowment", "reason"),
    [
        ({"air": "more"}, {"air": 5}, "makes air, which is free, wanted without limit"),
        ({"air": "more"}, {"air": "more"}, "opens a market for air"),
        ({"air": 1}, {"air": "5 + sqrt(more)"}, "infinite slope"),
    ],
)
def test_what_has_no_derivative_is_refused_by_both_passes(demand, endowment, reason):
    home = {"demand": {"x": 1} | demand, "endowment": {"x": 1, "y": 1} | endowment}
    home["demand"]["y"] = "other"
    economy = AppliedEconomy(
        goods=["x", "y", "air"], parameters={"more": 0, "other": 1}, consumers={"home": home}
    )
    result = nbhom.solve(economy, numeraire="x")
    for call in (result.sensitivity, lambda name: result.gradient(name, prices=[0, 1, 1])):
        with pytest.raises(SolveError, match=reason):
            call("more")
    assert result.gradient("other", prices={"y": 1}) == pytest.approx(1)
    assert np.isnan(nbhom.solve_many([economy]).gradient("more", prices=[0, 1, 1])).all()


def test_an_income_for_one_who_wants_a_free_good_is_refused():
    consumers = {
        "rich": {"demand": {"x": 1}, "endowment": {"x": 1, "air": 1}},
        "poor": {"demand": {"x": 1, "air": 1}, "endowment": {"x": "gift"}},
    }
    economy = AppliedEconomy(goods=["x", "air"], parameters={"gift": 0}, consumers=consumers)
    with pytest.raises(SolveError, match="gives an income to poor"):
        nbhom.solve(economy).gradient("gift", prices=[0, 1])


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6, 1e-8, 1e-10])
@pytest.mark.parametrize("is_applied", [False, True])
def test_a_kink_at_any_tolerance(tol, is_applied):
    economy = Economy([[1, 1]], [[1, 1]], activities=[[1], [-1]])
    name = "shares"
    if is_applied:
        model = economy.to_applied().to_dict() | {"parameters": {(name := "unused"): 1}}
        economy = AppliedEconomy(**model)
    for start in None, ([1, 2], [0.3]):
        with pytest.raises(SolveError, match="kink"):
            nbhom.solve(economy, start, tol=tol).gradient(name, prices=[1, 0])


def test_a_loose_answer_has_the_gradient_of_the_exact_one(hansen):
    weights = {"prices": np.arange(14)}
    loose, exact = (
        nbhom.solve(hansen, tol=tol).gradient("shares", **weights) for tol in (1e-3, 1e-12)
    )
    assert_allclose(loose, exact, rtol=1e-6, atol=1e-9)
    model, out = hansen.to_model(), np.empty(hansen.shares.shape)
    state = model, core.make_workspace(model), np.empty(14), np.empty(26)
    core.solve(*state, tol=1e-6)
    assert core.gradient(*state, np.arange(14), np.zeros(26), shares=out) == Status.SOLVED
    assert_allclose(out, exact, rtol=1e-6, atol=1e-9)


def two_countries(shipped, **more):
    def country(home, abroad):
        needs = {"subsistence": {abroad: more["need"]}} if more else {}
        demand = {home: 80, abroad: shipped}
        return {"endowment": {home: 100}, "demand": demand, "elasticity": 5} | needs

    consumers = {"south": country("wine", "cloth"), "north": country("cloth", "wine")}
    return AppliedEconomy(goods=["wine", "cloth"], parameters={"cost": 1}, consumers=consumers)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cost", [1, 1.3])
def test_marginal_welfare_counts_a_shipping_cost(cost):
    """By Shephard's lemma, each loses what it spends on imports, over the cost."""
    economy = two_countries({"quantity": "20 * cost", "price": "1 / cost"})
    imports = 100 * 20 * cost**-4 / (80 + 20 * cost**-4)
    result = nbhom.solve(economy.with_parameters(cost=cost))
    unit = result.prices[0]
    assert_allclose(result.sensitivity("cost").welfare / unit, -imports / cost)
    needy = nbhom.solve(two_countries(20, need="7 * cost"), numeraire="wine")
    assert_allclose(needy.sensitivity("cost").welfare, -7)


def test_marginal_welfare_says_when_a_parameter_may_be_a_taste_or_a_cost():
    with pytest.warns(
        UserWarning, match="demand of south, which may mean new tastes or a new cost"
    ):
        assert_allclose(
            nbhom.solve(two_countries("20 * cost")).sensitivity("cost").welfare, 0, atol=1e-9
        )
