"""The paths of modules that users' Numba caches and pickles name, and where their contents now are.

A cache names the class of each argument, the module of each function that was linked in, and the
function that finds the library. None of these paths may ever be removed.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_HOMES = {
    "interface": None,
    "interface.arguments": "_jit.callers.arguments",
    "interface.calls": "_jit.callers.calls",
    "interface.compiled_demand": "_jit.callers.linked",
    "interface.compiled_forms": "_jit.callers.forms",
    "interface.complementarity": "core.complementarity",
    "interface.embedded": "core.embedded",
    "interface.messages": "core.operations.requests",
    "interface.operations": "_jit.linking.library",
    "interface.twofold": "_jit.callers.twofold",
    "interface.user_functions": "_jit.callers.user_functions",
    "layouts": None,
    "layouts.compiled_demand": "core.given_demand.layout",
    "layouts.markets": "core.markets.layout",
    "layouts.nests": "core.nests.layout",
    "layouts.options": "core.options",
    "problems.markets": None,
    "problems.markets.model": "core.markets.layout",
    "problems.nests": None,
    "problems.nests.model": "core.nests.layout",
    "runtime": None,
    "runtime.annotations": "_jit.messages.annotations",
    "runtime.words": "_jit.words",
}


def _gone(*_: Any) -> Any:
    """Raise, in the place of a private function that only an unusable entry of a cache names."""
    raise RuntimeError("this was pickled by an earlier nbhom, and can no longer be called")


class _Finder:
    """Finds and loads the former modules, and only when one of them is imported."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        """Return how to load a module, if it is one that has moved."""
        is_former = name.startswith("nbhom.core.") and name.removeprefix("nbhom.core.") in _HOMES
        return ModuleSpec(name, self, is_package=True) if is_former else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave it to Python to make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        """Give a former module the contents of its new home."""
        if home := _HOMES[module.__name__.removeprefix("nbhom.core.")]:
            moved = import_module(f"nbhom.{home}")

            def look_up(name: str) -> Any:
                return (
                    getattr(moved, name) if name.startswith("__") else getattr(moved, name, _gone)
                )

            vars(module)["__getattr__"] = look_up


def restore_former_paths() -> None:
    """Make each former path importable."""
    sys.meta_path.append(_Finder())
