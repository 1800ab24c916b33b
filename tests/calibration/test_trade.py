"""Own use, margins on trade, and odd trade cells, in the textbook model."""

import pytest

import nbhom

from ..support.applied_cases import solved
from ..support.matrices import sam_of


def changes(economy, **shock):
    assert economy.check() == {}
    return nbhom.compare(solved(economy), solved(economy.with_parameters(**shock))).to_frame()


def test_a_sector_uses_its_own_good_as_an_activity_would():
    rest = {"labor": {"hhd": 100}, "hhd": {"corn": 45, "oil": 55}, "row": {"corn": 30}}
    farm, well = {"corn": 20, "labor": 75}, {"oil": 15, "labor": 25}
    joined = sam_of(rest | {"corn": farm, "oil": well | {"row": 30}}).balanced()
    apart = sam_of(
        rest | {"farm": farm, "well": well, "corn": {"farm": 95}, "oil": {"well": 40, "row": 30}}
    )
    assert joined.to_frame().loc["oil", "oil"] == pytest.approx(15)
    one, other = (
        changes(each.to_economy(), import_price_oil=1.3)["after"]["total"]
        for each in (joined, apart)
    )
    assert one.to_dict() == pytest.approx(other.to_dict())


@pytest.mark.parametrize(
    ("label", "flow"), [("trc-e", "real exports"), ("import margins", "real imports")]
)
def test_a_margin_follows_its_trade(label, flow):
    sam = sam_of(
        {
            "farm": {"labor": 80},
            "haul": {"labor": 8},
            "corn": {"farm": 80, "row": 30, label: 8},
            "hauling": {"haul": 8},
            label: {"hauling": 8},
            "labor": {"hhd": 88},
            "hhd": {"corn": 88},
            "row": {"corn": 30},
        }
    )
    percent = changes(sam.to_economy(), export_price_corn=1.2)["percent"]
    assert percent["level", "haul"] == pytest.approx(percent["total", flow]) != 0


@pytest.mark.parametrize(("imports", "exports"), [(-2, 8), (5, -1)])
def test_negative_trade_calibrates(imports, exports):
    net = exports - imports
    sam = sam_of(
        {
            "corn": {"labor": 50, "row": imports},
            "oil": {"labor": 30, "row": 20 + net},
            "labor": {"hhd": 80},
            "hhd": {"corn": 50 - net, "oil": 30 + net},
            "row": {"corn": exports, "oil": 20},
        }
    )
    gdp = changes(sam.to_economy(), supply_labor=1.1).loc["total", "real GDP"]
    assert [gdp["before"], gdp["after"]] == pytest.approx([80, 88])


def test_margins_that_net_to_zero_are_bought_from_the_negative_cells():
    common = {
        "farm": {"labor": 70},
        "shop": {"labor": 30},
        "labor": {"hhd": 100},
        "hhd": {"corn": 90, "trade": 10},
        "corn": {"farm": 70, "margins": 20},
    }
    netted = sam_of(common | {"trade": {"shop": 30, "margins": -20}})
    gross = sam_of(common | {"trade": {"shop": 30}, "margins": {"trade": 20}})
    assert netted.to_economy().to_dict()["activities"] == gross.to_economy().to_dict()["activities"]
