"""The scripts in `examples/` run, and give answers that are known in other ways."""

import re
import runpy

import numpy as np
import pytest

from ..support import applied
from ..support.helpers import ROOT


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(ROOT / "examples" / name)


def assert_equilibrium(result):
    assert applied.violation(result.economy.to_dict(), applied.found(result.to_dict()))[0] < 1e-8


def test_elasticities(run, capsys):
    batch = run("elasticities.py")["batch"]
    assert batch.success.all() and re.search(r"rural +2\.\d\d +2\.\d\d +3", capsys.readouterr().out)
    assert_equilibrium(batch[-1])


def test_laffer(run, tmp_path):
    """With a net wage w, the household works 100 * 60 w / (60 w + 40)."""
    script = run("laffer.py")
    tax = script["path"].values
    exact = tax * 6000 * (1 - tax) / (60 * (1 - tax) + 40)
    np.testing.assert_allclose(script["revenue"], exact, atol=1e-7)
    assert tax[0] == 0 and tax[-1] == 0.95 and (tmp_path / "laffer.png").stat().st_size > 5000


def test_estimation(run):
    script = run("estimation.py")
    assert script["elasticity"] == pytest.approx(script["true_elasticity"], abs=0.03)
    assert script["worst"] < 0.05
    misses = np.abs(script["logs"] - script["true_logs"]) / script["errors"]
    assert 0.4 < np.sqrt((misses**2).mean()) < 2, "the standard errors are of the right size"


def test_tariff_reform(run, tmp_path):
    script = run("tariff_reform.py")
    assert_equilibrium(script["after"])
    assert (tmp_path / "tariff_reform.png").stat().st_size > 5000


def test_overlapping_generations(run):
    script = run("overlapping_generations.py")
    saving, taxes, capital = script["saving"], script["taxes"], script["path"].x.copy()
    for _ in range(300):
        capital += 0.3 * (saving(capital, taxes + 1e-5 * (taxes > 0)) - capital)
    np.testing.assert_allclose((capital - script["path"].x) * 1e3, script["effect"], rtol=1e-2)
    assert script["path"].x[0] < script["first"]  # the announcement alone lowers saving
