"""Economic equilibria by a homotopy method, compiled with Numba."""

from . import core, models, plot
from .activity import Activity
from .core import Status
from .economy import Economy
from .errors import InputError, SolveError
from .excess_demand import ExcessDemand
from .files.reading import load
from .results.batch import Batch
from .results.equilibrium import Equilibrium
from .results.welfare import compare
from .solving.many import solve_many
from .solving.problems import Solution, root, solve_lcp, solve_mcp, solve_ncp
from .solving.several import find_equilibria
from .solving.single import solve

__version__ = "0.1.0"

__all__ = [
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
