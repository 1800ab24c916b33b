"""The model that is made of an accounting matrix, and what a comparison says of it."""

import tomllib

import numpy as np
import pytest
from scipy.optimize import fsolve

import nbhom
from nbhom import InputError

from ..support import applied
from ..support.helpers import ROOT
from ..support.matrices import sam_of

ISLAND = nbhom.read_sam(ROOT / "examples/island.csv")
SECTORS = ["fish", "crafts", "services"]
TAXES = ["atax", "dtax", "etax", "ftax", "mtax", "stax"]


def country(seed):
    """An invented matrix in IFPRI's style, with subsidies, margins, stocks and home consumption."""
    random, payments = np.random.default_rng(seed), {}
    makers, goods = ([kind + name for name in ("maiz", "mine", "food", "trad")] for kind in "ac")
    factors, homes = ["flab-n", "flab-s", "fcap"], ["hhd-r1", "hhd-u1"]
    for payers, receivers, size, chance, negative in (
        (makers, goods, 8, 0.7, 0),
        (makers, factors, 15, 1, 0),
        (makers[:2], ["atax"], 2, 1, 0),
        (makers[2:], ["atax"], 1, 1, 0.5),
        (goods, makers, 8, 0.2, 0),
        *(([good], [maker], 100, 1, 0) for good, maker in zip(goods, makers, strict=True)),
        (goods, ["trc", "stax"], 4, 1, 0),
        (goods, ["row"], 25, 0.8, 0),
        (goods, ["mtax", "etax"], 0.5, 1, 0),
        (["trc"], goods[-1:], 15, 1, 0),
        (factors, [*homes, "ent"], 20, 1, 0),
        (factors, ["ftax", "row"], 2, 1, 0),
        (["ent"], [*homes, "dtax", "s-i"], 12, 1, 0),
        (homes, goods, 20, 0.9, 0),
        (homes, makers, 2, 0.3, 0),
        (homes, ["dtax", "s-i", "row", "gov"], 5, 0.8, 0.1),
        (TAXES, ["gov"], 6, 1, 0),
        (["gov"], goods[-2:], 20, 1, 0),
        (["gov"], [*homes, "s-i"], 4, 1, 0.2),
        (["s-i"], goods, 12, 1, 0),
        (["s-i"], ["dstk"], 2, 1, 0.3),
        (["dstk"], goods[:2], 2, 1, 0),
        (["dstk"], goods[2:], 4, 1, 1),
        (["row"], goods, 25, 0.7, 0),
        (["row"], [*factors, *homes, "gov", "s-i"], 3, 0.5, 0),
    ):
        for payer in payers:
            for receiver in receivers:
                amount = size * random.lognormal(0, 0.5) * (random.random() < chance)
                sign = -0.3 if random.random() < negative else 1
                payments.setdefault(payer, {})[receiver] = sign * amount
    return sam_of(payments).balanced()


def solved(economy, **options):
    result = nbhom.solve(economy, **options)
    assert applied.violation(economy.to_dict(), applied.found(result.to_dict()))[0] < 1e-9
    return result


def assert_reproduces(economy, sam):
    """At prices and levels of 1, each consumer spends on each good what the matrix says."""
    result, frame = solved(economy), sam.to_frame()
    np.testing.assert_allclose(np.append(result.prices, result.levels), 1, rtol=1e-9)
    assert economy.check() == {}
    for row in result.flows().query("side == 'demand'").itertuples():
        paid = frame.loc[row.good.removesuffix("_direct"), row.agent]
        assert row.quantity == pytest.approx(paid, rel=1e-9)


