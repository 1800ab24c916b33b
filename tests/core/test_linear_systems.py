"""Each linear system by itself, beside NumPy's solution of the same bordered matrix.

The matrix is built here from differences of the accounts, which no system sees.
"""

import numpy as np
import pytest
from numba import njit

import nbhom
from nbhom._jit.language.arena import Arena, take_vector, use_aligned
from nbhom._jit.language.arrays import flatten, numbers_to_cache_line, reshape
from nbhom._jit.language.kernels import kernel
from nbhom._jit.language.lanes import as_lanes
from nbhom._jit.language.records import Record
from nbhom._jit.messages.annotations import Vector
from nbhom.core.box.dense_box import DenseBox
from nbhom.core.linear import lane_lu
from nbhom.core.linear.condensed import CondensedSystem
from nbhom.core.linear.dense import DenseSystem
from nbhom.core.linear.lane_system import CondensedLaneSystem, DenseLaneSystem
from nbhom.core.linear.low_rank import LowRankSystem
from nbhom.core.linear.sparse import SparseSystem
from nbhom.core.linear.system import Frame, lay_out_frame, start_borders
from nbhom.core.markets.consumer_markets import ConsumerMarkets
from nbhom.core.markets.lane_markets import LaneMarkets
from nbhom.core.markets.layout import Model
from nbhom.core.markets.shape import Shape, measure
from nbhom.core.numerics.vectors import EVERY_LANE, copy, fill, get_from_lane, put_in_lane
from nbhom.economies.markets.packing import analysed_markets, details_of, with_sparsity

from ..support.helpers import differences
from ..support.kernels import borrow
from ..support.reference import random_economy
from ..support.taxed import taxed_economy

# The rows of the table that a case passes in.
POINT, WEIGHTS, SCALE, DIAGONAL, COLUMN, ROW = range(6)


class LaneArena(Arena, in_lanes=True):
    pass


class LaneFrame(Frame, in_lanes=True):
    pass


class LaneLU(Record, in_lanes=True):
    factors: lane_lu.LaneFactors


class Listed(Record, in_lanes=True):
    """A problem that lists a given dense Jacobian."""

    values: Vector
    jacobian: Vector
    extras: int

    def list_jacobian(self, frame, entries):
        size = self.values.size
        for e in range(size * size):
            i, k = e // size, e % size
            entries.add(i, k, frame.weights[i] * self.jacobian[e] * frame.scale[k])


@kernel
def solve_with(system, frame, arena, table, vector):
    system.lay_out(arena)
    lay_out_frame(frame, arena, table.shape[1], 2)
    start_borders(frame, 1, 0)
    frame.borders_reach_all = True
    copy(table[WEIGHTS], frame.weights)
    copy(table[SCALE], frame.scale)
    copy(table[DIAGONAL], frame.diagonal)
    copy(table[COLUMN], frame.columns[0])
    copy(table[ROW], frame.rows[0])
    sign = system.factor(frame)
    system.solve(frame, vector)
    return sign


@kernel
def lane_arena_over(arena, memory):
    arena.memory = as_lanes(memory[numbers_to_cache_line(memory) :])


@kernel
def solve_in_lanes(system, arena, table, vector):
    lanes = take_vector(arena, vector.size)
    copy(vector, lanes)
    solve_with(system, LaneFrame(), arena, table, lanes)
    get_from_lane(lanes, vector, 5)
    return 0


def on_markets(task):
    @njit
    def run(given, table, vector, memory):
        markets, arena = ConsumerMarkets(), Arena()
        model = Model(
            borrow(given[0]), borrow(given[1]), borrow(given[2]), borrow(given[3]), borrow(given[4])
        )
        use_aligned(arena, borrow(memory))
        markets.lay_out(arena, model)
        markets.load(model)
        markets.evaluate(borrow(table)[POINT])
        return task(markets, model, arena, borrow(table), borrow(vector))

    return run


def single(new_system):
    @kernel
    def task(markets, model, arena, table, vector):
        return solve_with(new_system(markets), Frame(), arena, table, vector)

    return on_markets(task)


@kernel
def condensed_in_lanes(markets, model, arena, table, vector):
    lanes, lane_arena, shape = LaneMarkets(), LaneArena(), Shape()
    lane_arena_over(lane_arena, arena.memory[arena.used :])
    measure(model, shape)
    lanes.lay_out_lanes(lane_arena, shape)
    lanes.put_endowments(markets, EVERY_LANE)
    lanes.put_tastes(markets, EVERY_LANE)
    lanes.clear_activities()
    lanes.put_activities(markets, EVERY_LANE)
    lanes.list_activities()
    lanes.note_tastes()
    lanes.prepare()
    point = take_vector(lane_arena, table.shape[1])
    copy(table[POINT], point)
    lanes.evaluate(point)
    return solve_in_lanes(CondensedLaneSystem(lanes), lane_arena, table, vector)


CONDENSED, LOW_RANK, SPARSE = map(single, (CondensedSystem, LowRankSystem, SparseSystem))
CONDENSED_IN_LANES = on_markets(condensed_in_lanes)


