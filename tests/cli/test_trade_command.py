"""`nbhom trade`, on the invented world of the examples."""

import json
import shutil
from pathlib import Path

import openpyxl
import pytest

import nbhom
from nbhom.cli.main import main

from ..support.helpers import ROOT

STUDY = ["trade", "world.csv", "--settings", "trade_war.toml"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "world.csv", "trade_war.toml":
        shutil.copy(ROOT / "examples" / name, tmp_path)


def edit(file, old, new):
    Path(file).write_text(Path(file).read_text("utf-8").replace(old, new), "utf-8")


def test_the_study_is_that_of_python(capsys):
    assert main([*STUDY, "--json", "--output", "war.xlsx", "--plot", "war.png"]) == 0
    economy = nbhom.read_world("world.csv").to_economy([8, 5, 4])
    war = economy.with_tariffs("NORTH", "EAST", "goods", add=0.25)
    war = war.with_tariffs("EAST", "NORTH", ["food", "goods"], add=0.25)
    gain = 100 * (nbhom.solve(war).real_income[0] / nbhom.solve(economy).real_income[0] - 1)
    printed = json.loads(capsys.readouterr().out)
    book = openpyxl.load_workbook("war.xlsx")
    assert book.sheetnames == ["regions", "sectors", "trade"]
    found = printed["regions"]["NORTH"]["real_income"], book["regions"]["B2"].value
    assert found == pytest.approx((gain, gain)) and Path("war.png").stat().st_size > 5000


def test_settings_merge_regions_and_name_the_datas_tariffs(capsys):
    Path("rates.csv").write_text("importer,exporter,tariff\nSOUTH,EAST,0.1\n")
    more = '[read_world]\ntariffs = "rates.csv"\n[aggregate.regions]\nREST = ["SOUTH", "WEST"]\n'
    edit("trade_war.toml", "[[tariffs]]  # NORTH", more + "[[tariffs]]  #")
    assert main([*STUDY, "--json"]) == 0
    regions = json.loads(capsys.readouterr().out)["regions"]
    assert list(regions) == ["NORTH", "REST", "EAST"] and regions["REST"]["volume_of_trade"] > 0


def test_names_stay_text():
    edit("world.csv", "SOUTH", "=1+1")
    for file in "war.xlsx", "war.csv":
        assert main([*STUDY, "--output", file]) == 0
    cell = openpyxl.load_workbook("war.xlsx")["regions"]["A3"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert "'=1+1" in Path("war.csv").read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('exporters = "NORTH"', 'exporters = "NORD"', "[[tariffs]] number 2"),
        ("trade_elasticities", "elasticities", "trade_elasticities"),
        ("food = 8, ", "", "food"),
        ("[[tariffs]]", "[[tarifs]]", "no [[tariffs]]"),
    ],
)
def test_mistakes_in_the_settings(old, new, words, capsys):
    edit("trade_war.toml", old, new)
    assert main(STUDY) == 2
    assert words in capsys.readouterr().err


def test_a_tariff_that_may_be_a_percentage_is_pointed_out(capsys):
    edit("trade_war.toml", "add = 0.25", "add = 25")
    assert main(STUDY) == 0
    assert "25, or 2,500%" in capsys.readouterr().err
