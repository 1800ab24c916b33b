"""Tables, HTML and plots."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import nbhom
from nbhom import plot

from ..support.families import FAMILIES
from ..support.reference import random_economy

NAMES = ["<b>&$\\frac{$", "_hidden\x1b[31m\n"]


def new_axes():
    return Figure().subplots()


def test_names_stay_text():
    economy = nbhom.Economy([[1, 2]], [[1, 1]], 1, [[1], [-1]], goods=NAMES)
    result = nbhom.solve(economy, trace=True)
    assert NAMES[0] in repr(result) and "_hidden\\x1b[31m\\n" in repr(result)
    assert "&lt;b&gt;&amp;" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert "<b>" not in nbhom.compare(result, result)._repr_html_()
    ax = plot.prices(result, new_axes())
    assert {text.get_text() for text in ax.get_legend().get_texts()} == {
        NAMES[0],
        "_hidden\\x1b[31m\\n",
    }
    for drawn in (ax, plot.excess_demand(economy, ax=new_axes())):
        drawn.figure.savefig(io.BytesIO())


def test_an_applied_economys_names_stay_text():
    demand = dict.fromkeys(NAMES, 1)
    consumers = {NAMES[0]: {"demand": demand, "endowment": demand | {NAMES[1]: "size"}}}
    economy = nbhom.AppliedEconomy(goods=NAMES, consumers=consumers, parameters={"size": 1})
    path = nbhom.sweep(economy, "size", 2, numeraire=NAMES[0])
    for shown in (path, path[-1], nbhom.compare(path[0], path[-1])):
        assert NAMES[0] in repr(shown) and "\x1b" not in repr(shown)
        assert "&lt;b&gt;&amp;" in shown._repr_html_() and "<b>" not in shown._repr_html_()
    plot.sweep(path, new_axes()).figure.savefig(io.BytesIO())


def test_a_large_comparison_prints_briefly_and_says_how_to_see_all():
    economy = nbhom.models.load("united_states_2017")
    before, after = nbhom.solve(economy), nbhom.solve(economy.with_scenario("no_taxes"))
    text = repr(nbhom.compare(before, after))
    assert text.count("\n") < 120 and text.endswith("For all, use to_frame().")


def test_a_large_result_prints_briefly():
    result = nbhom.solve(nbhom.Economy(*random_economy(0, 2, 5000)))
    assert (
        "4,990 more" in repr(result)
        and len(repr(result)) < 1000
        and len(result._repr_html_()) < 2000
    )


def test_small_numbers_do_not_print_as_zero():
    assert "1.000e-12" in repr(nbhom.solve(nbhom.Economy([[1, 1e12]], [[1, 1]])))


def test_paths_end_at_the_answer(hansen):
    result = nbhom.solve(hansen, trace=True)
    for draw, values in ((plot.prices, result.prices), (plot.levels, result.levels)):
        ax = new_axes()
        assert draw(result, ax) is ax
        ends = [line.get_ydata()[-1] for line in ax.lines if line.get_marker() != "o"]
        np.testing.assert_allclose(sorted(ends), sorted(values))
    with pytest.raises(nbhom.InputError, match="trace=True"):
        plot.prices(nbhom.solve(hansen))


def test_turning_points_are_marked():
    results = (
        nbhom.solve(nbhom.Economy(*FAMILIES["hard production"](seed)), trace=True)
        for seed in range(300)
    )
    result = next(each for each in results if each.path.turning_points)
    marks = plot.prices(result).lines[-1]
    assert set(marks.get_xdata()) == set(result.path.lambdas[result.path.turning_points])


def test_every_equilibrium_is_marked(hansen):
    ax = plot.excess_demand(nbhom.models.load("kehoe_exchange"), ax=new_axes())
    marks = [x for line in ax.lines if line.get_marker() == "o" for x in line.get_xdata()]
    np.testing.assert_allclose(sorted(marks), [0.1129, 0.5, 0.8871], atol=1e-4)
    with pytest.raises(nbhom.InputError, match="two goods"):
        plot.excess_demand(hansen)


def test_an_arbitrary_price_is_marked():
    banned = nbhom.Economy([[1, 3, 0]], [[1, 1, 0]], 1, [[9], [-1], [-1]])
    assert repr(nbhom.solve(banned)).count("not traded") == 1
