"""Telling Numba that a model holds its arrays, so that no write to one is taken for dead code.

Under `parallel=True`, Numba drops a write to a local array that nothing seems to read afterwards.
It does not see that a solve reads it through a model, and would solve the old data in silence.
"""

from __future__ import annotations

from typing import Any

from numba.core import ir, ir_utils

from ..layouts.compiled_demand import CompiledDemand
from ..layouts.markets import Model
from ..layouts.nests import AppliedModel
from .arguments import class_of

_EARLIER = ir_utils.alias_analysis_extensions.get(ir.Assign)


def _keep_alive(
    statement: Any, args: Any, typemap: Any, function: Any, aliases: Any, live: Any
) -> None:
    """Count as always read whatever goes into a model, or comes out of one."""
    if _EARLIER is not None:
        _EARLIER(statement, args, typemap, function, aliases, live)
    names = [each.name for each in statement.list_vars()]
    kinds = {name: typemap.get(name) for name in names} if typemap else {}
    has_model = any(
        class_of(kind) in (Model, AppliedModel, CompiledDemand) for kind in kinds.values()
    )
    if has_model and isinstance(live, set):  # the last pass, which drops nothing, gives a dict
        live.update(name for name, kind in kinds.items() if hasattr(kind, "layout"))


def register() -> None:
    """Add that rule to Numba's analysis of aliases."""
    ir_utils.alias_analysis_extensions[ir.Assign] = _keep_alive
