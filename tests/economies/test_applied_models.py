"""Applied economies: their answers, their accounts, and their files."""

import copy
import json
import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import nbhom
from nbhom import AppliedEconomy

from ..support import applied
from ..support.applied_cases import (
    SCENARIOS,
    assert_solved,
    changed,
    everything,
    kehoe,
    kehoe_prices,
    numbers,
    published,
    shocked,
    solved,
    two_ways,
)
from ..support.applied_families import nested
from ..support.taxed import taxed_economy

TEXTBOOK = [name for name in nbhom.models.names() if name not in applied.FILES]


@pytest.mark.parametrize(("name", "scenario"), SCENARIOS)
def test_published_answers(name, scenario):
    file, result = applied.FILES[name], nbhom.solve(published(name, scenario))
    assert_solved(result, applied.read(file, scenario))
    answer = applied.answers(file)[scenario]
    size, place = applied.disagreement(answer, applied.found(result.to_dict()))
    assert size <= answer["to"], place


@pytest.mark.parametrize("name", ["unemployment", "one_two_three", "import_quota", "monopoly"])
def test_the_homotopy_alone_solves_them(name):
    for scenario in published(name).scenarios:
        assert solved(published(name, scenario), method="homotopy").steps > 0


def test_random_nests_under_their_shocks():
    for seed in range(300):
        model = nested(seed)
        assert_solved(nbhom.solve(shocked(model)), applied.under(model, "shock"))


@pytest.mark.filterwarnings("ignore::nbhom.AccuracyWarning")
def test_huge_shocks_are_nearly_all_solved_and_none_falsely():
    failures = 0
    for seed in range(300):
        model = nested(seed, reach=1000)
        if (result := nbhom.solve(shocked(model), throw=False)).success:
            assert_solved(result, applied.under(model, "shock"))
        failures += not result.success
    assert failures <= 3


@pytest.mark.parametrize("name", TEXTBOOK)
def test_the_catalogue_has_the_same_equilibria_as_applied_economies(name):
    economy = nbhom.models.load(name)
    theirs, ours = nbhom.find_equilibria(economy), nbhom.find_equilibria(economy.to_applied())
    assert len(ours) == len(theirs)
    for result in ours:
        assert_solved(result)
        prices = result.prices / result.prices.sum()
        twin = min(theirs, key=lambda each: np.abs(each.prices - prices).max())
        assert_allclose([*prices, *result.levels], [*twin.prices, *twin.levels], 1e-7, 1e-9)
        assert result.index == twin.index


def test_taxed_economies_have_the_same_equilibria_as_applied_ones():
    for economy in map(taxed_economy, range(30)):
        theirs, ours = (nbhom.solve(each, numeraire=0) for each in (economy, economy.to_applied()))
        assert_allclose(numbers(ours), numbers(theirs), 1e-7, 1e-9)
        assert_allclose(ours.consumption, theirs.consumption, 1e-7, 1e-9)
        assert_allclose(ours.tax_revenue, theirs.tax_revenue, 1e-7, 1e-9)


@pytest.mark.parametrize("stock", [11, 11.6, 12, 12.5, 13])
def test_finds_each_equilibrium_of_kehoes_economy(stock):
    found = nbhom.find_equilibria(kehoe(stock), numeraire="good2")
    assert_allclose(sorted(each.prices[0] for each in found), kehoe_prices(stock), 1e-7)
    assert sum(each.index for each in found) == 1


def test_finds_the_equilibrium_of_a_model_with_conditions():
    economy = AppliedEconomy(**everything())
    (found,) = nbhom.find_equilibria(economy)
    assert_allclose(numbers(found), numbers(solved(economy)), 1e-8)


def test_money_and_warm_starts():
    economy = published("unemployment", "tax_y")
    result, in_labor = solved(economy), solved(economy, numeraire="capital")
    assert result.prices[economy.goods.index("welfare")] == pytest.approx(1, abs=1e-14)
    assert_allclose(in_labor.prices, result.prices / result.prices[3], 1e-9)
    assert_allclose(in_labor.incomes, result.incomes / result.prices[3], 1e-9)
    assert solved(economy, result).steps == 0 < result.steps
    fixed = solved(economy.with_conditions(unemployment=False), result)
    assert fixed.parameters["unemployment"] == 0.2 != result.parameters["unemployment"]


