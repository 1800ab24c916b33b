"""Comparing a gradient with central differences, along a random direction of each input."""

import numpy as np

import nbhom

from .edges import shown_refusal

STEP = 1e-4
MOST_PARAMETERS = 6


def _directions(economy, random):
    """Each input's name, a direction, and the economy at a step along it."""
    if isinstance(economy, nbhom.AppliedEconomy):
        free = [
            name
            for name, value in economy.parameters.items()
            if value and name not in economy.conditions
        ]
        for name in free[:MOST_PARAMETERS]:
            value = economy.parameters[name]
            yield (
                name,
                value,
                lambda h, name=name, value=value: economy.with_parameters(
                    **{name: value * (1 + h)}
                ),
            )
        return
    for name in ("endowments", "shares", "elasticities", "activities", "revenue_shares"):
        array = getattr(economy, name)
        if isinstance(array, np.ndarray) and array.any():
            way = array * random.uniform(-1, 1, array.shape)
            yield (
                name,
                way,
                lambda h, name=name, array=array, way=way: economy.replace(
                    **{name: array + h * way}
                ),
            )


def worst_gap(economy, has_numeraire, may_have_none=False):
    """The largest gap between the two, beside the larger of 1 and the slope, for weights
    of size 1.
    """
    random = np.random.default_rng(0)
    result = nbhom.solve(economy, tol=1e-12)
    if has_numeraire:
        result = nbhom.solve(economy, result, numeraire=int(np.argmax(result.prices)), tol=1e-12)
    weights = {
        kind: random.normal(size=values.size)
        / np.where(values != 0, np.abs(values), 1)
        / max(values.size, 1) ** 0.5
        for kind in ("prices", "levels", "incomes")
        for values in [getattr(result, kind)]
    }

    def number(changed):
        near = nbhom.solve(changed, result, tol=1e-12)
        return sum(weights[kind] @ getattr(near, kind) for kind in weights)

    gaps = [0.0]
    for name, way, moved in _directions(economy, random):
        try:
            slope = np.sum(np.where(way != 0, result.gradient(name, **weights) * way, 0))
        except nbhom.SolveError as error:
            if may_have_none:
                shown_refusal(result, str(error))
                return 0.0
            raise
        try:
            wide, narrow = (
                (number(moved(h)) - number(moved(-h))) / (2 * h) for h in (STEP, STEP / 2)
            )
        except nbhom.InputError:  # the parameter is at the edge of what makes an economy
            continue
        gaps.append(abs(slope - (4 * narrow - wide) / 3) / max(1, abs(slope)))
    return np.max(gaps)
