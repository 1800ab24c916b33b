"""The method that forms no Jacobian: its answers, its count of calls, and when it gives way."""

import math
import pickle

import numpy as np
import pytest
from numba import njit

import nbhom
from nbhom import Status, core

from ..support import hand_loops

SIZE = 60
RANDOM = np.random.default_rng(0)
ANSWER = RANDOM.uniform(1, 2, SIZE)
MATRIX = np.eye(SIZE) + 0.3 * RANDOM.normal(size=(SIZE, SIZE)) / SIZE**0.5
ROTATION = np.linalg.qr(RANDOM.normal(size=(SIZE, SIZE)))[0]
SIGNS = RANDOM.choice([-1.0, 1.0], SIZE)
ZEROS = np.zeros(SIZE)


def planted(x):
    return MATRIX @ (x - ANSWER) + 0.1 * (x - ANSWER) ** 3


class Counted:
    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, x, *args):
        self.points.append(x.copy())
        return self.function(x, *args)


@pytest.mark.parametrize(
    ("name", "size"),
    [("city", 80), ("generations", 120), ("network", 60), ("gravity", 200), ("merger", 25)],
)
def test_fewer_calls_than_the_best_loop(name, size):
    model = getattr(hand_loops, name)(size, seed=3)
    right, calls, _ = hand_loops.by_hand(model)
    g = Counted(model.g)
    found = nbhom.fixed_point(g, model.start, args=(model.shock,), tol=1e-9)
    assert found.evaluations == len(g.points) < calls and found.jacobians == 0
    np.testing.assert_allclose(found.x, right, atol=1e-7)
    np.testing.assert_array_equal(found.fun, found.x - model.g(found.x, model.shock))
    for sign in 1, -1:
        other = nbhom.root(lambda x, c: c * (x - model.g(x, model.shock)), model.start, args=sign)
        assert other.evaluations < 1.5 * calls and other.jacobians == 0
        np.testing.assert_allclose(other.x, right, atol=1e-6)


@pytest.mark.parametrize("seed", range(15))
def test_hard_variants(seed):
    model = hand_loops.hard_variant(seed)
    found = nbhom.fixed_point(model.g, model.start, args=(model.shock,))
    assert np.abs(model.g(found.x, model.shock) - found.x).max() <= 1e-8


