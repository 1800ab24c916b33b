"""Model files."""

import os
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nbhom
from nbhom import InputError
from nbhom.inputs.limits import MAX_FILE_BYTES

from ..support import applied
from ..support.helpers import ROOT, point
from ..support.reference import arrays_of, random_economy
from ..support.taxed import taxed_economy

CATALOGUE = {name: tomllib.loads(nbhom.models.text(name)) for name in nbhom.models.names()}
APPLIED = [name for name, model in CATALOGUE.items() if model.get("format") == 2]
FORMAT_2 = ROOT / "tests/data/format_2.toml"
# By scenario, with bread as the numeraire: the prices of flour, labor and capital, the levels of
# bake and import_flour, the parish's income, and the parameters idle, rebate and subsidy.
PINNED = {
    None: [2, 1, 1, 1, 0, 16.8, 0.2, 0, 0],
    "higher_tax": [
        *(1.9203125553, 0.9924604621, 0.9350272747, 0.95, 0),
        *(16.8, 0.2472578046, -0.0400256227, 0.0242331804),
    ],
    "free_wages": [
        *(1.9590385696, 0.9391454124, 1.2082768594, 1.1918115805, 2.2125643149),
        *(21.0062785789, 0, 0.0431123175, 0),
    ],
}
TEXT = """title = "Café economy"
goods = ["corn", "labor", "thé"]

[consumers.household]
elasticity = 1
endowment = { labor = 5, "thé" = 3 }
shares = { corn = 0.9, labor = 0.1 }

[activities.farm]
outputs = { corn = 1 }
inputs = { labor = 1, "thé" = 1 }
"""


def assert_same(first, second):
    for names in ("goods", "consumers", "activity_names", "title"):
        assert getattr(first, names) == getattr(second, names)
    for ours, theirs in zip(arrays_of(first), arrays_of(second), strict=True):
        assert ours.tobytes() == theirs.tobytes()


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "clean").write_bytes(TEXT.encode())
    (tmp_path / "other").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert_same(nbhom.load(tmp_path / "clean"), nbhom.load(tmp_path / "other"))
    text = FORMAT_2.read_text("utf-8").replace("\n", newline)
    (tmp_path / "applied").write_bytes(text.encode(encoding))
    assert nbhom.load(tmp_path / "applied").to_dict() == nbhom.load(FORMAT_2).to_dict()


def test_format_2_opens_whole():
    economy = nbhom.load(FORMAT_2)
    assert economy.to_dict() == tomllib.loads(FORMAT_2.read_text("utf-8"))
    assert economy.check() == {} and economy.scenarios == ("higher_tax", "free_wages")


@pytest.mark.parametrize("scenario", PINNED)
def test_format_2_means_what_it_did(scenario):
    economy = nbhom.load(FORMAT_2)
    economy = economy.with_scenario(scenario) if scenario else economy
    found = applied.found(nbhom.solve(economy, numeraire="bread").to_dict())
    assert applied.violation(applied.read(FORMAT_2, scenario), found)[0] < 1e-9
    numbers = [
        *(found.prices[good] for good in ("flour", "labor", "capital")),
        *(found.levels["bake"], found.levels["import_flour"], found.incomes["the parish"]),
        *(found.parameters[name] for name in ("idle", "rebate", "subsidy")),
    ]
    assert numbers == pytest.approx(PINNED[scenario], abs=1e-8)


@pytest.mark.parametrize(
    "file",
    [FORMAT_2, *(ROOT / f"models/{name}.toml" for name in APPLIED)],
    ids=lambda file: file.stem,
)
def test_a_saved_applied_economy_loses_nothing(tmp_path, file):
    economy = nbhom.load(file)
    economy.save(tmp_path / "saved")
    assert nbhom.load(tmp_path / "saved").to_dict() == economy.to_dict()
    saved, original = (
        tomllib.loads(each.read_text("utf-8")) for each in (tmp_path / "saved", file)
    )
    assert saved == original and original["title"] and original["source"]


