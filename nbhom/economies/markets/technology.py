"""Activities, however they were given, as one table of entries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.markets.layout import ACTIVITY, GOOD, QUANTITY, TAX
from ...errors import InputError
from ...inputs.arrays import Array, is_sparse, read_only, require_finite, shape_of, wrong_shape
from ...inputs.labels import aligned, labels_of
from ...inputs.limits import require_memory
from ...inputs.names import Axis, as_names
from .activity import Activity


@dataclass(frozen=True)
class Technology:
    """The table that the core reads, and what is needed to give the activities back."""

    axis: Axis
    entries: Array
    elasticities: Array
    listed: tuple[Activity, ...] | None = None
    is_sparse: bool = False

    @property
    def is_taxed(self) -> bool:
        """Return whether any activity pays a tax or gets a subsidy."""
        return self.listed is not None and bool(self.entries[:, TAX].any())

    @property
    def is_linear(self) -> bool:
        """Return whether a matrix says all: no activity substitutes or is taxed."""
        return not (self.is_taxed or self.elasticities.any())

    @property
    def positions(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the good and the activity of each entry."""
        return self.entries[:, GOOD].astype(np.intp), self.entries[:, ACTIVITY].astype(np.intp)

    def sparse_matrix(self, goods: int) -> Any:
        """Return the net outputs, good by activity, as a sparse matrix."""
        from scipy.sparse import csc_array

        return csc_array((self.entries[:, QUANTITY], self.positions), (goods, self.axis.size))

    def dense_matrix(self, goods: int) -> Array:
        """Return the net outputs, good by activity, as an array."""
        matrix = np.zeros((goods, self.axis.size))
        np.add.at(matrix, self.positions, self.entries[:, QUANTITY])  # a good may be on both sides
        return matrix

    def as_list(self, goods: Axis) -> list[Activity]:
        """Return the activities as `Activity` objects."""
        if self.listed is not None:
            return list(self.listed)
        sides: list[tuple[dict[str, float], ...]] = [({}, {}) for _ in range(self.axis.size)]
        quantities = self.entries[:, QUANTITY].tolist()
        for j, a, quantity in zip(*self.positions, quantities, strict=True):
            sides[a][quantity < 0][goods.name(j)] = abs(quantity)
        return [Activity(self.axis.name(a), made, used) for a, (made, used) in enumerate(sides)]

    def scaled(self, productivity: Array) -> Technology:
        """Return the technology whose outputs are these, times each activity's productivity."""
        entries = self.entries.copy()
        is_output = entries[:, QUANTITY] > 0
        entries[is_output, QUANTITY] *= productivity[self.positions[1][is_output]]
        listed = self.listed and tuple(
            each.replace(outputs={good: factor * amount for good, amount in each.outputs.items()})
            for each, factor in zip(self.listed, productivity.tolist(), strict=True)
        )
        return replace(self, entries=entries[entries[:, QUANTITY] != 0], listed=listed)

    def as_given(self, goods: int) -> Any:
        """Return the activities in the form in which the user gave them."""
        if self.listed is not None:
            return self.listed
        return self.sparse_matrix(goods) if self.is_sparse else read_only(self.dense_matrix(goods))


def _axis(count: int, names: tuple[str, ...] | None) -> Axis:
    """Return the axis of so many activities, with these names if there are any."""
    if names is not None and len(names) != count:
        raise InputError(f"activity_names has {len(names)} names for {count} activities")
    return Axis("activity", count, names)


def _linear(axis: Axis, activities: Any, goods: Any, quantities: Any, sparse: bool) -> Technology:
    """Return the technology of untaxed activities with these fixed entries."""
    entries = np.zeros((len(quantities), 4))
    entries[:, ACTIVITY] = activities
    entries[:, GOOD] = goods
    entries[:, QUANTITY] = quantities
    return Technology(axis, entries, np.zeros(axis.size), is_sparse=sparse)


