"""The machine code: where it comes from, when it is compiled, and what users' caches may rely on.

Each test has a cache folder of its own. Most use the smallest entry point, for sparse patterns.
"""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest

from nbhom._jit import late_binding
from nbhom._jit.linking.processors import this_processor, wheel_processors
from nbhom._jit.messages import links, operation
from nbhom._jit.messages.operation import number_of, operation_of, symbol_of
from nbhom.core.box.layout import DenseProblem
from nbhom.core.markets.layout import Model
from nbhom.core.nests.layout import AppliedModel
from nbhom.core.trade.layout import TradeModel

from ..support.helpers import PACKAGE, ROOT, run_python

# Prints how many groups a full 2 x 2 pattern has, and how many entry points were compiled.
GROUPS = """
import logging, numpy as np
from nbhom._jit import ask
from nbhom.core.sparsity.layout import GroupColumns, Pattern
compiled = []
logging.getLogger("nbhom").addFilter(compiled.append)
full = Pattern(np.array([0, 2, 4]), np.array([0, 1, 0, 1]))
print(ask(full, GroupColumns(full, np.zeros(2, int), np.zeros(3, int))), len(compiled))
"""
SHIP = """
from nbhom._jit.linking import cache, library
import nbhom.core
library._homes = {"nbhom1_Pattern": "nbhom.core.sparsity.entry"}
library.compile_for_wheel(cache.SHIPPED)
"""
# Prints the processor whose code in the wheel is taken by one with these instruction sets.
CHOICE = """
from nbhom._jit.linking import building, cache, processors
here = processors.Processor(processors.this_processor().triple, "some", %r)
processors.this_processor = building.this_processor = lambda: here
code = building.find_or_compile("nbhom1_Pattern", "nbhom.core.sparsity.entry")
print(*(file.name for file in cache.SHIPPED.iterdir() if cache.read(file) == code))
"""
COMPILED, LOADED = ["2", "1"], ["2", "0"]


@pytest.fixture
def run(tmp_path):
    """Runs a program on a copy of the package, which has no machine code, with an empty cache."""
    unwanted = shutil.ignore_patterns("__pycache__", "_machine_code")
    shutil.copytree(PACKAGE, tmp_path / "nbhom", ignore=unwanted)

    def run(program=GROUPS, **settings):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | settings
        return run_python("-c", program, cwd=tmp_path, env=environment).split()

    return run


def test_an_edit_to_its_code_outdates_the_wheels_code_and_the_cache(run, tmp_path):
    run(SHIP)
    assert run() == LOADED
    source = tmp_path / "nbhom/core/sparsity/entry.py"
    for extra in (1, 2):
        source.write_text(source.read_text().replace("groups[k] + 1)", "1 + groups[k] + 1)"))
        assert run() == [str(2 + extra), "1"] and run() == [str(2 + extra), "0"]
    assert len(list(tmp_path.glob("cache/*/*.code"))) == 1


def test_a_comment_or_an_edit_to_other_code_outdates_nothing(run, tmp_path):
    assert run() == COMPILED
    own, other = (tmp_path / f"nbhom/core/{name}/entry.py" for name in ("sparsity", "proofs"))
    reworded = own.read_text().replace("Group the columns", "Sort the columns")
    own.write_text(f"# A comment.\n\n{reworded}")
    other.write_text(other.read_text() + "UNUSED = 1\n")
    assert "Sort the columns" in reworded and run() == LOADED


@pytest.mark.parametrize(
    ("entry", "unused"),
    [
        ("markets.entry", "proofs nests given_demand box"),
        ("nests.entry", "proofs markets given_demand box methods.paper"),
        ("given_demand.entry", "proofs nests box markets.consumers operations.batch"),
        ("proofs.entry", "markets nests box methods operations"),
        ("box.dense_box", "proofs markets nests operations linear.sparse"),
        ("inspection.entry", "proofs methods operations.solves markets.consumers"),
    ],
)
def test_an_entry_point_is_compiled_from_no_other_problems_code(entry, unused):
    program = f"import sys, nbhom.core.{entry}; print(*sys.modules)"
    imported = run_python("-c", program).split()
    assert not {f"nbhom.core.{name}" for name in unused.split()} & {*imported}


def test_a_slip_in_a_kernel_is_one_line_with_its_place(run, tmp_path):
    source = tmp_path / "nbhom/core/sparsity/entry.py"
    text = source.read_text().replace("count = max(count, groups[k] + 1)", "count = groups.most")
    source.write_text(text)
    line = text[: text.index("groups.most")].count("\n") + 1
    caught = "\ntry:\n    exec(%r)\nexcept RuntimeError as error:\n    print(repr(str(error)))"
    said = " ".join(run(caught % GROUPS))
    assert f"entry.py:{line}: Unknown attribute 'most'" in said and "Traceback" not in said


