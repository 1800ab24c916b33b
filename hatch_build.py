"""The build backend: Hatchling's, with the solver compiled into every wheel.

An editable install compiles nothing, as its source is about to change. If compiling fails, the
wheel is still made, and the solver is compiled at its first use.
"""

from __future__ import annotations

import os
import subprocess
import sys
import sysconfig
import tempfile
from typing import Any

from hatchling import build
from hatchling.build import (
    build_editable,
    build_sdist,
    build_wheel,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
)
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
]

# The releases of Numba that `nbhom/core/runtime/mode.py` names, on the Pythons that they serve.
TESTED_NUMBA = "numba>=0.61,<0.69; python_version < '3.15'"
COMPILE = (
    "import pathlib, sys; from nbhom.core.interface.building import compile_for_wheel; "
    "compile_for_wheel(pathlib.Path(sys.argv[1]))"
)


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    """Return what must be installed to build a wheel."""
    return [*build.get_requires_for_build_wheel(config_settings), TESTED_NUMBA]


class MachineCodeHook(BuildHookInterface):
    """Adds the machine code to a wheel, and tags the wheel for its platform."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        # Whatever the builder has set for their own use of Numba must not reach the wheel.
        kept = (name for name in os.environ if not name.startswith(("NUMBA_", "NBHOM_")))
        environment = {name: os.environ[name] for name in kept}
        command = [sys.executable, "-B", "-c", COMPILE, self._folder.name]
        if subprocess.run(command, cwd=self.root, env=environment).returncode != 0:
            self.app.display_warning("nbhom's solver did not compile; it will at its first use")
            return
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        if platform.endswith("universal2"):  # the code is for this architecture alone
            platform = platform.replace("universal2", os.uname().machine)
        build_data["force_include"][self._folder.name] = "nbhom/core/_machine_code"
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{platform}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
