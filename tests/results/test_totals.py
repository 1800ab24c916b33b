"""What a comparison shows of the national accounts, and what it refuses."""

import numpy as np
import pytest

import nbhom
from nbhom import AppliedEconomy, InputError

from ..support.applied_cases import solved
from ..support.helpers import ROOT


def totals(economy, **shock):
    record = nbhom.compare(solved(economy), solved(economy.with_parameters(**shock))).to_dict()
    return record["before"]["totals"], record["after"]["totals"]


def open_economy(**more):
    return AppliedEconomy(
        goods=["time", "wool", "tea", "pounds"],
        parameters={"terms": 1},
        activities={
            "shear": {"inputs": {"time": 50}, "outputs": {"wool": 50}},
            "sell": {"inputs": {"wool": 20}, "outputs": {"pounds": 20}},
            "buy": {"inputs": {"pounds": "20 * terms"}, "outputs": {"tea": 20}},
        },
        consumers={
            "all": {"endowment": {"time": 80}, "demand": {"wool": 30, "tea": 20, "time": 30}}
        },
        **more,
    )


def test_real_gdp_is_shown_only_where_it_is_known():
    assert totals(open_economy(), terms=1.4) == ({}, {})
    before, after = totals(
        open_economy(accounts={"foreign_exchange": "pounds", "leisure": "time"}), terms=1.4
    )
    assert [before["real GDP"], after["real GDP"], after["real imports"]] == pytest.approx(
        [50, 50, 20 / 1.4]
    )


def test_a_consumer_s_own_time_is_no_product():
    assert totals(open_economy(), terms=1)[1]["real GDP"] == pytest.approx(50)


def test_a_calibrated_file_with_no_accounts_table_keeps_its_totals():
    economy = nbhom.read_sam(ROOT / "examples/island.csv").to_economy()
    older = AppliedEconomy(**economy.to_dict() | {"accounts": None})
    then, now = (totals(each, tariff=0)[1] for each in (older, economy))
    assert len(then) == 4 and then == pytest.approx({name: now[name] for name in then})


def stone_geary(**consumer):
    return AppliedEconomy(
        goods=["corn", "wine", "labor"],
        parameters={"cost": 1, "need": 20, "liking": 1},
        activities={
            "farm": {"inputs": {"labor": "cost"}, "outputs": {"corn": 1}},
            "press": {"inputs": {"labor": 1}, "outputs": {"wine": 1}},
        },
        consumers={
            "all": {
                "endowment": {"labor": 100},
                "subsistence": {"corn": "need"},
                "demand": {"corn": "liking", "wine": 3},
            }
            | consumer
        },
    )


def test_linear_expenditure_has_its_closed_form():
    before, after = (
        solved(stone_geary().with_parameters(cost=c), numeraire="labor") for c in (1, 2)
    )
    np.testing.assert_allclose(after.consumption, [[20 + 0.25 * 60 / 2, 0.75 * 60, 0]])
    gain = nbhom.compare(before, after).to_frame().loc["equivalent_variation", "all"]
    assert [gain["change"], gain["percent"]] == pytest.approx([60 / 2**0.25 - 80] * 2)
    assert before.sensitivity("cost").welfare == pytest.approx([-40])
    assert not nbhom.solve(stone_geary().with_parameters(cost=6), throw=False).success


@pytest.mark.parametrize("shock", [{"liking": 2}, {"need": 10}])
@pytest.mark.parametrize("order", [1, -1])
def test_a_change_of_tastes_is_refused_both_ways(shock, order):
    pair = solved(stone_geary()), solved(stone_geary().with_parameters(**shock))
    with pytest.raises(InputError, match="tastes of all differ"):
        nbhom.compare(*pair[::order])


def test_subsistence_may_not_escape_a_tax():
    with pytest.raises(InputError, match="would be bought untaxed"):
        stone_geary(demand={"corn": {"quantity": 1, "taxes": {"all": 0.1}}})