@njit
def dense(jacobian, table, vector, memory):
    box, arena = DenseBox(), Arena()
    use_aligned(arena, borrow(memory))
    box.values, box.entries = borrow(table)[POINT], flatten(borrow(jacobian))
    return solve_with(DenseSystem(box), Frame(), arena, borrow(table), borrow(vector))


@njit
def dense_in_lanes(jacobian, table, vector, memory):
    problem, arena = Listed(), LaneArena()
    lane_arena_over(arena, borrow(memory))
    problem.values = take_vector(arena, table.shape[1])
    problem.jacobian = take_vector(arena, jacobian.size)
    copy(flatten(borrow(jacobian)), problem.jacobian)
    return solve_in_lanes(DenseLaneSystem(problem), arena, borrow(table), borrow(vector))


def assert_solves(run, subject, jacobian_at, size, has_sign=True):
    rng = np.random.default_rng(size)
    table, wanted = rng.uniform(0.5, 1.5, (6, size)), rng.normal(size=size + 1)
    scaled = table[WEIGHTS, :, None] * jacobian_at(table[POINT]) * table[SCALE]
    matrix = np.block([[scaled + np.diag(table[DIAGONAL]), table[[COLUMN]].T], [table[ROW], 0]])
    vector = wanted.copy()
    sign = run(subject, table, vector, np.empty(2_000_000))
    expected = np.linalg.solve(matrix, wanted)
    np.testing.assert_allclose(vector, expected, atol=1e-6 * np.abs(expected).max())
    assert not has_sign or sign == np.linalg.slogdet(matrix)[0]


def assert_solves_markets(run, economy, model, has_sign=True):
    def balances(x):
        accounts = economy._accounts_at(x)
        return accounts.sources - accounts.uses

    assert_solves(run, tuple(model), lambda x: differences(balances, x), economy._size, has_sign)


def listing_all(economy):
    return with_sparsity(economy._model, np.argwhere(economy.shares >= 0), np.empty(0, np.int64))


@pytest.mark.parametrize("size", [(3, 5, 0), (4, 11, 7), (3, 70, 9)])
def test_the_systems_of_markets(size):
    economy = nbhom.Economy(*random_economy(0, *size))
    assert_solves_markets(CONDENSED, economy, economy._model)
    assert_solves_markets(LOW_RANK, economy, economy._model)
    assert_solves_markets(SPARSE, economy, listing_all(economy))
    assert_solves_markets(CONDENSED_IN_LANES, economy, economy._model, has_sign=False)


@pytest.mark.parametrize("seed", range(3))
def test_the_same_with_taxes_and_substitution(seed):
    economy = taxed_economy(seed)
    assert_solves_markets(CONDENSED, economy, economy._model)
    assert_solves_markets(SPARSE, economy, listing_all(economy))
    assert_solves_markets(CONDENSED_IN_LANES, economy, economy._model, has_sign=False)


def test_the_sparse_factors_of_a_chain():
    chain = np.eye(200, 199, -1) - 0.9 * np.eye(200, 199)
    economy = nbhom.Economy(np.eye(1, 200), np.ones((1, 200)), 0.5, chain)
    model = analysed_markets(economy._data, np.argwhere(economy.shares > 0), 200)
    assert details_of(model).analysis.size > 0
    assert_solves_markets(SPARSE, economy, model)


@pytest.mark.parametrize("size", [1, 7, 8, 63, 64, 90])
def test_the_dense_systems(size):
    jacobian = np.random.default_rng(1).normal(size=(size, size))
    assert_solves(dense, jacobian, lambda _: jacobian, size)
    assert_solves(dense_in_lanes, jacobian, lambda _: jacobian, size, has_sign=False)


@njit
def solve_each_lane(matrices, vectors, memory):
    holder, arena, size = LaneLU(), LaneArena(), vectors.shape[1]
    lane_arena_over(arena, borrow(memory))
    lane_lu.lay_out_factors(holder.factors, arena, size)
    holder.factors.columns, lanes = (
        reshape(holder.factors.room, size, size),
        take_vector(arena, size),
    )
    fill(lanes, 0.0)
    for lane in range(8):
        put_in_lane(flatten(borrow(matrices)[lane]), holder.factors.room, lane)
        put_in_lane(borrow(vectors)[lane], lanes, lane)
    lane_lu.factor(holder.factors)
    lane_lu.solve_factored(holder.factors, lanes)
    for lane in range(8):
        get_from_lane(lanes, borrow(vectors)[lane], lane)


def test_each_lane_takes_its_own_pivots():
    rng = np.random.default_rng(0)
    columns = np.array([np.eye(9)[rng.permutation(9)] for _ in range(8)]) + rng.normal(
        0, 1e-6, (8, 9, 9)
    )
    vectors = rng.normal(size=(8, 9))
    expected = np.linalg.solve(columns.transpose(0, 2, 1), vectors[..., None])[..., 0]
    solve_each_lane(columns, vectors, np.empty(9999))
    np.testing.assert_allclose(vectors, expected, rtol=1e-9)
