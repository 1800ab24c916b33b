"""Lists with headings of many kinds, frames, and what workbooks hide from a plain reader."""

import io
import re
import sys
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
import xlwt

from nbhom import InputError, read_sam

from ..support.helpers import ROOT

ISLAND = read_sam(ROOT / "examples/island.csv").to_frame()
CELLS = [(r, c, v) for (r, c), v in ISLAND.stack().items() if v]
TABLE = [
    ["", *ISLAND],
    *([label, *row] for label, row in zip(ISLAND, ISLAND.to_numpy().tolist(), strict=True)),
]


def assert_is_island(sam):
    pd.testing.assert_frame_equal(sam.to_frame().loc[ISLAND.index, ISLAND.columns], ISLAND)
    assert len(sam.accounts) == len(ISLAND)


@pytest.mark.parametrize(
    ("headings", "line"),
    [
        ("Spending account,Receiving account,Value", "{c},{r},{v}"),
        ("Zahler,Empfänger,Betrag", "{c},{r},{v}"),
        ("", "{c},{r},{v}"),
        ("row,col,value_EURm,quality", "{r},{c},{v},0.{k}"),
        ("id,i,j,year,amount (m),source", "{k},{r},{c},2020,{v},survey"),
        (",i,j,v", "{k},{r},{c},{v}"),
        (
            "An island,,,,,,,\nYear,Spending Agent,Spending Agent (Group),Spending Agent (Code),"
            "Receiving Agent,Receiving Agent (Group),Receiving Agent (Code),Value (million)",
            "2020,The {c} account,{c[0]},{c},The {r} account,{r[0]},{r},{v}",
        ),
    ],
)
def test_lists(headings, line, tmp_path):
    lines = [line.format(r=r, c=c, v=v, k=k) for k, (r, c, v) in enumerate(CELLS)]
    (tmp_path / "list.csv").write_text("\n".join([headings, *lines]), "utf-8")
    assert_is_island(read_sam(tmp_path / "list.csv"))


def test_two_columns_of_amounts_are_refused():
    frame = pd.DataFrame(
        [(*cell, 2 * cell[2]) for cell in CELLS], columns=["row", "col", "value 2019", "value 2020"]
    )
    with pytest.raises(InputError, match="columns C and D may each hold the amounts"):
        read_sam(frame)


def test_frames():
    listed = ISLAND.stack().rename("value").rename_axis(["row", "col"])
    for frame in (
        listed,
        listed.to_frame(),
        listed.reset_index().query("value > 0"),
        ISLAND.map(Decimal),
    ):
        assert_is_island(read_sam(frame))
    for first in (0, 1):
        numbers = pd.RangeIndex(first, first + len(ISLAND))
        sam = read_sam(ISLAND.set_axis(numbers).set_axis(numbers.astype(str), axis=1))
        assert sam.accounts == tuple(numbers.astype(str)) and not sam.imbalances()


def test_a_list_with_merged_labels(tmp_path):
    ISLAND.stack().rename("value").rename_axis(["row", "col"]).to_excel(tmp_path / "list.xlsx")
    assert_is_island(read_sam(tmp_path / "list.xlsx"))


def xlsx(path, cell=None, edit=str, more=None):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in TABLE:
        book.active.append(row)
    book.active["C2"] = cell or book.active["C2"].value
    if more:
        more(book.create_sheet("other"))
    book.save(data)
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, (edit if "sheet1" in name else str)(old.read(name).decode()))
    return path


@pytest.mark.parametrize(
    ("cell", "edit", "fault"),
    [
        ("#DIV/0!", lambda xml: re.sub(r' r="[A-Z]*\d+"', "", xml), "an error value"),
        ("#N/A", lambda xml: xml.replace('"', "'"), "an error value"),
        ("=4+6", lambda xml: re.sub(r"<v\s*/>|<v></v>", "<v>0</v>", xml), "a formula"),
    ],
)
def test_a_cell_with_no_number_is_not_0(cell, edit, fault, tmp_path):
    with pytest.raises(InputError, match=f"C2 .* holds {fault}"):
        read_sam(xlsx(tmp_path / "a.xlsx", cell, edit))


def test_a_hidden_sheet_is_read_only_by_name(tmp_path):
    def hidden(sheet):
        sheet.sheet_state = "hidden"
        for row in TABLE:
            sheet.append([cell if isinstance(cell, str) else 2 * cell for cell in row])

    assert_is_island(read_sam(path := xlsx(tmp_path / "a.xlsx", more=hidden)))
    assert read_sam(path, "other").to_frame().loc["fish", "crafts"] == 20


@pytest.mark.filterwarnings("ignore:sheet 'other' has a cell")
def test_a_date_out_of_range_on_another_sheet(tmp_path):
    def absurd(sheet):
        sheet["A1"], sheet["A1"].number_format = -1e15, "[h]:mm"

    assert_is_island(read_sam(xlsx(tmp_path / "a.xlsx", more=absurd)))


def test_xls(tmp_path):
    book = xlwt.Workbook()
    for name in ("sound", "faulty"):
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for r, row in enumerate(TABLE):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell)
    sheet.row(1).set_cell_error(2, "#REF!")
    book.save(tmp_path / "a.xls")
    assert_is_island(read_sam(tmp_path / "a.xls", "sound"))
    with pytest.raises(InputError, match=r"C2 .* an error value"):
        read_sam(tmp_path / "a.xls", "faulty")


def ods(path, old="", new=""):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in TABLE)
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "table", "text", "calcext")
    )
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="SAM">{rows.replace(old, new, 1)}</table:table>'
        body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}>{body}</office:document-content>",
        )
    return path


def test_ods(tmp_path):
    assert_is_island(read_sam(ods(tmp_path / "a.ods")))
    error = '"string" office:string-value="" calcext:value-type="error"'
    with pytest.raises(InputError, match=r"C2 .* an error value"):
        read_sam(ods(tmp_path / "b.ods", '"float" office:value="10.0"', error))


@pytest.mark.parametrize("total", ["", "Total,25,45,70,,\n"])
def test_an_input_output_table_is_called_one(total, tmp_path):
    rows = ",Farms,Mills,Total use,Households,Exports\nFarms,5,40,45,10,5\nMills,20,5,25,60,15\n"
    rows += f"{total}Wages,20,30,,,\nProfits,15,25,,,"
    (tmp_path / "io.csv").write_text(rows)
    with pytest.raises(InputError, match=r"input-output table.*Wages"):
        read_sam(tmp_path / "io.csv")


def test_a_reader_that_cannot_be_imported_is_not_a_damaged_workbook(tmp_path, monkeypatch):
    ISLAND.to_excel(tmp_path / "sound.xlsx")
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match="python_calamine"):
        read_sam(tmp_path / "sound.xlsx")
