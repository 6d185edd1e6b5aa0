import gzip
import tracemalloc
import zipfile

import openpyxl
import pandas as pd
import pytest

import spatemp_lab as sl
from spatemp_lab import memory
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


@pytest.mark.parametrize("stray", ["A1048576", "Z1048576", "XFD1048576", "XFD2"])
def test_a_workbook_with_a_stray_space_far_off_is_read(tmp_path, stray):
    book = openpyxl.Workbook()
    for row in [["Rates"], [], [None, "id", "year", "v"], [None, "a", 2019, 1.5]]:
        book.active.append(row)
    book.active.append([None, None, 2020, 2.5])
    book.active.merge_cells("B4:B5")
    book.active[stray] = " "
    book.save(tmp_path / "t.xlsx")
    tracemalloc.start()
    data = sl.read(tmp_path / "t.xlsx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert data["v"].to_dict() == {("a", 2019): 1.5, ("a", 2020): 2.5}
    assert "The header is in line 3 (header=)." in data.notes and peak < 50e6


def compact_sequence(length):
    """What R's saveRDS(1:length, ascii=TRUE) writes."""
    words = f"""
        A 3 262658 197888 5 UTF-8 238 2 1 262153 14 compact_intseq 2 1 262153 4 base 2 13 1 13 254
        14 3 {length} 1 1 254
    """
    return "\n".join([*words.split(), ""]).encode()


def test_a_compact_sequence_of_r_is_refused_before_it_is_spelled_out(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 1_500_000_000)
    for length, message in [(300_000_000, "36.0 GB"), (50_000_000, "6.0 GB"), (9, "no data frame")]:
        (tmp_path / "t.rds").write_bytes(compact_sequence(length))
        with pytest.raises(sl.InputError, match=message):
            sl.read(tmp_path / "t.rds")


def test_too_many_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    table = pd.DataFrame({"id": range(60), "v": 1})
    table.to_parquet(tmp_path / "t.parquet")
    table.to_csv(tmp_path / "t.csv")
    for file in tmp_path.iterdir():
        with pytest.raises(sl.InputError, match="over the limit of 100 cells"):
            sl.read(file)
