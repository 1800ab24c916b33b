"""The guess of roles: right where the matrix leaves no doubt, and never wrong in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest

from nbhom import RoleWarning, read_sam

from ..support.helpers import ROOT
from ..support.matrices import LAYOUTS, sam_of, verdict


def island(**labels):
    frame = read_sam(ROOT / "examples/island.csv").to_frame()
    return read_sam(frame.rename(index=labels, columns=labels))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_well_known_labels_leave_no_doubt(layout):
    assert {verdict(seed, layout, "well known") for seed in range(10)} == {"right"}


@pytest.mark.parametrize("how", ["one misleading", "numbered", "shuffled"])
def test_no_guess_is_wrong_in_silence(how):
    assert "silently wrong" not in {verdict(0, layout, how) for layout in LAYOUTS}


@pytest.mark.parametrize(
    ("labels", "role"),
    [
        ({"investment": "Kapital"}, "investment"),
        ({"government": "treasury"}, "government"),
        ({"tariff": "IMP_DUTIES"}, "tariffs"),
        ({"fish": "EXT"}, "sectors"),
        ({"urban": "AG.CAP"}, "households"),
        ({"world": "partners"}, "world"),
    ],
)
def test_the_cells_decide_without_a_warning(labels, role):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert {*labels.values()} <= {*island(**labels).roles()[role]}


def test_a_tax_that_could_be_a_tariff_is_named_with_both_readings():
    with pytest.warns(
        RoleWarning, match="levy was put among the taxes, but could be among the tariffs"
    ):
        island(tariff="levy").roles()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert island(tariff="levy").roles({"tariffs": "levy"})["tariffs"] == ["levy"]


def test_a_subsidy_that_is_paid_out_is_a_negative_tax():
    common = {
        "tools": {"corn": 5, "labor": 45},
        "labor": {"households": 85},
        "households": {"corn": 27, "tools": 44, "gov": 14},
    }
    paid_out = {
        "corn": {"labor": 40},
        "gov": {"tools": 6, "subsidies": 8},
        "subsidies": {"corn": 8},
    }
    negative = {
        "corn": {"labor": 40, "subsidies": -8},
        "gov": {"tools": 6},
        "subsidies": {"gov": -8},
    }
    one, other = (sam_of(common | each).to_economy().to_dict() for each in (paid_out, negative))
    assert one["activities"] == other["activities"] and one["consumers"] == other["consumers"]


def test_where_most_labels_are_contradicted_every_account_is_named():
    """Two stray payments from the sectors to the household make another reading fit."""
    labels = ["tea", "jam", "capital", "labor", "household"]
    cells = np.zeros((5, 5))
    cells[:2, 4], cells[4, 2:4], cells[2:, :2] = [20, 30], 25, [[10, 15], [10, 15], [4, 9]]
    with pytest.warns(RoleWarning) as caught:
        read_sam(pd.DataFrame(cells, labels, labels)).roles()
    assert all(label in str(caught[0].message) for label in labels)


def test_a_world_that_neither_buys_nor_lends_may_be_a_factor():
    assert verdict(8, "closed", "one misleading") != "silently wrong"


@pytest.mark.parametrize("seed", [56, 131])
def test_a_world_that_is_labelled_as_a_factor(seed):
    assert verdict(seed, "exports apart", "one misleading") != "silently wrong"
