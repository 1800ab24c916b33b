"""`prove_equilibria` finds every equilibrium, and never says so when it has not."""

import json
import os
import subprocess
import sys
import warnings

import numpy as np
import pytest

import nbhom
from nbhom import Economy, InputError, prove_equilibria
from nbhom.cli.main import main

from ..support.reference import random_economy, violation
from ..support.several import home_bias, is_among, small, with_zeros

TURNING_POINT = 12.563942362995


def assert_complete(arrays, count=None):
    proof = prove_equilibria(Economy(*arrays))
    assert proof.is_complete and proof.undecided.shape == (0, 2, arrays.shares.shape[1])
    assert count in (None, len(proof.equilibria))
    assert sum(each.index for each in proof.equilibria) == 1
    assert all(violation(arrays, each.prices, each.levels) < 1e-8 for each in proof.equilibria)
    return proof


def kehoe(first):
    return Economy([[first, 1], [1, 12]], [[4, 1], [1, 4]], 0.2)


@pytest.mark.parametrize(
    ("name", "count"),
    {
        "kehoe_exchange": 3,
        "scarf_exchange": 1,
        "kehoe_production": 3,
        "mathiesen": 1,
        "scarf_production": 1,
        "hansen": 1,
    }.items(),
)
@pytest.mark.parametrize("numeraire", [None, 1])
def test_the_papers_examples(name, count, numeraire):
    economy = nbhom.models.load(name)
    proof = prove_equilibria(economy, numeraire)
    assert proof.is_complete and proof.message.startswith(f"Exactly {count} equilibri")
    prices = np.array([each.prices for each in proof.equilibria])
    assert (proof.lower <= prices).all() and (prices <= proof.upper).all()
    assert (proof.upper - proof.lower).max() < 1e-8
    found = nbhom.find_equilibria(economy, numeraire=numeraire)
    np.testing.assert_allclose(prices, [each.prices for each in found], rtol=1e-7)


def test_the_boxes_hold_the_exact_prices():
    mathiesen = prove_equilibria(nbhom.models.load("mathiesen"), "good2")
    assert (mathiesen.lower <= [6, 1, 5]).all() and (mathiesen.upper >= [6, 1, 5]).all()
    for name, exact in ("kehoe_exchange", 0.5), ("kehoe_production", 0.25):  # each is on an edge
        proof = prove_equilibria(nbhom.models.load(name))
        assert ((proof.lower <= exact) & (exact <= proof.upper)).all(axis=1).sum() == 1


@pytest.mark.parametrize("size", [3, 4, 5])
def test_home_bias(size):
    assert_complete(home_bias(size), 2**size - 1)


def test_both_spaces_agree():
    arrays = home_bias(3)
    general = assert_complete(arrays._replace(activities=-np.ones((3, 1))), 7)
    np.testing.assert_allclose(general.lower, assert_complete(arrays).lower, rtol=1e-9)


@pytest.mark.parametrize(("shift", "count"), [(-1e-6, 3), (1e-6, 1)])
def test_beside_a_turning_point(shift, count):
    proof = prove_equilibria(kehoe(TURNING_POINT + shift))
    assert proof.is_complete and len(proof.equilibria) == count


def test_at_a_turning_point_only_a_small_box_is_undecided():
    low, high = TURNING_POINT - 1e-9, TURNING_POINT + 2e-9
    while (proof := prove_equilibria(kehoe(middle := (low + high) / 2))).is_complete:
        assert low < middle < high
        low, high = (middle, high) if len(proof.equilibria) == 3 else (low, middle)
    assert len(proof.equilibria) >= 1 and "singular" in proof.message
    assert np.ptp(proof.undecided, axis=(0, 1)).max() < 1e-3


