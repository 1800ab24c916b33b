"""The class of an economy's results."""

from __future__ import annotations

from ..economies.base import BaseEconomy
from ..economies.parametric import ParametricEconomy
from .applied import AppliedEquilibrium
from .equilibrium import Equilibrium


def result_class(economy: BaseEconomy) -> type[Equilibrium]:
    """Return the class of this economy's equilibria, which has more to say if it has parameters."""
    return AppliedEquilibrium if isinstance(economy, ParametricEconomy) else Equilibrium
