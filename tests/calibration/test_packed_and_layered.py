"""Compressed files, three levels of labels, uncalculated formulas, and labels that differ."""

import bz2
import gzip
import io
import lzma
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt

import nbhom
from nbhom import InputError, read_sam

from ..support.helpers import ROOT

FILE = ROOT / "examples/island.csv"
ISLAND = read_sam(FILE).to_frame()


def zipped(data, names=("island.csv", "__MACOSX/._island.csv")):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_a_compressed_file_is_read(pack, tmp_path):
    file = tmp_path / "packed"
    ISLAND.to_excel(workbook := io.BytesIO())
    for data in FILE.read_bytes(), workbook.getvalue():
        file.write_bytes(pack(data))
        pd.testing.assert_frame_equal(read_sam(file).to_frame(), ISLAND)
    file.write_bytes(pack(nbhom.models.text("mathiesen").encode()))
    assert len(nbhom.load(file).goods) == 3
    file.write_bytes(pack(FILE.read_bytes())[:-30])
    with pytest.raises(InputError, match="damaged"):
        read_sam(file)


def test_archives_and_their_limits(tmp_path, monkeypatch):
    bundle = shutil.make_archive(tmp_path / "one", "gztar", FILE.parent, FILE.name)
    pd.testing.assert_frame_equal(read_sam(bundle).to_frame(), ISLAND)
    (file := tmp_path / "other").write_bytes(zipped(b"a,b", ["one.csv", "two.csv"]))
    with pytest.raises(InputError, match=r"archive of 2 files .*one\.csv"):
        read_sam(file)
    file.write_bytes(b"7z\xbc\xaf\x27\x1c")
    with pytest.raises(InputError, match=r"compressed .* unpack it"):
        read_sam(file)
    monkeypatch.setattr("nbhom.files.compression.MAX_FILE_BYTES", 1000)
    file.write_bytes(gzip.compress(bytes(1001)))
    with pytest.raises(InputError, match="unpacked, it is larger"):
        read_sam(file)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("names", [None, ["region", "kind", "code"]])
def test_three_levels_of_labels(suffix, names, tmp_path):
    levels = pd.MultiIndex.from_product(
        [["north", "south"], ["act", "com"], ["a", "b"]], names=names
    )
    frame = pd.DataFrame(np.add.outer(np.arange(8.0), np.arange(8.0)) + 1, levels, levels)
    (frame.to_csv if suffix == "csv" else frame.to_excel)(file := tmp_path / f"three.{suffix}")
    sam = read_sam(file)
    assert sam.accounts == tuple(map(".".join, levels))
    np.testing.assert_array_equal(sam.to_frame(), frame)


def test_an_xls_formula_that_was_never_calculated_is_refused(tmp_path):
    book = xlwt.Workbook()
    book.add_sheet("notes").write(0, 0, "none")
    sheet = book.add_sheet("accounts", cell_overwrite_ok=True)
    for k, label in enumerate(ISLAND, 1):
        sheet.write(0, k, label), sheet.write(k, 0, label)
    for (i, j), amount in np.ndenumerate(ISLAND):
        sheet.write(i + 1, j + 1, amount)
    sheet.write(len(ISLAND) + 3, 1, xlwt.Formula("SUM(B2:B9)"))
    book.save(file := tmp_path / "accounts.xls")
    pd.testing.assert_frame_equal(read_sam(file).to_frame(), ISLAND)
    sheet.write(2, 1, xlwt.Formula("3+4"))
    book.save(file)
    with pytest.raises(InputError, match=r"B3 .*formula that was saved with no value"):
        read_sam(file)


@pytest.mark.parametrize(
    "rows", [{"labor": "wages"}, {"world": "x"}, {"labor": "w", "capital": "r"}]
)
def test_a_row_with_another_label_makes_no_input_output_table(rows):
    with pytest.raises(InputError) as caught:
        read_sam(ISLAND.rename(index=rows))
    assert "input-output" not in str(caught.value) and repr(next(iter(rows.values()))) in str(
        caught.value
    )


def test_a_last_row_and_column_may_be_one_account_or_an_input_output_table():
    cells = [[1, 2, 7], [4, 1, 9], [5, 11, 0]]
    with pytest.raises(InputError, match="it seems to be an input-output table"):
        read_sam(pd.DataFrame(cells, ["corn", "iron", "value added"], ["corn", "iron", "uses"]))
    with pytest.raises(InputError, match="If those are the same accounts"):
        read_sam(pd.DataFrame(cells, ["corn", "iron", "wages"], ["corn", "iron", "people"]))