def _require_rows(shape: tuple[int, ...], goods: Axis) -> None:
    """Refuse a matrix of activities that does not have a row for each good."""
    if len(shape) != 2:
        raise InputError(
            f"activities has shape {shape}, but must be a matrix with a row for each of "
            f"the {goods.size} goods, or a list of Activity"
        )
    if shape[0] != goods.size:
        columns = shape[0] if shape[1] == goods.size else shape[1]
        raise wrong_shape("activities", shape, (goods.size, columns), "good by activity")


def _from_dense(given: Any, goods: Axis, names: tuple[str, ...] | None) -> Technology:
    """Return the technology of a dense matrix or a frame, good by activity."""
    shape = shape_of(given, "activities")
    labels = labels_of(given, "activities") or []
    rows, columns = [*labels, None, None][:2]
    if rows is None or len(shape) != 2:
        _require_rows(shape, goods)
    elif columns and goods.has_all(columns) and not goods.has_all(rows):
        raise InputError("activities must be good by activity; it looks transposed")
    axis = _axis(len(names or columns) if columns else shape[1], names or columns)
    if 0 not in shape and isinstance(given, np.ndarray):
        sample = given[:: 1 + shape[0] // 64]  # counting them all would take seconds
        require_memory(4 * int(np.count_nonzero(sample)) * (shape[0] // len(sample)), "activities")
    matrix = aligned(given, "activities", (goods, axis))
    require_finite(matrix, "activities", (goods, axis))
    owners, entries = np.nonzero(matrix.T)
    return _linear(axis, owners, entries, matrix[entries, owners], sparse=False)


def _from_sparse(given: Any, goods: Axis, names: tuple[str, ...] | None) -> Technology:
    """Return the technology of a sparse matrix, good by activity."""
    _require_rows(given.shape, goods)
    require_memory(given.shape[1] + 4 * given.nnz, "activities")
    if given.dtype.kind not in "fiub":
        raise InputError(f"activities must hold real numbers, not {given.dtype}")
    matrix = given.astype(np.float64).tocsc(copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    table = matrix.tocoo()
    for k in np.flatnonzero(~np.isfinite(table.data))[:1]:
        where = f"activities[{table.row[k]}, {table.col[k]}]"
        raise InputError(f"{where} is {table.data[k]}, but must be finite")
    return _linear(_axis(given.shape[1], names), table.col, table.row, table.data, sparse=True)


def _from_list(given: Sequence[Any], goods: Axis, names: tuple[str, ...] | None) -> Technology:
    """Return the technology of a list of `Activity`."""
    rows = []
    for a, activity in enumerate(given):
        if not isinstance(activity, Activity):
            raise InputError(f"activities[{a}] is not an Activity, though others are")
        for sign, amounts, taxes in (
            (1.0, activity.outputs, activity.output_taxes),
            (-1.0, activity.inputs, activity.input_taxes),
        ):
            where = f"activity {activity.name!r}"
            rates = dict(zip(goods.find_all(taxes, where), taxes.values(), strict=True))
            for j, amount in zip(goods.find_all(amounts, where), amounts.values(), strict=True):
                if amount:
                    rows.append((a, j, sign * amount, rates.get(j, 0.0)))
    own_names = as_names([activity.name for activity in given], "activities")
    if names is not None and not Axis("", len(own_names), own_names).matches(names):
        raise InputError("activity_names differs from the names of the Activity objects")
    entries = np.array(sorted(rows), dtype=float).reshape(-1, 4)
    elasticities = np.array([activity.elasticity for activity in given])
    return Technology(_axis(len(given), own_names), entries, elasticities, tuple(given))


def as_technology(given: Any, goods: Axis, activity_names: Any) -> Technology:
    """Return the technology of activities in any form that a user may give."""
    names = None if activity_names is None else as_names(activity_names, "activity_names")
    if isinstance(given, Activity):
        given = [given]
    if given is None or (isinstance(given, list | tuple) and not given):
        return Technology(_axis(0, names), np.empty((0, 4)), np.empty(0))
    if isinstance(given, list | tuple) and any(isinstance(each, Activity) for each in given):
        return _from_list(given, goods, names)
    if is_sparse(given):
        return _from_sparse(given, goods, names)
    return _from_dense(given, goods, names)
