"""`nbhom.jax`, in a process of its own: JAX's threads must not meet the tests that fork."""

import os
import subprocess
import sys

import pytest

from ..support.helpers import run_python

PROGRAM = """
import sys, nbhom
nbhom.solve(economy := nbhom.models.load("hansen"))
assert "jax" not in sys.modules
import jax, numpy as np, pytest
import nbhom.jax
from nbhom.jax import equilibrium

draws = economy.endowments * np.random.default_rng(0).lognormal(0, 0.1, (5, 4, 14))
draws[3] = -1
weights, calls, solve_many = np.arange(14) / 4 - 1, [], nbhom.solve_many
nbhom.jax.solve_many = lambda *args, **options: calls.append(1) or solve_many(*args, **options)
batch = solve_many(economy, endowments=draws, numeraire="food")
exact = batch.gradient("endowments", prices=weights, levels=np.ones(26))

def number(owned):
    prices, levels = equilibrium(economy, endowments=owned, numeraire="food")
    return prices @ weights + levels.sum()

tolerance = 1e-9 if jax.config.jax_enable_x64 else 1e-4
of_the_sum = jax.grad(lambda each: jax.vmap(jax.jit(number))(each).sum())
for gradient in (jax.jit(jax.vmap(jax.grad(number))), of_the_sum):
    calls.clear()
    np.testing.assert_allclose(gradient(draws), exact, rtol=tolerance, atol=tolerance)
    assert len(calls) <= 2 and np.isnan(exact[3]).all()
with pytest.raises(NotImplementedError, match="no second derivatives"):
    jax.grad(lambda each: jax.grad(number)(each).sum())(draws[0])
with pytest.raises(nbhom.InputError, match="jax.vmap"):
    number(draws)

island = nbhom.read_sam("examples/island.csv").to_economy()
by_tariff = jax.grad(lambda t: equilibrium(island, parameters={"tariff": t})[1][0])
slope = jax.vmap(by_tariff)(np.array([0.5, 1.0]))
assert slope[1] == pytest.approx(nbhom.solve(island).sensitivity("tariff").levels[0])
print("agrees")
"""


@pytest.mark.parametrize("is_double", "01")
def test_it_is_one_batch_with_the_batch_s_gradient(is_double):
    assert "agrees" in run_python("-c", PROGRAM, env=os.environ | {"JAX_ENABLE_X64": is_double})


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="it confines a process to a core")
def test_a_large_batch_on_one_core_does_not_wait_for_ever():
    program = """import os
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import jax, numpy as np, nbhom
from nbhom.jax import equilibrium
economy = nbhom.models.load("scarf_exchange")
first = jax.vmap(lambda owned: equilibrium(economy, endowments=owned)[0][0])
draws = np.repeat(economy.endowments[None], 20_000, axis=0)
print(np.isfinite(jax.jit(jax.grad(lambda each: first(each).sum()))(draws)).all())"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=600)
    assert run.stdout.strip() == b"True", run.stderr
