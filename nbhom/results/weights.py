"""Reading the weights of a sum of an equilibrium's numbers, for one result or a batch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.problems.layout import Readings
from ..economies.base import BaseEconomy
from ..economies.study import Study
from ..errors import InputError
from ..inputs.arrays import Array, as_number, shape_of
from ..inputs.labels import in_order
from ..inputs.names import Axis


def _in_full(axes: tuple[Axis, ...], given: Any, argument: str, study: Study | None) -> Array:
    """Return weights that leave nothing out as rows: one for all, or one for each of a study."""
    is_one = study is None or len(shape_of(given, argument)) <= len(axes)
    weights = in_order(given, argument, axes if is_one or study is None else (study.labels, *axes))
    own = tuple(axis.size for axis in axes)
    shapes = [own] + ([] if study is None else [(study.count, *own)])
    if weights.shape not in shapes:
        raise InputError(
            f"{argument} has shape {weights.shape}, but must be {' or '.join(map(str, shapes))}"
        )
    if not np.isfinite(weights).all():
        raise InputError(f"the weights in {argument} must be finite")
    return weights[None] if is_one else weights


def weights_on(axis: Axis, given: Any, argument: str, study: Study | None) -> Array:
    """Return the weights on one axis as rows."""
    is_by_name = hasattr(given, "items") and not any(
        hasattr(each, "__len__") for _, each in given.items()
    )
    if given is None or (
        is_by_name and (isinstance(given, Mapping) or given.index.inferred_type == "string")
    ):
        weights = np.zeros((1, axis.size))
        for name, value in () if given is None else given.items():
            weights[0, axis.find(name, argument)] = as_number(value, f"{argument}[{name!r}]")
        return weights
    return _in_full((axis,), given, argument, study)


def _on_consumption(economy: BaseEconomy, given: Any, study: Study | None) -> Array:
    """Return the weights on consumption as rows. A mapping has them by consumer."""
    people, goods = economy._consumers, economy._goods
    if not isinstance(given, Mapping):
        return np.require(
            _in_full((people, goods), given, "consumption", study), None, ["C", "A", "W"]
        )
    weights = np.zeros((1, people.size, goods.size))
    for name, own in given.items():
        row = weights_on(goods, own, f"consumption[{name!r}]", None)
        weights[:, people.find(name, "consumption")] = row
    return weights


def as_weights(
    economy: BaseEconomy, given: Mapping[str, Any], study: Study | None = None
) -> Readings:
    """Return rows of weights, from the arguments of `gradient`. A name that is left out has 0."""
    if all(each is None for each in given.values()):
        raise InputError("gradient needs weights: give prices=, levels=, incomes= or consumption=")
    axes = {"prices": economy._goods, "levels": economy._activities, "incomes": economy._consumers}
    parts = [weights_on(axis, given[name], name, study) for name, axis in axes.items()]
    on_consumption = given["consumption"]
    if on_consumption is not None:
        on_consumption = _on_consumption(economy, on_consumption, study)
    (rows,) = np.broadcast_shapes(*(part.shape[:1] for part in parts))
    accounts = np.empty((rows, economy._priced + economy._consumers.size))
    accounts[:, : economy._goods.size] = parts[0]
    accounts[:, economy._goods.size : economy._priced] = parts[1]
    accounts[:, economy._priced :] = parts[2]
    return Readings(accounts, on_consumption)