@pytest.mark.parametrize(
    "economy",
    [
        Economy([[1, 1]], [[1, 1]], 0),
        Economy(np.eye(3), np.eye(3), 0.5),
        Economy([[1, 2, 0]], [[1, 1, 0]], 2),
        Economy([[0, 5, 3]], [[9, 1, 0]], 1, [[1, 1], [-1, -1], [-1, -1]]),
        Economy([[1, 2]], [[1, 1]], 1, [[1, -1], [-1, 1]]),
        Economy([[1, 1]], [[1, 1]], 1, [[1], [-1]]),
    ],
    ids=["Leontief", "no trade", "unused good", "duplicates", "reversible", "on the margin"],
)
@pytest.mark.filterwarnings("ignore")
def test_a_continuum_or_a_kink_is_undecided(economy):
    proof = prove_equilibria(economy)
    assert not proof.is_complete and "undecided" in proof.message and proof.boxes < 100_000
    for each in nbhom.find_equilibria(economy):
        assert is_among(each.prices, proof.undecided[:, 0], proof.undecided[:, 1])


@pytest.mark.parametrize("budget", [1, 7, 100, 300])
@pytest.mark.parametrize("activities", [0, 1])
def test_when_the_budget_runs_out_nothing_is_lost(budget, activities):
    economy = Economy(*home_bias(3)._replace(activities=-np.ones((3, activities))))
    proof = prove_equilibria(economy, max_boxes=budget)
    assert not proof.is_complete and proof.boxes == budget and "max_boxes" in proof.message
    lower = np.vstack([proof.lower, proof.undecided[:, 0]])
    upper = np.vstack([proof.upper, proof.undecided[:, 1]])
    assert all(is_among(each.prices, lower, upper) for each in nbhom.find_equilibria(economy))


@pytest.mark.parametrize("elasticity", [0, 0.5, 1, 3])
def test_free_goods_and_a_consumer_with_no_income(elasticity):
    economy = Economy([[1, 3, 0], [0, 0, 2]], [[1, 1, 0], [1, 0, 0]], [elasticity, 2])
    proof = prove_equilibria(economy)
    ratio = 3 ** (-1 / elasticity) if elasticity else 0
    assert proof.is_complete and proof.upper[0, 2] == 0
    np.testing.assert_allclose(proof.lower, [[1 / (1 + ratio), ratio / (1 + ratio), 0]], atol=1e-12)


def test_prices_far_below_any_floor():
    proof = prove_equilibria(Economy([[1, 1e6]], [[1, 1]], 0.1), numeraire=0)
    assert proof.is_complete and proof.lower[0, 1] == pytest.approx(1e-60, rel=1e-9, abs=0)


@pytest.mark.parametrize("shape", [(3, 1000), (6, 10), (100, 6), (4, 6, 8)])
def test_random_economies(shape):
    for seed in range(3):
        assert_complete(random_economy(seed, *shape))


def test_zeros_and_leontief_consumers():
    for seed in range(10):
        assert_complete(with_zeros(seed, 5, 6, 8))


def test_gross_substitutes_need_no_search():
    assert assert_complete(random_economy(0, 60, 80, elasticity=(1, 4)), 1).boxes < 10


def test_no_search_finds_what_a_proof_has_left_out():
    several = 0
    for seed in range(150):
        economy = Economy(*small(seed))
        proof = prove_equilibria(economy)
        with warnings.catch_warnings(action="ignore"):
            found = nbhom.find_equilibria(economy, starts=10)
        lower = np.vstack([proof.lower, proof.undecided[:, 0]])
        upper = np.vstack([proof.upper, proof.undecided[:, 1]])
        assert all(is_among(each.prices, lower, upper) for each in found)
        assert not proof.is_complete or sum(each.index for each in proof.equilibria) == 1
        several += proof.is_complete and len(found) > 1
    assert several > 80