def test_the_wheels_code_is_not_loaded_on_a_processor_that_lacks_its_instructions(run):
    run(SHIP)
    older = "from nbhom._jit.linking import processors as p; p.Processor.runs_here = lambda _: 0"
    assert run(older + GROUPS) == COMPILED


@pytest.mark.skipif(not this_processor().triple.startswith("x86_64"), reason="it has one build")
def test_a_processor_takes_the_widest_of_the_wheels_builds_that_it_can_run(run):
    run("import nbhom.core; from nbhom._jit import declare_entries as d; d(('Pattern',))" + SHIP)
    wide, narrow = (each.features for each in wheel_processors(this_processor().triple))
    for features, name in (wide, "v4"), (narrow, "v3"), (narrow + ",+avx512f", "v3"):
        (taken,) = run(CHOICE % features)
        assert f"x86-64-{name}" in taken


def test_a_processor_runs_only_code_whose_every_instruction_set_it_has():
    here = this_processor()
    assert here.runs_here() and not here._replace(features="+unheard-of").runs_here()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_full_disk_costs_only_time(run):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500))"
    assert run(full + GROUPS, PYTHONDONTWRITEBYTECODE="1") == COMPILED
    assert run() == COMPILED and run() == LOADED


def test_a_damaged_cache_costs_only_time(run, tmp_path):
    assert run() == COMPILED and run() == LOADED
    (file,) = tmp_path.glob("cache/*/*.code")
    file.write_bytes(file.read_bytes()[:-100])
    assert run() == COMPILED and run() == LOADED


def test_of_several_processes_one_compiles(run, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen([sys.executable, "-c", GROUPS], **options) for _ in range(3)]
    assert sorted(each.communicate()[0].split() for each in processes) == [LOADED, LOADED, COMPILED]


def test_numbas_documented_interface_is_enough(run):
    assert run(NBHOM_PLAIN_NUMBA="1") == COMPILED


def test_an_untested_numba_gets_no_private_call(run):
    newer = (
        "import sys, numba; numba.version_info = numba.version_info._replace(short=(0, 99)); "
        "sys.frozen = True"  # so that it compiles in this process
    )
    private = "print(any('accelerated' in name for name in sys.modules))"
    assert run(newer + GROUPS + private) == [*COMPILED, "False"]


def test_the_command_says_when_it_compiles_and_compile_does_it_beforehand(run):
    program = """
import contextlib, sys
from nbhom.cli import commands, main
from nbhom._jit.linking import library
from nbhom.inputs import ordering
from scipy.sparse import identity
library._homes = {"nbhom1_Pattern": library._homes["nbhom1_Pattern"]}
commands.show_models = lambda options: print(ordering._count_fill(identity(2).tocsc(), 2)[0])
with contextlib.redirect_stderr(sys.stdout):
    print([main.main([command]) for command in %r])
"""
    said = " ".join(run(program % ["models"], NUMBA_CACHE_DIR="first"))
    assert "compiling part of the solver, as this installation has no machine code" in said
    said = run(program % ["compile", "models"], NUMBA_CACHE_DIR="second")
    assert "nbhom1_Pattern" in said and "compiling" not in said and said[-2:] == ["[0,", "0]"]


def test_the_facade_needs_no_numba():
    program = """
import sys, numpy as np, nbhom
from nbhom.cli.main import main
main(["compare", "two_by_two", "--set", "sales_tax=0.1"])
main(["solve", "kehoe_exchange", "--all"])
nbhom.solve_many([nbhom.models.load("hansen")] * 9), nbhom.root(np.sin, 3)
nbhom.solve(nbhom.read_sam("examples/island.csv").to_economy())
print("numba" in sys.modules)
"""
    assert run_python("-c", program).split()[-1] == "False"


def test_what_users_caches_hold_never_changes():
    """Add to the file when compiled code gets a new call. Never alter a line of it."""
    pinned = tomllib.loads((ROOT / "tests/data/symbols.toml").read_text())
    subjects = {symbol_of(each): each for each in (Model, AppliedModel, DenseProblem, TradeModel)}
    requests = {each.__name__: each for each in operation._REPLIES}
    for symbol, subject in subjects.items():
        for name, number in pinned[symbol].items():
            assert number_of(operation_of(subject, requests[name])) == number, name
    assert pinned["resolver"] == [late_binding.RESOLVER_MODULE, late_binding.RESOLVER]
    assert pinned["link"] == {name: getattr(links, name) for name in pinned["link"]}
