"""A call of each entry point, with an exact answer. The emulators run these, with no pytest."""

import numpy as np

import nbhom

# Good 1 clears if 0.5 (p + 2) + 0.25 (2 p + 1) = 3 p, so its price is 5/8 of good 2's.
ENDOWMENTS = np.array([[1.0, 2], [2, 1]])
SHARES = np.array([[0.5, 0.5], [0.25, 0.75]])
PRICES = np.array([5, 8]) / 13


def assert_close(found, exact):
    np.testing.assert_allclose(found, exact, rtol=1e-8)


def solve():
    assert_close(nbhom.solve(nbhom.Economy(ENDOWMENTS, SHARES)).prices, PRICES)


def batch():
    stocks = np.arange(1.0, 20)
    owned = np.stack([stocks, np.ones(19)], axis=1)[:, None]
    prices = nbhom.solve_many(nbhom.Economy([[1, 1]], [[1, 1]]), endowments=owned).prices
    assert_close(prices[:, 1] / prices[:, 0], stocks)


def new_data():
    economy = nbhom.Economy(2 * ENDOWMENTS + 1, SHARES).replace(endowments=ENDOWMENTS)
    assert_close(nbhom.solve(economy).prices, PRICES)


def lapack_sized():
    """Cobb-Douglas spending is a Markov chain, whose stationary vector is the prices."""
    shares = np.random.default_rng(0).dirichlet(np.full(150, 0.3), 150)
    stationary = np.linalg.matrix_power(shares, 256)[0]
    assert_close(nbhom.solve(nbhom.Economy(np.eye(150), shares)).prices, stationary)
    matrix = np.eye(150) + shares
    found = nbhom.root(lambda x: matrix @ x - 2, np.zeros(150), jac=lambda x: matrix)
    assert_close(found.x, np.ones(150))


def applied():
    prices = nbhom.solve(nbhom.Economy(ENDOWMENTS, SHARES).to_applied()).prices
    assert_close(prices[0] / prices[1], 5 / 8)


def given_demand():
    def excess(prices):
        return ENDOWMENTS @ prices @ SHARES / prices - ENDOWMENTS.sum(0)

    assert_close(nbhom.solve(nbhom.ExcessDemand(excess, 2)).prices, PRICES)


def proof():
    proved = nbhom.prove_equilibria(nbhom.Economy(ENDOWMENTS, SHARES))
    assert proved.is_complete and len(proved.equilibria) == 1
    assert (proved.lower <= PRICES).all() and (proved.upper >= PRICES).all()
    assert_close(proved.lower[0], PRICES)
    assert len(nbhom.prove_equilibria(nbhom.models.load("kehoe_exchange")).equilibria) == 3


def trade():
    """Like regions keep their wages, and a home share of 4/5 goes to 64/65."""
    result = nbhom.solve(nbhom.World([[4, 1], [1, 4]]).to_economy(4).replace(trade_costs=2))
    assert_close(result.real_income, 5 * (65 / 80) ** 0.25)


def root():
    assert_close(nbhom.root(lambda x: np.exp(x) - 2, 0).x, np.log(2))


def sparse_root():
    from scipy.sparse import identity

    cubes = np.arange(1.0, 201) ** 3
    found = nbhom.root(lambda x: x**3 / cubes - 1, np.full(200, 50.0), jac_sparsity=identity(200))
    assert_close(found.x, np.arange(1.0, 201))


# A call that loads each entry point, by the name of its class.
BY_ENTRY = {
    "Model": solve,
    "AppliedModel": applied,
    "DemandModel": given_demand,
    "TradeModel": trade,
    "Provable": proof,
    "DenseProblem": root,
    "SparseProblem": sparse_root,
    "Pattern": sparse_root,
    "Inspector": new_data,
}
ALL = [*dict.fromkeys(BY_ENTRY.values()), batch, lapack_sized]
