"""`nbhom.core` inside users' compiled code."""

import os

import numpy as np
import pytest
from numba import TypingError, njit, prange

import nbhom
from nbhom import Status, core

from ..support.families import FAMILIES
from ..support.helpers import ROOT, point, run_python
from ..support.reference import Arrays, arrays_of, violation
from ..support.taxed import taxed_economy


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
    batch, draws = core.make_batch_workspace(model), np.stack((arrays[0], arrays[0]))
    rows, row_levels, status = np.empty((2, goods)), np.empty((2, sectors)), np.empty(2, np.int64)
    for t in range(times):
        most = max(most, core.solve(model, work, prices, levels, t % 2 == 1, 1e-10).steps)
        core.solve_many(model, batch, rows, row_levels, status, draws)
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


def both_ways(function):
    return pytest.mark.parametrize("call", [function, njit(function)], ids=["python", "compiled"])


@both_ways(
    lambda model, prices, levels: core.solve(model, core.make_workspace(model), prices, levels)
)
def test_strided_read_only_and_integer_arrays(call):
    owned, matrix = np.array([[0, 5, 3]]), np.array([[1.0, 9], [-1, 9], [-1, 9]])[:, :1]
    shares = np.broadcast_to([0.9, 0.1, 0], (1, 3))
    model, table = core.make_model(owned, shares, np.ones(1, np.float32), matrix), np.zeros((3, 2))
    assert call(model, table[:, 1], table[:1, 0]).status == Status.SOLVED
    np.testing.assert_allclose(table, [[3, 6 / 12], [0, 1 / 12], [0, 5 / 12]])
    assert call(model, np.zeros(3, np.float32), np.zeros(1)).status == Status.INVALID_INPUT


@both_ways(
    lambda model, prices, status, draws: core.solve_many(
        model, core.make_batch_workspace(model), prices, np.empty((3, 1)), status, draws
    )
)
def test_a_batch_takes_any_arrays_and_is_solved_only_where_they_hold_the_answer(call, mathiesen):
    model, draws = mathiesen.to_model(), np.asfortranarray([[[0, 5, 3]]] * 3)
    for status in (np.full(3, -1), np.full(6, -1.0)[::2]):
        assert call(model, prices := np.empty((3, 3)), status, draws) == 3
        assert (status == Status.SOLVED).all() and np.allclose(12 * prices, [6, 1, 5])
    assert call(model, np.zeros((3, 3), int), status := np.zeros(3, int), draws) == 0
    assert (status == Status.INVALID_INPUT).all()


@pytest.mark.parametrize("prepare", [lambda f: f, njit], ids=["python", "compiled"])
def test_a_wrong_argument_is_named_in_a_few_lines(prepare, mathiesen):
    model, applied = mathiesen.to_model(), nbhom.models.load("two_by_two").to_model()
    work, x, rows = core.make_workspace(model), np.ones(3), np.ones((1, 3))
    solve = prepare(
        lambda model, work, prices, tol: core.solve(model, work, prices, prices, tol=tol)
    )
    many = prepare(lambda m, w, a: core.solve_many(m, w, a, a, a[0], elasticities=a))
    make = prepare(lambda a, elasticities: core.make_model(a, a, elasticities, a))
    cases = {
        "elasticities must be a 1-d array": lambda: make(rows, 1.0),
        "model must be what make_model": lambda: solve((x, x), work, x, 1e-9),
        "work must be what make_workspace": lambda: solve(model, x, x, 1e-9),
        "prices must be a writable 1-d": lambda: solve(model, work, rows, 1e-9),
        "prices must be a writable": lambda: solve(model, work, np.broadcast_to(x, 3), 1e-9),
        "tol must be a number": lambda: solve(model, work, x, "tight"),
        "elasticities can be given only": lambda: many(applied, work, rows),
    }
    for message, call in cases.items():
        with pytest.raises(TypingError, match=message) as caught:
            call()
        assert len(str(caught.value).splitlines()) < 30


@njit(parallel=True)
def price_ratios(shared, stocks):
    out = np.full(stocks.size, np.nan)
    for thread in prange(2):
        model = core.copy_model(shared)
        work, parameters = core.make_workspace(model), core.parameters(model)
        prices, levels = np.ones(2), np.ones(0)
        for k in range(np.int64(thread), stocks.size, 2):
            parameters[0] = stocks[k]
            core.solve(model, work, prices, levels, warm=True)
            out[k] = prices[1] / prices[0]
    return out


def test_each_thread_can_have_its_own_copy_of_a_model(mathiesen):
    consumer = {"demand": {"a": 1, "b": 1}, "endowment": {"a": "stock", "b": 1}}
    economy = nbhom.AppliedEconomy(
        goods=["a", "b"], parameters={"stock": 1}, consumers={"h": consumer}
    )
    shared, stocks = economy.to_model(), np.random.default_rng(0).uniform(0.5, 2, 100_000)
    np.testing.assert_allclose(price_ratios(shared, stocks), stocks, rtol=1e-8)
    assert core.parameters(shared).tolist() == [1]
    model = core.make_model(
        mathiesen.endowments, mathiesen.shares, np.ones(1), mathiesen.activities
    )
    for copy in (core.copy_model(model), njit(lambda model: core.copy_model(model))(model)):
        copy.endowments[0, 1] = 7
        assert model.endowments[0, 1] == 5 and solve_model(copy, 3, 1)[0].status == Status.SOLVED


def test_a_function_of_the_core_can_be_passed_to_compiled_code(mathiesen):
    model = mathiesen.to_model()
    work = njit(lambda make, model: make(model))(core.make_workspace, model)
    assert work.memory.size == core.make_workspace(model).memory.size
