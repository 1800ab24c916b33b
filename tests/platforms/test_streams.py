"""The command's output, when it is redirected or its reader leaves."""

import os
import subprocess
import sys

import pytest

import nbhom

from ..support.helpers import ROOT

COMMAND = [sys.executable, "-m", "nbhom"]
PIPES = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


@pytest.mark.parametrize("words", [["models"], ["--help"], ["solve", "hansen", "--json"]])
def test_a_closed_pipe_costs_no_traceback_and_no_status(words):
    with subprocess.Popen([*COMMAND, *words], cwd=ROOT, **PIPES) as child:
        child.stdout.close()
        assert b"Error" not in child.stderr.read() and child.wait() == 0


def test_names_stay_text_in_redirected_output(tmp_path):
    nbhom.Economy([[1, 2]], [[1, 1]], goods=["trigo añejo", "米"]).save(tmp_path / "model.toml")
    unset = "PYTHONIOENCODING", "PYTHONUTF8"
    usual = {name: value for name, value in os.environ.items() if name not in unset}
    options = PIPES | {"cwd": ROOT, "env": usual | {"LC_ALL": "C.UTF-8"}}
    solve = [*COMMAND, "solve", tmp_path / "model.toml"]
    printed = subprocess.run(solve, **options).stdout.decode()
    assert "trigo añejo" in printed and "米" in printed
    assert "麦" in subprocess.run([*solve, "--numeraire", "麦"], **options).stderr.decode()
