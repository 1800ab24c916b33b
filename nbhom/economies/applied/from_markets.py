"""The tables of format 2 that mean what those of an `Economy` do."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...inputs.names import normal_form
from ..markets.activity import Activity


def _flows(
    amounts: Mapping[str, float], rates: Mapping[str, float], shares: dict[str, float]
) -> dict[str, Any]:
    """Return an activity's inputs or outputs in format 2, with taxes by recipient."""
    taxed = {normal_form(good): rate for good, rate in rates.items() if rate}
    return {
        good: {
            "quantity": amount,
            "taxes": {name: taxed[key] * share for name, share in shares.items()},
        }
        if (key := normal_form(good)) in taxed
        else amount
        for good, amount in amounts.items()
    }


def applied_tables(
    consumers: dict[str, dict[str, Any]], activities: list[Activity]
) -> dict[str, Any]:
    """Return the activities and consumers in format 2, from those of format 1."""
    claims = {name: table.pop("revenue_share", 0.0) for name, table in consumers.items()}
    shares = {name: claim / sum(claims.values()) for name, claim in claims.items() if claim}
    for table in consumers.values():
        table["demand"] = table.pop("shares")
    sectors = {
        each.name: {
            "elasticity": each.elasticity,
            "outputs": _flows(each.outputs, each.output_taxes, shares),
            "inputs": _flows(each.inputs, each.input_taxes, shares),
        }
        for each in activities
    }
    return {"activities": sectors, "consumers": consumers}
