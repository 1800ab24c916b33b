"""A calibrated model says what is wrong with it, and takes any label."""

import logging
import warnings

import numpy as np
import pytest

import nbhom
from nbhom import InputError, RoleWarning, Sam, SolveError, Status

from ..support.applied_cases import assert_solved
from ..support.helpers import ROOT
from ..support.matrices import invented, relabelled, sam_of

ISLAND = nbhom.read_sam(ROOT / "examples/island.csv")
VILLAGE = sam_of(
    {
        "food": {"labor": 45, "capital": 25},
        "cars": {"labor": 25, "capital": 35},
        "labor": {"households": 70},
        "capital": {"households": 60},
        "households": {"food": 60, "cars": 20, "income_tax": 25, "investment": 25},
        "income_tax": {"government": 25},
        "government": {"food": 10, "cars": 10, "investment": 5},
        "investment": {"cars": 30},
    }
)


def renamed(sam, **labels):
    return Sam([labels.get(each, each) for each in sam.accounts], sam.to_frame().to_numpy())


def test_negative_consumption_is_no_equilibrium():
    """Subsistence in cars is 20 - 0.6 * 80 = -28, so none is bought below a spending of 46.7."""
    economy = VILLAGE.to_economy(model="ifpri", income_elasticities={"food": 0.5, "cars": 2.25})
    assert_solved(nbhom.solve(economy.with_parameters(income_tax=2.7)))
    with pytest.raises(SolveError, match="households would consume less than none of cars"):
        nbhom.solve(economy.with_parameters(income_tax=3))
    batch = nbhom.solve_many(economy, parameters={"income_tax": np.linspace(2, 3, 16)})
    assert (batch.success == (np.linspace(2, 3, 16) < 2.75)).all()


def test_a_household_below_subsistence_is_named():
    economy = VILLAGE.to_economy(model="ifpri", frisch=-4).with_parameters(income_tax=2.5)
    result = nbhom.solve(economy, throw=False)
    assert (
        result.status != Status.SOLVED
        and "households would fall below subsistence" in result.message
    )


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_a_balanced_budget_passes_the_check_and_another_does_not(unit):
    payments = {
        "grain": {"labor": 30, "capital": 20},
        "tools": {"labor": 25, "capital": 25},
        "labor": {"households": 55},
        "capital": {"households": 45},
        "households": {"grain": 46, "tools": 22, "investment": 15, "government": 17},
        "government": {"tools": 13, "grain": 4},
        "investment": {"tools": 15},
    }
    sam = sam_of(payments)
    economy = Sam(sam.accounts, unit * sam.to_frame().to_numpy()).to_economy(model="ifpri")
    assert economy.check() == {} and economy.with_parameters(government_demand=1.001).check()


@pytest.mark.parametrize("model", ["textbook", "ifpri"])
def test_no_label_collides_with_a_name_of_the_model(model):
    plain = ISLAND.to_economy(model=model)
    expected = nbhom.solve(plain.with_parameters(armington=3, supply_labor=1.2)).levels
    stems = {name.rsplit("_", 1)[0] for name in plain.parameters} | {"price", "level", "exp", "if"}
    made_up = {*plain.parameters, *plain.goods, *plain.activity_names, *stems} - {*ISLAND.accounts}
    random, roles = np.random.default_rng(0), ISLAND.roles()
    for label in sorted(made_up):
        for old in (*roles["taxes"], "tariff", str(random.choice(["rural", "government", "fish"]))):
            given = {
                role: [label if each == old else each for each in roles[role]] for role in roles
            }
            economy = renamed(ISLAND, **{old: label}).to_economy(given, model=model)
            found = nbhom.solve(economy.with_parameters(armington=3, supply_labor=1.2)).levels
            np.testing.assert_allclose(found, expected, rtol=1e-8, err_msg=f"{old} as {label}")


SPANISH = {"labor": "Trabajo", "government": "Gobierno", "investment": "Ahorro-Inversión"}
SPANISH |= {"world": "Resto del mundo", "tariff": "arancel", "rural": "Hogares rurales"}
FRENCH = {"labor": "Main-d'œuvre", "government": "État", "investment": "Épargne"}
FRENCH |= {"world": "Reste du monde", "tariff": "Droits de douane", "rural": "Ménages ruraux"}


@pytest.mark.parametrize("labels", [SPANISH, FRENCH, {"tariff": "Taxes sur les importations"}])
def test_spanish_and_french_labels_leave_no_doubt(labels):
    with warnings.catch_warnings(action="error"):
        roles = renamed(ISLAND, **labels).roles()
    assert roles == {role: [labels.get(x, x) for x in own] for role, own in ISLAND.roles().items()}


@pytest.mark.parametrize("bought", [0, 4])
def test_a_sector_may_hire_no_factor(bought):
    sam = sam_of(
        {
            "ore": {"labor": 6, "capital": 4},
            "metal": {"ore": 10, "fuel": 3},
            "fuel": {"labor": 2, "capital": 5},
            "tools": {"metal": 13 - bought, "fuel": 2, "labor": 15},
            "labor": {"households": 23},
            "capital": {"households": 9},
            "households": {"tools": 30 - bought, "fuel": 2, "metal": bought},
        }
    )
    with pytest.warns(RoleWarning, match="metal [^;]*sectors"):
        sam.roles()
    assert np.allclose(nbhom.solve(sam.to_economy({"sectors": "metal"})).levels, 1)


def test_only_labels_can_show_that_a_matrix_is_transposed():
    cells = ISLAND.to_frame().to_numpy()
    with pytest.raises(InputError, match="transpose it"):
        Sam(ISLAND.accounts, cells.T).roles()
    for seed in range(6):
        numbered = relabelled(invented(seed, "closed")[0], "numbered", seed)
        with warnings.catch_warnings(action="ignore"):
            try:
                Sam(numbered.accounts, numbered.to_frame().to_numpy().T).roles()
            except InputError as error:
                assert "transpose it" not in str(error)


def test_the_warning_is_short_and_begins_with_the_most_money():
    with pytest.warns(RoleWarning) as caught:
        renamed(ISLAND, tariff="levy", world="x1", investment="x2", government="x3").roles()
    message = str(caught[0].message)
    assert len(message) < 450 and "levy" in message and "reading: levy" not in message


def test_a_long_guess_is_not_silent(caplog, monkeypatch):
    monkeypatch.setattr("nbhom.calibration.guessing.SILENT_SECONDS", 0)
    with caplog.at_level(logging.WARNING, "nbhom"), warnings.catch_warnings(action="ignore"):
        relabelled(ISLAND, "numbered", 0).roles()
    assert "still guessing the roles" in caplog.text
