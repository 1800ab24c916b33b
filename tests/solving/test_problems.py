"""Complementarity problems and systems of equations."""

import numpy as np
import pytest
from numba import njit

import nbhom
from nbhom import InputError, Status, core
from nbhom._jit.linking import building

from ..support import systems
from ..support.compiled import kojshin_jacobian, kojshin_values
from ..support.complementarity import PROBLEMS, kojshin, natural_residual


@pytest.mark.parametrize("trace", [False, True])
@pytest.mark.parametrize("name", PROBLEMS)
def test_every_start_without_leaving_the_bounds(name, trace):
    problem = PROBLEMS[name]

    def guarded(x):
        assert (problem.lower <= x).all() and (x <= problem.upper).all()
        return problem.f(x)

    for start in problem.starts:
        solution = nbhom.solve_mcp(guarded, start, problem.lower, problem.upper, trace=trace)
        assert natural_residual(problem, solution.x) < 1e-8
        assert (solution.fun == problem.f(solution.x)).all()


@pytest.mark.parametrize("name", ["kojshin", "nash", "transmcp_fixed", "powell", "colville"])
def test_badly_scaled_versions(name):
    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    for _ in range(5):
        rows, units = 10 ** rng.uniform(-3, 3, (2, problem.lower.size))
        scaled = problem._replace(
            f=lambda x, rows=rows, units=units: rows * problem.f(x / units),
            lower=problem.lower * units,
            upper=problem.upper * units,
        )
        solution = nbhom.solve_mcp(scaled.f, problem.starts[0] * units, scaled.lower, scaled.upper)
        assert natural_residual(scaled, solution.x) < 1e-8


@pytest.mark.parametrize("trace", [False, True])
def test_every_kind_of_bound(trace):
    lower = [0, -np.inf, -1, -1, 2, -np.inf, -1e20]
    upper = [np.inf, 1, 1, 1, 2, np.inf, 1e20]
    targets = np.array([-3, 4, 5, 0.5, 9, -7, 6])
    solution = nbhom.solve_mcp(np.subtract, np.zeros(7), lower, upper, args=(targets,), trace=trace)
    np.testing.assert_allclose(solution.x, [0, 1, 1, 0.5, 2, -7, 6], atol=1e-9)
    assert list(solution.x[[0, 1, 2, 4]]) == [0, 1, 1, 2]


@pytest.mark.parametrize("rank", [5, 60])
def test_monotone_linear_problems(rank):
    rng = np.random.default_rng(rank)
    factor, x = rng.normal(size=(60, rank)), rng.random(60) * (rng.random(60) < 0.5)
    matrix = factor @ factor.T
    q = rng.random(60) * (x == 0) - matrix @ x
    found = nbhom.solve_lcp(matrix, q).x
    assert np.abs(np.minimum(found, matrix @ found + q)).max() < 1e-8


@pytest.mark.parametrize("homotopy", ["convex", "newton"])
@pytest.mark.parametrize(
    "case",
    ["freudenstein_roth x1", "trigonometric x1", "watson n=5", "cubic", "powell_singular x1"],
)
def test_classic_systems(case, homotopy):
    f, start = systems.CASES[case]
    assert np.abs(f(nbhom.root(f, start, homotopy=homotopy).x)).max() < 1e-8


def test_the_paths_are_those_of_their_homotopies():
    path = nbhom.root(systems.watson, np.zeros(3), trace=True).path
    assert len(path.turning_points) >= 2
    for weight, x in zip(path.lambdas, path.x, strict=True):
        assert np.abs(weight * x + (1 - weight) * systems.watson(x)).max() < 0.02
    path = nbhom.root(systems.cubic, [0.0], homotopy="newton", trace=True).path
    assert path.lambdas.max() > 1.2
    np.testing.assert_allclose(systems.cubic(path.x[:, 0]), 2 * path.lambdas, atol=0.01)


@pytest.mark.parametrize(
    ("solve", "status"),
    [
        (lambda: nbhom.root(lambda x: x * x + 1, 1), Status.DIVERGED),
        (lambda: nbhom.root(lambda x: np.exp(-x), 1), Status.DIVERGED),
        (lambda: nbhom.root(lambda x: np.exp(-x * x), 0.001), Status.DIVERGED),
        (lambda: nbhom.root(lambda x: np.arctan(x) + np.pi / 2, 1), Status.DIVERGED),
        (lambda: nbhom.solve_ncp(lambda x: -1 / (1 + x), 1), Status.DIVERGED),
        (lambda: nbhom.solve_lcp([[0]], [-1]), Status.DIVERGED),
        (
            lambda: nbhom.root(lambda x: [x @ x - 1, x[0] - 3], [1, 1], homotopy="newton"),
            Status.CLOSED_LOOP,
        ),
        (lambda: nbhom.root(lambda x: np.sqrt(x) + 1, 1), Status.STALLED),
        (lambda: nbhom.root(lambda x: x * np.nan, 1), Status.NOT_FINITE),
        (lambda: nbhom.root(systems.cubic, 0, max_steps=2), Status.MAX_STEPS),
    ],
)
def test_no_solution_is_never_a_success(solve, status):
    with pytest.raises(nbhom.SolveError) as caught:
        solve()
    assert caught.value.result.status == status and not caught.value.result.success


