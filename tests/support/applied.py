"""The equations of a format 2 model file, and a check that shares no code with nbhom.

This is the definition of what such a file means. It trusts its input, is slow, and loses
digits at elasticities within 1e-6 of 1.
"""

from __future__ import annotations

import ast
import json
import math
import operator
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

ANSWERS = Path(__file__).parents[1] / "data/applied"
# The published models, by name. Some are in the catalogue.
FILES = {
    answers.stem: next(
        filter(
            Path.exists,
            (answers.with_suffix(".toml"), ANSWERS.parents[2] / f"models/{answers.stem}.toml"),
        )
    )
    for answers in sorted(ANSWERS.glob("*.json"))
}
OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


class Point(NamedTuple):
    """Numbers by name. `parameters` has them all, given or solved for."""

    prices: dict[str, Any]
    levels: dict[str, Any]
    incomes: dict[str, Any]
    parameters: dict[str, Any]


class Accounts(NamedTuple):
    """The two sides of each condition, by name. In equilibrium the first is no smaller."""

    markets: dict[str, list]  # supply, use
    profits: dict[str, list]  # cost, revenue
    incomes: dict[str, list]  # income, what is earned
    conditions: dict[str, list]


def read(path: str | Path, scenario: str | None = None) -> dict:
    """A model file as a dictionary, with one of its scenarios applied."""
    return under(tomllib.loads(Path(path).read_text(encoding="utf-8")), scenario)


def under(model: dict, scenario: str | None) -> dict:
    model = dict(model)
    changes = model["scenarios"][scenario] if scenario else {}
    for key in ("parameters", "conditions"):
        model[key] = model.get(key, {}) | changes.get(key, {})
    model["conditions"] = {name: text for name, text in model["conditions"].items() if text}
    return model


def answers(path: str | Path) -> dict[str, dict]:
    """The published answers to a model file, by scenario. "" is the file as it stands."""
    return json.loads((ANSWERS / Path(path).name).with_suffix(".json").read_text(encoding="utf-8"))


def found(result: dict) -> Point:
    """The point in an `Equilibrium.to_dict()`."""
    return Point(*(result[kind] for kind in Point._fields))


def value(expression: Any, point: Point, library: Any = math) -> Any:
    def of(node: Any) -> Any:
        return value(node, point, library)

    by_name = {"price": point.prices, "level": point.levels, "income": point.incomes}
    match expression:
        case str():
            return of(ast.parse(f"({expression})", mode="eval").body)
        case ast.Constant(number):
            return number
        case ast.Name(name):
            return of(point.parameters[name])
        case ast.Attribute(ast.Name(kind), name) | ast.Subscript(
            ast.Name(kind), ast.Constant(name)
        ):
            return by_name[kind][name]
        case ast.UnaryOp(ast.USub(), operand):
            return -of(operand)
        case ast.BinOp(left, op, right):
            return OPERATORS[type(op)](of(left), of(right))
        case ast.Call(ast.Name("exp" | "log" | "sqrt" as name), [argument]):
            return getattr(library, name)(of(argument))
        case ast.AST():
            raise ValueError(f"not an expression of a model: {ast.unparse(expression)}")
    return expression


class Flow(NamedTuple):
    good: str
    quantity: Any
    taxes: dict[str, Any]


def choose(
    entries: dict, elasticity: Any, sign: int, point: Point, library: Any = math
) -> tuple[Any, Any, list[Flow]]:
    """A nest's benchmark value, price index and flows. `sign` is 1 to buy, -1 to sell."""
    children = []
    for name, entry in entries.items():
        entry = entry if isinstance(entry, dict) else {"quantity": entry}
        if "of" in entry:
            children.append(choose(entry["of"], entry["elasticity"], sign, point, library))
            continue
        quantity = value(entry["quantity"], point, library)
        price = value(entry.get("price", 1), point, library)
        taxes = {who: value(rate, point, library) for who, rate in entry.get("taxes", {}).items()}
        paid = point.prices[name] * (1 + sign * sum(taxes.values()))
        children.append((quantity * price, paid / price, [Flow(name, quantity, taxes)]))
    children = [
        each for each in children if not (isinstance(each[0], int | float) and each[0] == 0)
    ]
    total = sum(worth for worth, _, _ in children)
    if not children:
        return 0, 1, []
    if len(children) == 1:
        return children[0]
    s = sign * value(elasticity, point, library)
    if s == 1:
        index = math.prod(cost ** (worth / total) for worth, cost, _ in children)
    else:
        index = sum(worth / total * cost ** (1 - s) for worth, cost, _ in children) ** (1 / (1 - s))
    flows = [
        flow._replace(quantity=flow.quantity * (index / cost) ** s if s else flow.quantity)
        for _, cost, below in children
        for flow in below
    ]
    return total, index, flows


