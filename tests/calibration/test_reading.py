"""Accounting matrices are read as they were saved, or refused with the cell and the cause."""

import csv
import io
import os
import random
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import nbhom
from nbhom import InputError, read_sam
from nbhom.inputs.limits import MAX_FILE_BYTES

LABELS = ["café", "labor", "hhd-r1", "s-i", "row"]
CELLS = np.array(
    [
        [0, 0, 2900.5, 1250, 1100],
        [4000.25, 0, 0, 0, 0],
        [0, 4000.25, 0, 0, 100],
        [0, 0, 1299.75, 0, -49.75],
        [1250.25, 0, -100, 0, 0],
    ]
)


def table(number=lambda x: x or "", labels=LABELS, cells=CELLS):
    rows = zip(labels, cells.tolist(), strict=True)
    return [["", *labels], *([label, *map(number, row)] for label, row in rows)]


def listing(labels=LABELS):
    return [[labels[r], labels[c], float(CELLS[r, c])] for r, c in np.argwhere(CELLS)]


def with_totals(label="Total", rows=None):
    top, *body = rows or table()
    sums = CELLS.sum(axis=1).tolist()
    body = [[*row, total] for row, total in zip(body, sums, strict=True)]
    return [[*top, label], *body, [label, *sums, ""]]


def changed(rows, row, column, cell):
    rows[row][column] = cell
    return rows


def accounting(x):
    return "-" if x == 0 else f"({-x:,})" if x < 0 else f" {x:,} "


def continental(x):
    return f"{x:,}".translate(str.maketrans(",.", ".,")) if x else ""


def two_levels():
    groups, codes = ["J", "L", "AG", "", ""], ["AGR", "AGR", "HH", "INV", "ROW"]
    body = zip(groups, table(labels=codes)[1:], strict=True)
    return [["", "", *groups], ["", "", *codes], *([group, *row] for group, row in body)]


