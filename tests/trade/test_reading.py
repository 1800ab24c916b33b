"""World tables and lists, as their publishers and their users save them."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas
import pytest

import nbhom
from nbhom import InputError, read_world
from nbhom.trade import cells

from ..support.worlds import invented_sales, wide_frame

REGIONS, SECTORS = ["NA", "MEX", "CÔTE"], ["01T03", "D_35"]
INPUTS, FINAL = (each.round(3) for each in invented_sales(0, 3, 2))
TRADE = (INPUTS.sum(axis=3) + FINAL).transpose(1, 2, 0)
FLOWS = "exporter,importer,value\nA,A,5\nA,B,1\nB,A,2\nB,B,7\n"


def table():
    return wide_frame(INPUTS, FINAL, REGIONS, SECTORS)


def assert_whole(world):
    assert (world.regions, world.sectors, world.notes) == (tuple(REGIONS), tuple(SECTORS), ())
    np.testing.assert_allclose(world.trade, TRADE, rtol=1e-14)
    np.testing.assert_allclose(world.inputs, INPUTS.sum(axis=0).transpose(1, 0, 2), rtol=1e-14)


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return saved


@pytest.fixture(params=["small", "large"])
def any_size(request, monkeypatch):
    """Large files have a reader of their own."""
    monkeypatch.setattr(cells, "LARGE_TEXT", 0 if request.param == "large" else np.inf)


@pytest.mark.parametrize(
    "save",
    [
        lambda frame: frame.to_csv(),
        lambda frame: frame.to_csv(sep="\t", float_format="%.15e"),
        lambda frame: frame.to_csv(sep=";", decimal=",", float_format="%.4f"),
        lambda frame: frame.to_csv(lineterminator="\r\n", quoting=1).encode("utf-16"),
        lambda frame: "A world\n\n" + frame.to_csv(),
        lambda frame: frame.iloc[:, [3, 1, 0, 2, 5, 4, 8, 6, 7, 9]].to_csv(),
        lambda frame: frame.iloc[:, [6, 0, 1, 2, 3, 4, 5, 7, 8]].to_csv(),
        lambda frame: frame.rename(columns={f"{r}_HFCE": f"HFCE_{r}" for r in REGIONS}).to_csv(),
        lambda frame: gzip.compress(frame.to_csv().encode()),
    ],
)
def test_icios_layout(save, saved, any_size):
    assert_whole(read_world(saved(save(table()))))


def test_frames_and_archives(saved, tmp_path):
    assert_whole(read_world(table()))
    assert_whole(read_world(pandas.read_csv(path := saved(table().to_csv()))))
    with zipfile.ZipFile(tmp_path / "table.zip", "w") as archive:
        archive.write(path, "ICIO.csv")
    assert_whole(read_world(tmp_path / "table.zip"))


@pytest.mark.filterwarnings("error::DeprecationWarning")
def test_wiods_workbook(tmp_path):
    """It has a title, four lines of labels on each side, and a total with no label."""
    pairs = [(region, sector) for region in REGIONS for sector in SECTORS]
    across = [*pairs, *((region, "CONS_h") for region in REGIONS)]
    book = openpyxl.Workbook()
    book.active.append(["Intercountry table"])
    for part in 1, 0:
        book.active.append([None, None, *(pair[part] for pair in across)])
    for (region, sector), row in zip(pairs, table().to_numpy().tolist(), strict=False):
        book.active.append([sector, region, *row[:-1]])
    book.active.append(["VA", "TOT", *table().iloc[-1, :6]])
    book.create_sheet("Notes").append(["Invented"])
    book.save(path := tmp_path / "wiot.xlsx")
    assert_whole(read_world(path))
    cells = pandas.read_excel(path, header=None, keep_default_na=False, engine="openpyxl")
    assert_whole(read_world(cells))
    with pytest.raises(InputError, match="read_world"):
        nbhom.read_sam(path)


def test_a_total_under_a_regions_label_is_no_final_demand():
    assert_whole(read_world(table().rename(columns={"OUT": "CÔTE_HFCE.1"})))


def test_split_regions_are_merged():
    with pytest.warns(UserWarning, match="MX1 merged into MEX"):
        world = read_world(wide_frame(INPUTS, FINAL, ["USA", "MEX", "MX1"], SECTORS))
    assert world.regions == ("USA", "MEX")
    np.testing.assert_allclose(world.trade[:, 1, 1], TRADE[:, 1:, 1:].sum(axis=(1, 2)))


def test_what_is_mended_is_told():
    inputs, final = INPUTS.copy(), FINAL.copy()
    inputs[0, 1] = final[0, 1] = inputs[:, :, 0, 1] = 0
    inputs[:, :, 2, 0] *= 80
    final[1, 0, 2] = -3
    frame = wide_frame(inputs, final, REGIONS, SECTORS)
    frame.loc["MEX_D_35", "OUT"] += 1
    with pytest.warns(UserWarning, match="1 negative flows of final demand"):
        world = read_world(frame)
    for words in "most for MEX D_35", "NA D_35 had no output", "CÔTE 01T03 cost more":
        assert words in " ".join(world.notes)
    np.testing.assert_allclose(nbhom.solve(world.to_economy(4)).wages, 1, rtol=1e-9)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text.replace(",0.113,", ",n/a,", 1), r"cell C2 \(row NA 01T03.*n/a"),
        (lambda text: text.replace(",0.113,", ",1.2.3,", 1), "cell C2"),
        (lambda text: text.replace("\nMEX_D_35", "\nMEX_01T03"), "MEX"),
        (lambda text: text.replace("MEX_HFCE", "NA_HFCE"), "NA HFCE has 2 columns"),
        (lambda text: text.replace("MEX_HFCE", "stocks"), r"column I \(stocks\) has numbers"),
        (lambda text: text[: text.index("\nVA") - 30], "cut short"),
        (lambda _: "a,b\n1,2\n", "neither a world input-output table"),
    ],
)
def test_a_spoilt_table_is_refused(spoil, words, saved, any_size):
    frame = table()
    frame.iloc[0, 1] = 0.113
    with pytest.raises(InputError, match=words):
        read_world(saved(spoil(frame.to_csv())))


def test_plain_numbers_are_read_as_python_reads_them():
    def read(*texts):
        lines = cells.PlainLines([",".join(["name", *texts])], ",", ["", *texts], [])
        return lines.numbers([0], range(1, len(texts) + 1))

    random = np.random.default_rng(0)
    numbers = (random.normal(size=3000) * 10.0 ** random.integers(-4, 15, 3000)).tolist()
    for form in "{:.4f}", "{:.9E}", "{!r}":
        texts = [*map(form.format, numbers), "+.5", "5.", "-0", "007", " 1"]
        assert read(*texts)[0].tolist() == [*map(float, texts)]
    far = ["1.234567e-300", "9e300", "0." + "0" * 30 + "123", "1" * 40]
    np.testing.assert_allclose(read(*far)[0], [*map(float, far)], rtol=2e-15)
    assert read("", "1").tolist() == [[0, 1]]
    for bad in "", ".", "-", "1e", "1e999", "1-2", "1 2", "nan", "1,2", "1\0", "é", "1e" + "9" * 30:
        assert read("1", bad) is None, bad


def test_a_list_of_flows_with_its_tariffs(saved):
    world = read_world(saved(FLOWS), saved("to;from;tariff (%)\nB;A;12,5\n", "tariffs.csv"))
    assert world.trade.tolist() == [[[5, 2], [1, 7]]]
    assert world.tariffs.tolist() == [[[0, 0], [0.125, 0]]]
    frame = pandas.read_csv(saved(FLOWS)).assign(tariff=[0, 0.125, 0, 0])
    np.testing.assert_array_equal(read_world(frame).tariffs, world.tariffs)


def test_tariffs_are_paid_on_top_of_a_table(saved):
    world = read_world(table(), saved("importer,exporter,sector,tariff\nNA,MEX,D_35,0.1\n"))
    assert np.argwhere(world.tariffs).tolist() == [[1, 0, 1]]
    np.testing.assert_allclose(world.trade, TRADE)
    np.testing.assert_allclose(nbhom.solve(world.to_economy(4)).wages, 1, rtol=1e-10)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("A,B,25\nB,A,10", r"cell C2.*may be percentages"),
        ("A,B,25%\nB,A,10", "cell C3.*no % sign"),
        ("A,C,0.1", "cell B2.*'C', a region that the table lacks"),
        ("A,B,0.1\nA,B,0.2", "earlier line has the same flow"),
        ("A,A,0.1", "home sales"),
        ("A,B,0,25", "cell D2 has no heading"),
        ("A,B,", "cell C2.*is empty"),
    ],
)
def test_ambiguous_tariffs_are_refused(lines, words, saved):
    with pytest.raises(InputError, match=f"tariffs.csv: .*{words}"):
        read_world(saved(FLOWS), saved(f"importer,exporter,tariff\n{lines}\n", "tariffs.csv"))


def test_a_unit_alone_is_no_heading(saved):
    with pytest.raises(InputError, match="cell D3 has no heading"):
        read_world(saved("exporter,importer,value,(USD)\nA,A,5\nA,B,1,250\nB,A,2\nB,B,7\n"))


def test_the_unit_of_tariffs_can_be_given(saved):
    rates = saved("importer,exporter,tariff\nA,B,2\n", "tariffs.csv")
    for unit, rate in ("percent", 0.02), ("rate", 2):
        assert read_world(saved(FLOWS), rates, tariff_unit=unit).tariffs.max() == rate


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("A,B,FOOD,1", "C4 .sector. holds 'FOOD', which may be 'food'"),
        ("A,B,food.,1", "C4 .sector. holds 'food.', which may be 'food'"),
        ("A,b,food,1", "B4 .importer. holds 'b', which may be 'B'"),
        ("A,B,TOTAL,1", "C4 .sector. holds 'TOTAL', which may be a total"),
        ("A,B,All,1", "C4 .sector. holds 'All', which may be a total"),
        ("A,World,food,1", "B4 .importer. holds 'World', which may be a total"),
    ],
)
def test_an_unclear_name_is_refused(line, words, saved):
    with pytest.raises(InputError, match=words):
        read_world(saved(f"exporter,importer,sector,value\nA,A,food,5\nB,B,food,5\n{line}\n"))


@pytest.mark.parametrize("heading", ["Duty rate", "import duties", "applied rate", "MFN", "AVE"])
def test_a_column_that_may_hold_tariffs_is_refused(heading, saved):
    frame = pandas.read_csv(saved(FLOWS)).assign(**{heading: [0, 0.2, 0, 0]})
    with pytest.raises(InputError, match=f"{heading}. may be the tariff"):
        read_world(frame)


def test_tariffs_come_from_one_place(saved):
    frame = pandas.read_csv(saved(FLOWS)).assign(levy=[0, 0.2, 0, 0])
    with pytest.raises(InputError, match="tariff_unit is given, but no column"):
        read_world(frame, tariff_unit="rate")
    with pytest.raises(InputError, match="tariffs= gives more"):
        read_world(frame.rename(columns={"levy": "tariff"}), saved("to,from,rate\nA,B,0.1\n"))


def test_a_subtotal_of_final_demand_is_named():
    frame = table().iloc[:, :9]
    frame.insert(7, "NA_GFCF", 0.25 * frame["NA_HFCE"])
    frame.insert(8, "NA_final", 1.25 * frame["NA_HFCE"])
    with pytest.warns(UserWarning, match="final demand of NA is the sum of the region's others"):
        read_world(frame)


def test_flows_need_home_sales(saved):
    with pytest.raises(InputError, match="B sells nothing to itself"):
        read_world(saved(FLOWS.replace("B,B,7\n", "")))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("exporter,importer,sector_name,tariff\nNA,MEX,D_35,0.1", "column C .* may be the sector"),
        ("exporter,importer,value,mfn_tariff\nNA,MEX,0.5,0.1", "column D .* may be the tariff"),
        ("exporter,importer,isic,Tariff rate\nNA,MEX,D_35,0.1", "column C has sectors"),
    ],
)
def test_a_column_that_may_matter_is_not_passed_over(text, words, saved):
    with pytest.raises(InputError, match=words):
        read_world(table(), saved(text))
