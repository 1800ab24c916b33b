"""The command line."""

import json

import pytest

import nbhom
from nbhom.cli.main import main

from ..support.helpers import run_python


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        return capsys.readouterr()

    return run


def test_solve(run, mathiesen):
    table = run("solve", "hansen").out
    assert "agric     0.062145" in table and "idle" in table and "agent4" in table
    record = json.loads(run("solve", "mathiesen", "--json", "--numeraire", "good2").out)
    assert record == nbhom.solve(mathiesen, numeraire="good2").to_dict()
    started = run("solve", "kehoe_exchange", "--start", "0.9,0.1", "--method", "homotopy").out
    assert "good1  0.887" in started


def test_all(run):
    records = json.loads(run("solve", "kehoe_production", "--all", "--json").out)
    assert [record["index"] for record in records] == [1, -1, 1]
    assert "There may be other equilibria" in run("solve", "kehoe_exchange", "--all").out


def test_a_catalogue_file_is_a_start_for_ones_own(run, tmp_path):
    listed = run("models").out
    assert all(name in listed for name in nbhom.models.names())
    (tmp_path / "mine.toml").write_text(run("models", "hansen").out)
    assert run("solve", tmp_path / "mine.toml").out == run("solve", "hansen").out


def test_compare(run):
    arguments = "compare", "shoven_whalley", "shoven_whalley_tax", "--numeraire", "labor"
    assert "-4.55282" in run(*arguments).out
    record = json.loads(run(*arguments, "--json").out)
    assert record["compensating_variation"]["poor"] == pytest.approx(3.833233089)


def test_command_lines_of_the_first_release_keep_their_meaning(run):
    record = json.loads(run("compare", "shoven_whalley", "--json", "shoven_whalley_tax").out)
    assert record["equivalent_variation"]["rich"] < 0
    assert "good1  0.887" in run("solve", "--s", "0.9,0.1", "kehoe_exchange", "--m", "homotopy").out


def test_a_word_too_many_is_refused(run):
    with pytest.raises(SystemExit, match="2"):
        run("compare", "hansen", "--json", "hansen", "hansen")


def test_several_equilibria_get_a_column_each(run, tmp_path):
    run("solve", "kehoe_exchange", "--all", "--output", tmp_path / "all.csv")
    headings, first, *_ = (tmp_path / "all.csv").read_text("utf-8-sig").splitlines()
    assert headings == "kind,name,equilibrium 1,equilibrium 2,equilibrium 3"
    prices = sorted(map(float, first.split(",")[2:]))
    assert prices == pytest.approx([0.1129, 0.5, 0.8871], abs=1e-4)


def test_paper(run):
    report = run("paper").out
    assert "445-493 p1" in report and "blank" in report
    assert "unpublished" not in report and not any(status.name in report for status in nbhom.Status)


@pytest.mark.parametrize("arguments", [["hansen"], ["kehoe_exchange", "--all"]])
def test_plot(run, tmp_path, arguments):
    run("solve", *arguments, "--plot", tmp_path / "path.png")
    assert (tmp_path / "path.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve hanson", "did you mean 'hansen'"),
        ("solve .", "cannot be read"),
        ("solve hansen --numeraire labour", "did you mean 'labor'"),
        ("solve hansen --start 1,x", "--start must be numbers"),
        ("solve hansen --start 1,2", "start has shape"),
        ("solve hansen --all --start 1", "leave out --start"),
        ("solve hansen --plot a.doc", "end the name in"),
        ("solve hansen --plot no/such/folder.png", "no such folder"),
        ("models nothing", "the catalogue has no"),
        ("compare hansen mathiesen", "AFTER names an unknown good"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, message):
    output = run(*arguments.split(), status=2)
    assert message in output.err and output.out == ""


def test_no_equilibrium_exits_with_1(run, tmp_path):
    nbhom.Economy([[1, 0]], [[1, 1]]).save(tmp_path / "none.toml")
    output = run("solve", tmp_path / "none.toml", "--json", status=1)
    assert "good2 is wanted" in output.err and json.loads(output.out)["status"] == "NO_EQUILIBRIUM"


def test_version_and_a_light_import():
    assert run_python("-m", "nbhom", "--version") == f"nbhom {nbhom.__version__}\n"
    heavy = "pandas", "matplotlib", "scipy.optimize", "scipy.sparse", "scipy.linalg", "tqdm"
    assert (
        run_python("-c", f"import sys, nbhom; print(set({heavy}) & set(sys.modules))") == "set()\n"
    )
