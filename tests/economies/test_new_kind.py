"""A kind of economy that is defined here alone gets all that the package offers for solving."""

import ast

import numpy as np
import pytest

import nbhom
from nbhom.core.markets.layout import Model
from nbhom.economies.base import BaseEconomy
from nbhom.economies.parametric import ParametricEconomy
from nbhom.inputs.names import Axis

from ..support.helpers import PACKAGE


class LabourMarket(BaseEconomy):
    """Workers sell their hours, and have Cobb-Douglas tastes for goods that take so many each."""

    def __init__(self, hours, tastes, hours_needed):
        self._hours, self._needed = np.array([*hours.values()], float), hours_needed
        self._goods = Axis("good", 1 + len(hours_needed), ("labour", *hours_needed))
        self._activities = Axis("workshop", len(hours_needed), tuple(hours_needed))
        self._consumers = Axis("worker", len(hours), tuple(hours))
        makes = np.diag([float(each < np.inf) for each in hours_needed.values()])
        self._model = Model(
            endowments=np.outer(self._hours, np.eye(self._goods.size)[0]),
            shares=np.insert(np.array(tastes, float), 0, 0, axis=1),
            elasticities=np.ones(len(hours)),
            activities=np.vstack([-np.nan_to_num([*hours_needed.values()], posinf=1), makes]),
            details=np.empty(0, np.int64),
        )

    def _report_sizes(self):
        return self._model.activities.size, self._model.shares.size

    def _incomes(self, point):
        return self._hours * point._prices[0]

    def _diagnose(self, status, x, goal):
        impossible = [good for good, hours in self._needed.items() if hours == np.inf]
        return nbhom.Status.NO_EQUILIBRIUM, f"nobody can make {impossible[0]}"


def market(hours_for_a_coat):
    return LabourMarket(
        {"Ann": 8, "Bob": 4}, [[1, 1], [3, 1]], {"bread": 2, "coat": hours_for_a_coat}
    )


def test_it_is_solved_searched_and_shown():
    result = nbhom.solve(market(5), numeraire="labour")
    np.testing.assert_allclose(result.prices, [1, 2, 5])
    np.testing.assert_allclose(result.levels, [7 / 2, 5 / 5])
    (only,) = nbhom.find_equilibria(market(5), numeraire="labour", starts=3)
    assert only.index == 1 and np.allclose(only.prices, result.prices)
    assert ["Ann", "8.00000"] in [line.split() for line in repr(result).splitlines()]
    assert result.to_frame().loc[("level", "bread"), "value"] == pytest.approx(3.5)


def test_it_says_why_it_fails():
    with pytest.raises(nbhom.SolveError, match="nobody can make coat"):
        nbhom.solve(market(np.inf))


def test_no_layer_above_reaches_into_a_kind():
    """The import contract cannot see attributes, so this does."""
    economies = [
        nbhom.models.load("shoven_whalley_tax"),
        nbhom.models.load("two_by_two"),
        nbhom.ExcessDemand(np.negative, 2),
    ]
    interface = {*dir(ParametricEconomy), *BaseEconomy.__annotations__, "_parameters"}
    private = {name for each in economies for name in dir(each) if name[0] == "_"} - interface
    assert {"_technology", "_closure", "_functions"} <= private
    for layer in ("solving", "results", "cli", "plot"):
        for file in (PACKAGE / layer).glob("*.py"):
            nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
            used = {
                node.attr
                for node in nodes
                if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") != "self"
            }
            assert not used & private, file


def test_a_kind_whose_model_lacks_its_consumers_reports_no_consumption():
    economy = market(5)
    np.testing.assert_allclose(nbhom.solve(economy).consumption[0], [0, 2, 0.8])
    economy._consumers = Axis("worker", 3, ("Ann", "Bob", "Cy"))
    with pytest.raises(NotImplementedError, match="LabourMarket reports no consumption"):
        _ = nbhom.solve(economy).consumption
