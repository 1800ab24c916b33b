"""The two ways in which a call fails, and the warnings with which it doubts its answer."""

from __future__ import annotations

from typing import Any


class InputError(ValueError):
    """An argument or a file makes no sense. The message names the cause."""


class SolveError(RuntimeError):
    """There is no checked answer. `result` is what `throw=False` would have returned."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class AccuracyWarning(UserWarning):
    """The answer passes the check, but rounding leaves some prices in doubt by more than 1e-6."""


class RoleWarning(UserWarning):
    """The cells of an accounting matrix fit two readings of what some accounts are."""
