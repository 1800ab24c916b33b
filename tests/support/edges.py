"""Models with one number, or one group of them, at 0 or just above, and one-sided differences.

A derivative is `right` if differences confirm it. A refusal must be shown to be true, by accounts
that share no code with the solver.
"""

import copy
import re
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import nbhom

from . import applied
from .applied_cases import everything, shocked
from .applied_families import nested, world
from .families import FAMILIES
from .helpers import ROOT
from .reference import random_economy

SIZES = 0.0, 1e-14, 1e-9
STEPS = 1e-5, 1e-7, 1e-3
AGREEMENT = 2e-5


class Edge(NamedTuple):
    """An economy at each size of some of its numbers, and how to ask for the derivative."""

    label: str
    at: Callable
    name: str = "edge"
    direction: np.ndarray | float = 1.0


def _places(table, place=()):
    """Each place of a model that holds a quantity, a rate, a share or an elasticity."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _places(value, (*place, key))
        elif key != "price" and value:
            yield *place, key


def _groups(model):
    """Each number alone, and then all the quantities or rates that share a table or an agent."""
    groups = {}
    for place in _places({key: model.get(key, {}) for key in ("activities", "consumers")}):
        groups[place] = [place]
        if place[-1] not in ("elasticity", "transformation"):
            kind = "taxes" if "taxes" in place else "transfers" if "transfers" in place else ""
            for depth in range(0 if kind else 2, len(place)):
                groups.setdefault((*place[:depth], kind, "all"), []).append(place)
    return {tuple(places): label for label, places in groups.items()}


def _scaled(model, places):
    model = copy.deepcopy(model)
    model["parameters"] = model.get("parameters", {}) | {"edge": 1.0}
    for *path, key in places:
        table = model
        for step in path:
            table = table[step]
        table[key] = f"({table[key]}) * edge"
    return model


def _applied_edges(economy, random, count):
    model = economy.to_dict()
    for name, value in economy.parameters.items():
        if name not in economy.conditions:
            yield Edge(name, _setter(economy, name, value or 1.0), name, value or 1.0)
    groups = list(_groups(model).items())
    for k in random.permutation(len(groups))[:count]:
        places, label = groups[k]
        lifted = nbhom.AppliedEconomy(**_scaled(model, places))
        yield Edge(".".join(label), _setter(lifted, "edge", 1.0))


def _setter(economy, name, unit):
    return lambda size: economy.with_parameters(**{name: float(unit * size)})


def _array_edges(economy, random, count):
    names = "endowments", "shares", "elasticities"
    choices = [(name, at) for name in names for at in np.ndindex(getattr(economy, name).shape)]
    choices += [("endowments", (i,)) for i in range(len(economy.endowments))]
    choices += [(name, (slice(None), j)) for name in names[:2] for j in range(len(economy.goods))]
    for k in random.permutation(len(choices))[:count]:
        name, place = choices[k]
        rest = np.array(getattr(economy, name))
        way = np.zeros(rest.shape)
        way[place] = np.where(rest[place] > 0, rest[place], rest.mean())
        rest[place] = 0

        def at(size, name=name, rest=rest, way=way):
            return economy.replace(**{name: rest + size * way})

        yield Edge(f"{name}{place}", at, name, way)


def edges_of(economy, count, seed=0):
    """Every parameter, and so many of the other numbers and their groups."""
    is_applied = isinstance(economy, nbhom.AppliedEconomy)
    draw = _applied_edges if is_applied else _array_edges
    return draw(economy, np.random.default_rng(seed), count)


def _numbers(result):
    return np.concatenate([result.prices, result.levels, result.incomes])


def _solve(edge, size, start=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = nbhom.solve(edge.at(size), start, tol=1e-13, throw=False)
        return result if result.success else nbhom.solve(edge.at(size), start)


def _differences(edge, result, size, step):
    """Two estimates of the slope from the right, each of second order."""
    here = _numbers(result)
    one, two, four = (_numbers(_solve(edge, size + k * step, result)) - here for k in (1, 2, 4))
    return (4 * one - two) / (2 * step), (4 * two - four) / (4 * step)


def _gap(slope, other, units):
    return np.max(np.abs(slope - other) / np.maximum(units, np.abs(other)))


def _units(result):
    parts = result.prices, result.levels, result.incomes
    sizes = [np.abs(part) + np.abs(part).max(initial=0) + 1e-300 for part in parts]
    sizes[1] += 1
    return np.concatenate(sizes)


def settled_slope(edge, result, size, units, steps):
    """The slope by differences, at the first step at which it settles; or None.

    Raises `SolveError` if at every step some neighbour is not solved.
    """
    faults = []
    for step in steps:
        try:
            near, far = _differences(edge, result, size, step)
        except (nbhom.InputError, nbhom.SolveError) as error:
            faults.append(error)
            continue
        if _gap(near, far, units) < AGREEMENT:
            return near
    if len(faults) == len(steps):
        raise nbhom.SolveError(str(faults[0]))
    return None


def _along(edge, slopes):
    way = np.asarray(edge.direction)
    products = np.where(way != 0, slopes, 0) * way
    return products.sum(axis=tuple(range(products.ndim - way.ndim, products.ndim)))


def both_derivatives(edge, result, units):
    """The derivative of every number, which the gradient of a random sum must agree with."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*new tastes")
        effect = result.sensitivity(edge.name)
    slopes = _along(edge, np.concatenate([effect.prices, effect.levels, effect.incomes]))
    weights = np.cos(np.arange(slopes.size)) / units
    parts = np.split(weights, np.cumsum([result.prices.size, result.levels.size]))
    named = dict(zip(("prices", "levels", "incomes"), parts, strict=True))
    backward = _along(edge, result.gradient(edge.name, **named))
    allowed = 1e-6 * (1 + np.abs(weights) @ np.abs(slopes))
    assert not abs(backward - weights @ slopes) > allowed, f"{backward} is not {weights @ slopes}"
    assert np.isnan(backward) == np.isnan(slopes).any()
    return slopes


