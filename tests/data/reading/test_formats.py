"""Formats, sheets and encodings."""

import gzip
import zipfile
from importlib.metadata import version
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyreadstat
import pytest
from packaging.version import Version
from shapely import box

import spatemp_lab as sl
from spatemp_lab.data.files import long_text

CASES = Path(__file__).with_name("cases")
TABLE = pd.DataFrame({"id": ["01", "02", "03"], "v": [1.5, 2.5, 3.5]})
NAMES = {
    "cp1250": ["Děčín Plzeň Třebíč", "Győr Békés Nógrád", "Łódź Poznań Płock Kraków"],
    "iso-8859-2": ["Łódź Świdnica Elbląg Śrem"],
    "cp1252": [
        "Köln Gießen Fürth",
        "Côte-d’Or Ardèche Rhône",
        "Tromsø Bærum Ålesund",
        "Forlì Cantù Nardò",
        "Goiás Ceará Camões Maranhão",
        "Köln Ardèche Coruña Tromsø km²",
    ],
    "cp1254": ["İstanbul Şanlıurfa Muğla Çorum", "Aydın Muğla Ağrı"],
    "cp1257": ["Rīga Liepāja Jēkabpils Ķekava"],
    "cp850": ["Köln Gießen Fürth Lübeck"],
    "mac-roman": ["Köln Gießen Fürth Lübeck"],
    "cp1251": ["Пловдив Варна Бургас", "Московская Тверская Калужская область республика край"],
    "cp1253": ["Αττική Κρήτη Θεσσαλία"],
    "gbk": ["北京市 天津市 河北省 山西省"],
    "shift_jis": ["北海道 青森県 岩手県"],
    "euc-kr": ["서울특별시 부산광역시 대구광역시"],
}


@pytest.mark.parametrize(("encoding", "names"), [(e, n) for e in NAMES for n in NAMES[e]])
def test_names_are_right_or_asked_about(written, encoding, names):
    rows = "".join(f"0{i};{name};{i},5\n" for i, name in enumerate(names.split()))
    file = written(f"id;name;v\n{rows}", encoding=encoding)
    try:
        readings = [sl.read(file)]
    except sl.InputError as question:
        assert encoding != "cp1252" and "encoding=" in str(question)
        readings = [sl.read(file, **remedy.options) for remedy in question.remedies]
    assert names.split() in [data["name"].tolist() for data in readings]


def test_the_code_page_of_a_long_file_is_not_judged_by_its_ends(written, monkeypatch):
    monkeypatch.setattr(long_text, "LONG", 1000)
    names = ["Kraków", *["Ash"] * 200, "Łódź", "Poznań", "Płock", *["Elm"] * 200]
    rows = "".join(f"R{i},{name},{i}.5\n" for i, name in enumerate(names))
    assert sl.read(written(f"id,name,v\n{rows}", encoding="cp1250"))["name"].tolist() == names


@pytest.mark.parametrize("options", [{}, {"encoding": "cp1250"}])
def test_the_encoding_of_a_shapefile(written, options):
    file = CASES / "cp1250_shapes.zip"
    data = sl.read(file, **options)
    assert "Łąkowo" in {*data.regions, *data.frame.to_numpy().flat}
    joined = sl.read(written("area,v\nŁąkowo,1.5\n"), shapes=file, shapes_encoding="cp1250")
    assert list(joined.regions) == ["Łąkowo"]


def write_ods(path):
    """As GDAL writes it. Calamine before 0.11 needs it without line breaks, as in LibreOffice."""
    pyogrio.write_dataframe(TABLE, path)
    if Version(version("python-calamine")) < Version("0.11"):
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, content.replace(b">\n<", b"><"))