def save_csv(folder, rows, delimiter=",", encoding="utf-8", newline="\r\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(rows)
    (folder / "sam.csv").write_bytes(text.getvalue().encode(encoding))
    return folder / "sam.csv"


def save_xlsx(folder, rows, **others):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in (others | {"SAM": rows}).items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append([None if cell == "" else cell for cell in line])
    book.save(folder / "sam.xlsx")
    return folder / "sam.xlsx"


def assert_read(sam, labels=LABELS, cells=CELLS):
    assert sorted(sam.accounts) == sorted(labels)
    np.testing.assert_array_equal(sam.to_frame().loc[labels, labels], cells)


LAYOUTS = {
    "plain": table(),
    "zeros": table(float),
    "accounting": table(accounting),
    "spaced thousands": table(lambda x: f"{x:,}".replace(",", "\u00a0").replace("-", "\u2212")),
    "wide digits": changed(table(), 1, 4, "\uff11\uff12\uff15\uff10"),
    "titles": [["A matrix, 2018"], ["Millions", "", 2018], [], *table(), [], ["Source: ours"]],
    "descriptions": [[f"What account {k} is for", *row] for k, row in enumerate(table())],
    "totals": with_totals(),
    "unlabelled totals": with_totals(""),
    "sums by another name": with_totals("All"),
    "checks": [*with_totals(), ["", *[1e-12] * 5], ["diff", *[0.01] * 5]],
    "subtotal": [*table()[:3], ["Subtotal", 4000.25, 0, 2900.5, 1250, 1100], *table()[3:]],
    "empty lines": [["", *row[:3], "", *row[3:]] for each in table() for row in (each, [""] * 6)],
    "other order": [[row[0], *row[:0:-1]] for row in table()],
    "other spelling": [["", "CAFE\u0301", " Labor", "HHD_R1", "S.I", "ROW"], *table()[1:]],
    "list": listing(),
    "headed list": [["row", "column", "value"], *listing()],
    "list with other headings": [["i", "j", "millions"], *listing()],
    "list headed by a year": [["i", "j", 2018], *listing()],
    "payer first": [["From", "To", "Amount"], *([c, r, x] for r, c, x in listing())],
    "amount first": [["value", "column", "row"], *(row[::-1] for row in listing())],
    "list among notes": [
        ["Payments"],
        ["year", "row", "col", "value"],
        ["", "", "", "millions"],
        *([2018, *row] for row in listing()),
        ["", "Total", "", float(CELLS.sum())],
    ],
    "list that opens with a blank": [["labor", "row", ""], *listing()],
    "list in two cases": changed(listing(), 5, 0, "HHD-R1"),
}


@pytest.mark.parametrize("save", [save_csv, save_xlsx])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout, save):
    assert_read(read_sam(save(tmp_path, LAYOUTS[layout])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    ("delimiter", "number", "newline"),
    [(",", accounting, "\r"), (";", continental, "\r\n"), ("\t", float, "\n"), ("|", float, "\n")],
)
def test_dialects(tmp_path, encoding, delimiter, number, newline):
    assert_read(read_sam(save_csv(tmp_path, table(number), delimiter, encoding, newline)))


def test_no_cell_above_the_labels(tmp_path):
    assert_read(read_sam(save_csv(tmp_path, [LABELS, *table(float)[1:]])))


def test_a_declared_delimiter_and_padding(tmp_path):
    rows = [["sep=;"], *changed(table(continental), 1, 0, "café\0")]
    (tmp_path / "sam.csv").write_text("\n".join(map(";".join, rows)), "utf-8")
    assert_read(read_sam(tmp_path / "sam.csv"))


@pytest.mark.parametrize("save", [save_csv, save_xlsx])
def test_labels(tmp_path, save):
    assert_read(
        read_sam(save(tmp_path, two_levels())), ["J.AGR", "L.AGR", "AG.HH", "AG.INV", "AG.ROW"]
    )
    numbered = [["", "01", "02", "03", "04", "76"], *table(labels=[1, 2, 3, 4, 76])[1:]]
    assert_read(read_sam(save(tmp_path, numbered)), ["1", "2", "3", "4", "76"])
    for labels in (["agr", "AGR", "c", "d", "e"], ["a", "Total labor", "c", "d", "e"]):
        assert_read(read_sam(save(tmp_path, with_totals(rows=table(labels=labels)))), labels)
    cased = ["agr", "AGR", "c", "d", "e"]
    assert_read(read_sam(save(tmp_path, listing(cased))), cased)


def test_the_sums_tell_thousands_from_decimals(tmp_path):
    cells = np.array([[0, 1500, 0], [700, 0, 800], [800, 0, 0]])
    rows = table(continental, list("abc"), cells)
    assert_read(read_sam(save_csv(tmp_path, rows, ";")), list("abc"), cells)


def test_a_mark_that_nothing_explains_is_asked_for(tmp_path):
    cells = 1500 * np.roll(np.eye(3, dtype=int), 1, 0)
    file = save_csv(tmp_path, table(continental, list("abc"), cells), ";")
    with pytest.raises(InputError, match=r"cell D2 \(row a, column c\) holds '1.500'.*--decimal"):
        read_sam(file)
    assert_read(read_sam(file, decimal=","), list("abc"), cells)
    assert_read(read_sam(file, decimal="."), list("abc"), cells / 1000)


@pytest.mark.parametrize("save", [save_csv, save_xlsx])
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (changed(table(), 2, 1, "n/a"), r"cell B3 \(row labor, column café\) holds 'n/a'"),
        (changed(table(), 2, 1, "12%"), "cell B3 .* no number"),
        (changed(table(), 2, 1, "10²"), "cell B3 .* no number"),
        (changed(table(), 2, 1, "inf"), "cell B3 .* no number"),
        (changed(table(), 2, 1, "#DIV/0!"), "cell B3 .* no number"),
        (changed(table(str), 2, 1, "4000,25"), "cell B3 .* decimal comma .* decimal point"),
        (changed(table(), 2, 0, "labour"), "row 3, 'labour', has no column .* mean 'labor'"),
        (changed(table(), 2, 0, ""), "row 3 has numbers, but no label"),
        ([*table(), table()[2]], "row 3 and row 7 are both labelled 'labor'"),
        ([row[:-1] for row in table()], "row 6, 'row', has no column"),
        (table()[:-1], "column F, 'row', has no row"),
        ([row[1:] for row in table(float)], "no table was found"),
        ([*listing(), listing()[0]], "rows 1 and 11 both give what hhd-r1 pays café"),
        (changed(listing(), 0, 2, "n/a"), "cell C1 .* no number"),
        (changed(listing(), 3, 1, ""), "row 4 has an amount, but lacks a label"),
        ([], "it is empty"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_a_fault_is_named(tmp_path, rows, message, save):
    with pytest.raises(InputError, match=rf"sam\.\w+: .*{message}"):
        read_sam(save(tmp_path, rows))


def test_a_formula_with_no_value_is_not_zero(tmp_path):
    with pytest.raises(InputError, match=r"'SAM': cell B3 .* formula that was saved with no value"):
        read_sam(save_xlsx(tmp_path, changed(table(), 2, 1, "=1+1")))


def test_one_sheet_among_many(tmp_path):
    assert_read(read_sam(save_xlsx(tmp_path, table(), Notes=[["Read me"]], Empty=[])))
    file = save_xlsx(tmp_path, table(), Doubled=table(cells=2 * CELLS))
    with pytest.raises(InputError, match=r"'Doubled' .* 'SAM' .* --sheet"):
        read_sam(file)
    assert_read(read_sam(file, "SAM"))
    assert_read(read_sam(file, 0), cells=2 * CELLS)
    with pytest.raises(InputError, match="did you mean 'Doubled'"):
        read_sam(file, "double")
    with pytest.raises(InputError, match="text file, and has no sheet"):
        read_sam(save_csv(tmp_path, table()), "SAM")


def test_a_much_larger_matrix_is_chosen_with_a_warning(tmp_path):
    labels, cells = [f"a{k}" for k in range(15)], np.roll(np.eye(15), 1, 0)
    with pytest.warns(UserWarning, match="'SAM' was read, and not 'Macro'"):
        sam = read_sam(save_xlsx(tmp_path, table(labels=labels, cells=cells), Macro=table()))
    assert_read(sam, labels, cells)


def test_frames(tmp_path):
    frame = pd.DataFrame(CELLS, LABELS, LABELS)
    file = save_csv(tmp_path, with_totals())
    for given in (
        frame,
        frame.replace(0, np.nan)[LABELS[::-1]],
        frame.stack().reset_index(),
        pd.read_csv(file),
        pd.read_csv(file, header=None),
    ):
        assert_read(read_sam(given))


def test_what_is_too_large_or_no_matrix_is_refused(tmp_path):
    (tmp_path / "large.csv").touch()
    os.truncate(tmp_path / "large.csv", MAX_FILE_BYTES + 1)
    (tmp_path / "wide.csv").write_text("," * 10_000 + "\n" * 10_000)
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w") as archive:
        archive.writestr("sheet.xml", "")
        archive.filelist[0].file_size = MAX_FILE_BYTES + 1
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "far.xlsx")
    for name, message in {
        "missing.csv": "cannot be read",
        "large.csv": "limit of 256 MiB",
        "packed.xlsx": "unpacked, it is larger than the limit",
        "wide.csv": "the limit is 30,000,000",
        "far.xlsx": "the limit is 30,000,000",
        "old.xls": "save it as .xlsx",
    }.items():
        with pytest.raises(InputError, match=message):
            read_sam(tmp_path / name)
    with pytest.raises(InputError, match="name of a file"):
        read_sam(CELLS)


@pytest.mark.parametrize("save", [save_csv, save_xlsx])
def test_a_damaged_file_is_read_or_refused(tmp_path, save):
    data, chance, refused = save(tmp_path, with_totals()).read_bytes(), random.Random(0), 0
    for _ in range(150):
        damaged = bytearray(data)
        for _ in range(3):
            damaged[chance.randrange(len(data))] = chance.randrange(256)
        (tmp_path / "damaged").write_bytes(damaged)
        try:
            assert isinstance(read_sam(tmp_path / "damaged"), nbhom.Sam)
        except InputError:
            refused += 1
    assert refused > 50