def test_other_economies_are_refused_with_the_reason():
    for economy, reason in [
        (nbhom.models.load("two_by_two"), "AppliedEconomy"),
        (nbhom.ExcessDemand(lambda p: p.mean() / p - 1, 2), "ExcessDemand"),
        (nbhom.models.load("shoven_whalley"), "substitute"),
        (nbhom.models.load("shoven_whalley_tax"), "taxed"),
        (Economy(*random_economy(0, 2, 200, 1)), "at most 150"),
        (Economy(*random_economy(0, 501, 501)), "at most 500"),
    ]:
        with pytest.raises(InputError, match=reason):
            prove_equilibria(economy)
    with pytest.raises(InputError, match="max_boxes"):
        prove_equilibria(kehoe(12), max_boxes=0)


def test_the_command(capsys, tmp_path):
    assert main(["solve", "kehoe_exchange", "--prove"]) == 0
    assert capsys.readouterr().out.endswith("Exactly 3 equilibria.\n")
    Economy([[1, 1]], [[1, 1]], 0).save(file := str(tmp_path / "continuum.toml"))
    assert main(["solve", file, "--prove"]) == 1 and "lowest price" in capsys.readouterr().out
    assert main(["solve", file, "--prove", "--json", "--numeraire", "0"]) == 1
    record = json.loads(capsys.readouterr().out)
    assert not record["is_complete"] and record["undecided"]


def test_as_plain_python():
    program = """import nbhom
print(nbhom.prove_equilibria(nbhom.models.load("mathiesen")).message)
print(nbhom.prove_equilibria(nbhom.Economy([[1, 2], [2, 1]], [[1, 3], [1, 1]], 2)).message)"""
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True
    )
    assert run.stdout == 2 * "Exactly 1 equilibrium.\n", run.stderr


def test_a_good_that_is_both_input_and_output():
    seed_corn = nbhom.Activity("sow", {"corn": 1}, {"corn": 2, "land": 0.5})
    economy = Economy(np.eye(2), [[4, 1], [1, 4]], 0.2, [seed_corn], goods=["corn", "land"])
    assert prove_equilibria(economy).message == "Exactly 3 equilibria."


@pytest.mark.parametrize("elasticity", [0, 0.5, 1])
def test_prices_at_which_nobody_has_anything_are_no_equilibrium(elasticity):
    proof = prove_equilibria(Economy([[1, 0]], [[1, 1]], elasticity))
    assert proof.is_complete and proof.message == "There is no equilibrium."
    assert proof.lower.shape == (0, 2) and "no equilibrium" in repr(proof)


@pytest.mark.parametrize("elasticity", [0, 1e-12, 1e-9, 1e-6, 1e-4, 1e-3, 9e-3, 1e-2, 2e-2])
def test_an_elasticity_near_zero(elasticity):
    from scipy.optimize import brentq

    owned, shares = np.array([[12.0, 1], [1, 12]]), np.array([[4.0, 1], [1, 4]])
    elasticities = np.array([elasticity, 0.1])

    def excess(log_ratio):
        first = shares[:, 0] * np.exp((1 - elasticities) * log_ratio)
        sold = shares[:, 1] * np.exp(log_ratio) * owned[:, 0]
        return ((first * owned[:, 1] - sold) / (first + shares[:, 1])).sum()

    grid = np.linspace(-60.003, 60, 2000)
    crossings = np.flatnonzero(np.diff(np.sign([*map(excess, grid)])))
    exact = np.exp([brentq(excess, *grid[k : k + 2], xtol=1e-14) for k in crossings])
    proof = nbhom.prove_equilibria(Economy(owned, shares, elasticities), max_boxes=3000)
    assert proof.is_complete
    np.testing.assert_allclose([np.divide(*each.prices) for each in proof.equilibria], exact, 1e-6)


def test_a_quasi_equilibrium_is_called_one():
    """Arrow's case: the second consumer owns only a free good, and wants it without limit."""
    arrow = Economy([[1, 1], [0, 1]], [[1, 0], [0, 1]], consumers=["rich", "poor"])
    assert "only a quasi-equilibrium: poor has no income" in nbhom.prove_equilibria(arrow).message
    sated = Economy([[1, 1], [0, 1]], [[1, 0], [1, 0]])
    assert nbhom.prove_equilibria(sated).message == "Exactly 1 equilibrium."
