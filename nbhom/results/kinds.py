"""The class of an economy's results."""

from __future__ import annotations

from functools import cache

from .equilibrium import Equilibrium


@cache
def result_class(is_applied: bool) -> type[Equilibrium]:
    """Only those who have an applied economy wait for all that it imports."""
    if not is_applied:
        return Equilibrium
    from .applied import AppliedEquilibrium

    return AppliedEquilibrium
