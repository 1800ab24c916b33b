"""Activities that substitute, taxes and welfare."""

import pickle

import numpy as np
import pytest

import nbhom
from nbhom import Activity, Economy, InputError

from ..support.helpers import point
from ..support.taxed import breach, taxed_economy

# Prices with labor as numeraire, levels, incomes and revenue, from SciPy on the textbook form.
SHOVEN_WHALLEY = {
    "shoven_whalley": [
        1.399110662,
        1.09307648,
        1,
        1.373471147,
        24.942472866,
        54.378170267,
        34.336778674,
        60,
        0,
    ],
    "shoven_whalley_tax": [
        1.466514919,
        1.005773042,
        1,
        1.127644152,
        22.386707569,
        57.306968262,
        29.101960043,
        61.366284381,
        2.277140635,
    ],
}
VARIATIONS = [[-4.552823413, 3.997597558], [-4.448572525, 3.833233089]]


@pytest.mark.parametrize("method", ["auto", "homotopy"])
@pytest.mark.parametrize("name", SHOVEN_WHALLEY)
def test_shoven_whalley(name, method):
    result = nbhom.solve(nbhom.models.load(name), numeraire="labor", method=method)
    found = [*point(result), *result.incomes, result.tax_revenue]
    np.testing.assert_allclose(found, SHOVEN_WHALLEY[name], rtol=0, atol=1e-7)


@pytest.mark.parametrize("numeraire", ["labor", "capital", None])
def test_welfare_is_in_the_money_of_before(numeraire):
    old, new = map(nbhom.models.load, SHOVEN_WHALLEY)
    reordered = Economy(
        new.endowments[::-1, ::-1],
        new.shares[::-1, ::-1],
        new.elasticities[::-1],
        list(new.activities),
        goods=new.goods[::-1],
        consumers=new.consumers[::-1],
        revenue_shares=[60, 40],
    )
    for economy in (new, reordered):
        change = nbhom.compare(
            nbhom.solve(old, numeraire="labor"), nbhom.solve(economy, numeraire=numeraire)
        )
        found = change.equivalent_variation, change.compensating_variation
        np.testing.assert_allclose(found, VARIATIONS, rtol=0, atol=1e-7)
        assert change.money == "labor is the numeraire"


@pytest.mark.parametrize("elasticity", [0, 0.5, 1 - 1e-12, 1, 200])
def test_welfare_of_a_windfall(elasticity):
    economy = Economy([[1, 2], [0, 0]], [[1, 3], [1, 1]], elasticity)
    before = nbhom.solve(economy)
    change = nbhom.compare(before, nbhom.solve(economy.replace(endowments=[[3, 6], [0, 0]])))
    np.testing.assert_allclose(
        [change.equivalent_variation, change.compensating_variation], [2 * before.incomes] * 2
    )


def test_welfare_needs_the_same_tastes(mathiesen):
    with pytest.raises(InputError, match="tastes of consumer1 differ"):
        nbhom.compare(nbhom.solve(mathiesen), nbhom.solve(mathiesen.replace(elasticities=2)))
    with pytest.raises(InputError, match="solve the economy first"):
        nbhom.compare(mathiesen, mathiesen)


def test_a_fixed_activity_is_a_column(hansen):
    listed = hansen.replace(activities=hansen.list_activities())
    assert (point(nbhom.solve(listed)) == point(nbhom.solve(hansen))).all()


@pytest.mark.parametrize(("method", "count"), [("auto", 2000), ("homotopy", 200)])
def test_random_taxed_economies(method, count):
    for seed in range(count):
        economy = taxed_economy(seed)
        assert breach(economy, nbhom.solve(economy, method=method)) < 1e-9


@pytest.mark.parametrize("method", ["auto", "homotopy"])
def test_taxes_among_many_goods(method):
    economy = taxed_economy(0, factors=60)
    economy = economy.replace(
        activities=[each.replace(elasticity=0) for each in economy.activities]
    )
    assert breach(economy, nbhom.solve(economy, method=method)) < 1e-9


def test_several_equilibria_with_a_tax():
    kehoe = nbhom.models.load("kehoe_production")
    activities = [each.replace(input_taxes={"good3": 0.001}) for each in kehoe.list_activities()]
    economy = kehoe.replace(activities=activities, revenue_shares=[1, 1])
    found = nbhom.find_equilibria(economy)
    assert sorted(result.index for result in found) == [-1, 1, 1]
    assert max(breach(economy, result) for result in found) < 1e-9


@pytest.mark.parametrize("elasticity", [0.4, 1 - 1e-12, 1, 3])
def test_the_textbook_form_makes_one_unit(elasticity):
    weights = np.array([0.3, 0.7])
    activity = Activity.from_weights("make", "corn", {"a": 0.3, "b": 0.7}, 1.5, elasticity)
    used, power = np.array([*activity.inputs.values()]), 1 - 1 / elasticity
    made = np.prod(used**weights) if abs(power) < 1e-9 else (weights @ used**power) ** (1 / power)
    np.testing.assert_allclose([1.5 * made, used[0] / used[1]], [1, (3 / 7) ** elasticity])
    assert pickle.loads(pickle.dumps(activity)) == activity


def test_bad_activities_and_taxes():
    def economy(*arguments, recipients=(1,), **options):
        farm = Activity("farm", {"corn": 1}, *arguments, **options)
        return Economy(
            [[0, 1]], [[1, 1]], 1, [farm], goods=["corn", "labor"], revenue_shares=recipients
        )

    cases = {
        "must be above -1": lambda: economy({"labor": 1}, input_taxes={"labor": -1}),
        "must be below 1": lambda: economy({"labor": 1}, output_taxes={"corn": 20}),
        "not among its inputs": lambda: economy({"labor": 1}, input_taxes={"corn": 0.1}),
        "nobody to receive": lambda: economy(
            {"labor": 1}, input_taxes={"labor": 0.1}, recipients=None
        ),
        "to receive them": lambda: economy(
            {"labor": 1}, input_taxes={"labor": 0.1}, recipients=[0]
        ),
        "did you mean 'labor'": lambda: economy({"labour": 1}),
        "elasticity is -1": lambda: economy({"labor": 1}, -1),
        "must sum to 1": lambda: Activity.from_weights("farm", "corn", {"a": 1, "b": 1}),
    }
    for message, call in cases.items():
        with pytest.raises(InputError, match=message):
            call()
