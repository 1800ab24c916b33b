"""`nbhom.core` inside users' compiled code."""

import os

import numpy as np
import pytest
from numba import njit, prange

import nbhom
from nbhom import Status, core

from .support.families import FAMILIES
from .support.helpers import ROOT, point, run_python
from .support.reference import Arrays, arrays_of, violation
from .support.taxed import taxed_economy


def solve_model(model, goods, activities, work=None):
    prices, levels = np.full(goods, 0.5), np.full(activities, 0.5)
    info = core.solve(model, work or core.make_workspace(model), prices, levels, False, 1e-10)
    return info, prices, levels


@pytest.mark.parametrize("family", ["hard exchange", "hard production", "mixed", "many goods"])
def test_agrees_with_the_facade(family):
    for seed in range(200):
        arrays = FAMILIES[family](seed)
        info, prices, levels = solve_model(core.make_model(*arrays), *arrays.activities.shape)
        assert info.status == Status.SOLVED and violation(arrays, prices, levels) < 1e-9
        np.testing.assert_allclose(prices, nbhom.solve(nbhom.Economy(*arrays)).prices, atol=1e-8)


def test_any_economy_has_a_model():
    economy = taxed_economy(0)
    _, prices, levels = solve_model(economy.to_model(), 6, 6)
    np.testing.assert_allclose([*prices, *levels], point(nbhom.solve(economy)), atol=1e-12)


def test_arrays_of_any_layout_are_read_anew(hansen):
    endowments, shares, _, matrix = map(np.asfortranarray, arrays_of(hansen))
    model = core.make_model(endowments, shares, np.ones(4, dtype=int), matrix)
    work = core.make_workspace(model)
    endowments[0] *= 2
    _, prices, levels = solve_model(model, 14, 26, work)
    assert violation(Arrays(endowments, shares, np.ones(4), matrix), prices, levels) < 1e-9


@pytest.mark.parametrize("value", [np.nan, np.inf, -1.0])
@pytest.mark.parametrize("field", Arrays._fields)
def test_bad_data_written_between_solves_gets_a_status(hansen, field, value):
    arrays = arrays_of(hansen)
    model = core.make_model(*arrays)
    work = core.make_workspace(model)
    _, prices, levels = solve_model(model, 14, 26, work)
    getattr(arrays, field).flat[-1] = -np.inf if field == "activities" and value < 0 else value
    assert core.solve(model, work, prices, levels, True, 1e-10).status == Status.INVALID_INPUT
    assert np.isnan(prices).all() and np.isnan(levels).all()


def test_wrong_sizes_get_a_status(hansen, mathiesen):
    arrays = arrays_of(hansen)
    model, small = core.make_model(*arrays), core.make_workspace(mathiesen.to_model())
    short = core.make_workspace(model)._replace(memory=np.empty(100))
    cases = [(model, 14, 26, small), (model, 14, 26, short), (model, 13, 26), (model, 14, 27)]
    for field in Arrays._fields[1:]:
        cases.append(
            (core.make_model(*arrays._replace(**{field: getattr(arrays, field)[1:]})), 14, 26)
        )
    for case in cases:
        info, prices, _ = solve_model(*case)
        assert info.status == Status.WRONG_SIZE and np.isnan(prices).all()
    assert core.excess_demand(model, np.ones(14), np.empty(3)) == Status.WRONG_SIZE
    assert core.excess_demand_jacobian(model, np.ones(3), np.empty((3, 3))) == Status.WRONG_SIZE
    assert core.excess_demand(model, -np.ones(14), np.empty(14)) == Status.INVALID_INPUT


@pytest.mark.parametrize("junk", [np.nan, -1.0, 0.0, 1e300, 1e-300, np.inf])
def test_a_useless_warm_start_or_a_dirty_workspace_does_no_harm(hansen, junk):
    model = hansen.to_model()
    work, prices, levels = core.make_workspace(model), np.full(14, junk), np.full(26, junk)
    work.memory[:] = junk
    assert core.solve(model, work, prices, levels, True, 1e-10).status == Status.SOLVED
    assert violation(arrays_of(hansen), prices, levels) < 1e-9


@njit(parallel=True, fastmath=True)
def solve_in_parallel(endowments, shares, elasticities, activities):
    count, (goods, sectors) = len(endowments), activities.shape
    prices, levels, statuses = np.empty((count, goods)), np.empty((count, sectors)), np.zeros(count)
    for thread in prange(2):
        work = core.make_workspace(core.make_model(endowments[0], shares, elasticities, activities))
        for k in range(thread, count, 2):
            model = core.make_model(endowments[k], shares, elasticities, activities)
            statuses[k] = core.solve(model, work, prices[k], levels[k], False, 1e-10).status.value
    return prices, levels, statuses


def test_prange_and_the_callers_fastmath(hansen):
    arrays = arrays_of(hansen)
    endowments = arrays.endowments * np.random.default_rng(0).lognormal(0, 0.2, (40, 4, 14))
    endowments[3, 0, 0], endowments[4, :, 12] = np.nan, 0
    prices, levels, statuses = solve_in_parallel(endowments, *arrays[1:])
    assert statuses[3] == Status.INVALID_INPUT and statuses[4] != Status.SOLVED
    for k in {*range(40)} - {3, 4}:
        assert violation(arrays._replace(endowments=endowments[k]), prices[k], levels[k]) < 1e-9


COUNT_ALLOCATIONS = """
import numpy as np
from numba import njit
from numba.core.runtime import rtsys
from nbhom import core
from tests.support.families import FAMILIES

@njit(cache=True)
def repeat(arrays, times):
    model = core.make_model(*arrays)
    work, (goods, sectors) = core.make_workspace(model), arrays[3].shape
    prices, levels, most = np.empty(goods), np.empty(sectors), 0
    for t in range(times):
        most = max(most, core.solve(model, work, prices, levels, t % 2 == 1, 1e-10).steps)
    return most

def allocations(arrays, times):
    before = rtsys.get_allocation_stats().alloc
    steps = repeat(arrays, times)
    return rtsys.get_allocation_stats().alloc - before, steps

economies = [tuple(FAMILIES[name](seed)) for name in ("mixed", "many goods") for seed in range(30)]
repeat(economies[0], 1)
idle, busy = (np.array([allocations(arrays, times) for arrays in economies]) for times in (0, 4))
print(idle[:, 0].min(), (busy - idle)[:, 0].max(), busy[:, 1].max(), len(repeat.stats.cache_misses))
"""


def test_allocates_nothing_and_a_second_process_compiles_nothing(tmp_path):
    (tmp_path / "user.py").write_text(COUNT_ALLOCATIONS)
    environment = os.environ | {"NUMBA_NRT_STATS": "1", "PYTHONPATH": str(ROOT)}
    for expected_misses in (1, 0):
        set_up, extra, steps, misses = map(
            int, run_python(tmp_path / "user.py", env=environment).split()
        )
        assert set_up > 0 and extra == 0 and misses == expected_misses
        assert steps > 60, "the fallback must have run too"
