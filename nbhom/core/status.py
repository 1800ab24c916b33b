"""How a solve ended."""

from enum import IntEnum
from typing import NamedTuple


class Status(IntEnum):
    """The outcome of a solve, in Python and in compiled code. Only one is a success."""

    NOT_RUN = 0
    SOLVED = 1
    MAX_STEPS = 2
    STALLED = 3
    DIVERGED = 4
    CLOSED_LOOP = 5
    CHECK_FAILED = 6
    NO_EQUILIBRIUM = 7
    FREE_NUMERAIRE = 8
    INVALID_INPUT = 9
    WRONG_SIZE = 10
    NOT_FINITE = 11
    NO_DERIVATIVE = 12


class Info(NamedTuple):
    """What a compiled solve returns beside its answer."""

    status: Status
    residual: float
    steps: int
    jacobians: int