def test_further_formats(tmp_path):
    pyreadstat.write_sav(TABLE, tmp_path / "t.sav")
    pyreadstat.write_sav(TABLE, tmp_path / "spss.dat", compress=True)
    pyreadstat.write_xport(TABLE, tmp_path / "t.xpt")
    TABLE.to_feather(tmp_path / "t.feather")
    TABLE.to_excel(tmp_path / "t.xlsx", index=False)
    shapes = gpd.GeoDataFrame(TABLE, geometry=[box(i, 0, i + 1, 1) for i in range(3)], crs=4326)
    (other := tmp_path / "other").mkdir()
    shapes.to_file(other / "t.shp")
    shapes.to_file(other / "t.geojson")
    write_ods(tmp_path / "t.ods")
    (other / "t.dbf").rename(tmp_path / "t.dbf")
    (tmp_path / "t.geojson.gz").write_bytes(gzip.compress((other / "t.geojson").read_bytes()))
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.write(tmp_path / "t.xlsx", "export/t.xlsx")
        archive.writestr("about.json", '{"title": "Rates"}')
    for file in tmp_path.glob("*.*"):
        assert sl.read(file)["v"].to_dict() == {"01": 1.5, "02": 2.5, "03": 3.5}, file.name


def test_zipped_kml(tmp_path):
    for name in ("b.kmz", "b.zip"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.write(CASES / "areas.kml", "doc.kml")
        assert list(sl.read(tmp_path / name).shapes.index) == ["Ash", "Birch", "Cedar"]


def test_labels_and_missing_codes_of_spss(tmp_path):
    table = pd.DataFrame({"id": [1.0, 2.0, 3.0], "kind": [1.0, 2.0, 9.0]})
    labels = {"kind": {1.0: "town", 2.0: "country"}}
    file = tmp_path / "t.sav"
    pyreadstat.write_sav(table, file, variable_value_labels=labels, missing_ranges={"kind": [9]})
    data = sl.read(file)
    assert data["kind label"]["2"] == "country" and np.isnan(data["kind"]["3"])


@pytest.fixture
def book(tmp_path):
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"] = "Cover", "Rates by area"
    for name, size in (("Lookup", 30), ("Rates", 3)):
        sheet = book.create_sheet(name)
        for row in [("id", name), *((f"R{i}", i + 0.5) for i in range(size))]:
            sheet.append(row)
    book["Lookup"].sheet_state = "hidden"
    book.save(tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


def test_a_visible_sheet_comes_before_a_hidden_one(book):
    data = sl.read(book)
    assert data.columns == ["Rates"] and "'Lookup' (hidden)" in data.notes[0]
    assert sl.read(book, sheet="Lookup").columns == ["Lookup"]


@pytest.mark.parametrize("sheet", ["Cover", "Gone"])
def test_the_sheets_are_known_although_the_chosen_one_has_no_table(book, sheet):
    with pytest.raises(sl.InputError) as caught:
        sl.read(book, sheet=sheet)
    assert caught.value.reading.sheets == ("Cover", "Lookup", "Rates")
    assert {"sheet": "Rates"} in [remedy.options for remedy in caught.value.remedies]


@pytest.mark.parametrize(
    ("name", "content", "what"),
    [
        ("t.csv", b"%PDF-1.7\n1 0 obj\n", "a PDF document"),
        ("t.7z", b"7z\xbc\xaf\x27\x1c\0\4", "7z"),
        ("t.nc", b"CDF\x01\0\0\0\0", "NetCDF"),
        ("t.db", b"SQLite format 3\0", "a database"),
        ("t.doc", b"\xd0\xcf\x11\xe0\xa1\xb1", "a text document"),
        ("t.px", b'CHARSET="ANSI";\nDATA=\n1 2\n', "PC-Axis"),
        ("t.xls", b"<html><table><tr><td>1", "a web page"),
        ("t.xml", b"<message:GenericData xmlns='a'>", "XML"),
        ("t.json", b'{"class": "dataset", "dimension": {}}', "JSON-stat"),
        ("t.txt", b'[{"id": "a", "v": 1},\n{"id": "b", "v": 2}]', "JSON without geometries"),
        ("t.shx", b"\0\0\x27\x0a", "one part of a shapefile"),
        ("t.gal", b"2\n1 1\n2\n2 1\n1\n", "spatial weights"),
        ("t.bin", np.random.default_rng(0).bytes(3000), "an unknown format"),
        ("t.bin", np.arange(500).tobytes(), "an unknown format"),
        ("t.csv.gz", gzip.compress(b"%PDF-1.7\n"), "a PDF document"),
    ],
    ids=range(15),
)
def test_a_format_that_is_not_read_is_named(written, name, content, what):
    with pytest.raises(sl.InputError, match=what) as caught:
        sl.read(written(content, name))
    assert "encoding" not in str(caught.value) and "header" not in str(caught.value)
