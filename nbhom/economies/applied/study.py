"""A batch of applied economies: a list of them, or one and columns of parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...core.operations.requests import Draws
from ...errors import InputError
from ...inputs.arrays import Array, as_array, shape_of
from ...inputs.labels import in_order
from ...inputs.names import as_names
from ..study import Study, for_core, require_room, row_labels

if TYPE_CHECKING:
    from .economy import AppliedEconomy


@dataclass(frozen=True)
class ParameterStudy(Study):
    """A batch of applied economies. Its one stack, "parameters", has a column for each name."""

    names: Sequence[str] = ()

    @property
    def _base(self) -> AppliedEconomy:
        """Return the first economy, as an applied one."""
        return cast("AppliedEconomy", self.base)

    def _varied(self, economy: Any, k: int) -> Any:
        values = self.stacks["parameters"][k].tolist()
        changes = dict(zip(self.names, values, strict=True))
        return economy.with_parameters(**changes) if changes else economy

    def parameter_columns(self, rest: Array) -> tuple[Sequence[str], Array]:
        solved = list(self._base.conditions)
        given = [k for k, name in enumerate(self.names) if name not in solved]
        columns = self.stacks["parameters"][:, given], rest[:, rest.shape[1] - len(solved) :]
        return [*(self.names[k] for k in given), *solved], np.hstack(columns)

    def _given_parameters(self) -> dict[str, Array]:
        """Return each parameter's value in each row before a solve."""
        economies = cast("Sequence[AppliedEconomy]", self.economies)
        tables = [each.parameters for each in economies]
        columns = {
            name: np.broadcast_to([table.get(name, value) for table in tables], self.count)
            for name, value in tables[0].items()
        }
        return columns | dict(zip(self.names, self.stacks["parameters"].T, strict=True))

    def parameters_of(self, rest: Array) -> dict[str, Array]:
        names, columns = self.parameter_columns(rest)
        return self._given_parameters() | dict(zip(names, columns.T, strict=True))

    def whole_starts(self, priced: Array, known: Mapping[str, Array]) -> Array:
        base = self._base
        values = self._given_parameters() | dict(known) if base.conditions else {}
        incomes = np.zeros((self.count, base._consumers.size))
        solved = np.column_stack([incomes[:, :0], *(values[name] for name in base.conditions)])
        least = np.where(base._closure.tables["free_flags"], -np.inf, 0.0)
        return np.hstack([priced, incomes, np.maximum(solved, least)])

    def _draws(self) -> Draws:
        if not self.names:
            return Draws()
        positions = np.array(self._base._parameters.find_all(self.names, "parameters"), np.int64)
        return Draws(parameters=for_core(self.stacks["parameters"]), positions=positions)


def study_of_list(economies: list[Any], kind: type[AppliedEconomy]) -> ParameterStudy:
    """Return the batch of a list of applied economies, which must have the same unknowns."""

    def layout(economy: AppliedEconomy) -> tuple[Any, ...]:
        return economy.goods, economy.activity_names, economy.consumers, tuple(economy.conditions)

    for k, economy in enumerate(economies):
        if not isinstance(economy, kind):
            raise InputError(f"economy[{k}] must be an AppliedEconomy, as economy[0] is")
        if layout(economy) != layout(economies[0]):
            raise InputError(
                f"economy[{k}] has other goods, activities, consumers or conditions than "
                "economy[0], or in another order"
            )
    stacks = {"parameters": np.empty((len(economies), 0))}
    return ParameterStudy(economies, stacks, np.empty((0, 0)), len(economies))


def _names_rows(index: Any) -> bool:
    """Return whether a frame's index labels its rows: not if it repeats, or only counts them."""
    return bool(index.is_unique) and not np.array_equal(index, np.arange(len(index)))


def _study_of_matrix(economy: AppliedEconomy, matrix: Array) -> ParameterStudy:
    """Return the batch that has all the parameters in each row. Expressions follow their terms."""
    axis, closure = economy._parameters, economy._closure
    if matrix.shape[1] != axis.size:
        raise InputError(
            f"parameters has shape {matrix.shape}, but must map names to arrays of N values, "
            f"or be (N, {axis.size})"
        )
    require_room(economy, len(matrix), matrix.size)
    taken = [p for p in range(axis.size) if p not in closure.definitions or p in closure.conditions]
    stacks = {"parameters": as_array(matrix, "parameters").take(taken, axis=1)}
    names = [axis.name(p) for p in taken]
    return ParameterStudy([economy], stacks, np.empty((0, 0)), len(matrix), names=names)


def study_of_parameters(economy: AppliedEconomy, replacements: dict[str, Any]) -> ParameterStudy:
    """Return the batch of one economy with a column of values for each of some parameters."""
    for name in replacements.keys() - {"parameters"}:
        raise InputError(f"an AppliedEconomy has no array of {name}: vary its parameters")
    parameters = replacements.get("parameters", {})
    if isinstance(parameters, np.ndarray) and parameters.ndim == 2:
        return _study_of_matrix(economy, parameters)
    if not callable(getattr(parameters, "items", None)):
        raise InputError(
            "parameters must map names to arrays of N values, or be a frame or an (N, P) array"
        )
    items = [(f"parameters[{name!r}]", values) for name, values in parameters.items()]
    given = economy._parameters.find_all(
        as_names([name for name, _ in parameters.items()], "parameters"), "parameters"
    )
    shapes = {argument: shape_of(values, argument) for argument, values in items}
    if len(set(shapes.values()) - {()}) > 1 or any(len(shape) > 1 for shape in shapes.values()):
        raise InputError(
            f"each parameter must have one value, or N of them, but their shapes are {shapes}"
        )
    (count,) = max(shapes.values(), default=()) or (1,)
    require_room(economy, count, count * len(items))
    indexes = [values.index for _, values in items if hasattr(values, "iloc")]
    is_one_table = len(indexes) == len(items) and all(index.equals(indexes[0]) for index in indexes)
    is_plain = is_one_table and bool(indexes) and not _names_rows(indexes[0])
    rows, index = (None, indexes[0]) if is_plain else row_labels(items)
    values = np.empty((count, len(items)))
    for k, (argument, column) in enumerate(items):
        values[:, k] = (
            as_array(column, argument) if rows is None else in_order(column, argument, (rows,))
        )
    names = [economy._parameters.name(p) for p in given]
    followers = {
        name: economy.parameters[name]
        for p, name in zip(given, names, strict=True)
        if p in economy._closure.definitions
    }
    base = economy.with_parameters(**followers) if followers else economy
    stacks = {"parameters": values}
    return ParameterStudy([base], stacks, np.empty((0, 0)), count, rows, None, index, names)
