"""Loading machine code never ends the process, on any system and wherever the code is mapped."""

import ctypes
import struct
import sys
from importlib import import_module

import pytest

from nbhom._jit.linking import building, c_functions, library, processors
from nbhom._jit.linking.object_files import imported_names

from ..support.helpers import run_python
from . import first_calls

BESIDE_ARRAYS = """
import sys, numpy as np
from nbhom._jit.linking import library
from tests.platforms import first_calls
entry, kilobytes = sys.argv[1], int(sys.argv[2])
held = [np.empty(128 * kilobytes) for _ in range(3 * 2**20 // kilobytes)]  # untouched, so free
first_calls.BY_ENTRY[entry]()
print(*library._loaded)
"""
ARM64_RELOC_BRANCH26 = 2


def test_every_entry_point_has_a_first_call():
    import_module("nbhom.core")
    assert set(first_calls.BY_ENTRY) == {each.removeprefix("nbhom1_") for each in library._homes}


@pytest.mark.parametrize("entry", first_calls.BY_ENTRY)
@pytest.mark.parametrize("kilobytes", [280, 400, 3 * 2**20])
def test_a_first_call_beside_three_gigabytes(entry, kilobytes):
    assert f"nbhom1_{entry}" in run_python("-c", BESIDE_ARRAYS, entry, kilobytes).split()


@pytest.mark.parametrize("call", [first_calls.batch, first_calls.lapack_sized])
def test_the_other_calls_that_the_emulators_make(call):
    call()


def object_code(triple):
    baseline = processors.baseline_processor(processors.portable_triple(triple))
    return building._compile("nbhom.core.sparsity.entry", baseline).partition(b"\0")[2]


@pytest.mark.parametrize("architecture", ["x86_64", "aarch64"])
def test_the_code_for_windows_is_elf(architecture):
    code = object_code(f"{architecture}-pc-windows-msvc")
    assert code.startswith(b"\x7fELF") and "PyEval_SaveThread" in imported_names(code)


def relocations_to_imports(code):
    """The kind of each relocation of a Mach-O file that refers to an undefined name."""
    place, commands = 32, {}
    for _ in range(struct.unpack_from("<I", code, 16)[0]):
        kind, size = struct.unpack_from("<II", code, place)
        commands[kind], place = place, place + size
    segment, (symbols,) = commands[0x19], struct.unpack_from("<I", code, commands[0x2] + 8)
    for section in range(struct.unpack_from("<I", code, segment + 64)[0]):
        start, count = struct.unpack_from("<II", code, segment + 72 + 80 * section + 56)
        for (word,) in struct.iter_unpack("<4xI", code[start : start + 8 * count]):
            if word >> 27 & 1 and code[symbols + 16 * (word & 0xFFFFFF) + 4] & 0x0E == 0:
                yield word >> 28


def test_the_code_for_apple_silicon_reaches_its_imports_at_any_distance():
    code = object_code("arm64-apple-darwin23.0.0")
    kinds = set(relocations_to_imports(code))
    assert kinds and ARM64_RELOC_BRANCH26 not in kinds
    assert "PyEval_SaveThread" in imported_names(code)


def test_the_code_for_an_intel_mac_names_its_imports():
    assert "PyEval_SaveThread" in imported_names(object_code("x86_64-apple-darwin23.0.0"))


def test_a_wheels_code_serves_every_release_of_its_system():
    releases = "arm64-apple-darwin23.0.0", "arm64-apple-darwin25.1.0", "aarch64-apple-macosx14.0"
    assert len(set(map(processors.portable_triple, releases))) == 1
    vendors = "x86_64-conda-linux-gnu", "x86_64-unknown-linux-gnu"
    assert len(set(map(processors.portable_triple, vendors))) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has prctl")
def test_no_executable_memory_is_an_error():
    said = run_python(
        "-c",
        """
import ctypes, nbhom
if ctypes.CDLL(None).prctl(65, 1, 0, 0, 0):  # MemoryDenyWriteExecute, from Linux 6.3
    from llvmlite import binding
    def denied():
        raise OSError(13, "denied")
    binding.check_jit_execution = denied
try:
    nbhom.solve(nbhom.models.load("mathiesen"))
except RuntimeError as error:
    print(error)
""",
    )
    assert "denied executable memory" in said


def test_a_lapack_of_64_bit_integers_is_an_error(monkeypatch):
    from scipy.linalg import cython_lapack

    signature = b"void (int64_t *, int64_t *, __pyx_t_d *, int64_t *, int64_t *, int64_t *)"
    arguments = ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
    capsule = c_functions.python_api("PyCapsule_New", ctypes.py_object, *arguments)
    monkeypatch.setitem(cython_lapack.__pyx_capi__, "dgetrf", capsule(8, signature, None))
    with pytest.raises(RuntimeError, match="dgetrf has 64-bit"):
        c_functions.linear_algebra_address("dgetrf")


def test_a_solve_raises_what_finding_lapack_raises():
    program = """
import re
from nbhom._jit.linking import c_functions
from tests.platforms import first_calls
c_functions._WITH_32_BIT_INTEGERS = re.compile(b"")
try:
    first_calls.lapack_sized()
except RuntimeError as error:
    print(error)
"""
    assert "32-bit integers" in run_python("-c", program)


def test_a_missing_c_function_is_an_error():
    with pytest.raises(RuntimeError, match="no C function unheard_of"):
        c_functions.c_function_address("unheard_of")


def test_the_same_bits_whatever_was_imported_before():
    program = """
import nbhom
for name in "hansen", "scarf_exchange", "united_states_2017":
    print(nbhom.solve(nbhom.models.load(name)).prices.tobytes().hex())
"""
    numba = "import numba, math; numba.njit(lambda x: math.exp(x) + math.log(x) + x**0.3)(2.0)"
    earlier = "", numba, "import scipy.optimize, pandas"
    assert len({run_python("-c", each + program) for each in earlier}) == 1