@pytest.mark.parametrize("gap", [1e-7, -1e-10, 1e-15])
def test_an_elasticity_next_to_one_loses_no_digits(gap):
    economy = AppliedEconomy(**everything())
    near, exact = (nbhom.solve(economy.with_parameters(taste=1 + each)) for each in (gap, 0))
    assert_allclose(numbers(near), numbers(exact), 10 * abs(gap) + 1e-9)


def test_nests_go_to_the_limit_of_depth():
    entry = {"labor": 1}
    for depth in range(100):
        entry = {"ovens": 0.01, "inner": {"elasticity": depth % 3 / 2, "of": entry}}
    assert solved(AppliedEconomy(**changed(two_ways(), "activities.hand.inputs", entry))).steps
    entry = {"inner": {"elasticity": 1, "of": entry}}
    with pytest.raises(nbhom.InputError, match="deeper than the limit of 100"):
        AppliedEconomy(**changed(two_ways(), "activities.hand.inputs", entry))


@pytest.mark.parametrize("name", applied.FILES)
def test_check_agrees_with_the_definition(name):
    model = applied.read(applied.FILES[name])
    breaches = applied.breaches(model, applied.benchmark(model))
    assert set(published(name).check()) == {place for size, place in breaches if size > 1e-9}


def test_check_says_which_accounts_are_off_and_by_how_much():
    model = applied.read(applied.FILES["unemployment"])
    faults = AppliedEconomy(**changed(model, "activities.make_y.inputs.capital", 45)).check()
    assert faults == pytest.approx({"market for capital": -5, "profit of make_y": -5})
    assert list(faults) == ["market for capital", "profit of make_y"]


@pytest.mark.parametrize(("name", "scenario"), SCENARIOS[::3])
def test_flows_and_the_accounting_matrix_balance(name, scenario):
    result = nbhom.solve(published(name, scenario))
    flows, scale = result.flows(), np.abs(result.incomes).sum()
    sign = np.where(flows.side.isin(["output", "endowment"]), 1, -1)
    prices = pd.Series(result.prices, result.economy.goods)
    gluts = (sign * flows.quantity).groupby(flows.good).sum()
    assert (gluts * prices).abs().max() < 1e-8 * scale
    is_made = flows.side.isin(["input", "output"])
    profits = (sign * flows.quantity * flows.price)[is_made].groupby(flows.agent).sum()
    assert (profits.abs() < 1e-8 * scale).all()
    assert flows.tax.sum() == pytest.approx(result.tax_revenue, abs=1e-9 * scale)
    cells = result.to_sam().to_frame().to_numpy()
    assert_allclose(cells.sum(axis=0), cells.sum(axis=1), atol=1e-8 * scale)


def test_flows_are_those_of_the_definition():
    model = everything()
    result = solved(AppliedEconomy(**model))
    point, flows = applied.found(result.to_dict()), result.flows()
    farm = model["activities"]["farm"]
    for side, sign, elasticity in (("input", 1, 0.3), ("output", -1, "bend")):
        own = flows[(flows.agent == "farm") & (flows.side == side)].set_index("good")
        expected = applied.choose(farm[f"{side}s"], elasticity, sign, point)[2]
        assert len(own) == len(expected)
        for good, quantity, taxes in expected:
            amount, rate, price = (
                quantity * point.levels["farm"],
                sum(taxes.values()),
                point.prices[good],
            )
            row = own.loc[good, ["quantity", "price", "tax"]].to_numpy(float)
            assert_allclose(row, [amount, price * (1 + sign * rate), rate * price * amount], 1e-10)
    sam = result.to_sam().to_frame()
    assert sam.loc["poor", "rich"] == pytest.approx(0.1 * point.incomes["rich"])