def accounts(model: dict, point: Point, library: Any = math) -> Accounts:
    result = Accounts(*(defaultdict(lambda: [0, 0]) for _ in range(4)))

    def post(good: str, side: int, amount: Any) -> None:
        if isinstance(amount, int | float) and amount < 0:  # a negative supply is a use
            side, amount = 1 - side, -amount
        result.markets[good][side] += amount

    def trade(flows: list[Flow], level: Any, side: int) -> None:
        for good, quantity, taxes in flows:
            post(good, side, level * quantity)
            for who, rate in taxes.items():
                result.incomes[who][1] += rate * level * quantity * point.prices[good]

    for name, activity in model.get("activities", {}).items():
        for side, sign, entries, elasticity in (
            (0, 1, activity.get("inputs", {}), activity.get("elasticity", 0)),
            (1, -1, activity.get("outputs", {}), activity.get("transformation", 0)),
        ):
            worth, index, flows = choose(entries, elasticity, sign, point, library)
            result.profits[name][side] = worth * index
            trade(flows, point.levels[name], 1 - side)
    for name, consumer in model["consumers"].items():
        income = spent = result.incomes[name][0] = point.incomes[name]
        for who, share in consumer.get("transfers", {}).items():
            paid = value(share, point, library) * income
            result.incomes[who][1] += paid
            spent = spent - paid
        for good, amount in consumer.get("subsistence", {}).items():
            post(good, 1, value(amount, point, library))
            spent = spent - value(amount, point, library) * point.prices[good]
        if "demand" in consumer:  # otherwise the transfers take all
            elasticity = consumer.get("elasticity", 1)
            worth, index, flows = choose(consumer["demand"], elasticity, 1, point, library)
            trade(flows, spent / (worth * index), 1)
        for good, amount in consumer.get("endowment", {}).items():
            owned = value(amount, point, library)
            post(good, 0, owned)
            result.incomes[name][1] += owned * point.prices[good]
    for name, text in model["conditions"].items():
        test = ast.parse(f"({text})", mode="eval").body
        sides = [value(side, point, library) for side in (test.left, test.comparators[0])]
        result.conditions[name] = sides[::-1] if isinstance(test.ops[0], ast.LtE) else sides
    return result


def benchmark(model: dict) -> Point:
    """Prices and levels are 1 unless the file says otherwise. Incomes are what is earned there."""
    given = model.get("benchmark", {})
    point = Point(
        {name: given.get("prices", {}).get(name, 1.0) for name in model["goods"]},
        {name: given.get("levels", {}).get(name, 1.0) for name in model.get("activities", {})},
        dict.fromkeys(model["consumers"], 1.0),
        model["parameters"],
    )
    is_circular = any(
        "transfers" in each or "taxes" in str(each) for each in model["consumers"].values()
    )
    for _ in range(100 if is_circular else 1):
        earned = accounts(model, point).incomes
        point = point._replace(incomes={name: earned[name][1] for name in point.incomes})
    return point


def is_free(model: dict, parameter: str) -> bool:
    """A parameter with an equation takes any value; one with an inequality is 0 or more."""
    return "==" in model["conditions"][parameter]


def breaches(model: dict, point: Point) -> Iterator[tuple[float, str]]:
    """How far each condition is from holding, beside its own size, however small that is."""
    solved_for = {name: point.parameters[name] for name in model["conditions"]}
    nearly_free = 1e-18 * min(price for price in point.prices.values() if price > 0)
    prices = {name: abs(price) or nearly_free for name, price in point.prices.items()}
    sides = accounts(model, Point(prices, *point[1:3], model["parameters"] | solved_for))
    wealth = sum(abs(income) for income in point.incomes.values())

    def breach(variable: float, more: float, less: float, floor: float = 1e-300) -> float:
        gap = (more - less) / max(abs(more) + abs(less), floor)
        return abs(gap) if variable > 0 else max(-gap, 0) if variable == 0 else math.inf

    for name, pair in sides.markets.items():
        yield breach(point.prices[name], *pair), f"market for {name}"
    for name, pair in sides.profits.items():
        yield breach(point.levels[name], *pair), f"profit of {name}"
    for name, pair in sides.incomes.items():
        yield breach(1, *pair, 1e-6 * wealth), f"income of {name}"
        consumer = model["consumers"][name]
        kept = 1 - sum(value(share, point) for share in consumer.get("transfers", {}).values())
        if "demand" in consumer:
            yield max(-kept * point.incomes[name], 0) / wealth, f"spending of {name}"
        needs = {good: value(each, point) for good, each in consumer.get("subsistence", {}).items()}
        if needs:
            here = point._replace(prices=prices)
            worth, index, flows = choose(consumer["demand"], consumer.get("elasticity", 1), 1, here)
            spare = kept * point.incomes[name] - sum(needs[good] * prices[good] for good in needs)
            yield max(-spare, 0) / wealth, f"subsistence of {name}"
            for good, quantity, _ in flows:
                eaten = needs.get(good, 0) + quantity * spare / (worth * index)
                yield max(-eaten * prices[good], 0) / wealth, f"consumption of {name}"
    for name, pair in sides.conditions.items():
        variable = 1 if is_free(model, name) else solved_for[name]
        yield breach(variable, *pair, 1e-6), f"condition of {name}"


def _worst(sizes: Iterator[tuple[float, str]]) -> tuple[float, str]:
    try:
        return max((math.inf if math.isnan(size) else size, place) for size, place in sizes)
    except (ArithmeticError, TypeError, ValueError) as error:
        return math.inf, repr(error)


def violation(model: dict, point: Point) -> tuple[float, str]:
    """The worst breach, and where it is. NaN counts as infinity."""
    return _worst(breaches(model, point))


def disagreement(answer: dict, point: Point) -> tuple[float, str]:
    """The largest difference from a published answer, relative where the number exceeds 1."""
    unit = answer["prices"][answer["numeraire"]] / point.prices[answer["numeraire"]]
    return _worst(
        (abs(value(ours[name], point) * scale - number) / max(1, abs(number)), f"{kind} {name}")
        for kind, ours, scale in zip(Point._fields, point, (unit, 1, unit, 1), strict=True)
        for name, number in answer.get(kind, {}).items()
    )
