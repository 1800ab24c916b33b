"""The language of kernels: each construct in each mode, and what is refused."""

import json
import os
import re
import runpy
from functools import cache

import numpy as np
import pytest

from nbhom import _jit
from nbhom._jit.language.refusals import KernelError

from ..support.helpers import ROOT, run_python
from .constructs import EXPECTED

MODES = {
    "interpreted": {"NUMBA_DISABLE_JIT": "1"},
    "plain": {"NBHOM_PLAIN_NUMBA": "1"},
    "accelerated": {},
}


@cache
def results(mode):
    return json.loads(run_python("-m", "tests.jit.constructs", env=os.environ | MODES[mode]))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("construct", EXPECTED, ids=lambda each: each.__name__)
def test_a_construct(construct, mode):
    assert results(mode)["mode"] == mode
    np.testing.assert_allclose(results(mode)[construct.__name__], EXPECTED[construct], rtol=1e-14)


@pytest.mark.parametrize(
    ("statement", "reason"),
    [
        ("y = [x[0]]", "allocate a list"),
        ("y = sum(k for k in range(2))", "have a comprehension"),
        ("y = np.zeros(3)", "call np.zeros"),
        ("y = x[-1]", "count from the end"),
        ("y = x[:-1]", "count from the end"),
        ("y = x[::2]", "have a step"),
        ("y = range(4, 0, -1)", "have a step"),
        ("y = max(1, 2, 3)", "call max with other than two"),
        ("raise ValueError", "raise or catch"),
        ("print(x)", "print"),
    ],
)
@pytest.mark.parametrize(
    "head", ["@kernel\ndef slip(x):\n", "class Slip(Record):\n def slip(x):\n"]
)
def test_what_is_not_in_the_language_is_refused_where_it_stands(statement, reason, head, tmp_path):
    file = tmp_path / "slip.py"
    file.write_text(f"from nbhom._jit import Record, kernel\n{head}    {statement}\n")
    with pytest.raises(KernelError, match=rf"^{re.escape(str(file))}:4: a kernel cannot {reason}"):
        runpy.run_path(str(file))


SLIP = """
from nbhom._jit import allocate, kernel
from nbhom._jit.language.kernels import backend
from nbhom._jit.language.refusals import KernelError, refusing_in_one_line

@kernel
def inner(x):
    return %s

@kernel
def outer(x):
    return inner(x)

try:
    with refusing_in_one_line():
        backend.lower([lambda first, second: int(outer(allocate(first)))])
except KernelError as error:
    print(error)
"""


@pytest.mark.parametrize("mode", ["plain", "accelerated"])
@pytest.mark.parametrize(
    ("slip", "reason"), [("x + 1.0", r"there is no add\(Flat"), ("unheard_of(x)", "unheard_of")]
)
def test_a_fault_of_types_is_one_line_too(slip, reason, mode, tmp_path):
    (file := tmp_path / "slip.py").write_text(SLIP % slip)
    said = run_python(file, env=os.environ | MODES[mode] | {"PYTHONPATH": str(ROOT)})
    assert re.fullmatch(rf".*slip\.py:8: .*{reason}.*\n", said), said


def test_the_page_names_all_that_a_kernel_may_use():
    page = (ROOT / "docs/kernels.md").read_text("utf-8").replace("```", "")
    words = {*re.findall(r"\w+", " ".join(re.findall("`[^`]+`", page)))}
    names = {name for name, home in _jit._HOMES.items() if home.startswith("language")}
    assert not names - words and all(hasattr(_jit, name) for name in _jit._HOMES)
