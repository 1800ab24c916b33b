"""The compiled core, for use inside your own Numba code.

It knows no names or files, keeps no global state, and returns statuses in place of
raising exceptions.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .interface.batch import make_batch_workspace, solve_many
    from .interface.compiled_functions import mcp_solver
    from .interface.demand import excess_demand, excess_demand_jacobian
    from .interface.embedded import make_model, make_workspace, parameters, solve
    from .status import Info, Status

__all__ = [
    "Info",
    "Status",
    "excess_demand",
    "excess_demand_jacobian",
    "make_batch_workspace",
    "make_model",
    "make_workspace",
    "mcp_solver",
    "parameters",
    "solve",
    "solve_many",
]

_HOMES = (
    "status",
    "interface.embedded",
    "interface.demand",
    "interface.compiled_functions",
    "interface.batch",
)


def __getattr__(name: str) -> Any:
    """The facade imports parts of the core, and should not have to wait for all of it."""
    if name not in __all__:
        raise AttributeError(f"module 'nbhom.core' has no attribute {name!r}")
    for home in _HOMES:
        names = vars(import_module(f"{__name__}.{home}"))
        globals().update({key: names[key] for key in __all__ if key in names})
        if name in names:
            break
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
