"""The command line, on applied models and accounting matrices."""

import csv
import json
import os
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import nbhom
from nbhom.cli.main import main

from ..support import applied
from ..support.helpers import ROOT


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in a folder with island.csv and its model, island.toml."""

    def run(line, *more, status=0):
        assert main([*line.split(), *more]) == status
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples/island.csv", tmp_path)
    run("calibrate island.csv -o island.toml")
    return run


def edit(file, old, new):
    text = Path(file).read_text("utf-8")
    assert old in text
    Path(file).write_text(text.replace(old, new), "utf-8")


def rows_of(file, sheet=None):
    if file.endswith(".xlsx"):
        book = openpyxl.load_workbook(file)
        return list(map(list, (book[sheet] if sheet else book.active).values))
    with open(file, encoding="utf-8-sig", newline="") as text:
        return list(csv.reader(text))


def checked(run, file, flags, **parameters):
    record = json.loads(run(f"solve {file} --json {flags}").out)
    model = applied.read(file)
    model["parameters"] |= parameters
    assert applied.violation(model, applied.found(record))[0] < 1e-9
    return record


def folder():
    return {file.name: file.read_bytes() for file in Path().iterdir() if file.is_file()}


def test_from_a_matrix_to_a_reform_in_two_commands(run):
    report = run("calibrate island.csv -o model.toml --balance").out
    assert "13 accounts, with a total of 1,139" in report and "balances as it is" in report
    suggested = report.rpartition("Try: nbhom ")[2]
    assert suggested == "compare model.toml --set tariff=0\n"
    table = run(suggested, "--output", "results.xlsx", "--plot", "winners.png").out
    for topic in ("real GDP", "exchange rate", "factor price", "sector output", "real exports"):
        assert topic in table
    assert "revenue" in table and "equivalent variation" in table and "largest" not in table
    assert Path("winners.png").read_bytes().startswith(b"\x89PNG")
    rows = {(kind, name): numbers for kind, name, *numbers in rows_of("results.xlsx")}
    rate = checked(run, "model.toml", "--set tariff=0", tariff=0)["prices"]["foreign_exchange"]
    assert rows["total", "exchange rate"] == pytest.approx([1, rate, rate - 1, 100 * (rate - 1)])
    assert rows["equivalent_variation", "rural"][2] > 0


def test_balancing_is_asked_for_and_reported(run):
    edit("island.csv", "fish,,10,6", "fish,,11,6")
    before = folder()
    refusal = run("calibrate island.csv -o island.toml", status=2)
    assert "fish +1, crafts -1" in refusal.err and refusal.out == "" and folder() == before
    report = run("calibrate island.csv -o island.toml --balance")
    assert "The largest changes" in report.out and report.err == ""
    assert "every account balances" in run("check island.toml").out
    edit("island.csv", "fish,,11,6", "fish,,100,6")
    assert "more than rounding" in run("calibrate island.csv -o island.toml --balance").err


def test_the_printed_roles_can_be_corrected_and_given_back(run):
    long = "'fish', of all the kinds \\ that the boats bring in " + "day after " * 6 + "day"
    edit("island.csv", "fish", f'"{long}"')
    printed = run("calibrate island.csv -o island.toml").out
    roles = printed[printed.index("# Roles") : printed.index("Wrote")]
    assert tomllib.loads(roles)["sectors"] == [long, "crafts", "services"]
    corrected = roles.replace('households = ["rural", ', 'households = ["rural"]\nenterprises = [')
    Path("roles.toml").write_text(corrected, "utf-16")
    Path("roles.json").write_text(json.dumps(tomllib.loads(corrected)), "utf-8-sig")
    for file in ("roles.toml", "roles.json"):
        report = run(f"calibrate island.csv -o island.toml --roles {file}").out
        assert 'enterprises = ["urban"]' in report and "as given" in report


def test_a_fixed_real_wage_by_hand(run):
    floor = "(36 * price.fish + 80 * price.crafts + 80 * price.services) / 196"
    edit("island.toml", "140 * supply_labor", "140 * supply_labor * (1 - idle)")
    edit(
        "island.toml",
        "[parameters]",
        f'[conditions]\nidle = "price.labor >= {floor}"\n[parameters]\nidle = 0',
    )
    record = checked(run, "island.toml", "--set import_price_crafts=1.2", import_price_crafts=1.2)
    assert record["parameters"]["idle"] > 0.01


def test_a_replacement_tax_by_hand(run):
    condition = 'income_tax = "income.government == 53 * price.services"'
    edit("island.toml", "[parameters]", f"[conditions]\n{condition}\n[parameters]")
    record = checked(run, "island.toml", "--set tariff=0 --numeraire services", tariff=0)
    assert record["incomes"]["government"] == pytest.approx(53)
    assert record["parameters"]["income_tax"] > 1.5


@pytest.mark.parametrize(
    "line",
    [
        "island.toml --set tariff=0 armington=3",
        "--set tariff=0 armington=3 island.toml",
        "--set tariff=0 island.toml --set armington=transformation+1",
        "--set=tariff=0 armington=3 island.toml",
        "--set tariff=0 armington=3 a=b.toml",
        "island.toml --set tariff=0 armington=3 a=b.toml",
    ],
)
def test_settings_stand_anywhere(run, line):
    shutil.copy("island.toml", "a=b.toml")
    after = json.loads(run(f"compare {line} --json").out)["after"]["parameters"]
    assert (after["tariff"], after["armington"]) == (0, 3)


def test_a_setting_follows_the_scenario_and_holds_what_was_solved_for(run):
    output = run(
        "solve minimum_wage --json --set unemployment=0.3 capital_tax=0.1 --scenario reform"
    )
    record, model = json.loads(output.out), applied.read(applied.FILES["minimum_wage"], "reform")
    model["parameters"] |= {"unemployment": 0.3, "capital_tax": 0.1}
    assert record["parameters"] == model["parameters"]
    assert applied.violation(model | {"conditions": {}}, applied.found(record))[0] < 1e-9
    assert "unemployment is held at 0.3, and its condition is dropped" in output.err


def test_a_large_comparison_shows_its_largest_changes(run):
    line = "compare united_states_2017 --scenario no_taxes"
    brief, whole = run(line, "--output", "all.csv").out, run(line, "--all").out
    assert "(10 of 71)" in brief and "For all, use --all or --output" in brief
    assert brief.count("\n") < 120 < 400 < whole.count("\n") and "For all" not in whole
    levels = [row for row in rows_of("all.csv") if row[0] == "level"]
    largest = max(levels, key=lambda row: abs(float(row[5])))
    assert len(levels) == 141 and largest[1] in brief.partition("level (10 of 141)")[2]
    after = json.loads(run(line, "--json").out)["after"]
    answer = applied.answers(applied.FILES["united_states_2017"])["no_taxes"]
    assert applied.disagreement(answer, applied.found(after))[0] < answer["to"]


def test_models_of_two_formats_are_compared(run):
    nbhom.models.load("shoven_whalley_tax").to_applied().save("taxed.toml")
    record = json.loads(run("compare shoven_whalley taxed.toml --numeraire labor --json").out)
    assert record["compensating_variation"]["poor"] == pytest.approx(3.833233089)


def test_check(run):
    assert json.loads(run("check island.toml --json").out) == {"balanced": True, "imbalances": {}}
    edit("island.toml", "inputs.crafts = 8", "inputs.crafts = 9")
    assert "market for crafts" in run("check island.toml", status=1).out
    record = json.loads(run("check island.toml --json", status=1).out)
    assert record["imbalances"] == pytest.approx({"profit of fish": -1, "market for crafts": -1})


def test_sweep(run):
    line = "sweep island.toml tariff -1e-1 --numeraire labor --output path.csv --plot path.svg"
    assert "never turns back" in run(line).out and "<svg" in Path("path.svg").read_text("utf-8")
    headings, *rows = rows_of("path.csv")
    columns = dict(zip(headings, np.array(rows, float).T, strict=True))
    assert columns["tariff"][[0, -1]].tolist() == [1, -0.1] and set(columns["price labor"]) == {1}
    end = checked(run, "island.toml", "--set tariff=-0.1 --numeraire labor", tariff=-0.1)
    assert columns["level fish"][-1] == pytest.approx(end["levels"]["fish"])


def test_a_sweep_that_is_lost_keeps_its_points(run):
    output = run("sweep island.toml output_tax 20 --output path.csv --json", status=1)
    record = json.loads(output.out)
    assert "did not reach 20" in output.err and not record["success"]
    assert len(rows_of("path.csv")) - 1 == len(record["values"]) > 5


def test_an_equilibrium_is_written_with_its_flows(run):
    record = checked(run, "island.toml", "--set tariff=2 --output Result.XLSX", tariff=2)
    os.rename("Result.XLSX", "result.xlsx")
    prices = {name: value for kind, name, value in rows_of("result.xlsx") if kind == "price"}
    assert prices == pytest.approx(record["prices"], rel=1e-14)
    headings, *flows = rows_of("result.xlsx", "flows")
    duties = [row[headings.index("tax")] for row in flows if row[0].startswith("supply_")]
    assert sum(duties) == pytest.approx(record["incomes"]["tariff"])


@pytest.mark.parametrize("command", ["solve odd.toml", "compare odd.toml --set size=2"])
def test_names_stay_text_in_a_spreadsheet(run, command):
    names = ["=1+1", "+a", "-2", "@SUM(A1)", " =b", 'say "c",\nthé', "#N/A"]
    demand = dict.fromkeys(names, 1)
    consumers = {"=me": {"demand": demand, "endowment": demand | {"+a": "size"}}}
    nbhom.AppliedEconomy(goods=names, consumers=consumers, parameters={"size": 1}).save("odd.toml")
    run(command, "--output", "out.csv")
    run(command, "--output", "out.xlsx")
    in_csv, in_xlsx = (
        [row[1] for row in rows_of(file) if row[0] == "price"] for file in ("out.csv", "out.xlsx")
    )
    assert in_csv == [f"'{name}" for name in names[:5]] + names[5:] and in_xlsx == names
    cells = [cell for sheet in openpyxl.load_workbook("out.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve island.toml --set tarif=0", "--set names an unknown parameter.*'tariff'"),
        ("solve island.toml --set tariff", "NAME=VALUE"),
        ("solve island.toml --set tariff=0,5", "decimal point"),
        ("solve island.toml --set tariff=nan", "finite"),
        ("solve island.toml --method paper", "homotopy"),
        ("solve minimum_wage --scenario reforms", "--scenario names .* did you mean 'reform'"),
        ("solve hansen --set a=1", "--set needs an applied model"),
        ("check hansen", "needs an applied model"),
        ("compare minimum_wage", r"second model, --set or --scenario \(reform, "),
        ("sweep minimum_wage unemployment 0", "--set unemployment=VALUE"),
        ("sweep island.toml tarif 0", "did you mean 'tariff'"),
        ("solve island.toml --output a.txt", ".csv or .xlsx"),
        ("solve island.toml --output no/a.csv", "no such folder"),
        ("solve island.toml --output folder.csv", "it is a folder"),
        ("solve island.toml --output a.csv --plot a.doc", "end the name in"),
        ("solve model.csv --output ./model.csv", "would write over"),
        ("calibrate island.csv -o island.csv", "end the name in .toml"),
        ("calibrate island.csv -o island.toml --roles island.toml", "would write over"),
        ("calibrate island.csv -o a.toml --roles island.toml", "roles has an unknown key"),
        ("calibrate island.csv -o a.toml --roles none.toml", "--roles none.toml: cannot be read"),
        ("calibrate island.csv -o a.toml --roles twice.json", "'goods' more than once"),
        ("calibrate island.csv -o a.toml --sheet SAM", "has no sheet"),
        ("calibrate none.csv -o island.toml", "cannot be read"),
    ],
)
def test_bad_input_exits_with_2_and_changes_no_file(run, line, message):
    os.mkdir("folder.csv")
    shutil.copy("island.toml", "model.csv")
    Path("twice.json").write_text('{"goods": ["fish"], "goods": ["crafts"]}')
    before, output = folder(), run(line, status=2)
    assert re.search(message, output.err) and output.out == "" and folder() == before


@pytest.mark.parametrize(
    "line",
    [
        "calibrate island.csv -o old.toml",
        "solve island.toml --output old.csv",
        "compare island.toml --set tariff=0 --output old.xlsx",
        "compare island.toml --set tariff=0 --plot old.png",
    ],
)
def test_a_full_disk_loses_no_file(run, monkeypatch, line):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    Path(line.split()[-1]).write_text("old")
    before = folder()
    monkeypatch.setattr(os, "fsync", full_disk)
    assert "No space left" in run(line, status=2).err and folder() == before


def test_no_equilibrium_changes_no_file(run):
    Path("old.csv").write_text("old")
    before = folder()
    output = run("compare island.toml --set output_tax=20 --output old.csv --plot a.png", status=1)
    assert "leaves the seller nothing" in output.err and folder() == before


def test_a_matrix_in_place_of_a_model_points_to_calibrate(run):
    assert "nbhom calibrate" in run("compare island.csv --set tariff=0", status=2).err


def test_a_closed_pipe_changes_neither_the_files_nor_the_status(run, monkeypatch):
    edit("island.toml", "supply_labor = 1", "supply_labor = 2")
    for line, status in (
        ("compare island.toml --set tariff=0 --plot winners.png", 0),
        ("check island.toml", 1),
    ):
        reader, writer = os.pipe()
        os.close(reader)
        with open(writer, "w") as closed, monkeypatch.context() as patch:
            patch.setattr("sys.stdout", closed)
            run(line, status=status)
    assert Path("winners.png").exists()
