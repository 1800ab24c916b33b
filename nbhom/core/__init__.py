"""The compiled core, for use inside your own Numba code.

It knows no names or files, keeps no global state, and returns statuses in place of
raising exceptions.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nbhom._jit import declare_entries

from .former_paths import restore_former_paths

if TYPE_CHECKING:
    from .complementarity import mcp_solver
    from .embedded import (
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
        productivity,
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
    "productivity",
    "solve",
    "solve_many",
]

_HOMES = {"Info": "status", "Status": "status", "mcp_solver": "complementarity"}

# Those that take longest to compile come first, so that a parallel build ends soonest.
declare_entries(
    widened=("Model",),  # for which that pays: its batches gain a third
    Model="nbhom.core.markets.entry",
    AppliedModel="nbhom.core.nests.entry",
    DemandModel="nbhom.core.given_demand.entry",
    Provable="nbhom.core.proofs.entry",
    SparseProblem="nbhom.core.box.sparse_box",
    DenseProblem="nbhom.core.box.dense_box",
    TradeModel="nbhom.core.trade.entry",
    Pattern="nbhom.core.sparsity.entry",
    Inspector="nbhom.core.inspection.entry",
)
restore_former_paths()


def __getattr__(name: str) -> Any:
    """Import a name at its first use, since the facade needs parts of the core but not Numba."""
    if name not in __all__:
        raise AttributeError(f"module 'nbhom.core' has no attribute {name!r}")
    home = import_module(f"{__name__}.{_HOMES.get(name, 'embedded')}")
    globals()[name] = value = getattr(home, name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
