"""Following an equilibrium as a parameter changes."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nbhom
from nbhom import AppliedEconomy, Status, sweep

from ..support import applied
from ..support.applied_cases import (
    assert_solved,
    changed,
    everything,
    kehoe,
    kehoe_prices,
    kehoe_stock,
    kehoe_turns,
    numbers,
    published,
    solved,
    two_ways,
)
from ..support.applied_families import growth, nested, trade, world


def swept(economy, name, stop, every=1, **options):
    """The sweep, once its ends are right and the independent check has passed its points."""
    result = sweep(economy, name, stop, **options)
    assert result.success and (result.values[0], result.values[-1]) == (
        economy.parameters[name],
        stop,
    )
    assert np.abs(np.diff(result.values)).max() < 0.06 * abs(stop - result.values[0])
    for k in [*range(0, len(result), every), -1]:
        assert_solved(result[k], economy.with_parameters(**{name: result.values[k]}).to_dict())
    return result


@pytest.mark.parametrize(("first", "stop"), [(10, 14), (14, 10), (1, 100), (0.1, 1e4), (11.6, 13)])
def test_kehoes_economy_turns_twice(first, stop):
    result = swept(kehoe(first), "stock", stop, numeraire="good2", start=[8, 1], tol=1e-12)
    assert_allclose(result.turning_points, kehoe_turns()[:: 1 if stop > first else -1], 1e-10)
    assert_allclose(kehoe_stock(result.prices[:, 0]), result.values, 1e-8)
    steps = np.diff(np.log(result.prices[:, 0])) * np.sign(first - stop)
    assert steps.min() > 0 and steps.max() < 0.5


def test_the_start_chooses_the_branch():
    for price in kehoe_prices(12):
        result = swept(kehoe(12), "stock", 12.3, start=[price, 1], numeraire=1)
        assert result.prices[0, 0] == pytest.approx(price) and not len(result.turning_points)


def test_turns_are_found_beside_a_good_that_nobody_trades():
    model = kehoe(10).to_dict()
    model["goods"].append("gold")
    model["activities"] = {"gild": {"inputs": {"good1": 1, "good2": 1}, "outputs": {"gold": 1}}}
    assert_allclose(
        swept(AppliedEconomy(**model), "stock", 14).turning_points, kehoe_turns(), 1e-10
    )


@pytest.mark.parametrize(("first", "stop"), [(1.5, 0.2), (0.2, 1.5)])
def test_levels_jump_where_an_activity_starts_to_pay(first, stop):
    result = swept(AppliedEconomy(**two_ways(parameters={"need": first})), "need", stop)
    is_tied, machines = np.abs(result.values - 1) < 1e-9, result.levels[:, 1]
    assert_allclose(machines[~is_tied], np.where(result.values < 1, 4, 0)[~is_tied], atol=1e-9)
    assert_allclose([machines[is_tied].min(), machines[is_tied].max()], [0, 4], atol=1e-9)
    assert_allclose(result.prices[:, 2], np.maximum(1 - result.values, 0), atol=1e-9)
    assert not len(result.turning_points)


def test_a_condition_switches_and_the_path_turns_at_the_kink():
    """The margin is 0 at push = 1 - relief + relief ** 2, and positive with no relief below 1."""
    conditions = {"relief": "1 - relief + relief ** 2 >= push"}
    model = two_ways(parameters={"need": 0.5, "push": 0, "relief": 0}, conditions=conditions)
    result = swept(AppliedEconomy(**model), "push", 2)
    assert_allclose(result.turning_points, [1, 0.75], 1e-10)
    assert result[-1].parameters["relief"] == pytest.approx((1 + 5**0.5) / 2)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 8, 10, 14, 20, 32, 51])
def test_sectors_that_seemed_essential_can_close(seed):
    economy, stop = AppliedEconomy(**nested(seed)), 0.05 if seed % 2 else 20
    result = swept(economy, "factor_0_supply", stop, 5)
    expected = solved(economy.with_parameters(factor_0_supply=stop))
    assert_allclose(numbers(result[-1]), numbers(expected), 1e-6, 1e-9)
    assert seed < 3 or (result.levels == 0).any()


@pytest.mark.filterwarnings("ignore::nbhom.AccuracyWarning")
@pytest.mark.parametrize("name", sorted(applied.FILES.keys() - {"united_states_2017"}))
def test_each_scenario_of_one_parameter_is_reached(name):
    economy, reached = published(name), 0
    for scenario in map(economy.with_scenario, economy.scenarios):
        moved = [
            key for key, value in economy.parameters.items() if scenario.parameters[key] != value
        ]
        for key in [key for key in moved if key not in scenario.conditions][:1]:
            base = scenario.with_parameters(**{key: economy.parameters[key]})
            result, reached = swept(base, key, scenario.parameters[key], 10), reached + 1
            assert_allclose(result.incomes[-1], solved(scenario).incomes, 1e-6, 1e-6)
    if not reached:
        pytest.skip("its scenarios move no parameter")


@pytest.mark.parametrize("shape", [(3, 3, 3), (2, 3, 4), (3, 4, 2), (4, 5, 5)])
def test_goes_on_where_prices_and_levels_are_not_unique(shape):
    result = swept(AppliedEconomy(**trade(*shape)), "trade_costs", 0.1, 10)
    assert not len(result.turning_points) and len(result) < 200


def test_large_models():
    assert len(swept(AppliedEconomy(**growth(60)), "capital_tax", 0.5, 20)) > 40
    assert len(swept(AppliedEconomy(**world(0, 6, 6)), "tariffs", 4, 20)) > 40


@pytest.mark.parametrize("name", ["need", "debt", "stock"])
def test_each_point_is_in_the_money_of_its_own_economy(name):
    economy = AppliedEconomy(**everything())
    for point in list(swept(economy, name, 1.2 * economy.parameters[name], 10))[::10]:
        assert_allclose(numbers(point), numbers(solved(point.economy)), 1e-8)
        assert point.price_error < 1e-8


def test_its_tables():
    result = swept(published("unemployment"), "x_tax", 0.3, 10)
    frame, record = result.to_frame(), json.loads(json.dumps(result.to_dict()))
    assert frame["parameter", "x_tax"].tolist() == record["values"] == result.values.tolist()
    assert frame["price", "x"].tolist() == record["prices"]["x"] == result.prices[:, 0].tolist()
    assert frame["parameter", "unemployment"].iloc[-1] == result[-1].parameters["unemployment"]
    assert "turns back at stock = 12.56394236, 11.58151817" in repr(sweep(kehoe(10), "stock", 14))
    assert sweep(kehoe(10), "stock", 10).values.tolist() == [10]


@pytest.mark.parametrize(
    ("name", "parameter", "stop", "options", "words"),
    [
        (
            "one_two_three",
            "import_price",
            3,
            {},
            r"= 2\.10.*government would have less than nothing",
        ),
        ("small_open_economy", "x_export_price", 3, {}, r"= 1\.01: .*export_x rises without limit"),
        ("unemployment", "x_tax", 0.5, {"max_steps": 5}, "raise max_steps"),
    ],
)
def test_a_lost_path_keeps_its_points_and_says_why(name, parameter, stop, options, words):
    with pytest.raises(nbhom.SolveError, match=f"did not reach {stop}.*{words}"):
        sweep(published(name), parameter, stop, **options)
    result = sweep(published(name), parameter, stop, throw=False, **options)
    assert not result.success and len(result) > 3
    assert_solved(result[len(result) // 2])


def test_a_numeraire_that_is_or_becomes_free():
    economy = AppliedEconomy(**two_ways())
    result = sweep(economy, "need", 0.5, numeraire="ovens", throw=False)
    assert result.status is Status.FREE_NUMERAIRE and result.to_frame().empty
    with pytest.raises(nbhom.SolveError, match="ovens becomes free"):
        sweep(economy.with_parameters(need=0.5), "need", 1.5, numeraire="ovens")


def test_bad_arguments(hansen):
    economy = AppliedEconomy(**changed(everything(), "parameters.tax", 0.2))
    for arguments, words in [
        ((hansen, "tax", 1), "to_applied"),
        ((economy, "taxx", 1), "did you mean 'tax'"),
        ((economy, ["tax"], 1), "unknown parameter"),
        ((economy, "levy", 1), r"with_conditions\(levy=False\)"),
        ((economy, "tax", np.nan), "stop must be a finite number"),
        ((economy, "ease", -1), "elasticity of activities.farm.inputs.added comes to -1"),
    ]:
        with pytest.raises(nbhom.InputError, match=words):
            sweep(*arguments)
