"""The parser of expressions, beside Python's own."""

import contextlib
import math
import random

import pytest

import nbhom
from nbhom import AppliedEconomy, InputError
from nbhom.inputs.expressions import MAX_DEPTH, MAX_LENGTH

from ..support import applied
from ..support.applied_cases import changed, solved, two_ways

GIVEN = {"a": 0.7, "b_2": 2.5, "é": 1.25}
ATOMS = [*GIVEN, "2", "0.5", ".25", "3.", "1e-1", "1_0", "2E+0"]
PIECES = [
    *ATOMS,
    *"+-*/()[].,'\"=<>!^%#\\\n\0 _e9",
    "**",
    "exp",
    "log(",
    "price",
    "==",
    "1e999",
    "٣",
]
ECONOMY = AppliedEconomy(**two_ways(parameters=GIVEN | {"need": 0.5, "result": 0}))


def ours(text):
    return ECONOMY.with_parameters(result=text).parameters["result"]


def pythons(text):
    """None where it has no finite real value."""
    with contextlib.suppress(ArithmeticError, TypeError, ValueError):
        value = applied.value(text, applied.Point({}, {}, {}, GIVEN))
        return value if math.isfinite(value) else None


def expression(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(ATOMS)
    form = rng.choice(
        ["{}+{}", "{} - {}", "{} * {}", "{}/{}", "{} ** a", "a**{}", "-{}", "( {} )"] * 2
        + ["exp({})", "log({})", "sqrt({})"]
    )
    return form.format(expression(rng, depth - 1), expression(rng, depth - 1))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2 ** 2", -4),
        ("2 ** 3 ** 2", 512),
        ("2 ** -1", 0.5),
        ("8 / 4 / 2", 1),
        ("1 - 2 - 3", -4),
        ("+ -\n 1", -1),
        ("-2 * b_2", -5),
    ],
)
def test_precedence_is_pythons(text, value):
    assert ours(text) == value


def test_random_expressions_have_pythons_values():
    rng, compared = random.Random(0), 0
    for _ in range(2000):
        text = expression(rng, 4)
        if (value := pythons(text)) is not None:
            assert ours(text) == pytest.approx(value, rel=1e-11, abs=1e-13), text
            compared += 1
    assert compared > 1500


def test_the_core_has_their_values_and_slopes():
    rng, compared = random.Random(1), 0
    for text in (f"{expression(rng, 3)}" for _ in range(300)):
        if pythons(text) is not None and 1e-3 < abs(pythons(text)) < 1e3:
            result = solved(ECONOMY.with_parameters(need=f"0.5 * ({text}) / {pythons(text)}"))
            ahead, behind = (
                applied.value(text, applied.Point({}, {}, {}, GIVEN | {"a": 0.7 + step}))
                for step in (1e-6, -1e-6)
            )
            slope = -0.5 * (ahead - behind) / 2e-6 / pythons(text)
            assert result.sensitivity("a").prices[2] == pytest.approx(slope, 1e-5, 1e-7), text
            compared += 1
    assert compared > 200


def test_random_text_is_read_as_python_reads_it_or_refused():
    rng, outcomes = random.Random(2), set()
    for _ in range(6000):
        pieces = expression(rng, 2).split(" ") if rng.random() < 0.5 else []
        for _ in range(rng.randint(1, 3)):
            pieces.insert(rng.randint(0, len(pieces)), rng.choice(PIECES))
        text = rng.choice(["", " "]).join(pieces)
        with contextlib.suppress(InputError):
            ECONOMY.with_conditions(need=f"price.ovens / price.labor >= {text}")
            outcomes.add("condition")
        try:
            value = ours(text)
        except InputError as error:
            assert str(error).startswith("parameters.result"), text
            outcomes.add("refused")
            continue
        with contextlib.suppress(SyntaxError):  # Python has no 07
            assert pythons(text) in (None, pytest.approx(value, rel=1e-11, abs=1e-13)), text
            outcomes.add("read")
    assert outcomes == {"condition", "refused", "read"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("abs(a)", "there is no function 'abs'"),
        ("a.real", "'a' is no kind of unknown"),
        ("a if a else 1", "'if' stands where an operator or the end should"),
        ("20%", "write 0.2 for 20%"),
        ("0,2", "write a decimal point"),
        ("(a", "it ends where '\\)' should"),
        ("", "it ends where a number"),
        ("a == 1", "only a condition compares"),
        ("1e999", "not a finite number"),
        ("9 ** 9 ** 9", "no finite value"),
        ("log(-a)", "comes to nan"),
        ("(" * 10_000 + "a" + ")" * 10_000, f"deeper than {MAX_DEPTH}"),
        ("-" * 10_000 + "a", f"deeper than {MAX_DEPTH}"),
        ("a" + "**a" * 10_000, f"deeper than {MAX_DEPTH}"),
        ("a+" * MAX_LENGTH + "a", "longer than the limit"),
    ],
    ids=lambda value: value[:12],
)
def test_what_is_refused(text, words):
    with pytest.raises(InputError, match=words) as caught:
        ours(text)
    assert len(str(caught.value)) < 250


def test_the_limits_can_be_reached_inside_the_deepest_nest():
    assert ours("1+" * (MAX_LENGTH // 2 - 1) + "a") == MAX_LENGTH // 2 - 1 + 0.7
    entry = {"labor": "(" * (MAX_DEPTH - 1) + "need - 0.5" + ")" * (MAX_DEPTH - 1)}
    for _ in range(100):
        entry = {"inner": {"elasticity": 1, "of": entry}}
    economy = AppliedEconomy(**changed(two_ways(), "activities.hand.inputs", entry))
    assert nbhom.solve(economy).levels[0] == pytest.approx(10)
    assert AppliedEconomy(**economy.to_dict()).to_dict() == economy.to_dict()
