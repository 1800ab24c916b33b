"""Users' functions with `cache=True`, which hold a symbol's name and no copy of the solver."""

import os
import textwrap
from importlib import import_module

import numpy as np
import pytest

from nbhom import Status, core
from nbhom.core.markets.layout import Model
from nbhom.core.nests.layout import AppliedModel

from ..support.helpers import ROOT, run_python

SIMULATION = """
import sys
import numpy as np
from numba import njit, prange

if sys.argv[1] == "first":
    import nbhom

@njit(cache=True, parallel=True)
def ratios(stocks):
    out = np.empty(stocks.size)
    for k in prange(stocks.size):
        owned = np.array([[stocks[k], 1.0]])
        model = nbhom.core.make_model(owned, np.ones((1, 2)), np.ones(1), np.empty((2, 0)))
        prices = np.empty(2)
        nbhom.core.solve(model, nbhom.core.make_workspace(model), prices, np.empty(0))
        out[k] = prices[1] / prices[0]
    return out

def report():
    found = ratios(np.arange(1.0, 5.0)).round(9)
    print(*found, len(ratios.stats.cache_hits), flush=True)

if __name__ == "__main__":
    if sys.argv[1] in ("fork", "spawn"):
        import multiprocessing
        worker = multiprocessing.get_context(sys.argv[1]).Process(target=report)
        worker.start(), worker.join()
    elif sys.argv[1] == "broken":
        sys.modules["nbhom"] = None
        try:
            single(np.ones((1, 2)))
        except ImportError:
            print("refused")
    else:
        report()
"""
SINGLE = """
@njit(cache=True)
def single(owned):
    model = nbhom.core.make_model(owned, owned, np.ones(1), np.empty((2, 0)))
    return nbhom.core.make_workspace(model).memory.size

if sys.argv[1] == "first":
    single(np.ones((1, 2)))
"""


@pytest.fixture
def script(tmp_path):
    def write(text):
        (tmp_path / "user.py").write_text(textwrap.dedent(text))
        environment = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_NUM_THREADS": "2"}
        return lambda *words: run_python(tmp_path / "user.py", *words, env=environment).split()

    return write


def test_a_cached_caller_runs_first_in_a_process_that_has_not_imported_nbhom(script):
    run = script(SIMULATION.replace("\ndef report", SINGLE + "\ndef report"))
    assert run("first") == ["1.0", "2.0", "3.0", "4.0", "0"]
    for way in ("again", "spawn", *["fork"] * hasattr(os, "fork")):
        assert run(way) == ["1.0", "2.0", "3.0", "4.0", "1"]
    assert run("broken") == ["refused"]


def test_two_cached_callers_each_solve_their_own_problem(script):
    run = script("""
        import sys
        import numpy as np
        from numba import njit
        from nbhom import core

        @njit
        def once(x, out, c):
            out[0] = x[0] - c

        @njit
        def twice(x, out, c):
            out[0] = x[0] - 2 * c

        solve_once, solve_twice = core.mcp_solver(once), core.mcp_solver(twice)

        @njit(cache=True)
        def first(x, c):
            solve_once(x, x - 9, x + 9, c)

        @njit(cache=True)
        def second(x, c):
            solve_twice(x, x - 9, x + 9, c)

        for name in sys.argv[1:]:
            globals()[name](x := np.ones(1), 3.0)
            print(x[0].round(6), len(globals()[name].stats.cache_hits))
    """)
    assert run("first") == ["3.0", "0"] and run("second") == ["6.0", "0"]
    assert run("first", "second") == ["3.0", "1", "6.0", "1"]


def test_the_classes_that_older_caches_name_can_still_be_found():
    """Numba unpickles a cache's signatures, and fails on a class that has gone."""
    Workspace = import_module("nbhom.core.interface.embedded").Workspace  # noqa: N806
    Model = import_module("nbhom.core.problems.markets.model").Model  # noqa: N806
    AppliedModel = import_module("nbhom.core.problems.nests.model").AppliedModel  # noqa: N806

    # Their fields differ from those of that time, so code for the old layouts is never chosen.
    assert len(Model._fields) != 9 and Workspace._fields[0] != "memory"
    assert len(set(AppliedModel.__annotations__.values())) == 2


@pytest.mark.parametrize(
    "path",
    [
        "interface.operations.address_of",
        "interface.messages.Workspace",
        "interface.calls._contiguous",
        "interface.user_functions.apart",
        "layouts.markets.Model",
        "layouts.nests.AppliedModel",
        "layouts.compiled_demand.CompiledDemand2",
    ],
)
def test_a_former_path_is_found_first_in_a_new_process(path):
    module, name = f"nbhom.core.{path}".rsplit(".", 1)
    program = f"import pickle; print(pickle.loads(b'c{module}\\n{name}\\n.').__name__)"
    assert run_python("-c", program).strip() == name


@pytest.mark.parametrize("name", ["taxed", "chain", "small"])
def test_a_model_that_an_earlier_release_froze_into_a_cache_is_solved(name):
    """Numba copies a global's arrays into the code. The file is never made anew."""
    with np.load(ROOT / "tests/data/models_8a9f22b.npz") as file:
        saved = {key.split(".")[1]: file[key] for key in file if key.startswith(name)}
    kind = AppliedModel if "tables" in saved else Model
    model = kind(*(saved[field] for field in kind._fields))
    prices, levels = np.empty_like(saved["prices"]), np.empty_like(saved["levels"])
    assert core.solve(model, core.make_workspace(model), prices, levels).status == Status.SOLVED
    np.testing.assert_allclose([*prices, *levels], [*saved["prices"], *saved["levels"]], 1e-8)