def _as_model(economy):
    if isinstance(economy, nbhom.AppliedEconomy):
        return economy.to_dict()
    # An applied model refuses a good that nobody supplies, so that is taken back afterwards.
    model = economy.replace(endowments=economy.endowments + 1).to_applied().to_dict()
    for consumer, owned in zip(model["consumers"].values(), economy.endowments, strict=True):
        consumer["endowment"] = dict(zip(economy.goods, owned.tolist(), strict=True))
    return model


class Books:
    """The unknowns of a result and their accounts, by the tests' own definition of a model."""

    def __init__(self, result):
        economy = result.economy
        self.model, record = _as_model(economy), result.to_dict()
        incomes = record["incomes"]
        for name in (name for name, income in incomes.items() if not income):
            self.model["consumers"][name].pop("demand", None)
        self.parameters = record.get("parameters", {})
        solved = {name: self.parameters[name] for name in self.model["conditions"]}
        groups = record["prices"], record["levels"], incomes, solved
        self.kinds = np.repeat(range(4), list(map(len, groups)))
        self.names = [name for group in groups for name in group]
        self.x = np.array([number for group in groups for number in group.values()])
        largest = [np.abs(self.x[self.kinds == kind]).max(initial=kind % 2) for kind in range(4)]
        self.is_zero = np.abs(self.x) <= 1e-6 * np.take(largest, self.kinds)
        self.slack, self.turnover = self.accounts_at(self.x)

    def accounts_at(self, x):
        groups = {}, {}, {}, dict(self.parameters)
        for kind, name, number in zip(self.kinds, self.names, x.tolist(), strict=True):
            groups[kind][name] = number or (0 if kind else 1e-30 * self.x[self.kinds == 0].max())
        sides = applied.accounts(self.model, applied.Point(*groups))
        more, less = np.array([sides[k][n] for k, n in zip(self.kinds, self.names, strict=True)]).T
        return more - less, np.abs(more) + np.abs(less)

    def is_tight(self):
        return np.abs(self.slack) <= 1e-6 * self.turnover + 1e-12 * self.turnover.max()

    def has(self, message, is_so):
        """Whether that is so of an unknown which the message names."""
        return any(
            re.search(rf" {re.escape(self.names[i])}\b", message) for i in np.flatnonzero(is_so)
        )

    def least_slope(self):
        """The least singular value of the active set's elasticities, but the price level's."""
        (active,) = np.nonzero((self.x != 0) | (self.kinds == 3))
        sizes = np.maximum(self.turnover, np.where(self.kinds == 3, 1e-6, 1e-300))
        columns = []
        for i in active:
            step = 1e-6 * (abs(self.x[i]) or 1) * np.eye(self.x.size)[i]
            change = self.accounts_at(self.x + step)[0] - self.accounts_at(self.x - step)[0]
            columns.append((change / (2e-6 * sizes))[active])
        return np.linalg.svd(columns, compute_uv=False)[-2]


