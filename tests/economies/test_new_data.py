"""The quick ways to an economy give what the general ways give, refusals included."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nbhom
from nbhom import AppliedEconomy, Economy, InputError

from ..support.applied_cases import everything
from ..support.reference import random_economy

ARRAYS = random_economy(0, 3, 4, 2)
ODD = st.sampled_from([0.0, -0.0, -1.0, np.nan, np.inf, 1e300, 0.5, 1.0, 2.0, -1e-300, 1e-300])


def outcome(make):
    try:
        result = nbhom.solve(make(), throw=False)
    except InputError as error:
        return str(error)
    return (
        result.status,
        result.prices.tobytes(),
        result.incomes.tobytes(),
        result.consumption.tobytes(),
    )


@pytest.mark.filterwarnings("ignore::nbhom.AccuracyWarning")
@given(st.sampled_from(ARRAYS._fields), ODD, st.booleans())
def test_arrays_and_lists_make_the_same_economy(name, number, fills_row):
    array = getattr(ARRAYS, name).copy()
    array[0 if fills_row else (0,) * array.ndim] = number
    arrays = ARRAYS._replace(**{name: array})
    general = outcome(lambda: Economy(*(each.tolist() for each in arrays)))
    assert outcome(lambda: Economy(*arrays)) == general
    assert outcome(lambda: Economy(*ARRAYS).replace(**{name: array})) == general


@pytest.mark.filterwarnings("ignore::nbhom.AccuracyWarning")
@given(st.sampled_from(["tax", "ease", "gift", "stock"]), ODD)
def test_with_parameters_refuses_and_accepts_as_the_general_way(name, number):
    economy = AppliedEconomy(**everything())
    general = outcome(lambda: economy._changed({name: number}, {}, "with_parameters"))
    assert outcome(lambda: economy.with_parameters(**{name: number})) == general


def test_an_economy_keeps_no_array_of_its_caller():
    owned = ARRAYS.endowments.copy()
    economies = Economy(owned, *ARRAYS[1:]), Economy(*ARRAYS).replace(endowments=owned)
    owned[:] = 0
    assert all((each.endowments == ARRAYS.endowments).all() for each in economies)
    changed = economies[0].replace(activities=2 * ARRAYS.activities)
    assert (economies[0].activities == ARRAYS.activities).all() and (
        changed.activities == 2 * ARRAYS.activities
    ).all()
