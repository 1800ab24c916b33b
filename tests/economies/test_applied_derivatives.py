"""The slopes of applied economies, and of their equilibria, beside differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nbhom
from nbhom import AppliedEconomy
from nbhom._jit.linking.library import ask
from nbhom.core.operations.requests import ListEntries

from ..support import applied
from ..support.applied_cases import (
    everything,
    kehoe,
    kehoe_turns,
    numbers,
    published,
    shocked,
    solved,
    two_ways,
)
from ..support.applied_families import growth, nested, world
from ..support.helpers import differences

MODELS = {
    "everything": lambda: AppliedEconomy(**everything()),
    "large nests": lambda: AppliedEconomy(**everything(15)),
    "sparse": lambda: AppliedEconomy(**everything(70)),
    "growth": lambda: shocked(growth(12)),
    "world": lambda: shocked(world(0, 5, 4)),
    "monopoly": lambda: published("monopoly"),
    "one_two_three": lambda: published("one_two_three"),
    "public_good": lambda: published("public_good"),
} | {f"nested {seed}": lambda seed=seed: shocked(nested(seed, reach=2)) for seed in range(6)}


def defined_values(economy):
    """The function of x whose slopes the core lists, as the definition has it."""
    model = economy.to_dict()
    names = economy.goods, economy.activity_names, economy.consumers, list(economy.conditions)

    def values(x):
        parts = np.split(x, np.cumsum([len(each) for each in names[:3]]))
        *tables, unknown = (
            dict(zip(each, part.tolist(), strict=True))
            for each, part in zip(names, parts, strict=True)
        )
        sides = applied.accounts(model, applied.Point(*tables, model["parameters"] | unknown))
        pairs = [table[name] for table, each in zip(sides, names, strict=True) for name in each]
        return np.subtract(*np.transpose(pairs))

    return values


@pytest.mark.parametrize("name", MODELS)
def test_jacobians_agree_with_differences(name):
    economy = MODELS[name]()
    size, first = economy._size, len(economy.goods) + len(economy.activity_names)
    x = (solved(economy)._x + 0.01) * np.random.default_rng(0).uniform(0.9, 1.1, size)
    values, incomes = defined_values(economy), slice(first, first + len(economy.consumers))
    for _ in range(60):  # the core takes its slopes where incomes are what is earned
        x[incomes] -= values(x)[incomes]
    columns = np.zeros((size + economy._closure.extras,) * 2)
    ask(economy._model, ListEntries(x.copy(), columns, np.empty(0, np.int64)))
    (own, outward), (inward, inner) = (
        np.hsplit(half, [size]) for half in np.vsplit(columns.T, [size])
    )
    slopes = own - outward @ np.linalg.solve(np.eye(len(inner)) + inner, inward)
    expected = differences(values, x) * x
    sizes = np.abs(expected).max(axis=1, keepdims=True)
    assert_allclose(slopes * x / sizes, expected / sizes, atol=1e-7)


@pytest.mark.parametrize("numeraire", [None, 1])
@pytest.mark.parametrize("name", MODELS)
def test_sensitivities_agree_with_differences(name, numeraire):
    economy = MODELS[name]()
    result = solved(economy, numeraire=numeraire)
    for parameter in economy.parameters.keys() - economy.conditions.keys():
        value = economy.parameters[parameter]
        ahead, behind = (
            numbers(
                nbhom.solve(economy.with_parameters(**{parameter: value + step}), result, tol=1e-13)
            )
            for step in (1e-5, -1e-5)
        )
        sizes = numbers(result) + 1e-3
        slopes = numbers(result.sensitivity(parameter))
        assert_allclose(
            slopes / sizes, (ahead - behind) / 2e-5 / sizes, 1e-5, 1e-6, err_msg=parameter
        )


def test_a_sensitivity_is_labelled():
    slopes = solved(AppliedEconomy(**two_ways(parameters={"need": 0.5}))).sensitivity("need")
    column = slopes.to_frame()["derivative"]
    assert column["price", "ovens"] == pytest.approx(-1)
    assert [column["level", "hand"], column["income", "baker"]] == pytest.approx([-4, -4])


def test_there_is_none_at_a_kink_or_by_what_is_solved_for():
    at_kink = solved(AppliedEconomy(**two_ways(parameters={"need": 1})), ([1, 1, 0], [10, 0]))
    with pytest.raises(nbhom.SolveError, match="kink: machine is idle and only just breaks even"):
        at_kink.sensitivity("need")
    with pytest.raises(nbhom.InputError, match="levy is solved for"):
        solved(AppliedEconomy(**everything())).sensitivity("levy")


def test_slopes_grow_without_limit_toward_a_turning_point():
    near, nearer = (
        solved(kehoe(kehoe_turns()[0] - gap), [8, 1], numeraire=1).sensitivity("stock").prices[0]
        for gap in (1e-4, 1e-6)
    )
    assert nearer / near == pytest.approx(10, rel=0.05)
