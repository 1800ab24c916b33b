"""Each mistake in an applied model is named by its place, with a remedy."""

import re

import numpy as np
import pytest
import tomli_w

import nbhom
from nbhom import AppliedEconomy, InputError, SolveError

from ..support import applied
from ..support.applied_cases import assert_solved, changed, everything, published

MODEL = applied.read(applied.FILES["unemployment"])
MAKE, HOME, IDLE = "activities.make_x", "consumers.household", "conditions.unemployment"
MISTAKES = [
    (
        f"{MAKE}.inputs.labour",
        1,
        f"{MAKE}.inputs names an unknown good, 'labour'; did you mean 'labor'?",
    ),
    (f"{MAKE}.elasticty", 1, f"{MAKE} has an unknown key, 'elasticty'; did you mean 'elasticity'?"),
    (f"{MAKE}.inputs.labor", "x_tx", f"{MAKE}.inputs.labor = 'x_tx'~did you mean 'x_tax'?"),
    (f"{MAKE}.inputs.labor", "2 ^ 3", f"{MAKE}.inputs.labor~write ** for a power"),
    (f"{MAKE}.inputs.labor", "price.x", "only a condition can use prices"),
    (f"{MAKE}.inputs.labor", "1 / y_tax", f"{MAKE}.inputs.labor comes to inf"),
    (f"{MAKE}.inputs.labor", -40, f"{MAKE}.inputs.labor comes to -40~only fixed proportions"),
    (f"{MAKE}.inputs.labor", np.nan, f"{MAKE}.inputs.labor must be a finite number"),
    (f"{MAKE}.inputs.labor", {"price": 1}, f"{MAKE}.inputs.labor has no 'quantity'"),
    (f"{MAKE}.inputs.capital.price", 0, f"{MAKE}.inputs.capital.price comes to 0"),
    (
        f"{MAKE}.inputs.added",
        {"of": {"labor": 1}},
        f"{MAKE}.inputs.added is a nest with no elasticity",
    ),
    (f"{MAKE}.inputs.added", {"labor": 1}, f"{MAKE}.inputs.added looks like a nest"),
    (f"{MAKE}.inputs.added", {"elasticity": 1, "labor": 1}, "has an elasticity but no 'of'"),
    (f"{MAKE}.outputs.x.tax", {}, "'tax'; did you mean 'taxes'?"),
    (f"{MAKE}.outputs.x.taxes", 0.1, f"{MAKE}.outputs.x.taxes must be a table"),
    (f"{MAKE}.outputs.x.taxes.state", 0.1, "unknown consumer, 'state'~'household'"),
    (f"{MAKE}.elasticity", -1, f"the elasticity of {MAKE}.inputs comes to -1"),
    ("parameters.capital_tax", -1, f"{MAKE}.inputs.capital.taxes come to -1~above -1"),
    ("parameters.x_tax", "2 * x_tax", "parameters.x_tax is defined by itself"),
    ("parameters.x_tax", True, "parameters.x_tax must be a finite number"),
    ("parameters.x tax", 1, "'x tax', which no expression could name"),
    (IDLE, "price.labor >= 1", f"{IDLE}~depends on the numeraire"),
    (IDLE, "income.household == 100", "depends on the numeraire"),
    (IDLE, "price.labor * price.x >= price.y", "depends on the numeraire"),
    (IDLE, "price.labor > price.x", "a condition compares with ==, >= or <="),
    (IDLE, "prices.x == price.y", "did you mean 'price'?"),
    (IDLE, "labor >= price.x", "'labor' is no parameter; write price.labor"),
    (IDLE, "level.make_z == 1", "unknown activity, 'make_z'"),
    (IDLE, True, f"{IDLE} must be a comparison in quotes, or false"),
    ("conditions.unemploymnt", "level.make_x == 1", "did you mean 'unemployment'?"),
    (f"{HOME}.endowment.labor", 100, f"{IDLE} cannot be met: nothing in the model depends"),
    (f"{HOME}.transfers.household", 1.2, f"{HOME}.transfers sum to 1.2~negative endowment"),
    (f"{HOME}.endowment.capital", ..., f"{MAKE}.inputs.capital is used, but never supplied"),
    (f"{HOME}.demand", ..., f"{HOME} has no demand"),
    (f"{HOME}.shares", {"x": 1}, "which format 2 calls 'demand'"),
    ("benchmark.prices.x", -1, "benchmark.prices.x is -1"),
    ("benchmark.price", {}, "did you mean 'prices'?"),
    ("scenarios.other.x_tax", 1, "scenarios.other has an unknown key, 'x_tax'"),
    ("scenarios.other.parameters.x_tx", 1, "scenarios.other.parameters~did you mean 'x_tax'?"),
    ("activites", {}, "did you mean 'activities'?"),
    ("goods", ["x", "x"], "goods has the name 'x' more than once"),
    ("consumers", ..., "has no 'consumers'"),
]


