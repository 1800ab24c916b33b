"""The build backend: a wheel's tag, and the environment in which its code is compiled."""

import pytest
from packaging import tags
from packaging.requirements import Requirement

import hatch_build
from nbhom._jit import mode

LINUX = ["manylinux_2_36_x86_64", "manylinux_2_17_x86_64", "manylinux2014_x86_64", "linux_x86_64"]


@pytest.mark.parametrize(
    ("accepted", "expected"),
    [
        (list(tags.mac_platforms((14, 5), "arm64")), "macosx_11_0_arm64"),
        (list(tags.mac_platforms((26, 1), "x86_64")), "macosx_11_0_x86_64"),
        (LINUX, "manylinux_2_17_x86_64"),
        (["linux_aarch64", "manylinux_2_17_aarch64"], "manylinux_2_17_aarch64"),
        (["musllinux_1_2_x86_64", "musllinux_1_1_x86_64"], "musllinux_1_1_x86_64"),
        (["win_amd64"], "win_amd64"),
        (["freebsd_14_amd64"], "freebsd_14_amd64"),
    ],
)
def test_the_tag_is_one_that_pip_accepts_and_an_index_takes(accepted, expected):
    assert hatch_build.platform_tag(accepted) == expected


def test_the_builders_settings_do_not_reach_the_compiler():
    builders = {"NUMBA_DISABLE_JIT": "1", "NUMBA_CPU_NAME": "generic", "NBHOM_PLAIN_NUMBA": "1"}
    found = hatch_build.compiler_environment(builders | {"PATH": "bin", "PYTHONWARNINGS": "error"})
    assert found == {"PATH": "bin", "NUMBA_DISABLE_JIT": "0", "NUMBA_BOUNDSCHECK": "0"}


@pytest.mark.parametrize("minor", range(11, 18))
def test_every_python_builds_with_one_numba_and_a_tested_one_if_there_is_any(minor):
    python = {"python_version": f"3.{minor}"}
    (numba,) = (
        each for each in map(Requirement, hatch_build.NUMBA) if each.marker.evaluate(python)
    )
    if minor <= 15:
        allowed = [(0, each) for each in range(50, 99) if f"0.{each}" in numba.specifier]
        assert (allowed[0], allowed[-1]) == (mode.OLDEST_TESTED, mode.NEWEST_TESTED)
