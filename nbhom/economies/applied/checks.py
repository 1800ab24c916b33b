"""Mistakes in a model that show before it is solved. Each names its place, and a remedy."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.nests.layout import SHARE_ROUNDING
from ...errors import InputError
from ...inputs.arrays import Array
from ...inputs.expressions import evaluate
from .closure import Closure
from .structure import Structure

PRICE_LEVELS = 1, 2, 1e6, 1e-6, 1e12, 1e-12, 1e18, 1e-18, 1e24, 1e-24


def _first(is_bad: np.ndarray) -> list[int]:
    """Return a list of the first position that is bad, or an empty one."""
    return [int(np.argmax(is_bad))] if is_bad.any() else []


def require_supplies(structure: Structure) -> None:
    """Refuse a model in which some good is used or owed, but never supplied."""
    tables = structure.tables
    tape = structure.tape
    constants = structure.tape.registers()
    sells = structure.leaf_sells
    amounts = constants[tables["leaf_quantities"]]
    owned = constants[tables["owned_amounts"]]
    is_supplied = np.zeros(structure.goods.size, bool)
    is_supplied[tables["leaf_goods"][np.where(sells, ~(amounts <= 0), amounts < 0)]] = True
    is_supplied[tables["owned_goods"][~(owned <= 0)]] = True
    remedy = "give it to a consumer as an endowment, or make it an activity's output"
    is_used = (tables["leaf_quantities"] != tape.zero) & ~sells
    for e in _first(is_used & ~is_supplied[tables["leaf_goods"]]):
        raise InputError(f"{structure.leaf_place(e)} is used, but never supplied: {remedy}")
    for k in _first((owned < 0) & ~is_supplied[tables["owned_goods"]]):
        raise InputError(f"{_owned_place(structure, k)} is owed, but never supplied: {remedy}")


def _owned_place(structure: Structure, k: int) -> str:
    """Return where endowment k stands in the model, in the model's own words."""
    consumer = structure.consumers.name(structure.owners("owned_starts")[k])
    key = "subsistence" if structure.is_need()[k] else "endowment"
    return f"consumers.{consumer}.{key}.{structure.goods.name(structure.tables['owned_goods'][k])}"


def tax_rates(structure: Structure, numbers: Array) -> Array:
    """Return the sum of the tax rates on each leaf."""
    tables = structure.tables
    rates = numbers[tables["tax_rates"]]
    leaves = tables["leaf_goods"].size
    return np.bincount(tables["tax_leaves"], rates, leaves).astype(float)


def _is_fixed(structure: Structure, numbers: Array, leaf: Any) -> bool:
    """Return whether every nest above it has fixed proportions."""
    tables = structure.tables
    n = structure.owners("nest_leaves")[leaf]
    while n >= 0 and numbers[tables["nest_elasticities"][n]] == 0:
        n = tables["nest_parents"][n]
    return bool(n < 0)


def _require_leaves(structure: Structure, numbers: Array) -> None:
    """Refuse a quantity, a benchmark price or a tax rate that no leaf can have."""
    tables = structure.tables
    quantities = numbers[tables["leaf_quantities"]]
    prices = numbers[tables["leaf_prices"]]
    for e in _first(~np.isfinite(quantities)):
        raise InputError(f"{structure.leaf_place(e)} comes to {quantities[e]}, but must be finite")
    for e in _first(~((prices > 0) & (prices < np.inf))):
        raise InputError(
            f"{structure.leaf_place(e)}.price comes to {prices[e]:g}, but must be above 0"
        )
    rates = tax_rates(structure, numbers)
    sells = structure.leaf_sells
    for e in np.flatnonzero(
        ~(np.where(sells, 1 - rates, 1 + rates) > 0) | np.isinf(rates)
    ).tolist():
        # In fixed proportions, a tax that takes a whole sale only closes the activity.
        if not (sells[e] and np.isfinite(rates[e]) and _is_fixed(structure, numbers, e)):
            rule = "below 1 on a sale" if sells[e] else "above -1 on a purchase"
            raise InputError(
                f"{structure.leaf_place(e)}.taxes come to {rates[e]:g}, "
                f"but must be {rule}; 0.2 is 20%"
            )
    for e in np.flatnonzero(quantities < 0).tolist():
        if not _is_fixed(structure, numbers, e):
            raise InputError(
                f"{structure.leaf_place(e)} comes to {quantities[e]:g}, but only fixed "
                "proportions (elasticity 0) can have a negative quantity; a fixed amount is an "
                "endowment"
            )


def _may_have_income(structure: Structure, numbers: Array) -> Any:
    """Return which consumers own anything, or get any tax or transfer."""
    tables = structure.tables
    is_levied = numbers[tables["leaf_quantities"]][tables["tax_leaves"]] != 0
    has_any = np.zeros(structure.consumers.size, bool)
    has_any[structure.owners("owned_starts")[numbers[tables["owned_amounts"]] != 0]] = True
    has_any[tables["tax_recipients"][is_levied & (numbers[tables["tax_rates"]] != 0)]] = True
    has_any[tables["transfer_recipients"][numbers[tables["transfer_shares"]] != 0]] = True
    return has_any