@given(st.lists(st.text(), min_size=2, max_size=2, unique=True), st.text(), st.text(' a"\\\n'))
def test_format_2_keeps_any_text(tmp_path_factory, names, title, notes):
    amounts = dict.fromkeys(names, 1)
    consumers = {name: {"demand": amounts, "endowment": amounts} for name in names}
    economy = nbhom.AppliedEconomy(goods=names, consumers=consumers, title=title, notes=40 * notes)
    file = tmp_path_factory.getbasetemp() / "text.toml"
    economy.save(file)
    assert nbhom.load(file).to_dict() == economy.to_dict()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("elasticity", "elasticty", "unknown key, 'elasticty'; did you mean 'elasticity'"),
        ("[activities", "[activites", "did you mean 'activities'"),
        ("outputs", "output", "activities.farm has an unknown key, 'output'"),
        ("corn = 0.9", "korn = 0.9", "shares names an unknown good, 'korn'; did you mean 'corn'"),
        ("corn = 1 ", "Corn = 1 ", "'farm' names an unknown good, 'Corn'; did you mean 'corn'"),
        ("0.9", "0,9", "line 7, .* not a comma"),
        ("0.9", '"0,9"', "line 7: .* not a comma"),
        ("elasticity = 1", "elasticity = 1,5", "line 5, .* not a comma"),
        ("elasticity = 1", "elasticity 1", "line 5"),
        ("elasticity = 1", "elasticity = true", "elasticity must be a finite number"),
        ("labor = 5", "labor = -5", "endowment.labor is -5"),
        ("labor = 5", "labor = nan", "endowment.labor must be a finite number"),
        ("labor = 5", "labor = 1" + "0" * 400, "endowment.labor must be a finite number"),
        ("labor = 5", "labor = 5, labor = 6", "line 6"),
        ("labor = 1,", "labor = -1,", r"inputs\['labor'\] is -1"),
        ('"thé" = 3', "thé = 3", "line 6, .* in quotes"),
        ("shares = { corn = 0.9, labor = 0.1 }", "", "household has no 'shares'"),
        ("shares = { corn = 0.9, labor = 0.1 }", "shares = [1, 2]", "must be a table"),
        ("outputs", "scale = 2\noutputs", "scale, which goes with weights"),
        ("outputs", "input_taxes = { labor = 0.1 }\noutputs", "nobody to receive"),
        ('"labor", ', '"corn", ', "'corn' more than once"),
        ("title", "format = 3\ntitle", "format is 3, and this nbhom reads format = 1 and 2"),
        ("title", 'format = "1"\ntitle', "with no quotes"),
        ("title", "format = 2\ntitle", "'shares', which format 2 calls 'demand'"),
        ("[activities", "[parameters]\n[activities", "need the line format = 2"),
        ("title", "a = " + "[" * 5000 + "\ntitle", "nested too deeply"),
        (TEXT, "", "has no 'goods'"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    (tmp_path / "model.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=f"model.toml: .*{message}"):
        nbhom.load(tmp_path / "model.toml")


def test_what_is_no_model_file_is_refused(tmp_path):
    (tmp_path / "binary").write_bytes(b"\x81\x8d\x90" * 9)
    (tmp_path / "mixed").write_bytes(TEXT.encode() + "# café".encode("cp1252"))
    (tmp_path / "large").touch()
    os.truncate(tmp_path / "large", MAX_FILE_BYTES + 1)
    for name, message in {
        "missing": "cannot be read",
        "": "cannot be read",
        "binary": "not text",
        "mixed": "line 12 is not text",
        "large": "limit of 256 MiB",
    }.items():
        with pytest.raises(InputError, match=message):
            nbhom.load(tmp_path / name)


@given(st.lists(st.text(), min_size=3, max_size=3, unique=True), st.integers(0, 1000))
def test_save_then_load_is_exact_whatever_the_names(tmp_path_factory, names, seed):
    arrays = random_economy(seed, 3, 3, 3, spread=30)
    arrays.endowments[0, 0], arrays.activities[:, 1] = -0.0, 0
    economy = nbhom.Economy(*arrays, goods=names, consumers=names, activity_names=names)
    file = tmp_path_factory.getbasetemp() / "names.toml"
    economy.save(file)
    assert_same(economy, nbhom.load(file))


@pytest.mark.parametrize(
    "economy",
    [taxed_economy(1), *(nbhom.models.load(name) for name in CATALOGUE if name not in APPLIED)],
)
def test_a_saved_economy_loses_nothing(tmp_path, economy):
    economy.save(tmp_path / "saved")
    loaded = nbhom.load(tmp_path / "saved")
    assert (point(nbhom.solve(loaded)) == point(nbhom.solve(economy))).all()
    assert loaded._about == economy._about
    assert np.array_equal(loaded.activities, economy.activities)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch, mathiesen):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    file = tmp_path / "model.toml"
    file.write_text("old")
    with pytest.raises(InputError, match="not a Unicode character"):
        mathiesen.replace(consumers=["\ud800"]).save(file)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        mathiesen.save(file)
    assert file.read_text() == "old" and list(tmp_path.iterdir()) == [file]
