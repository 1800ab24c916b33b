"""Input as people have it, and clear errors for the rest."""

import pickle

import numpy as np
import pandas as pd
import pytest

import nbhom
from nbhom import Economy, InputError

from ..support.helpers import point, solved

OWNED, SHARES, MATRIX = [[1, 2, 0], [3, 1, 1]], [[1, 1, 2], [2, 1, 1]], [[-1], [-1], [4]]
NAMES = {
    "goods": ["corn", "wine", "bread"],
    "consumers": ["ann", "bob"],
    "activity_names": ["bake"],
}


def read_only(rows):
    array = np.array(rows, dtype=float)
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "convert",
    [
        np.array,
        read_only,
        lambda rows: np.array(rows, dtype=np.float32),
        lambda rows: np.array(rows, dtype=">f8"),
        lambda rows: np.array(rows, dtype=object),
        lambda rows: np.asfortranarray(rows, dtype=float),
        lambda rows: np.repeat(np.array(rows, dtype=float), 2, axis=-1)[..., ::2],
    ],
)
def test_any_array_gives_the_same_bits(convert):
    expected = solved(Economy(OWNED, SHARES, [2, 1], MATRIX), [1, 2, 3])
    result = solved(Economy(*map(convert, (OWNED, SHARES, [2, 1], MATRIX))), convert([1, 2, 3]))
    assert (point(result) == point(expected)).all()


def frames():
    people, goods = NAMES["consumers"], NAMES["goods"]
    tables = [pd.DataFrame(rows, people, goods) for rows in (OWNED, SHARES)]
    return *tables, pd.Series([2, 1], people), pd.DataFrame(MATRIX, goods, ["bake"])


def test_frames_are_aligned_by_label():
    owned, shares, elasticities, matrix = frames()
    economy = Economy(owned, shares.iloc[::-1, ::-1], elasticities[::-1], matrix[::-1])
    assert (
        solved(economy).to_dict()
        == solved(Economy(OWNED, SHARES, [2, 1], MATRIX, **NAMES)).to_dict()
    )
    start = pd.Series([3, 2, 1], NAMES["goods"][::-1])
    assert (economy.excess_demand(start) == economy.excess_demand([1, 2, 3])).all()
    assert (economy.replace(shares=shares.iloc[::-1]).shares == SHARES).all()


