"""Economic equilibria by a homotopy method, compiled with Numba."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import core, models, plot
    from .core.status import Status
    from .economies.activity import Activity
    from .economies.economy import Economy
    from .economies.excess_demand import ExcessDemand
    from .economies.loading import load
    from .errors import AccuracyWarning, InputError, SolveError
    from .results.batch import Batch
    from .results.equilibrium import Equilibrium
    from .results.solution import Solution
    from .results.welfare import compare
    from .solving.many import solve_many
    from .solving.problems import root, solve_lcp, solve_mcp, solve_ncp
    from .solving.several import find_equilibria
    from .solving.single import solve

__version__ = "0.2.0"

# Each name is imported at its first use, so that a short run pays only for what it needs.
_HOMES = {
    "AccuracyWarning": "errors",
    "Activity": "economies.activity",
    "Batch": "results.batch",
    "Economy": "economies.economy",
    "Equilibrium": "results.equilibrium",
    "ExcessDemand": "economies.excess_demand",
    "InputError": "errors",
    "Solution": "results.solution",
    "SolveError": "errors",
    "Status": "core.status",
    "compare": "results.welfare",
    "core": "",
    "find_equilibria": "solving.several",
    "load": "economies.loading",
    "models": "",
    "plot": "",
    "root": "solving.problems",
    "solve": "solving.single",
    "solve_lcp": "solving.problems",
    "solve_many": "solving.many",
    "solve_mcp": "solving.problems",
    "solve_ncp": "solving.problems",
}

__all__ = [
    "AccuracyWarning",
    "Activity",
    "Batch",
    "Economy",
    "Equilibrium",
    "ExcessDemand",
    "InputError",
    "Solution",
    "SolveError",
    "Status",
    "compare",
    "core",
    "find_equilibria",
    "load",
    "models",
    "plot",
    "root",
    "solve",
    "solve_lcp",
    "solve_many",
    "solve_mcp",
    "solve_ncp",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nbhom' has no attribute {name!r}")
    module = import_module(f"{__name__}.{_HOMES[name] or name}")
    globals()[name] = value = getattr(module, name) if _HOMES[name] else module
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