def pattern(words):
    """A tilde stands for any text."""
    return ".*".join(map(re.escape, words.split("~")))


@pytest.mark.parametrize(("place", "value", "words"), MISTAKES)
def test_mistakes_in_python_and_in_a_file(place, value, words, tmp_path):
    model, file = changed(MODEL, place, value), tmp_path / "model.toml"
    with pytest.raises(InputError, match=pattern(words)):
        AppliedEconomy(**model)
    file.write_text(tomli_w.dumps(model), "utf-8")
    with pytest.raises(InputError, match=pattern(f"model.toml: ~{words}")):
        nbhom.load(file)


def test_mistakes_in_changes():
    economy = AppliedEconomy(**changed(MODEL, "scenarios.broken.parameters.x_tax", "1 +"))
    for call, words in [
        (lambda: economy.with_scenario("tax_capitl"), "did you mean 'tax_capital'?"),
        (lambda: economy.with_scenario(["tax_y"]), "unknown scenario"),
        (lambda: economy.with_scenario("broken"), "in scenarios.broken, parameters.x_tax = '1 +'"),
        (lambda: economy.with_parameters(x_tx=1), "did you mean 'x_tax'?"),
        (lambda: economy.with_parameters(x_tax="y_tax", y_tax="x_tax"), "needs y_tax"),
        (lambda: economy.with_conditions(x_tax="price.x == 2"), "depends on the numeraire"),
        (lambda: nbhom.solve(economy, method="paper"), 'use "homotopy"'),
        (lambda: nbhom.Economy([[1, -1]], [[1, 1]]), "AppliedEconomy"),
    ]:
        with pytest.raises(InputError, match=pattern(words)):
            call()


def places(table, above=""):
    for key, value in table.items():
        yield above + key
        if isinstance(value, dict):
            yield from places(value, f"{above}{key}.")


def test_any_wrong_value_anywhere_is_refused_or_means_something():
    model, refused = everything(2) | {"benchmark": {"prices": {"land": 2}}}, 0
    values = [
        ...,
        None,
        True,
        -1,
        0,
        1e308,
        np.inf,
        "",
        "tax",
        "1 / 0",
        [],
        [1],
        {},
        {1: 2},
        b"1",
        1j,
    ]
    for place in places(model):
        for value in values:
            try:
                economy = AppliedEconomy(**changed(model, place, value))
            except InputError:
                refused += 1
            else:
                assert AppliedEconomy(**economy.to_dict()).check().keys() == economy.check().keys()
    assert refused > 800


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        ("parameters.x_tax", 20, f"{MAKE}.outputs.x.taxes come to 20~(0.2 is 20%)"),
        (f"{MAKE}.inputs", ..., f"{MAKE} makes something from nothing"),
        (IDLE, "level.make_x == -1", "condition of unemployment is worst off~benchmark is off"),
    ],
)
def test_a_model_with_no_equilibrium(place, value, words):
    with pytest.raises(SolveError, match=pattern(words)):
        nbhom.solve(AppliedEconomy(**changed(MODEL, place, value)))


def test_a_failed_solve_says_how_far_the_parameters_can_go():
    economy = published("one_two_three")
    result = nbhom.solve(economy.with_parameters(import_price=3), throw=False)
    assert np.isnan(result.prices).all() and "is worst off" in result.message
    assert "government would have less than nothing to spend" in result.message
    limit = float(re.search(r"% of the way, to import_price = ([\d.]+);", result.message)[1])
    assert_solved(nbhom.solve(economy.with_parameters(import_price=0.999 * limit)))
    assert not nbhom.solve(economy.with_parameters(import_price=1.03 * limit), throw=False).success
    for ask in (result.flows, result.to_sam, lambda: result.sensitivity("import_price")):
        with pytest.raises(SolveError, match="there is no equilibrium"):
            ask()


def test_too_few_steps_are_told_from_no_equilibrium():
    with pytest.raises(SolveError, match=pattern("can be moved all the way~raise max_steps")):
        nbhom.solve(published("unemployment", "tax_y"), max_steps=1)


@pytest.mark.parametrize("name", ["Poor households", "savings-investment"])
def test_a_name_that_is_no_word_needs_quotes(name):
    model = changed(MODEL, f"consumers.{name}", MODEL["consumers"]["household"])
    with pytest.raises(InputError, match=re.escape(f"write income[{name!r}]")):
        AppliedEconomy(**changed(model, IDLE, f"income.{name} >= price.x"))