def test_a_nan_shortens_the_step():
    np.testing.assert_allclose(nbhom.root(lambda x: np.log(x) + 5, 30).x, np.exp(-5))


class CustomError(Exception):
    pass


def raises_far_out(x, limit):
    if x[0] > limit:
        raise CustomError("too far")
    return x - 10


@pytest.mark.parametrize("prepare", [lambda f: f, njit], ids=["plain", "compiled"])
def test_functions_and_their_faults(prepare):
    f = prepare(raises_far_out)
    np.testing.assert_allclose(nbhom.root(f, [0.0], args=(20.0,)).x, 10)
    with pytest.raises(CustomError, match="too far"):
        nbhom.root(f, [0.0], args=(5.0,))
    with pytest.raises(InputError, match=r"f returned shape \(1,\), but must return \(2,\)"):
        nbhom.root(prepare(lambda x: x[:1]), [1, 2])
    with pytest.raises(InputError, match=r"jac returned shape \(2,\)"):
        nbhom.root(np.sin, [1, 2], jac=prepare(lambda x: x))


def test_a_wrong_jacobian_is_named():
    def f(x):
        return np.array([x[0] ** 2 + 1, x[0] + x[1]])

    wrong = nbhom.root(f, [1, 1], jac=lambda x: [[2 * x[0], 0], [-1, 1]], throw=False)
    right = nbhom.root(f, [1, 1], jac=lambda x: [[2 * x[0], 0], [1, 1]], throw=False)
    assert "jac[1, 0] looks wrong" in wrong.message and "jac" not in right.message


def test_new_functions_need_no_other_machine_code(monkeypatch):
    nbhom.solve_ncp(kojshin, np.ones(4))
    monkeypatch.setattr(building, "find_or_compile", lambda *_: pytest.fail("it looked for code"))
    nbhom.root(lambda x: x - 2, 0)
    compiled, calls = njit(lambda x, scales: scales * x - 1), []
    evaluate = nbhom.inputs.functions.Functions.evaluate
    monkeypatch.setattr(
        "nbhom.inputs.functions.Functions.evaluate", lambda *a: calls.append(1) or evaluate(*a)
    )
    for scale in (2.0, 4.0):
        np.testing.assert_allclose(
            nbhom.root(compiled, [0, 0], args=(np.full(2, scale),)).x, 1 / scale
        )
    assert len(calls) == 2, "Python calls a compiled function only to report `fun`"


def test_bad_arguments():
    cases = {
        r"lower\[1\] is 2 and upper\[1\] is 1": lambda: nbhom.solve_mcp(np.sin, [0, 0], [0, 2], 1),
        "upper has shape": lambda: nbhom.solve_mcp(np.sin, [0, 0], 0, [1, 1, 1]),
        r"x0\[1\] is NaN": lambda: nbhom.solve_ncp(np.sin, [0, np.nan]),
        "f must be a function": lambda: nbhom.root(3, [0]),
        "did you mean 'newton'": lambda: nbhom.root(np.sin, [0], homotopy="Newton"),
        "M has shape": lambda: nbhom.solve_lcp(np.eye(2), [1, 2, 3]),
    }
    for message, call in cases.items():
        with pytest.raises(InputError, match=message):
            call()


def test_the_compiled_solver():
    solve, problem = core.mcp_solver(kojshin_values, kojshin_jacobian), PROBLEMS["kojshin"]
    for start in problem.starts:
        x = start.copy()
        assert solve(x, problem.lower, problem.upper, np.empty(0)).status == Status.SOLVED
        assert natural_residual(problem, x) < 1e-8
    assert solve(x, problem.lower[:2], problem.upper, np.empty(0)).status == Status.WRONG_SIZE
    assert solve(x, problem.upper, problem.lower, np.empty(0)).status == Status.INVALID_INPUT


def test_the_compiled_solver_passes_on_params_and_exceptions():
    @njit
    def f(x, out, params):
        limit, targets = params
        if x[0] > limit:
            raise CustomError("too far")
        out[:] = x - targets

    solve = core.mcp_solver(f)
    x, bounds = np.zeros(2), (np.zeros(2), np.full(2, np.inf))
    assert solve(x, *bounds, (20, np.array([10.0, -1]))).status == Status.SOLVED
    np.testing.assert_allclose(x, [10, 0])
    whole = np.zeros(2, dtype=int)
    assert solve(whole, *bounds, (20, np.array([2.5, 1]))).status == Status.INVALID_INPUT
    with pytest.raises(CustomError, match="too far"):
        solve(np.zeros(2), *bounds, (5, np.array([10.0, -1])))


def test_rounding_error_is_told_from_having_no_root():
    solution = nbhom.root(lambda x: 1e10 * (x * x - 2), 1, throw=False)
    assert solution.status == Status.STALLED and "rounding error" in solution.message