def textbook(tariff=1, income_tax=1, import_prices=1, export_prices=1, labor=1, sigma=2, eta=2):
    """The island as a square system with the wage at 1, written from its matrix alone.

    Returns the prices of the three goods, of capital and of foreign exchange, and the outputs.
    """
    frame = ISLAND.to_frame()
    uses, hired = (frame.loc[rows, SECTORS].to_numpy() for rows in (SECTORS, ["labor", "capital"]))
    taxes, duties, imports = frame.loc[["output_tax", "tariff", "world"], SECTORS].to_numpy()
    exports, output = frame.loc[SECTORS, "world"].to_numpy(), uses.sum(0) + hired.sum(0) + taxes
    home = output - exports
    supply = home + imports + duties

    def state(logs):
        own, level, (rent, rate) = np.split(np.exp(logs), [3, 6])
        wages, world = np.array([[1], [rent]]), rate * import_prices
        abroad, sold = (
            world * (imports + tariff * duties) / (imports + duties),
            rate * export_prices,
        )
        blend = home * own ** (1 - sigma) + (imports + duties) * abroad ** (1 - sigma)
        price = (blend / supply) ** (1 / (1 - sigma))
        made = ((home * own ** (1 + eta) + exports * sold ** (1 + eta)) / output) ** (1 / (1 + eta))
        added = np.prod(wages ** (hired / hired.sum(0)), axis=0)
        bought = level * (own / made) ** eta / (price / own) ** sigma
        imported = imports * bought * (price / abroad) ** sigma
        earned = np.array([[55, 15], [85, 85]]) @ [labor, rent] + [4 * rate, 0]
        rates, savings = income_tax * np.array([2 / 80, 18 / 170]), np.array([4 / 78, 30 / 152])
        indirect = taxes @ (made * level) + (tariff * duties / imports * world) @ imported
        revenue = (indirect + rates @ earned) / (1 - rates[0] * 6 / 53)
        kept = (earned + np.array([6 / 53, 0]) * revenue) * (1 - rates)
        invested = savings @ kept + 7 / 53 * revenue + 9 * rate
        budgets = frame.loc[SECTORS, ["rural", "urban", "government", "investment"]].to_numpy()
        spent = budgets / budgets.sum(0) @ [*(kept * (1 - savings)), 40 / 53 * revenue, invested]
        gaps = (
            (output - taxes) * made - price @ uses - hired.sum(0) * added,
            supply * bought - uses @ level - spent / price,
            (hired * added / wages) @ level - [140 * labor, 100],
        )
        return np.concatenate(gaps), [*price, rent, rate, *level]

    gaps, answer = state(fsolve(lambda logs: state(logs)[0], np.zeros(8), xtol=1e-12))
    assert np.abs(gaps).max() < 1e-9
    return answer