def _require_budgets(structure: Structure, numbers: Array) -> None:
    """Refuse transfers that leave a consumer too little to spend, or nothing to spend it on."""
    tables = structure.tables
    count = structure.consumers.size
    shares = np.bincount(
        structure.owners("transfer_starts"), numbers[tables["transfer_shares"]], count
    )
    first = tables["nest_leaves"][tables["roots"][2 * structure.activities.size :]]
    wanted = np.append(0, np.cumsum(numbers[tables["leaf_quantities"][first[0] :]] > 0))
    has_demand = np.diff(wanted[first - first[0]]) > 0
    for h in _first(~(shares <= 1 + SHARE_ROUNDING) | np.isinf(shares)):
        raise InputError(
            f"consumers.{structure.consumers.name(h)}.transfers sum to {shares[h]:.12g}, but "
            "are shares of income, and must not be above 1; a fixed payment is a negative endowment"
        )
    for h in _first(
        ~has_demand & _may_have_income(structure, numbers) & (shares < 1 - SHARE_ROUNDING)
    ):
        raise InputError(
            f"consumers.{structure.consumers.name(h)} has no demand, and its transfers sum to "
            f"{shares[h]:.12g}: give it a demand, or transfers that sum to 1"
        )
    for h in _first(~has_demand & (tables["owned_needs"] < tables["owned_starts"][1:])):
        raise InputError(
            f"consumers.{structure.consumers.name(h)} has a subsistence, but no demand for what is "
            "left of its spending"
        )
    if not has_demand.any():
        raise InputError("no consumer has a demand: somebody must want something")


def require_numbers(structure: Structure, numbers: Array) -> None:
    """Refuse the model if any of its numbers, at these parameters, makes no economy."""
    tables = structure.tables
    names = structure.tape.parameters
    for p in _first(~np.isfinite(numbers[: names.size])):
        raise InputError(f"parameters.{names.name(p)} comes to {numbers[p]}, but must be finite")
    elasticities = numbers[tables["nest_elasticities"]]
    owned = numbers[tables["owned_amounts"]]
    for n in _first(~((elasticities >= 0) & (elasticities < np.inf))):
        hint = ", for transformation too" if ".outputs" in structure.places[n] else ""
        raise InputError(
            f"the elasticity of {structure.places[n].removesuffix('.of')} comes to "
            f"{elasticities[n]:g}, but must be finite and not negative{hint}"
        )
    for k in _first(~np.isfinite(owned)):
        raise InputError(f"{_owned_place(structure, k)} comes to {owned[k]}, but must be finite")
    _require_leaves(structure, numbers)
    _require_budgets(structure, numbers)


@np.errstate(all="ignore")
def require_real_conditions(closure: Closure, numbers: Array, benchmark: Array) -> None:
    """Refuse a condition that depends on the numeraire.

    Multiplying all prices and incomes may only scale its margin, and by one factor everywhere.
    The multipliers span all units of money, since a large constant hides a small term.
    """
    structure = closure.structure
    samples = 4
    goods = structure.goods.size
    priced = benchmark.size
    sizes = np.append(
        np.where(benchmark > 0, benchmark, 1.0), np.full(structure.consumers.size, 100.0)
    )
    wobble = 1 + 0.3 * np.sin(
        np.outer(1.0 + np.arange(sizes.size + numbers.size), [0.7, 1.9, 3.1, 4.3])
    )
    x = np.tile(sizes[:, None] * wobble[: sizes.size], len(PRICE_LEVELS))
    x[:goods] *= np.repeat(PRICE_LEVELS, samples)
    x[priced:] *= np.repeat(PRICE_LEVELS, samples)
    registers = np.repeat(numbers[:, None], x.shape[1], axis=1)
    for p in closure.conditions:
        registers[p] = np.tile(numbers[p] + 0.05 * wobble[sizes.size + p], len(PRICE_LEVELS))
    evaluate(closure.defining + closure.program[closure.starts[0] :], registers, x)
    for (p, text), stop in zip(closure.conditions.items(), closure.starts[1:], strict=True):
        margins, more, less = registers[closure.program[stop - 3 : stop]]
        is_clear = np.abs(margins) > 1e-6 * (np.abs(more) + np.abs(less))
        is_clear &= (np.abs(margins) > 1e-250) & np.isfinite(margins)
        clear = np.where(is_clear, margins, np.nan).reshape(-1, samples)
        ratios = clear[1:] / clear[0]
        least, most = np.fmin.reduce(ratios, axis=1), np.fmax.reduce(ratios, axis=1)
        if ((least < 0) | (most - least > 1e-7 * most)).any():
            raise InputError(
                f"conditions.{structure.tape.parameters.name(p)} = {text!r:.80} depends on the "
                "numeraire: it changes when all prices and incomes are doubled. Compare a price "
                "with a price, or a value with a value, as in price.labor >= 1.2 * price.food"
            )
