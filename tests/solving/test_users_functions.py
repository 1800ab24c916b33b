"""A user's function is solved as it is, and only where its equations count."""

from fractions import Fraction

import numpy as np
import pytest
from numba import jit, njit

import nbhom
from nbhom import AppliedEconomy, InputError, Status, core


def test_a_function_that_was_compiled_again_is_solved_as_it_now_is():
    names = {"ROOT": 2.0}
    f = njit(eval("lambda x: x - ROOT", names))
    assert nbhom.root(f, [0.0]).x == pytest.approx([2])
    names["ROOT"] = 5.0
    assert nbhom.root(f, [0.0]).x == pytest.approx([2])
    f.recompile()
    assert nbhom.root(f, [0.0]).x == pytest.approx([5])


def test_a_function_in_object_mode():
    f = jit(forceobj=True)(lambda x: x - float(Fraction(1, 4)))
    assert nbhom.root(f, [0.0]).x == pytest.approx([0.25])


def test_a_division_by_zero_only_cuts_a_step():
    @njit
    def f(x, out, params):
        out[0] = params - 1.0 / x[0]

    x = np.array([5.0])
    assert core.mcp_solver(f)(x, np.zeros(1), np.full(1, np.inf), 4.0).status == Status.SOLVED
    assert x == pytest.approx([0.25])


def test_the_equation_of_a_fixed_variable_does_not_count():
    result = nbhom.solve_mcp(
        lambda x: np.array([np.nan, x[1] + x[0] - 5]), [1, 1], [2, 0], [2, np.inf]
    )
    assert result.x == pytest.approx([2, 3])


def swap(elasticity, **more):
    return AppliedEconomy(
        goods=["a", "b"],
        parameters={"s": elasticity},
        consumers={
            "one": {"elasticity": "s", "demand": {"a": 9, "b": 1}, "endowment": {"a": 10}},
            "two": {"elasticity": "s", "demand": {"a": 1, "b": 9}, "endowment": {"b": 10}},
        },
        **more,
    )


@pytest.mark.parametrize("amount", ["1e-12", "3", "2e15"])
def test_a_nominal_condition_is_refused_in_any_units(amount):
    with pytest.raises(InputError, match="depends on the numeraire"):
        swap(0.3, conditions={"s": f"income.one == {amount}"})


def test_a_sweep_goes_on_where_its_branch_joins_another():
    side = nbhom.find_equilibria(swap(0.4))[0]
    path = nbhom.sweep(swap(0.4), "s", 1, start=side, numeraire="b")
    assert path.prices[0, 0] < 0.5 and path.prices[-1] == pytest.approx([1, 1])
