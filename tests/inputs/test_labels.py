"""Labelled data is aligned by label, or refused."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

import nbhom
from nbhom import Activity, Economy, InputError, solve, solve_many

OWNED = pd.DataFrame({"wine": [4.0, 0.5], "cloth": [1.0, 6.0]}, ["north", "south"])
SHARES = pd.DataFrame([[1, 2], [3, 1]], OWNED.index, OWNED.columns)
ECONOMY, SHUFFLED = Economy(OWNED, SHARES), OWNED.iloc[::-1, ::-1]


@pytest.mark.parametrize(
    "table",
    [
        SHUFFLED.to_dict("index"),
        {"south": SHUFFLED.loc["south"], "north": OWNED.loc["north"]},
        [SHUFFLED.loc["north"], OWNED.loc["south"]],
        [[4, 1], SHUFFLED.loc["south"].to_dict()],
    ],
)
def test_rows_with_labels_of_their_own(table):
    assert (ECONOMY.replace(endowments=table).endowments == OWNED.values).all()
    for stack in ([table], {"only": table}, [OWNED.values, table]):
        np.testing.assert_allclose(
            solve_many(ECONOMY, endowments=stack).prices[-1], solve(ECONOMY).prices
        )


def test_the_rows_of_a_batch_are_aligned_too():
    batch = solve_many(
        ECONOMY,
        endowments={"base": SHUFFLED, "rich": OWNED + 1},
        elasticities=pd.DataFrame({"south": [2, 1], "north": [3, 1]}, ["rich", "base"]),
    )
    rich = ECONOMY.replace(endowments=OWNED + 1, elasticities=[3, 2])
    expected = [solve(ECONOMY).prices, solve(rich).prices]
    np.testing.assert_allclose(batch.to_frame().loc[["base", "rich"], "price"], expected)
    with pytest.raises(InputError, match="unknown row, 'poor'"):
        solve_many(ECONOMY, endowments={"base": OWNED}, shares={"poor": SHARES})
    with pytest.raises(InputError, match="labelled by consumer"):
        solve_many(ECONOMY, elasticities={"south": 2, "north": 1})


@pytest.mark.parametrize("name", ["shoven_whalley", "hansen"])
def test_the_order_of_activities_in_a_list(name):
    economy = nbhom.models.load(name)
    swapped = economy.replace(activities=economy.list_activities()[::-1])
    for economies in ([economy, swapped], [swapped, economy]):
        np.testing.assert_allclose(*solve_many(economies).levels, atol=1e-8)
    assert solve_many(swapped, start=solve_many(economy)).steps[0] == 0
    first, *rest = swapped.activities
    with pytest.raises(InputError, match="in another place"):
        solve_many([economy, swapped.replace(activities=[first.replace(name="new"), *rest])])


def test_problems_with_labels():
    matrix = pd.DataFrame([[2, 0], [1, 4]], ["a", "b"], ["a", "b"])
    found = nbhom.solve_lcp(matrix.iloc[::-1], pd.Series({"a": -2, "b": -9}))
    np.testing.assert_allclose(found.x, [1, 2])
    start, upper = pd.Series({"a": 0, "b": 0}), {"b": 1, "a": 9}
    found = nbhom.solve_mcp(lambda x: pd.Series({"b": x[1] - 5, "a": x[0] - 3}), start, 0, upper)
    np.testing.assert_allclose(found.x, [3, 1])


def test_excess_demand_with_labels():
    def excess(prices):
        return pd.Series(ECONOMY.excess_demand(prices), ECONOMY.goods)[::-1]

    np.testing.assert_allclose(
        solve(nbhom.ExcessDemand(excess, ECONOMY.goods)).prices, solve(ECONOMY).prices
    )


def test_unicode_forms_are_one_name_unless_both_are_there(tmp_path):
    whole, apart = (unicodedata.normalize(form, "café") for form in ("NFC", "NFD"))
    brew = Activity("brew", {apart: 1}, {"labor": 2}, output_taxes={whole: 0.5})
    economy = Economy(
        [[0, 1]], [{apart: 1, "labor": 0}], 1, [brew], goods=[whole, "labor"], revenue_shares=[1]
    )
    np.testing.assert_allclose(solve(economy, numeraire=apart).prices, [1, 0.25])
    with pytest.raises(InputError, match="two Unicode forms"):
        economy.replace(activities=[Activity("brew", {apart: 1, whole: 1}, {"labor": 2})])
    Economy([[1, 3]], [[1, 1]], goods=[whole, apart]).save(tmp_path / "both.toml")
    assert list(solve(nbhom.load(tmp_path / "both.toml"), numeraire=apart).prices) == pytest.approx(
        [3, 1]
    )
