"""A user's function whose Jacobian is sparse: its pattern, and its entries in that order."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nbhom._jit import JACOBIAN, VALUE, ask

from ..core.sparsity.layout import GroupColumns, Pattern
from ..errors import InputError
from .arrays import Array, as_array, is_sparse
from .functions import Functions
from .limits import require_memory
from .ordering import analyse


class PatternGrewError(Exception):
    """The Jacobian has an entry outside the pattern that was analysed."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix


def as_sparse(given: Any, argument: str, size: int) -> Any:
    """Return a square matrix in compressed sparse columns, in order and with no duplicates."""
    from scipy.sparse import csc_array

    matrix = given if is_sparse(given) else as_array(given, argument)
    if matrix.shape != (size, size):
        raise InputError(f"{argument} has shape {matrix.shape}, but must be {(size, size)}")
    if matrix.dtype.kind not in "fiub":
        raise InputError(f"{argument} must hold real numbers, not {matrix.dtype}")
    require_memory(20 * getattr(matrix, "nnz", 0), argument)
    matrix = csc_array(matrix, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    return matrix


def _keys(matrix: Any) -> Any:
    """Return the place of each stored entry, counted down the columns."""
    columns = np.repeat(np.arange(matrix.shape[1], dtype=np.int64), np.diff(matrix.indptr))
    return columns * matrix.shape[0] + matrix.indices


@dataclass(frozen=True)
class SparseFunctions(Functions):
    """A function whose Jacobian is handed to the library as the entries of a known pattern."""

    keys: Any = None  # of the pattern, in order

    @classmethod
    def of(cls, functions: Functions, pattern: Any) -> SparseFunctions:
        """Return the same functions, with the pattern of this sparse matrix."""
        return cls(**vars(functions) | {"keys": _keys(pattern)})

    def widened(self, matrix: Any) -> SparseFunctions:
        """Return the same functions, with a pattern that also has this matrix's entries."""
        return replace(self, keys=np.union1d(self.keys, _keys(matrix)))

    def _is_compiled(self, which: int) -> bool:
        return which == VALUE and super()._is_compiled(which)

    def evaluate(self, x: Array, which: int = VALUE) -> Array:
        if which != JACOBIAN:
            return super().evaluate(x, which)
        matrix = as_sparse(self.result_at(x, which), "the result of jac", x.size)
        keys = _keys(matrix)
        values = np.zeros(self.keys.size)
        if np.array_equal(keys, self.keys):
            return np.array(matrix.data)
        keys = keys[matrix.data != 0]
        data = matrix.data[matrix.data != 0]
        places = np.searchsorted(self.keys, keys)
        if not np.array_equal(np.append(self.keys, -1)[places], keys):
            raise PatternGrewError(matrix)
        values[places] = data
        return values

    def _pattern(self, size: int) -> tuple[Pattern, Any]:
        """Return the pattern by columns, and the column of each of its entries."""
        columns, rows = np.divmod(self.keys, size)
        return Pattern(np.searchsorted(columns, np.arange(size + 1)), rows), columns

    def groups(self, size: int) -> Any:
        """Return a group for each column, such that no two columns of a group share a row."""
        pattern, columns = self._pattern(size)
        groups = np.zeros(size, np.int64)
        order = np.argsort(pattern.rows, kind="stable")
        by_rows = Pattern(np.searchsorted(pattern.rows[order], np.arange(size + 1)), columns[order])
        ask(pattern, GroupColumns(by_rows, groups, np.zeros(size + 1, np.int64)))
        return groups

    def structure(self, size: int, room: int) -> tuple[Pattern, Pattern, Any]:
        """Return the pattern, the groups of its columns, and its analysis."""
        pattern, columns = self._pattern(size)
        groups = self.groups(size) if self.jac is None else np.zeros(size, np.int64)
        members = np.argsort(groups, kind="stable")
        group_starts = np.searchsorted(groups[members], np.arange(groups.max() + 2))
        analysis = analyse(pattern.rows, columns, size, room=room)
        return pattern, Pattern(group_starts, members), analysis
