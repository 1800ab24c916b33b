"""Large problems, whose time and memory follow their number of entries."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import nbhom
from nbhom import waiting

from ..support import applied
from ..support.applied_cases import assert_solved, shocked, trade_as_economy
from ..support.applied_families import growth, trade, world
from ..support.grids import laplacian, obstacle


def peak_bytes(call):
    call()  # compiling is not counted
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def natural_residual(x, values, lower=0, upper=np.inf):
    return np.abs(x - np.clip(x - values, lower, upper)).max()


@pytest.mark.parametrize(
    ("family", "sizes"),
    [
        (trade, ()),
        (trade, (5, 4, 7)),
        (growth, (200,)),
        (growth, (1000,)),
        (world, (0, 10, 10)),
        (world, (1, 14, 5)),
    ],
)
def test_large_applied_models(family, sizes):
    model = family(*sizes)
    assert_solved(nbhom.solve(shocked(model)), applied.under(model, "shock"))


@pytest.mark.parametrize("model", [growth(30), world(2, 5, 5)])
def test_the_homotopy_is_sparse_too(model):
    economy = shocked(model)
    assert_solved(nbhom.solve(economy, method="homotopy"), applied.under(model, "shock"))
    assert economy._closure.analysis.size


def test_memory_follows_the_size_of_the_model():
    small, large = (
        peak_bytes(lambda each=model: nbhom.solve(shocked(each)))
        for model in map(growth, (100, 500))
    )
    assert large < 7 * small


@pytest.mark.filterwarnings("ignore::nbhom.AccuracyWarning")
def test_trade_as_an_economy():
    economy, model = trade_as_economy()
    result = nbhom.solve(economy)
    point = applied.found(result.to_dict() | {"parameters": model["parameters"]})
    assert applied.violation(model, point)[0] < 1e-8
    assert peak_bytes(lambda: nbhom.solve(economy)) < 8 * len(economy.goods) ** 2


@pytest.mark.parametrize(("side", "most"), [(12, 15), (40, 22), (100, 25)])
def test_an_obstacle_takes_few_factorisations(side, most):
    matrix, offset = obstacle(side)
    result = nbhom.solve_lcp(matrix, offset)
    assert natural_residual(result.x, matrix @ result.x + offset) < 1e-10
    assert 0 < np.count_nonzero(result.x) < side**2 and result.jacobians <= most


def test_a_sparse_matrix_is_never_made_dense():
    matrix, offset = obstacle(70)
    assert peak_bytes(lambda: nbhom.solve_lcp(matrix, offset)) < 8 * offset.size**2 / 10


@pytest.mark.parametrize(
    "form", ["coo_array", "csr_matrix", "dia_array", "lil_matrix", "dok_array"]
)
def test_any_sparse_form(form):
    matrix, offset = obstacle(10)
    result = nbhom.solve_lcp(getattr(sparse, form)(matrix.astype(int)), offset)
    assert natural_residual(result.x, matrix @ result.x + offset) < 1e-10


@pytest.mark.parametrize("seed", range(6))
def test_large_degenerate_and_badly_scaled_problems(seed):
    rng, matrix = np.random.default_rng(seed), laplacian(35)
    kinds, scales = rng.integers(0, 3, 35**2), 10.0 ** rng.uniform(-seed / 2, seed / 2, 35**2)
    x, slack = (rng.uniform(0.1, 2, kinds.size) * (kinds == kind) for kind in (0, 1))
    matrix = sparse.diags(scales) @ (matrix + sparse.diags([0.5, -0.5], [1, -1], matrix.shape))
    assert_allclose(nbhom.solve_lcp(matrix, scales * slack - matrix @ x).x, x, atol=1e-6)


class Reaction:
    """Diffusion and a cubic reaction on a grid, with a count of the calls."""

    def __init__(self, side):
        self.matrix, self.calls = laplacian(side), 0
        self.load, self.start = np.sin(np.arange(side**2) / 50), np.zeros(side**2)

    def __call__(self, x):
        self.calls += 1
        return self.matrix @ x + x**3 - self.load

    def jacobian(self, x):
        return self.matrix + sparse.diags(3 * x**2)


@pytest.mark.parametrize("trace", [False, True])
@pytest.mark.parametrize("given", ["jac", "jac_sparsity"])
@pytest.mark.parametrize(
    ("solver", "bounds"),
    [
        (nbhom.root, (-np.inf, np.inf)),
        (nbhom.solve_ncp, (0, np.inf)),
        (nbhom.solve_mcp, (-0.5, 0.7)),
    ],
)
def test_sparse_jacobians_and_differences_by_groups(solver, bounds, given, trace):
    f = Reaction(35)
    options = {given: f.jacobian if given == "jac" else f.matrix != 0, "trace": trace}
    result = solver(f, f.start, *bounds[: 2 * (solver is nbhom.solve_mcp)], **options)
    assert f.calls < 40 * (result.jacobians + 2)
    assert natural_residual(result.x, f(result.x), *bounds) < 1e-9


def test_a_jacobian_may_gain_entries():
    def f(x):
        return x + 0.3 * np.roll(x, 7) ** 2 - 1

    def jacobian(x):
        return sparse.csr_array(np.eye(100) + np.roll(np.diag(0.6 * x), 7, axis=0))

    root = (np.sqrt(2.2) - 1) / 0.6
    assert_allclose(nbhom.root(f, np.zeros(100), jac=jacobian).x, root, 1e-10)


@pytest.mark.parametrize("diagonal", [0, 1e-14, 1e-7])
@pytest.mark.parametrize("seed", range(4))
def test_pivots_leave_a_diagonal_that_is_too_small(seed, diagonal):
    rng, matrix = np.random.default_rng(seed), laplacian(20) + sparse.eye(400)
    order = rng.permutation(400) if seed % 2 else np.roll(np.arange(400), 3)
    matrix, x = sparse.csr_array(matrix)[order] + diagonal * sparse.eye(400), rng.normal(size=400)
    result = nbhom.root(lambda y: matrix @ (y - x), np.zeros(400), jac=lambda y: matrix)
    assert_allclose(result.x, x, atol=1e-10)
    assert result.jacobians <= 4


def test_no_solution_is_no_success():
    matrix = laplacian(10) - 4 * sparse.eye(100)
    assert not nbhom.solve_lcp(matrix, -np.ones(100), throw=False, max_steps=100).success


def test_bad_patterns():
    f = Reaction(10)
    with pytest.raises(nbhom.InputError, match=r"jac_sparsity has shape \(99, 99\)"):
        nbhom.root(f, f.start, jac_sparsity=sparse.eye(99))
    with pytest.raises(nbhom.InputError, match="must hold real numbers"):
        nbhom.solve_lcp(f.matrix * 1j, f.load)
    with pytest.raises(nbhom.InputError, match="finite"):
        nbhom.solve_lcp(f.matrix * np.nan, f.load)
    with pytest.raises(nbhom.InputError, match="no sparse jac or jac_sparsity"):
        nbhom.root(np.sin, np.ones(100_000), jac=np.negative)


def test_the_memory_limit_counts_the_factors(monkeypatch):
    matrix, offset = obstacle(100)
    monkeypatch.setattr("nbhom.inputs.limits.MAX_MEMORY_BYTES", 8 * 25 * matrix.nnz)
    with pytest.raises(nbhom.InputError, match="sparse factors"):
        nbhom.solve_lcp(matrix, offset)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_solve_shows_its_steps_in_a_terminal(is_terminal, monkeypatch, capsys):
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)
    monkeypatch.setattr(waiting, "SOLVE_DELAY", 0.0)
    monkeypatch.setattr(waiting, "POLL_SECONDS", 1e-4)
    assert nbhom.solve(shocked(trade())).success
    assert (" steps" in capsys.readouterr().err) == is_terminal
    assert nbhom.solve_lcp(*obstacle(100)).success
    assert (" steps" in capsys.readouterr().err) == is_terminal
