"""Pictures of applied models, and of prices in a numeraire."""

import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import nbhom
from nbhom import InputError, plot
from nbhom.cli.main import main


def new_axes():
    return Figure().subplots()


def lines_by_name(ax):
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    return dict(zip(names, ax.lines, strict=True))


def bars_by_name(ax):
    names = [text.get_text() for text in ax.get_yticklabels()]
    return dict(zip(names, (bar.get_width() for bar in ax.patches), strict=True))


def marks_of(ax):
    return sorted(x for line in ax.lines if line.get_marker() == "o" for x in line.get_xdata())


@pytest.fixture
def drawn(monkeypatch, tmp_path):
    """The panels that a command draws."""

    def drawn(line):
        figures = []
        monkeypatch.setattr(Figure, "savefig", lambda self, *_, **__: figures.append(self))
        assert main([*line.split(), "--plot", str(tmp_path / "plot.png")]) == 0
        return figures[0].axes

    return drawn


def exchange(shares, names=("x", "y")):
    """Two goods. Each consumer owns a unit of each, and spends a share of it on the first."""
    x, y = names
    consumers = {
        name: {"endowment": {x: "supply", y: 1}, "demand": {x: share, y: 1 - share}}
        for name, share in shares.items()
    }
    return nbhom.AppliedEconomy(goods=names, consumers=consumers, parameters={"supply": 1})


@pytest.mark.parametrize("flags", ["", "--all"])
def test_the_command_draws_prices_in_its_numeraire(drawn, flags):
    paths, demand = drawn(f"solve kehoe_exchange --numeraire good1 {flags}")
    assert set(lines_by_name(paths)["good1"].get_ydata()) == {1}
    assert paths.get_ylabel() == "price, in good1"
    assert demand.get_xlabel() == "price of good2, in good1"
    np.testing.assert_allclose(marks_of(demand), [0.1129 / 0.8871, 1, 0.8871 / 0.1129], rtol=1e-3)


@pytest.mark.parametrize("numeraire", [None, "labor"])
def test_an_applied_path_ends_at_the_answer(drawn, numeraire):
    economy = nbhom.models.load("bread_and_milk").with_scenario("no_tariffs")
    record = nbhom.solve(economy, numeraire=numeraire).to_dict()
    flags = f"--numeraire {numeraire}" if numeraire else ""
    panels = drawn(f"solve bread_and_milk --scenario no_tariffs {flags}")
    for ax, kind in zip(panels, ("prices", "levels"), strict=True):
        ends = {name: line.get_ydata()[-1] for name, line in lines_by_name(ax).items()}
        assert ends == pytest.approx(record[kind])
        low, high = ax.get_ylim()
        assert 0.5 < low < min(ends.values()) and max(ends.values()) < high < 2


def test_a_sweep_is_drawn_in_its_numeraire():
    result = nbhom.sweep(exchange({"a": 0.2}), "supply", 4, numeraire="y")
    ax = plot.sweep(result, new_axes())
    supply, price = lines_by_name(ax)["x"].get_data()
    np.testing.assert_allclose(price, 0.25 / supply)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("supply", "price, in y")
    incomes = plot.sweep(result, new_axes(), what="incomes")
    np.testing.assert_allclose(lines_by_name(incomes)["a"].get_ydata(), 1.25)
    with pytest.raises(InputError, match="one of 'prices', 'incomes'"):
        plot.sweep(result, what="levels")


def test_a_sweeps_turning_points_are_marked():
    model = nbhom.models.load("kehoe_exchange").to_applied().to_dict()
    endowment = next(iter(model["consumers"].values()))["endowment"]
    endowment["good1"] = f"{endowment['good1']} * scale"
    result = nbhom.sweep(nbhom.AppliedEconomy(**model | {"parameters": {"scale": 0.5}}), "scale", 2)
    assert len(result.turning_points) == 2
    assert set(marks_of(plot.sweep(result, new_axes()))) == set(result.turning_points)


def test_winners_and_losers():
    shares = {"$\\frac{$": 0.2, "b": 0.8}
    economy = exchange(shares, ("$x", "y$^"))
    comparison = nbhom.compare(*(nbhom.solve(economy.with_parameters(supply=s)) for s in (1, 4)))
    ax = plot.welfare(comparison, new_axes())
    # The first good's price falls to a quarter, and incomes stay as they were.
    gains = {name: 100 * (4**share - 1) for name, share in shares.items()}
    assert bars_by_name(ax) == pytest.approx(gains)
    ax.figure.savefig(io.BytesIO())


def test_the_command_draws_a_large_models_largest_changes(drawn):
    _, sectors = drawn("compare united_states_2017 --scenario no_taxes")
    bars = bars_by_name(sectors)
    assert len(bars) == 20 and "20 largest of 71" in sectors.get_xlabel()
    assert list(bars.values()) == sorted(bars.values())
    colours = {(bar.get_width() > 0, bar.get_facecolor()) for bar in sectors.patches}
    assert len(colours) == len({colour for _, colour in colours}) == 2


def test_the_command_draws_a_comparison_of_format_1(drawn):
    welfare, sectors = drawn("compare shoven_whalley shoven_whalley_tax")
    gains = bars_by_name(welfare)
    assert gains["rich"] < 0 < gains["poor"] and len(bars_by_name(sectors)) == 2


@pytest.mark.parametrize("draw", [plot.sweep, plot.welfare, plot.sectors, plot.prices])
def test_the_wrong_thing_is_refused(draw, mathiesen):
    with pytest.raises(InputError, match="pass the result of"):
        draw(mathiesen)