def shown_refusal(result, message):
    """The kind of a refusal, once the accounts have borne out its reason."""
    books = Books(result)
    kind = re.search("kink|singular|edge", message)[0]
    if kind == "kink":
        assert books.has(message, books.is_zero & books.is_tight()), message
    elif kind == "edge":
        assert books.has(message, (books.x == 0) | (books.turnover == 0)), message
    else:
        assert books.least_slope() < 1e-5, books.least_slope()
    return kind


def verdict(edge, size, is_smooth_at_zero):
    """Return "right", the kind of refusal that was shown to be true, or why nothing was tried.

    Where the equilibrium moves as a power of the size, elasticities are compared instead of slopes.
    """
    try:
        result = _solve(edge, size)
    except nbhom.InputError:
        return "no economy"
    except nbhom.SolveError:
        return "not solved"
    is_power = size > 0 and not is_smooth_at_zero
    units = _units(result) / (size if is_power else 1)
    try:
        slopes = both_derivatives(edge, result, units)
    except nbhom.SolveError as error:
        return shown_refusal(result, str(error))
    if np.isnan(slopes).any():
        assert (result.prices == 0).any() or not np.isfinite(result.price_error)
        return "free good"
    steps = size * np.array([1e-4, 1e-3]) if is_power else STEPS
    try:
        slope = settled_slope(edge, result, size, units, steps)
    except nbhom.SolveError:
        assert is_power, "a slope was given where no neighbour has an equilibrium"
        return "no neighbour solved"
    assert slope is not None, "differences find no slope"
    assert _gap(slopes, slope, units) < 5 * AGREEMENT, _gap(slopes, slope, units)
    return "right"


def is_smooth_at_zero(edge):
    """Whether differences alone find a slope at a size of 0."""
    try:
        result = _solve(edge, 0.0)
        return settled_slope(edge, result, 0.0, _units(result), STEPS) is not None
    except (nbhom.InputError, nbhom.SolveError):
        return False


def verdicts(economy, count):
    """Count the verdicts on every parameter, and so many other numbers, at each of the sizes."""
    counts = Counter()
    for edge in edges_of(economy, count):
        is_smooth = is_smooth_at_zero(edge)
        for size in SIZES:
            try:
                counts[verdict(edge, size, is_smooth)] += 1
            except AssertionError as error:
                raise AssertionError(f"{edge.label} at {size}: {error}") from None
    return counts


def _island(**options):
    return nbhom.read_sam(ROOT / "examples/island.csv").to_economy(**options)


MODELS = {
    **{name: partial(nbhom.models.load, name) for name in nbhom.models.names()},
    **{
        name: lambda name=name: nbhom.Economy(*FAMILIES[name](1))
        for name in ("exchange", "production", "sparse production", "chains", "mixed", "leontief")
    },
    **{f"nests {seed}": lambda seed=seed: shocked(nested(seed, 4, 2, 2, 2)) for seed in range(3)},
    "low rank": lambda: nbhom.Economy(*random_economy(0, 3, 90, 6)),
    "sparse nests": lambda: shocked(world(0, 4, 5)),
    "conditions": lambda: nbhom.AppliedEconomy(**everything()),
    "calibrated": _island,
    "IFPRI": partial(_island, model="ifpri", frisch=-2),
}
del MODELS["united_states_2017"]  # it has the same equations as the calibrated one, and is slow