@pytest.mark.parametrize("scale", [1e-10, 1e5, np.logspace(-10, 0, SIZE), SIGNS])
def test_the_units_and_signs_of_the_equations_do_not_matter(scale):
    found = nbhom.root(lambda x: scale * planted(x), ZEROS)
    assert found.jacobians == 0
    np.testing.assert_allclose(found.x, ANSWER, rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_nor_do_those_of_the_unknowns(unit):
    found = nbhom.root(lambda x: unit * planted(x / unit), np.full(SIZE, unit))
    np.testing.assert_allclose(found.x, unit * ANSWER, rtol=1e-6)


@pytest.mark.parametrize("rotation", [np.eye(SIZE), ROTATION], ids=["one row", "rotated"])
@pytest.mark.parametrize("weakness", [1e-4, 1e-7, 1e-10])
def test_a_weak_direction_hides_no_error(weakness, rotation):
    matrix = rotation * np.append(weakness, np.linspace(0.5, 1.5, SIZE - 1)) @ rotation.T
    found = nbhom.root(lambda x: matrix @ (x - ANSWER), ZEROS)
    np.testing.assert_allclose(found.x, ANSWER, atol=1e-4)
    found = nbhom.fixed_point(lambda x: x - matrix @ (x - ANSWER), ZEROS, throw=False)
    if found.success or weakness > 1e-8:  # below that, rounding in x - g(x) hides the slope
        assert found.success and np.abs(found.x - ANSWER).max() < 1e-4


@pytest.mark.parametrize(
    ("solver", "function", "size"),
    [
        (nbhom.root, lambda x: np.exp(-x), 20),
        (nbhom.root, lambda x: np.append(np.exp(-x[0]), x[1:] - 1), 20),
        (nbhom.fixed_point, lambda x: x + np.exp(-x), 20),
        (nbhom.fixed_point, lambda x: x + np.exp(-x), 1),
        (nbhom.fixed_point, lambda x: x + 1, 1),
        (nbhom.fixed_point, lambda x: x + 1, 3),
    ],
)
def test_what_only_fades_or_is_rounded_away_is_no_solution(solver, function, size):
    found = solver(function, np.zeros(size), throw=False)
    assert not found.success
    assert found.residual > 1e-8 or "looser tol" not in found.message


@pytest.mark.parametrize(
    ("g", "right"),
    [(np.cos, 0.7390851332151607), (lambda x: 3 * x - 2, 1), (lambda x: 0.9 * x + 1e5, 1e6)],
)
def test_a_fixed_point_of_one_unknown(g, right):
    np.testing.assert_allclose(nbhom.fixed_point(g, 0.5).x, right, rtol=1e-8)
    np.testing.assert_allclose(nbhom.fixed_point(g, 0.5, trace=True).x, right, rtol=1e-8)


def test_a_map_that_leaves_the_price_level_open_needs_no_jacobian():
    chain = np.random.default_rng(1).dirichlet(np.ones(SIZE), SIZE)
    found = nbhom.fixed_point(lambda x: np.log(np.exp(x) @ chain), ZEROS)
    shares = np.exp(found.x) / np.exp(found.x).sum()
    assert found.jacobians == 0
    np.testing.assert_allclose(shares, np.linalg.matrix_power(chain, 64)[0], rtol=1e-10)


def test_bounds_are_never_crossed_and_are_met_exactly():
    right = np.clip(ANSWER, 1.2, 1.8)

    def f(x):
        return MATRIX @ (x - right) + right - ANSWER

    for solver, function in (nbhom.solve_mcp, f), (nbhom.fixed_point, lambda x: x - f(x)):
        counted = Counted(function)
        found = solver(counted, ZEROS, 1.2, 1.8)
        assert (
            found.jacobians == 0 and 1.2 <= np.min(counted.points) < np.max(counted.points) <= 1.8
        )
        np.testing.assert_allclose(found.x, right, atol=1e-7)
        np.testing.assert_array_equal(found.x[right != ANSWER], right[right != ANSWER])


def test_a_stall_wastes_at_most_one_jacobians_calls():
    def f(x):  # Bratu's problem, which takes as many plain steps as it has unknowns
        return 2 * x - np.append(0, x[:-1]) - np.append(x[1:], 0) - np.exp(x) / 201**2

    found = nbhom.root(f, np.zeros(200))
    direct = nbhom.root(f, np.zeros(200), jac_sparsity=np.ones((200, 200)))
    assert found.jacobians and found.evaluations <= direct.evaluations + 200
    np.testing.assert_allclose(found.x, direct.x, rtol=1e-8)


def test_an_error_that_only_the_iteration_provokes_is_not_the_users_concern():
    def f(x):
        return np.array([math.log(each) for each in x]) - np.log(ANSWER * 1e-4)

    start = np.append(1.0, ANSWER[1:] * 1e-4)
    found = nbhom.root(lambda x: np.append(x[0] - 1, f(x)[1:]), start)
    np.testing.assert_allclose(found.x, start)


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
@pytest.mark.parametrize("solver", [nbhom.root, nbhom.fixed_point])
def test_any_other_error_reaches_the_user_at_once(solver, error):
    def f(x):
        if len(counted.points) == 5:
            raise error
        return x - planted(x)

    with pytest.raises(error):
        solver(counted := Counted(f), ZEROS)
    assert len(counted.points) == 5


def test_memory_is_linear_and_a_jacobian_is_refused_only_when_needed():
    right = np.random.default_rng(1).uniform(1, 2, 10**6)
    found = nbhom.fixed_point(lambda x: right + 0.3 * np.sin(np.roll(x - right, 1)), 0 * right)
    np.testing.assert_allclose(found.x, right, atol=1e-7)
    ones = np.ones(50_000)
    assert nbhom.fixed_point(np.cos, ones, max_steps=2, throw=False).status is Status.MAX_STEPS
    with pytest.raises(nbhom.InputError, match=r"stalled, and Newton's method.*GiB"):
        nbhom.root(lambda x: 1e-12 * np.exp(-x), ones)


@njit
def compiled_map(x, matrix, answer):
    return x - matrix @ (x - answer)


@njit
def compiled_in_place(x, out, params):
    out[:] = params[0] @ (x - params[1])


def test_compiled_functions():
    found = nbhom.fixed_point(compiled_map, ZEROS, args=(MATRIX, ANSWER))
    plain = nbhom.fixed_point(compiled_map.py_func, ZEROS, args=(MATRIX, ANSWER))
    assert found.evaluations == plain.evaluations
    x = np.zeros(SIZE)
    info = core.mcp_solver(compiled_in_place)(x, ZEROS, ZEROS + 9, (MATRIX, ANSWER))
    assert info.status == Status.SOLVED and info.jacobians == 0
    np.testing.assert_allclose([found.x, x], [ANSWER, ANSWER], rtol=1e-6)


@pytest.mark.parametrize("size", [2, SIZE])
@pytest.mark.parametrize("shift", [-1, 1], ids=["solved", "not solved"])
def test_every_solution_counts_its_calls_and_can_be_pickled(size, shift):
    f = Counted(lambda x: x**2 + shift)
    found = nbhom.root(f, np.full(size, 3.0), max_steps=20, throw=False)
    assert pickle.loads(pickle.dumps(found)).evaluations == len(f.points)


def ces(prices, owned, tastes, elasticity):
    spending = owned @ prices / (tastes @ prices ** (1 - elasticity))
    return prices**-elasticity * (spending @ tastes) - owned.sum(0)


@pytest.mark.parametrize(("elasticity", "units"), [(0.4, 0.5), (1, 3), (3, 1)])
def test_an_excess_demand_of_many_goods(elasticity, units):
    random = np.random.default_rng(2)
    owned = random.lognormal(0, 1, (30, 150)) * random.lognormal(0, units, 150)
    data = owned, random.dirichlet(np.full(150, 2), 30), elasticity
    function = Counted(ces)
    found = nbhom.solve(nbhom.ExcessDemand(function, 150, args=data), numeraire=4)
    right = nbhom.solve(nbhom.Economy(*data), numeraire=4)
    assert found.jacobians == 0 and len(function.points) < 150
    assert np.abs(found.prices / right.prices - 1).max() <= found.price_error + 1e-10 < 1e-7


def test_weakly_linked_markets_are_not_settled_early():
    random = np.random.default_rng(3)
    is_home = np.arange(2)[:, None] == np.arange(30) % 2
    owned = random.uniform(1, 2, (2, 30)) * is_home
    data = owned, random.uniform(1, 2, (2, 30)) * np.where(is_home, 1, [[1e-7], [5e-7]]), 1.0
    found = nbhom.solve(nbhom.ExcessDemand(ces, 30, args=data), tol=1e-6)
    np.testing.assert_allclose(found.prices, nbhom.solve(nbhom.Economy(*data)).prices, rtol=1e-4)


@pytest.mark.parametrize("size", [1, 5, 50])
@pytest.mark.parametrize("start", [0.01, 0.3, 9.0])
def test_the_stable_fixed_point_is_found_as_a_loop_finds_it(size, start):
    def solow(capital):
        return np.array([0.9 * k + 0.2 * math.pow(k, 0.3) for k in capital])

    for lower in 0.0, -np.inf:
        found = nbhom.fixed_point(solow, np.full(size, start), lower)
        np.testing.assert_allclose(found.x, 2 ** (1 / 0.7), rtol=1e-6)


def test_a_map_of_small_unknowns():
    np.testing.assert_allclose(nbhom.fixed_point(lambda x: np.sqrt(2e-9 * x), 1e-9).x, 2e-9, 1e-3)


def test_a_multiple_root_is_not_taken_for_a_rough_one():
    right = np.random.default_rng(0).uniform(1, 3, 20)
    found = nbhom.root(lambda x: (x - right) ** 3, np.ones(20))
    direct = nbhom.root(lambda x: (x - right) ** 3, np.ones(20), jac_sparsity=np.ones((20, 20)))
    assert found.evaluations <= direct.evaluations + 20
    np.testing.assert_allclose(found.x, right, atol=1e-5)
