"""The compiled core, for use inside your own Numba code.

It knows no names or files, keeps no global state, and returns statuses in place of
raising exceptions.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .interface.complementarity import mcp_solver
    from .interface.embedded import (
        consumption,
        copy_model,
        excess_demand,
        excess_demand_jacobian,
        gradient,
        incomes,
        make_batch_workspace,
        make_model,
        make_workspace,
        parameters,
        solve,
        solve_many,
    )
    from .status import Info, Status

__all__ = [
    "Info",
    "Status",
    "consumption",
    "copy_model",
    "excess_demand",
    "excess_demand_jacobian",
    "gradient",
    "incomes",
    "make_batch_workspace",
    "make_model",
    "make_workspace",
    "mcp_solver",
    "parameters",
    "solve",
    "solve_many",
]

_HOMES = {"Info": "status", "Status": "status", "mcp_solver": "interface.complementarity"}


def __getattr__(name: str) -> Any:
    """Import a name at its first use, since the facade needs parts of the core but not Numba."""
    if name not in __all__:
        raise AttributeError(f"module 'nbhom.core' has no attribute {name!r}")
    home = import_module(f"{__name__}.{_HOMES.get(name, 'interface.embedded')}")
    globals()[name] = value = getattr(home, name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
