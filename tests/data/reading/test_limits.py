import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest

import spatemp_lab as sl
from spatemp_lab.data.files import limits


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "t.csv").open("wb") as stream:
        stream.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(sl.InputError, match="more than the limit of 1,000 MB"):
        sl.read(tmp_path / "t.csv")


@pytest.mark.parametrize("name", ["t.zip", "t.xlsx", "t.csv.gz", "t.RData"])
def test_a_small_file_that_unpacks_past_the_limit(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "MOST_BYTES", 1_000_000)
    file, content = tmp_path / name, b"0" * 2_000_000
    if name in ("t.zip", "t.xlsx"):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("t.csv", content)
    else:
        file.write_bytes(gzip.compress(content))
    assert file.stat().st_size < 10_000
    for call in (
        sl.read,
        sl.weights.read,
        lambda f: sl.RegionData(pd.DataFrame({"id": [1]}), shapes=f),
    ):
        with pytest.raises(sl.InputError, match="unpacks to more than"):
            call(file)


def test_a_workbook_with_one_far_off_cell(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", 1
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(sl.InputError, match="1,048,576 rows × 16,384 columns"):
        sl.read(tmp_path / "t.xlsx")


def test_too_many_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    table = pd.DataFrame({"id": range(60), "v": 1})
    table.to_parquet(tmp_path / "t.parquet")
    table.to_csv(tmp_path / "t.csv")
    for file in tmp_path.iterdir():
        with pytest.raises(sl.InputError, match="over the limit of 100 cells"):
            sl.read(file)
