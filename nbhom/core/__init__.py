"""The compiled core, for use inside your own Numba code.

It knows no names or files, keeps no global state, and returns statuses in place of
raising exceptions.
"""

from .interface.compiled_functions import mcp_solver
from .interface.demand import excess_demand, excess_demand_jacobian
from .interface.embedded import make_model, make_workspace, solve
from .status import Info, Status

__all__ = [
    "Info",
    "Status",
    "excess_demand",
    "excess_demand_jacobian",
    "make_model",
    "make_workspace",
    "mcp_solver",
    "solve",
]