def test_compare_measures_welfare_in_own_spending():
    economy = AppliedEconomy(**everything())
    results = [solved(economy.with_parameters(tax=rate)) for rate in (0.1, 0.3)]
    costs, spending = [], []
    for point in (applied.found(each.to_dict()) for each in results):
        costs.append(applied.choose(everything()["consumers"]["rich"]["demand"], 1, 1, point)[1])
        spending.append(point.incomes["rich"] * (0.9 - point.parameters["levy"]))
    gain = spending[1] / costs[1] - spending[0] / costs[0]
    comparison = nbhom.compare(*results)
    assert comparison.equivalent_variation[0] == pytest.approx(gain * costs[0], rel=1e-9)
    assert comparison.compensating_variation[0] == pytest.approx(gain * costs[1], rel=1e-9)


@pytest.mark.parametrize("name", applied.FILES)
def test_a_saved_model_is_the_same_model(name, tmp_path):
    economy, file = published(name), tmp_path / "model.toml"
    economy.save(file)
    document = tomllib.loads(applied.FILES[name].read_text("utf-8"))
    for saved in (tomllib.loads(file.read_text("utf-8")), economy.to_dict()):
        assert {key: table for key, table in saved.items() if table} == document
    assert np.array_equal(numbers(nbhom.solve(nbhom.load(file))), numbers(nbhom.solve(economy)))


def test_any_name_and_any_change_is_saved(tmp_path):
    model = json.loads(json.dumps(everything()).replace("land", 'l.a \\"nd\\\\ \\u00e9'))
    economy = AppliedEconomy(**model).with_parameters(tax="gift / 3").with_conditions(idle=False)
    economy.save(tmp_path / "model.toml")
    for other in (nbhom.load(tmp_path / "model.toml"), pickle.loads(pickle.dumps(economy))):
        assert other.to_dict() == economy.to_dict()
        assert np.array_equal(numbers(solved(other)), numbers(solved(economy)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_reads_alike_however_it_was_saved(encoding, newline, tmp_path):
    text = nbhom.models.text("unemployment").replace("\n", newline)
    (tmp_path / "model.toml").write_bytes(text.encode(encoding))
    assert nbhom.load(tmp_path / "model.toml").to_dict() == published("unemployment").to_dict()


def test_series_serve_as_tables():
    model = changed(two_ways(), "consumers.baker.endowment", pd.Series({"labor": 10, "ovens": 4}))
    model |= {"parameters": pd.Series({"need": 1.5}), "goods": pd.Index(model["goods"])}
    assert AppliedEconomy(**model).to_dict() == AppliedEconomy(**two_ways()).to_dict()


def test_it_is_immutable_and_owns_its_data():
    model = everything()
    economy = AppliedEconomy(**model)
    before = copy.deepcopy(economy.to_dict())
    model["consumers"]["rich"]["endowment"]["land"] = 1
    economy.to_dict()["activities"]["farm"]["inputs"].clear()
    economy.with_parameters(tax=0.5).with_conditions(levy=False)
    assert economy.to_dict() == before
    with pytest.raises(TypeError):
        economy.parameters["tax"] = 0
    with pytest.raises(AttributeError):
        economy.goods = ()


def test_a_parameter_follows_its_terms_until_it_is_set():
    economy = AppliedEconomy(**everything())
    assert list(economy.parameters) == list(everything()["parameters"])
    assert economy.with_parameters(stock=25).parameters["debt"] == 1
    assert economy.with_parameters(debt=2).with_parameters(stock=25).parameters["debt"] == 2
    result = solved(economy.with_parameters(gift="2 * levy"))
    assert result.parameters["gift"] == 2 * result.parameters["levy"]


def test_who_owns_only_free_goods_has_no_income():
    model = changed(
        two_ways(), "consumers.owner", {"demand": {"bread": 1}, "endowment": {"ovens": 1}}
    )
    assert solved(AppliedEconomy(**model)).incomes.tolist() == [pytest.approx(10), 0]
