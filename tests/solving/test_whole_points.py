"""A point is all of its unknowns: those that conditions solve for go wherever it goes."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nbhom

from ..support.applied_cases import laffer, laffer_rates, past_the_peak
from ..support.helpers import run_python

PURCHASES = [8.0, 8.1, 7.5]


@pytest.mark.parametrize("form", ["columns", "list", "labels"])
def test_a_batch_that_starts_from_a_batch_stays_on_its_branch(form):
    economy = laffer(8.0)
    first = nbhom.solve_many(economy, parameters={"g": PURCHASES}, start=past_the_peak(economy))
    purchases = PURCHASES
    if form == "list":
        again = nbhom.solve_many([laffer(g) for g in PURCHASES], start=first)
    elif form == "labels":
        by_name = dict(zip("abc", PURCHASES, strict=True))
        first = nbhom.solve_many(economy, parameters={"g": by_name}, start=first)
        purchases = PURCHASES[::-1]
        again = nbhom.solve_many(
            economy, parameters={"g": dict(reversed(by_name.items()))}, start=first
        )
    else:
        again = nbhom.solve_many(economy, parameters={"g": PURCHASES}, start=first)
    assert_allclose([row.parameters["t"] for row in again], [laffer_rates(g)[1] for g in purchases])


def test_a_rate_that_was_given_is_the_start_of_one_that_is_solved_for():
    rates = laffer_rates(8.0)
    given = nbhom.solve_many(laffer(8.0).with_conditions(t=False), parameters={"t": rates})
    solved = nbhom.solve_many(laffer(8.0), parameters={"g": [8, 8]}, start=given)
    assert_allclose([row.parameters["t"] for row in solved], rates)


def test_a_search_with_conditions_misses_nothing_and_says_nothing():
    with warnings.catch_warnings(action="error"):
        found = nbhom.find_equilibria(laffer(8.0))
    assert_allclose(sorted(each.parameters["t"] for each in found), laffer_rates(8.0))


def test_equilibria_that_differ_only_in_a_solved_parameter_are_two():
    home = {"demand": {"x": 1, "y": 1}, "endowment": {"x": 1, "y": "t * t"}}
    economy = nbhom.AppliedEconomy(
        goods=["x", "y"],
        parameters={"t": 1},
        consumers={"home": home},
        conditions={"t": "price.x == 4 * price.y"},
    )
    from nbhom.solving.several import _Catalogue

    plus, minus = (nbhom.solve(economy.with_parameters(t=t)) for t in (1, -1))
    assert (plus.parameters["t"], minus.parameters["t"]) == pytest.approx((2, -2))
    (listed := _Catalogue(plus, 1e-6)).add(plus)
    assert plus in listed and minus not in listed


def test_jax_differentiates_the_equilibrium_that_it_returned():
    program = """
import jax, numpy as np, pandas as pd, nbhom
from nbhom.jax import equilibrium
from tests.support.applied_cases import laffer, past_the_peak
start = past_the_peak(economy := laffer(8.0))
level = lambda g: equilibrium(economy, parameters={"g": g}, start=start)[1][0]
print(*jax.jit(jax.value_and_grad(level))(8.0))
print(nbhom.solve(economy.with_parameters(g=jax.numpy.array(5.0))).parameters["t"])
names = {"goods": ["a", "b"], "consumers": ["x", "y"]}
exchange = nbhom.Economy(np.ones((2, 2)), [[0.3, 0.7], [0.6, 0.4]], **names)
owned = pd.DataFrame({"b": [1.0, 2.0], "a": [3.0, 1.0]}, index=["y", "x"])
print(equilibrium(exchange, endowments=owned)[0][0])
"""

    def level(g):
        return (g / laffer_rates(g)[1] + g) / 100

    exact = level(8), (level(8.001) - level(7.999)) / 0.002, laffer_rates(5)[0], 12 / 31
    assert_allclose(np.array(run_python("-c", program).split(), float), exact, rtol=1e-4)
