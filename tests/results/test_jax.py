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
nbhom.solving.flat.solve_many = lambda *args, **kw: calls.append(1) or solve_many(*args, **kw)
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
    assert 1 <= len(calls) <= 2 and np.isnan(exact[3]).all()
for outer in jax.jacfwd, jax.jacrev:
    for inner in jax.jacfwd, jax.jacrev:
        with pytest.raises(NotImplementedError, match="no second derivatives.*derivatives.md"):
            outer(inner(number))(draws[0])
forward = jax.jit(jax.vmap(jax.jacfwd(number)))(draws)
np.testing.assert_allclose(forward, exact, rtol=tolerance, atol=tolerance)
is_solved = np.arange(5) != 3
masked = lambda scale: jax.numpy.where(is_solved, jax.vmap(number)(scale * draws), 0).sum()
for derivative in jax.grad, jax.jacfwd:
    assert derivative(masked)(1.0) == pytest.approx((exact * draws)[is_solved].sum(), tolerance)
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


SIMULATION = """
import jax, jax.numpy as jnp, numpy as np, nbhom
from jax.sharding import Mesh, PartitionSpec
from nbhom.jax import equilibrium
from numpy.testing import assert_allclose

economy = nbhom.models.load("shoven_whalley_tax")
draws = np.random.default_rng(0).lognormal(0, 0.1, (6, 2))
batch = nbhom.solve_many(economy, productivity=draws)
weights = np.cos(np.arange(8)).reshape(2, 4)
exact = batch.gradient("productivity", consumption=weights, incomes=[1, 0])

def period(start, row):
    *point, eaten, incomes = equilibrium(
        economy, productivity=row, start=start, also=["consumption", "incomes"]
    )
    return tuple(point), (eaten * weights).sum() + incomes[0]

first = equilibrium(economy)
total = lambda rows: jax.lax.scan(period, first, rows)[1].sum()
assert_allclose(total(draws), (batch.consumption * weights).sum() + batch.incomes[:, 0].sum())
for derivative in jax.grad, jax.jacfwd:
    assert_allclose(jax.jit(derivative(total))(draws), exact, rtol=1e-7)

mesh, split = Mesh(np.array(jax.devices("cpu")), ("i",)), PartitionSpec("i")
for derivative in jax.grad, jax.jacfwd:
    slopes = jax.vmap(derivative(lambda row: period(first, row)[1]))
    shared = jax.jit(jax.shard_map(slopes, mesh=mesh, in_specs=split, out_specs=split))
    assert_allclose(shared(draws), exact, rtol=1e-7)

def over_numpy_data(elasticity):
    solve = lambda row: equilibrium(economy, productivity=row, elasticities=elasticity)[0][0]
    return jax.vmap(solve)(draws).sum()

tastes = nbhom.solve_many(economy.replace(elasticities=0.7), productivity=draws)
right = tastes.gradient("elasticities", prices=[1, 0, 0, 0]).sum()
assert_allclose(jax.jit(jax.grad(over_numpy_data))(0.7), right, rtol=1e-7)

several = nbhom.models.load("kehoe_exchange")
for each in nbhom.find_equilibria(several):
    found = jax.jit(lambda start: equilibrium(several, start=start)[0])(each.prices * 1.0)
    assert_allclose(found, each.prices, rtol=1e-7)

applied = nbhom.models.load("replacement_tax")
applied = applied.with_scenario(applied.scenarios[0])
result, vector = nbhom.solve(applied), np.array([*applied.parameters.values()])
read = lambda vector: equilibrium(applied, parameters=vector, also="parameters")[2]
assert_allclose(read(vector), [*result.parameters.values()], atol=1e-9)
jacobian, names = jax.jacfwd(read)(vector), list(applied.parameters)
assert_allclose(jax.jacrev(read)(vector), jacobian, atol=1e-9)
(solved,) = applied.conditions
for name, column in zip(names, jacobian.T):
    right = 0 if name == solved else result.sensitivity(name).parameters[solved]
    assert_allclose(column[names.index(solved)], right, atol=1e-9)

_, linear = jax.linearize(lambda row: period(first, row)[1], draws[0])
blank = jax.tree.map(jnp.zeros_like, linear)  # as the first state of an optimiser's loop is
assert not jax.jit(lambda f: f(jnp.ones(2)))(blank) > 0

compiled = []
jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: compiled.append(event))
for row in draws:
    compiled.clear()
    jax.grad(lambda row: period(first, row)[1])(row)
assert not [event for event in compiled if "backend_compile" in event]
print("agrees")
"""


def test_scans_shards_quantities_and_a_vector_of_parameters():
    flags = {"JAX_ENABLE_X64": "1", "XLA_FLAGS": "--xla_force_host_platform_device_count=2"}
    assert "agrees" in run_python(
        "-W", "ignore::UserWarning", "-c", SIMULATION, env=os.environ | flags
    )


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
