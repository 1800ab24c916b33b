"""Gradients of welfare, and the tariffs at which they vanish."""

import time

import numpy as np
import pytest

import nbhom
from nbhom import InputError, World, optimal_tariffs, solve
from nbhom.trade import nash

from ..support.helpers import differences, interrupted
from ..support.worlds import breach, invented_world, shocked

INPUTS = "tariffs", "trade_costs", "productivity", "trade_elasticities"


def welfare(economy):
    return np.log(solve(economy, tol=1e-13).real_income)


@pytest.mark.parametrize("deficits", ["fixed", "zero"])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_gradients_agree_with_differences(has_gaps, deficits):
    economy = shocked(invented_world(0, has_gaps=has_gaps).to_economy(4, deficits), 0)
    weights = np.array([1, 0, -0.5, 2])
    for name, found in zip(INPUTS, solve(economy).gradient(INPUTS, welfare=weights), strict=True):
        wanted = differences(
            lambda x, name=name: weights @ welfare(economy.replace(**{name: x - 1})),
            getattr(economy, name) + 1,
            1e-5,
        )
        np.testing.assert_allclose(found, wanted[0], atol=1e-6 * np.abs(wanted).max())


@pytest.mark.parametrize("theta", [0.5, 4, 12])
def test_gross_optimal_tariff(theta):
    """It is 1 over theta times the partner's share of home goods: Gros (1987)."""
    best = optimal_tariffs(World([[80, 20], [20, 180]]).to_economy(theta), 0)
    home = best.trade[0, 1, 1] / best.incomes[1]
    assert best.economy.tariffs.ravel() == pytest.approx([0, 1 / (theta * home), 0, 0], abs=1e-6)
    assert "local" in best.message


@pytest.mark.parametrize("deficits", ["fixed", "zero"])
@pytest.mark.parametrize("upper", [np.inf, 0.2])
def test_no_region_gains_by_leaving_the_nash_tariffs(upper, deficits):
    world = invented_world(1, has_gaps=True)
    economy = world.to_economy([3, 5, 8], deficits)
    best = optimal_tariffs(economy, sectors=[0, 2], upper=upper)
    rates, own = best.economy.tariffs, welfare(best.economy)
    assert breach(world, best, deficits == "fixed") < 1e-9
    assert 0.1 < rates.max() <= upper and rates.min() == 0
    np.testing.assert_array_equal(rates[1], economy.tariffs[1])
    for j, n, i in np.argwhere(world.trade * (1 - np.eye(4)) > 0):
        for step in (-0.05, -1e-3, 1e-3, 0.05) if j != 1 else ():
            moved = rates.copy()
            moved[j, n, i] = np.clip(rates[j, n, i] + step, 0, upper)
            assert welfare(economy.replace(tariffs=moved))[n] <= own[n] + 1e-11


def test_tariffs_that_run_away_are_no_answer():
    """The first region makes nothing of the second sector, so its partner's tariff has no best."""
    economy = World([[[20, 1], [3, 20]], [[0, 8], [0, 20]]]).to_economy(5, "zero")
    with pytest.raises(nbhom.SolveError, match=r"at tariffs\[.*cannot make"):
        optimal_tariffs(economy)
    assert optimal_tariffs(economy, upper=5).economy.tariffs[0, 1, 0] == 5


def test_a_round_owes_nothing_to_wild_multipliers():
    economy = World([[80, 20], [20, 180]]).to_economy(4)
    is_free, zeros = ~np.eye(2, dtype=bool)[None], np.zeros((1, 2, 2))
    game = nash._Game(economy, is_free, zeros, zeros + np.inf)
    right = game.check(np.zeros(2))
    game.multipliers[:] = 1e20
    assert game.steps(np.zeros(2)) == pytest.approx(right, rel=1e-9) and right.min() > 0.1


@pytest.mark.parametrize("rate", [1e4, 1e12, 1e40])
def test_a_tariff_that_chokes_its_flow_is_not_the_best(rate):
    economy = World([[80, 20], [20, 180]] * np.ones((2, 1, 1))).to_economy(20)
    best = optimal_tariffs(economy.with_tariffs(0, 1, 0, rate=rate), 0)
    home = best.trade[:, 1, 1].sum() / best.incomes[1]
    assert best.economy.tariffs[:, 0, 1] == pytest.approx(1 / (20 * home), abs=1e-6)


def test_an_unfinished_search_is_no_answer(monkeypatch):
    monkeypatch.setattr(nash, "ATTEMPTS", 1)
    monkeypatch.setattr(nash, "MOST_ROUNDS", 2)
    monkeypatch.setattr(nash, "TOLERANCE", 1e-30)
    with pytest.raises(nbhom.SolveError, match=r'conditions are still off.*deficits="zero"'):
        optimal_tariffs(invented_world(2).to_economy(4))


def test_the_search_shows_progress_and_feels_ctrl_c(capsys, monkeypatch):
    optimal_tariffs(invented_world(2).to_economy(4), progress=True)
    assert "rounds" in capsys.readouterr().err
    steps = nash._Game.steps
    monkeypatch.setattr(nash._Game, "steps", lambda *given: time.sleep(0.1) or steps(*given))
    interrupted(lambda: optimal_tariffs(invented_world(2).to_economy(4)))


def test_bad_choices_are_refused():
    economy = World([[3, 0], [1, 2]]).to_economy(4)
    with pytest.raises(InputError, match="import nothing"):
        optimal_tariffs(economy, 0)
    with pytest.raises(InputError, match="above the upper"):
        optimal_tariffs(economy, lower=0.3, upper=0.2)
    with pytest.raises(InputError, match="upper has shape"):
        optimal_tariffs(economy, upper=[1, 2, 3])
    assert optimal_tariffs(World([[3, 1], [1, 2]]).to_economy(4), lower=np.ones((1, 2, 2))).success
    with pytest.raises(InputError, match="needs weights"):
        solve(economy).gradient("tariffs")
