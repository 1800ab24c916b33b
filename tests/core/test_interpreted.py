"""The core runs as plain Python."""

import os

from ..support.helpers import run_python

EVERY_PART = """
import numpy as np, nbhom
from nbhom import core
from tests.support.compiled import kojshin_values
from tests.support.reference import random_economy, violation
from tests.support.taxed import breach, taxed_economy
from tests.support.worlds import breach as world_breach, invented_world

economy = nbhom.models.load("mathiesen")
for method in ("auto", "homotopy", "paper"):
    assert np.allclose(nbhom.solve(economy, method=method, numeraire=1).prices, [6, 1, 5], 1e-4)
assert np.allclose(nbhom.solve_many([economy] * 2, numeraire=1).prices, [6, 1, 5])
assert breach(taxed_economy(1), nbhom.solve(taxed_economy(1))) < 1e-9
for size in ((2, 40, 2), (3, 70, 40)):
    arrays = random_economy(0, *size)
    model, prices, levels = core.make_model(*arrays), np.empty(size[1]), np.empty(size[2])
    assert core.solve(model, core.make_workspace(model), prices, levels).status == 1
    assert violation(arrays, prices, levels) < 1e-9
assert len(nbhom.find_equilibria(nbhom.models.load("kehoe_exchange"), starts=2)) == 3
assert np.allclose(nbhom.solve(nbhom.ExcessDemand(lambda p: p.mean() / p - 1, 2)).prices, 0.5)
assert np.allclose(nbhom.root(lambda x: x**3 - 2 * x + 2, 0).x, -1.769292)
x = np.ones(4)
assert core.mcp_solver(kojshin_values)(x, 0 * x, np.inf * x, x).status == 1
world = invented_world(0)
war = nbhom.solve(world.to_economy(4).with_tariffs(0, add=0.2))
assert world_breach(world, war) < 1e-8 and war.gradient("tariffs", welfare=[1, 0, 0, 0]).any()
print("solved")
"""


def test_everything_runs_with_the_compiler_off():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert run_python("-W", "error", "-c", EVERY_PART, env=environment) == "solved\n"
