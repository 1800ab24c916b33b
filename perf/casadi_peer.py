"""A second peer, IPOPT through CasADi, on the hard families. It needs `pip install casadi`.

python -m perf.casadi_peer [SEEDS]

IPOPT looks for a feasible point, in log prices and levels: no shortage and no profit,
which by Walras' law is an equilibrium. Building the problem is not timed.
"""

import sys
import time

import casadi
import numpy as np
from threadpoolctl import threadpool_limits

import nbhom
from tests.support.reference import FAMILIES, violation

from . import scipy_peer

# IPOPT's answers are interior points, so all the peers are judged at a looser level.
ALLOWED = 1e-6
OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-10,
        "max_iter": 500,
        "bound_relax_factor": 1e-9,
    },
}


def ipopt_solver(arrays):
    endowments, shares, elasticities, matrix = arrays
    goods, sectors = matrix.shape
    log_prices, levels = casadi.SX.sym("q", goods), casadi.SX.sym("y", sectors)
    prices, owned = casadi.exp(log_prices), endowments.sum(axis=0)
    outputs, inputs = (
        casadi.sparsify(casadi.DM(np.maximum(side, 0))) for side in (matrix, -matrix)
    )
    supply, use = (owned + outputs @ levels, inputs @ levels) if sectors else (casadi.DM(owned), 0)
    for endowment, share, sigma in zip(endowments, shares, elasticities, strict=True):
        weights = np.log(share) + (1 - sigma) * log_prices
        use += casadi.dot(endowment, prices) * casadi.exp(
            weights - casadi.logsumexp(weights) - log_prices
        )
    losses = casadi.log((inputs.T @ prices) / (outputs.T @ prices)) if sectors else []
    constraints = casadi.vertcat(casadi.sum1(log_prices), casadi.log(supply / use), losses)
    problem = {"x": casadi.vertcat(log_prices, levels), "f": 0, "g": constraints}
    solver = casadi.nlpsol("peer", "ipopt", problem, OPTIONS)
    bounds = {
        "lbx": [-np.inf] * goods + [0] * sectors,
        "lbg": 0,
        "ubg": [0] + [np.inf] * (goods + sectors),
    }

    def solve():
        x = np.ravel(solver(x0=[0] * goods + [1] * sectors, **bounds)["x"])
        return np.exp(x[:goods] - x[:goods].max()), np.maximum(x[goods:], 0)

    return solve


def nbhom_solver(arrays):
    economy = nbhom.Economy(*arrays)

    def solve():
        result = nbhom.solve(economy, throw=False)
        return result.prices, result.levels

    return solve


SOLVERS = {
    "nbhom": nbhom_solver,
    "scipy": lambda arrays: lambda: scipy_peer.solve(arrays)[:2],
    "ipopt": ipopt_solver,
}


def passes(arrays, prices, levels):
    """A peer leaves near 0 what the check wants at 0, so each way to round it off is tried."""
    cuts = 0, 1e-12, 1e-9, 1e-7, 1e-6, 1e-5, 1e-4
    return any(
        violation(arrays, prices * (prices > cheap), levels * (levels > idle)) < ALLOWED
        for cheap in cuts
        for idle in cuts
    )


def attempt(make_solver, arrays):
    solve = make_solver(arrays)
    began = time.perf_counter()
    answer = solve()
    return time.perf_counter() - began, passes(arrays, *answer)


def main(seeds):
    for family in ("hard exchange", "hard production"):
        economies = [FAMILIES[family](seed) for seed in range(seeds)]
        runs = np.array(
            [[attempt(make, arrays) for make in SOLVERS.values()] for arrays in economies]
        )
        times, shares = np.median(runs[..., 0], axis=0), runs[..., 1].mean(axis=0)
        for name, median, share in zip(SOLVERS, times, shares, strict=True):
            print(
                f"{family}, {name}: {share:.1%} solved, "
                f"median {1e6 * median:,.0f} us, {median / times[0]:.0f} times nbhom's"
            )


if __name__ == "__main__":
    with threadpool_limits(1), np.errstate(all="ignore"):
        main(int(sys.argv[1]) if sys.argv[1:] else 200)
