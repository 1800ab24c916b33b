"""The build backend: Hatchling's, with the solver compiled into every wheel.

An editable install compiles nothing, as its source is about to change. If compiling fails, the
wheel is still made, and the solver is compiled at its first use, which tells the user so.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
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
from packaging.tags import platform_tags

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
]

# The releases of Numba that `nbhom/_jit/mode.py` names, on the Pythons that they serve.
# A later Python takes whichever Numba serves it, and compiles more slowly.
NUMBA = ["numba>=0.61,<0.69; python_version < '3.16'", "numba; python_version >= '3.16'"]
COMPILE = (
    "import pathlib, sys; sys.path.insert(0, sys.argv[1]); "
    "import nbhom.core; from nbhom._jit.linking.library import compile_for_wheel; "
    "compile_for_wheel(pathlib.Path(sys.argv[2]))"
)
# The code is linked to no release of a system's libraries, so it takes an old one's tag.
OLD_PLATFORM = re.compile(r"manylinux_2_17_.+|musllinux_1_1_.+|macosx_11_0_(arm64|x86_64)|win.+")


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    """Return what must be installed to build a wheel."""
    return [*build.get_requires_for_build_wheel(config_settings), *NUMBA]


def platform_tag(accepted: Iterable[str]) -> str:
    """Return the wheel's platform, from those that pip accepts here, of which the best is first."""
    tags = list(accepted)
    return next(filter(OLD_PLATFORM.fullmatch, tags), tags[0])


def compiler_environment(builders: Mapping[str, str]) -> dict[str, str]:
    """Return the builder's variables, less their own settings of Numba and Python."""
    unwanted = "NUMBA_", "NBHOM_", "PYTHONOPTIMIZE", "PYTHONWARNINGS", "PYTHONDEVMODE"
    kept = {name: value for name, value in builders.items() if not name.startswith(unwanted)}
    return kept | {"NUMBA_DISABLE_JIT": "0", "NUMBA_BOUNDSCHECK": "0"}  # over .numba_config.yaml


class MachineCodeHook(BuildHookInterface):
    """Adds the machine code to a wheel, and tags the wheel for its platform."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        command = [sys.executable, "-B", "-c", COMPILE, self.root, self._folder.name]
        if subprocess.run(command, env=compiler_environment(os.environ)).returncode != 0:
            self.app.display_warning("nbhom's solver did not compile; it will at its first use")
            return
        build_data["force_include"][self._folder.name] = "nbhom/_machine_code"
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{platform_tag(platform_tags())}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