@pytest.mark.parametrize(
    ("settings", "same"),
    [
        ({"tariff": 0}, {"tariff": 0}),
        ({"income_tax": 2}, {"income_tax": 2}),
        ({"supply_labor": 0.5}, {"labor": 0.5}),
        ({"import_price_crafts": 1.3}, {"import_prices": np.array([1, 1.3, 1])}),
        ({"export_price_fish": 0.8}, {"export_prices": np.array([0.8, 1, 1])}),
        (
            {"tariff": 2, "armington": 0.5, "transformation": 3},
            {"tariff": 2, "sigma": 0.5, "eta": 3},
        ),
    ],
)
def test_the_model_is_the_textbooks(settings, same):
    found = solved(ISLAND.to_economy().with_parameters(**settings), numeraire="labor").to_dict()
    prices = [found["prices"][good] for good in (*SECTORS, "capital", "foreign_exchange")]
    ours = prices + [found["levels"][sector] for sector in SECTORS]
    np.testing.assert_allclose(ours, textbook(**same), rtol=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_a_country_is_reproduced_and_its_reforms_are_solved(seed):
    sam = country(seed)
    economy, roles = sam.to_economy(), sam.roles()
    assert sorted(roles["activities"]) == ["afood", "amaiz", "amine", "atrad"]
    assert [roles[role] for role in ("margins", "tariffs", "export_taxes", "stocks")] == [
        ["trc"],
        ["mtax"],
        ["etax"],
        ["dstk"],
    ]
    assert_reproduces(economy, sam)
    before = nbhom.solve(economy)
    revenue = nbhom.compare(before, before).to_dict()["before"]["revenue"]
    assert revenue == pytest.approx(sam.to_frame().loc[TAXES].sum(axis=1).to_dict())
    settings = [{tax: scale} for tax in TAXES for scale in (0, 2)]
    for setting in [*settings, {"supply_flab_n": 0.5}, {"supply_fcap": 0.5}]:
        assert solved(economy.with_parameters(**setting)).to_sam().imbalances() == {}


@pytest.mark.parametrize(
    "payments",
    [
        {  # closed, with payments to oneself and an empty account
            "BRD": {"CAP": 5, "LAB": 10, "BRD": 7},
            "MLK": {"CAP": 20, "LAB": 15},
            "CAP": {"HOH": 25},
            "LAB": {"HOH": 25},
            "HOH": {"BRD": 15, "MLK": 35},
            "OIL": {},
        },
        {  # one good is only imported, one is re-exported, and two are sold out of stocks
            "afood": {"flab": 30, "fcap": 10},
            "amine": {"flab": 5, "fcap": 5},
            "agold": {"flab": 2, "fcap": 2},
            "cfood": {"afood": 40},
            "cmine": {"amine": 10, "row": 12},
            "cgold": {"agold": 4},
            "cfuel": {"row": 20},
            "flab": {"hhd": 37},
            "fcap": {"hhd": 17},
            "hhd": {"cfood": 22, "cmine": 7, "cfuel": 20, "cwine": 2, "s-i": 3},
            "s-i": {"cfood": 8, "dstk": -5},
            "dstk": {"cgold": -3, "cwine": -2},
            "row": {"cfood": 10, "cmine": 15, "cgold": 7},
        },
    ],
)
def test_unusual_accounts(payments):
    sam = sam_of(payments)
    economy = sam.to_economy()
    assert_reproduces(economy, sam)
    supply = next(name for name in economy.parameters if name.startswith("supply_"))
    assert solved(economy.with_parameters(**{supply: 1.1})).to_sam().imbalances() == {}


def test_names_that_would_clash_do_not():
    names = {"tariff": "armington", "output_tax": "7 %", "crafts": "fish_made"}
    frame = ISLAND.to_frame().rename(index=names, columns=names)
    economy = nbhom.read_sam(frame).to_economy({"tariffs": ["armington"]})
    assert list(economy.parameters)[:4] == ["_7__", "income_tax", "armington_", "armington"]
    ours = solved(economy.with_parameters(armington_=0), numeraire="labor").to_dict()["prices"]
    assert ours["fish_made"] == pytest.approx(textbook(tariff=0)[1])


def test_elasticities_by_account():
    economy = ISLAND.to_economy(armington={"fish": 0.5, "crafts": 3}, transformation=1.5)
    found = solved(economy.with_parameters(tariff=0), numeraire="labor").to_dict()
    expected = textbook(tariff=0, sigma=np.array([0.5, 3, 2]), eta=1.5)
    assert found["prices"]["foreign_exchange"] == pytest.approx(expected[4], rel=1e-8)
    for given, message in (
        ({"fsh": 1}, "did you mean 'fish'"),
        ({"labor": 1}, "among the factors"),
        (-1, "armington"),
    ):
        with pytest.raises(InputError, match=message):
            ISLAND.to_economy(armington=given)


def test_the_written_model_is_an_ordinary_file(tmp_path):
    economy = country(0).to_economy()
    economy.save(tmp_path / "model.toml")
    text = (tmp_path / "model.toml").read_text("utf-8")
    assert nbhom.AppliedEconomy(**tomllib.loads(text)).to_dict() == economy.to_dict()
    assert text.index("[parameters]") < text.index("[activities.amaiz]") < text.index("[consumers.")


def test_national_accounts():
    economy = ISLAND.to_economy()
    before, after = solved(economy, numeraire="labor"), solved(economy.with_parameters(tariff=0))
    record, expected = nbhom.compare(before, after).to_dict(), textbook(tariff=0)
    old, new = record["before"], record["after"]
    assert old["totals"] == pytest.approx(
        {
            "real GDP": 140 + 100 + 20 + 13,
            "real exports": 64,
            "real imports": 77,
            "exchange rate": 1,
            "consumer price index": 1,
            "real consumption": 74 + 122,
            "real absorption": 74 + 122 + 40 + 50,
            "real investment": 50,
            "budget balance": 7,
        }
    )
    assert old["revenue"] == pytest.approx({"output_tax": 20, "income_tax": 20, "tariff": 13})
    assert new["totals"]["exchange rate"] == pytest.approx(expected[4])
    assert new["factor_prices"] == pytest.approx({"labor": 1, "capital": expected[3]})
    outputs = np.multiply([76, 98, 152], expected[5:])
    assert new["sector_outputs"] == pytest.approx(dict(zip(SECTORS, outputs, strict=True)))
    assert new["totals"]["real imports"] - new["totals"]["real exports"] == pytest.approx(13)
    assert new["totals"]["real GDP"] == pytest.approx(after.consumption.sum() - 13)
    assert new["revenue"]["tariff"] == pytest.approx(0, abs=1e-9)
    # With Cobb-Douglas tastes, a gain is the growth of the quantity index.
    shares, rural = np.array([22, 30, 22]), economy.consumers.index("rural")
    index = np.prod((after.consumption[rural, :3] / shares) ** (shares / 74))
    assert record["equivalent_variation"]["rural"] == pytest.approx(74 * (index - 1))