def test_labels_that_do_not_match_are_named():
    owned, shares, elasticities, matrix = frames()
    cases = {
        "shares names an unknown good, 'whine'; did you mean 'wine'": (
            owned,
            shares.rename(columns={"wine": "whine"}),
        ),
        "elasticities lacks the consumer 'bob'": (owned, shares, elasticities[:1]),
        "shares .* transposed": (owned, shares.T),
        "activities .* transposed": (owned, shares, 1, matrix.T),
        "'ann' more than once": (owned.rename(index={"bob": "ann"}), shares),
        r"endowments\[0, 2\] \(ann, bread\) is NaN": (owned.where(owned > 0), shares),
    }
    for message, arguments in cases.items():
        with pytest.raises(InputError, match=message):
            Economy(*arguments)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"endowments": [1, 2, 3]}, r"endowments has shape \(3,\)"),
        ({"endowments": [[1, 2, 3], [1]]}, "endowments has rows of different lengths"),
        ({"endowments": [[1, 2, 0], [3, -1, 1]]}, r"endowments\[1, 1\] \(bob, wine\) is -1"),
        ({"endowments": [[1, 2, "x"], [3, 1, 1]]}, r"endowments\[0, 2\] is 'x'"),
        ({"endowments": [[1, 2, 1j], [3, 1, 1]]}, r"endowments\[0, 2\] is 1j"),
        ({"endowments": np.ma.masked_equal(OWNED, 3)}, r"endowments\[1, 0\] .* is NaN"),
        ({"endowments": np.zeros((2, 3))}, "somebody must own something"),
        ({"shares": np.transpose(SHARES)}, "shares has shape .* transposed"),
        ({"shares": [[1, 1, 1], [0, 0, 0]]}, r"shares\[1\] \(bob\) is all 0"),
        ({"shares": [[1, np.inf, 1], [1, 1, 1]]}, r"shares\[0, 1\] \(ann, wine\) is inf"),
        ({"elasticities": -1}, "elasticities is -1"),
        ({"elasticities": [1, 1, 1]}, r"elasticities has shape \(3,\)"),
        ({"activities": [[-1, -1, 4]]}, "activities has shape .* transposed"),
        ({"activities": [[-1], [np.nan], [4]]}, r"activities\[1, 0\] \(wine, bake\) is NaN"),
        ({"goods": ["a", "b"]}, "goods has 2 names"),
        ({"goods": "abc"}, "goods must be a list"),
        ({"activity_names": ["a", "b"]}, "activity_names has 2 names for 1"),
        ({"share": SHARES}, "did you mean 'shares'"),
    ],
)
def test_a_bad_economy_names_the_argument_and_the_entry(changes, message):
    with pytest.raises(InputError, match=message):
        Economy(OWNED, SHARES, 1, MATRIX, **NAMES).replace(**changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"numeraire": "corm"}, "numeraire names an unknown good, 'corm'; did you mean 'corn'"),
        ({"numeraire": 3}, "numeraire is 3"),
        ({"method": "homotopi"}, "did you mean 'homotopy'"),
        ({"tol": 0}, "tol is 0"),
        ({"tol": np.nan}, "tol must be a finite number"),
        ({"max_steps": 0}, "max_steps must be"),
        ({"start": [1, 1]}, "start has shape"),
        ({"start": [0, 0, 0]}, "at least one positive price"),
        ({"start": [1, -1, 1]}, r"start\[1\] \(wine\) is -1"),
        ({"start": ([1, 1, 1], [np.nan])}, r"start levels\[0\] \(bake\) is NaN"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        nbhom.solve(Economy(OWNED, SHARES, 1, MATRIX, **NAMES), **options)


def test_an_economy_is_immutable_and_owns_its_data():
    owned = np.array(OWNED, dtype=float)
    economy = Economy(owned, SHARES, 1, MATRIX)
    result = solved(economy)
    owned[:] = economy.to_model()[0][:] = result.prices[:] = 7
    assert (economy.endowments == OWNED).all()
    assert (result.incomes == solved(economy).incomes).all()
    with pytest.raises(ValueError, match="read-only"):
        economy.endowments[0, 0] = 1
    with pytest.raises(AttributeError, match="immutable"):
        economy.endowments = owned
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == result.to_dict() == solved(copy.economy).to_dict()


def test_too_much_memory_is_refused_before_it_is_taken():
    vast = np.broadcast_to(1.0, (10**6, 10**6))
    with pytest.raises(InputError, match="limit is 16 GiB"):
        Economy(vast, vast)
    wide = Economy(np.ones((1, 10**5)), np.ones((1, 10**5)))
    for call in (
        lambda: wide.jacobian(np.ones(10**5)),
        lambda: nbhom.solve(wide, method="paper"),
        lambda: nbhom.solve(wide, trace=True, max_steps=10**6),
        lambda: nbhom.solve(wide).sensitivity("shares"),
        lambda: nbhom.root(np.sin, np.ones(10**5), trace=True, max_steps=9),
    ):
        with pytest.raises(InputError, match="limit is 16 GiB"):
            call()


def test_numbers_in_single_precision():
    with pytest.raises(InputError, match="finite"):
        nbhom.Activity("make", {"x": np.float32("inf")}, {"y": 1})
    assert nbhom.Activity("make", {"x": np.float32(2)}, {"y": np.float16(1)}).outputs["x"] == 2


def test_an_array_of_no_axes_is_one_number():
    economy = nbhom.models.load("two_by_two").with_parameters(sales_tax=np.array(0.25))
    options = {"numeraire": np.array(1), "tol": np.array(1e-9), "max_steps": np.array(50)}
    assert economy.to_dict()["parameters"]["sales_tax"] == 0.25
    assert nbhom.solve(economy, **options).prices[1] == 1
    for wrong in np.array(True), np.array([0.25]), np.ma.masked, np.array(np.nan):
        with pytest.raises(InputError, match="finite number"):
            economy.with_parameters(sales_tax=wrong)
