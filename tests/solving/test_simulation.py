"""Period after period."""

import numpy as np
import pytest

import nbhom
from nbhom import AppliedEconomy, InputError, SolveError, Status
from nbhom.cli.main import main

from ..support.helpers import ROOT

SOLOW = AppliedEconomy(
    goods=["corn", "labor", "capital"],
    parameters={"stock": 1},
    activities={
        "farm": {"elasticity": 1, "outputs": {"corn": 1}, "inputs": {"labor": 0.7, "capital": 0.3}}
    },
    consumers={
        "all": {"endowment": {"labor": 0.7, "capital": "0.3 * stock"}, "demand": {"corn": 1}}
    },
)
GROWTH = {"stock": "0.9 * stock + 0.2 * income.all / price.corn"}


def test_solow_s_model_follows_its_recursion():
    path, stocks = nbhom.simulate(SOLOW, 12, GROWTH, numeraire="labor"), [1.0]
    for _ in range(11):
        stocks.append(0.9 * stocks[-1] + 0.2 * stocks[-1] ** 0.3)
    np.testing.assert_allclose(path.parameters["stock"], stocks)
    np.testing.assert_allclose(path.levels[:, 0], np.power(stocks, 0.3))
    assert path[-1].prices[1] == 1 and len(path) == len(path.to_frame()) == 12
    assert nbhom.plot.simulation(path).get_xlabel() == "period"


def test_a_period_that_fails_is_named_and_those_before_are_kept():
    with pytest.raises(SolveError, match="period 3 "):
        nbhom.simulate(SOLOW, 9, {"stock": "stock - 0.4"})
    path = nbhom.simulate(SOLOW, 9, {"stock": "sqrt(stock - 0.9)"}, throw=False)
    assert (len(path), path.status) == (2, Status.INVALID_INPUT) and "period 2" in path.message


@pytest.mark.parametrize(
    ("updates", "message"),
    [({"stok": "1"}, "did you mean"), ({"stock": "price.gold"}, "updates.stock")],
)
def test_faulty_updates_are_refused_at_once(updates, message):
    with pytest.raises(InputError, match=message):
        nbhom.simulate(SOLOW, 3, updates)


def test_the_commands_from_a_matrix_to_a_path(tmp_path, capsys):
    model, table = str(tmp_path / "model.toml"), tmp_path / "path.csv"
    assert (
        main(
            [
                "calibrate",
                str(ROOT / "examples/island.csv"),
                "--settings",
                str(ROOT / "examples/island_settings.toml"),
                "-o",
                model,
            ]
        )
        == 0
    )
    assert "the rates of income_tax adjust" in capsys.readouterr().out
    updates = [f"{name}=1.03 * {name}" for name in ("scale", "supply_labor", "supply_capital")]
    assert (
        main(
            [
                "simulate",
                "--update",
                *updates,
                model,
                "--periods",
                "4",
                "--set",
                "tariff=0",
                "--output",
                str(table),
            ]
        )
        == 0
    )
    assert "period 3" in capsys.readouterr().out and len(table.read_text().splitlines()) == 5
