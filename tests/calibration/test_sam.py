"""Imbalances, balancing and roles."""

import numpy as np
import pytest
from scipy.optimize import minimize

from nbhom import InputError, RoleWarning, Sam, read_sam

from ..support.helpers import ROOT

ISLAND = ROOT / "examples/island.csv"
ROLES = {
    "sectors": ["fish", "crafts", "services"],
    "factors": ["labor", "capital"],
    "households": ["rural", "urban"],
    "government": ["government"],
    "taxes": ["output_tax", "income_tax"],
    "tariffs": ["tariff"],
    "investment": ["investment"],
    "world": ["world"],
}


def island(*additions):
    """Each addition is a payer, a receiver and an amount."""
    frame = read_sam(ISLAND).to_frame()
    for payer, receiver, amount in additions:
        frame.loc[receiver, payer] += amount
    return read_sam(frame)


def test_imbalances_are_receipts_less_payments():
    assert island().imbalances() == {}
    sam = island(("rural", "fish", 3), ("urban", "fish", 1))
    assert list(sam.imbalances().items()) == [("fish", 4), ("rural", -3), ("urban", -1)]
    assert repr(sam) == "<Sam: 13 accounts, total 1,143, 3 do not balance>"


def test_a_sam_owns_its_cells():
    cells = np.array([[0.0, 1], [1, 0]])
    sam = Sam(["a", "b"], cells)
    cells[0, 1] = 5
    frame = sam.to_frame()
    frame.iloc[0, 1] = 7
    assert sam.to_frame().loc["a", "b"] == 1
    with pytest.raises(InputError, match="cells"):
        Sam(["a", "b"], [[0, np.nan], [1, 0]])


@pytest.mark.parametrize("seed", range(3))
def test_balancing_is_nearest_in_cross_entropy(seed):
    random = np.random.default_rng(seed)
    cells = random.lognormal(size=(5, 5)) * random.choice([1, 1, 1, 0, -0.3], (5, 5))
    cells += np.roll(np.eye(5), 1, 0) * 3
    used = cells != 0

    def scaled(factors):
        result = cells.copy()
        result[used] *= factors
        return result

    nearest = minimize(
        lambda z: np.abs(cells[used]) @ (z * np.log(z) - z + 1),
        np.ones(used.sum()),
        jac=lambda z: np.abs(cells[used]) * np.log(z),
        bounds=[(1e-6, None)] * used.sum(),
        constraints={"type": "eq", "fun": lambda z: (scaled(z) - scaled(z).T).sum(axis=0)[1:]},
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 500},
    )
    balanced = Sam(list("abcde"), cells).balanced().to_frame().to_numpy()
    np.testing.assert_allclose(balanced, scaled(nearest.x), rtol=1e-5)
    np.testing.assert_allclose(balanced.sum(axis=0), balanced.sum(axis=1), rtol=1e-12)
    assert (np.sign(balanced) == np.sign(cells)).all()


def test_an_account_that_only_receives_is_emptied():
    sam = Sam(["a", "b", "sink"], [[0, 4, 0], [4, 0, 0], [1, 0, 0]])
    with pytest.warns(UserWarning, match=r"emptied \(sink\): balancing drops 1 from a to sink"):
        assert sam.balanced().to_frame().to_numpy().tolist() == [[0, 4, 0], [4, 0, 0], [0, 0, 0]]


def test_only_a_slight_imbalance_is_mended_unasked():
    assert island(("rural", "fish", 1e-4)).to_economy().check() == {}
    with pytest.raises(InputError, match=r"fish \+0.001, rural -0.001.*--balance"):
        island(("rural", "fish", 1e-3)).to_economy()


def test_roles_are_guessed_from_labels_and_cells():
    assert island().roles() == ROLES


def test_given_roles_win_and_the_rest_are_guessed():
    roles = island().roles({"taxes": ["Tariff"], "enterprises": "urban"})
    assert roles["taxes"] == ["output_tax", "income_tax", "tariff"] and "tariffs" not in roles
    assert roles["enterprises"] == ["urban"] and roles["sectors"] == ROLES["sectors"]


def test_numbered_accounts_need_their_roles():
    sam = island()
    numbered = Sam(range(1, 14), sam.to_frame().to_numpy())
    with pytest.warns(RoleWarning, match=r"in doubt: [\d, ]*11.*--roles"):
        assert numbered.to_economy().check() == {}
    roles = {role: [sam.accounts.index(each) + 1 for each in own] for role, own in ROLES.items()}
    economy = numbered.to_economy(roles)
    assert list(economy.parameters)[:3] == ["_9", "_10", "_11"] and economy.check() == {}


def test_a_label_that_the_cells_contradict_is_not_believed():
    names = {"fish": "land", "crafts": "taxi"}
    roles = read_sam(island().to_frame().rename(index=names, columns=names)).roles()
    assert roles == ROLES | {"sectors": ["land", "taxi", "services"]}


@pytest.mark.parametrize("roles", [None, ROLES])
def test_a_cell_with_no_place_is_named(roles):
    sam = island(("fish", "rural", 5), ("rural", "fish", 5))
    with pytest.raises(InputError, match=r"no place .* fish \(sectors.*\) pays rural .* 5;"):
        sam.to_economy(roles)


@pytest.mark.parametrize("roles", [None, ROLES])
def test_a_matrix_in_which_rows_pay_is_refused(roles):
    with pytest.raises(InputError, match="transpose it"):
        read_sam(island().to_frame().T).to_economy(roles)


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"factor": ["labor"]}, "did you mean 'factors'"),
        ({"factors": ["labour"]}, "did you mean 'labor'"),
        ({"factors": ["labor"], "goods": ["labor"]}, "both factors and goods"),
        ({"factors": 3}, "must be a list of names"),
        (["labor"], "must be a table"),
    ],
)
def test_faulty_roles(roles, message):
    with pytest.raises(InputError, match=message):
        island().to_economy(roles)
