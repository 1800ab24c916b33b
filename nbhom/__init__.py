"""Economic equilibria by a homotopy method, compiled with Numba."""

from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import core, models, plot
    from .calibration.reading import read_sam
    from .calibration.sam import Sam
    from .core.status import Status
    from .economies.applied.economy import AppliedEconomy
    from .economies.applied.entries import Flow, Nest
    from .economies.ces.economy import Economy
    from .economies.given_demand.economy import ExcessDemand
    from .economies.loading import load
    from .economies.markets.activity import Activity
    from .errors import AccuracyWarning, InputError, RoleWarning, SolveError
    from .results.batch import Batch
    from .results.equilibrium import Equilibrium
    from .results.proof import Proof
    from .results.simulation import Simulation
    from .results.solution import Solution
    from .results.sweep import Sweep
    from .results.welfare import compare
    from .solving.many import solve_many
    from .solving.problems import fixed_point, root, solve_lcp, solve_mcp, solve_ncp
    from .solving.proving import prove_equilibria
    from .solving.several import find_equilibria
    from .solving.simulation import simulate
    from .solving.single import solve
    from .solving.sweeping import sweep
    from .trade.economy import TradeEconomy
    from .trade.nash import optimal_tariffs
    from .trade.reading import read_world
    from .trade.world import World

__version__ = "0.3.0"

# SciPy imports this, which Python refuses to a thread that has outlived the main one.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")

# Each name is imported at its first use, so that a short run pays only for what it needs.
_HOMES = {
    "AccuracyWarning": "errors",
    "Activity": "economies.markets.activity",
    "AppliedEconomy": "economies.applied.economy",
    "Batch": "results.batch",
    "Economy": "economies.ces.economy",
    "Equilibrium": "results.equilibrium",
    "ExcessDemand": "economies.given_demand.economy",
    "Flow": "economies.applied.entries",
    "InputError": "errors",
    "Nest": "economies.applied.entries",
    "Proof": "results.proof",
    "RoleWarning": "errors",
    "Sam": "calibration.sam",
    "Simulation": "results.simulation",
    "Solution": "results.solution",
    "SolveError": "errors",
    "Status": "core.status",
    "Sweep": "results.sweep",
    "TradeEconomy": "trade.economy",
    "World": "trade.world",
    "compare": "results.welfare",
    "core": "",
    "find_equilibria": "solving.several",
    "fixed_point": "solving.problems",
    "load": "economies.loading",
    "models": "",
    "optimal_tariffs": "trade.nash",
    "plot": "",
    "prove_equilibria": "solving.proving",
    "read_sam": "calibration.reading",
    "read_world": "trade.reading",
    "root": "solving.problems",
    "simulate": "solving.simulation",
    "solve": "solving.single",
    "solve_lcp": "solving.problems",
    "solve_many": "solving.many",
    "solve_mcp": "solving.problems",
    "solve_ncp": "solving.problems",
    "sweep": "solving.sweeping",
}

__all__ = [
    "AccuracyWarning",
    "Activity",
    "AppliedEconomy",
    "Batch",
    "Economy",
    "Equilibrium",
    "ExcessDemand",
    "Flow",
    "InputError",
    "Nest",
    "Proof",
    "RoleWarning",
    "Sam",
    "Simulation",
    "Solution",
    "SolveError",
    "Status",
    "Sweep",
    "TradeEconomy",
    "World",
    "compare",
    "core",
    "find_equilibria",
    "fixed_point",
    "load",
    "models",
    "optimal_tariffs",
    "plot",
    "prove_equilibria",
    "read_sam",
    "read_world",
    "root",
    "simulate",
    "solve",
    "solve_lcp",
    "solve_many",
    "solve_mcp",
    "solve_ncp",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nbhom' has no attribute {name!r}")
    module = import_module(f"{__name__}.{_HOMES[name] or name}")
    globals()[name] = value = getattr(module, name) if _HOMES[name] else module
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
