"""One table, written in the ways that offices and spreadsheets write it."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata
from hypothesis import given
from hypothesis import strategies as st

import spatemp_lab as sl
from spatemp_lab.data.files import long_text

TABLE = pd.DataFrame(
    {
        "id": ["01001", "01002", "01003", "01051"],
        "name": ["Süd, Stadt", "Nord", "Ost", "West"],
        "rate": [8.5, -0.25, np.nan, 12.0],
        "jobs": [1234, 25, 1234567, 0],
    }
)
CLEAN = (
    'id,name,rate,jobs\n01001,"Süd, '
    'Stadt",8.5,1234\n01002,Nord,-0.25,25\n01003,Ost,,1234567\n01051,West,12,0\n'
)
GERMAN = (
    "id;name;rate;jobs\n01001;Süd, "
    "Stadt;8,5;1.234\n01002;Nord;-0,25;25\n01003;Ost;.;1.234.567\n01051;West;12,0;0\n"
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding_used="utf-8", name="t.csv", **options):
        content = text if isinstance(text, bytes) else text.encode(encoding_used)
        (tmp_path / name).write_bytes(content)
        data = sl.read(tmp_path / name, **options)
        assert (tmp_path / name).read_bytes() == content
        return data

    return read


def assert_is_the_table(data):
    expected = TABLE.set_index("id").rename_axis("region")
    pd.testing.assert_frame_equal(data.frame, expected, check_dtype=False, check_index_type=False)
    assert data.numeric_columns == ["rate", "jobs"] and data.labels["01002"] == "Nord (01002)"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1", "cp1252"]
)
def test_encodings(read, encoding):
    assert_is_the_table(read(GERMAN.replace("\n", "\r\n"), encoding))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r").rstrip(),
        GERMAN.replace(";", "\t"),
        GERMAN.replace(";", " | "),
        "sep=;\n" + GERMAN,
        "Unemployment, by district\nDate:;1.2.2024\n\n"
        + GERMAN
        + "\nSource: an office; 2024\nStand: 3.4.2024\n",
        "Title;;;\n;;;\n" + GERMAN.replace("\n01003", "\n;;;\n01003") + ";;;\nNote;;;\n",
        "\n".join(f";{line};;" for line in GERMAN.splitlines()),
        GERMAN.replace("01003", "id;name;rate;jobs\n01003"),
        GERMAN + "Insgesamt;;7,1;1.235.826\n",
        GERMAN + ";Total;7,1;1.235.826\n",
        GERMAN.replace("1.234.567", "1 234 567").replace("1.234", "1\u00a0234").replace("-0", "−0"),
        GERMAN.replace("8,5", "8,5 %").replace(";.;", ";n/a;"),
        GERMAN.replace("01001", '="01001"').replace("01002", "'01002"),
        CLEAN.replace("1234567", '"1,234,567"')
        .replace(",1234\n", ',"1,234"\n')
        .replace(",,", ",x,"),
        'id name rate jobs\n01001  "Süd, Stadt" 8.5 1234\n01002 Nord -0.25 25\n01003 Ost NA '
        "1234567\n01051 West 12 0\n",
        GERMAN.replace("01002;Nord", '01002;"Nord'),
        GERMAN.replace("id;name;rate;jobs", ";;ra-;\nid;name;te;jobs"),
    ],
    ids=range(18),
)
def test_text_files(read, text):
    assert_is_the_table(read(text))


def test_other_formats(read, tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        pd.DataFrame({"About": ["Edition of 2024", "See the next sheet"]}).to_excel(
            book, sheet_name="Cover"
        )
        TABLE.to_excel(book, sheet_name="Data", index=False, startrow=3, startcol=1)
    TABLE.to_parquet(tmp_path / "t.parquet")
    TABLE.set_index("id").to_parquet(tmp_path / "indexed.parquet")
    TABLE.to_stata(tmp_path / "t.dta", write_index=False, version=118)
    rdata.write_rda(
        tmp_path / "t.RData", {"rates": TABLE.astype({"id": object, "name": object, "jobs": float})}
    )
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(CLEAN.encode()))
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("export/t.csv", GERMAN)
    for file in tmp_path.iterdir():
        assert_is_the_table(sl.read(file))
    assert "not 'Cover'" in sl.read(tmp_path / "t.xlsx").notes[0]


def test_a_stored_number_is_never_ambiguous(tmp_path):
    pd.DataFrame({"id": ["a", "b"], "v": [1.234, 2.345]}).to_excel(tmp_path / "t.xlsx", index=False)
    assert sl.read(tmp_path / "t.xlsx")["v"].tolist() == [1.234, 2.345]


@given(
    st.lists(st.floats(-1e9, 1e9).map(lambda x: round(x, 2)), min_size=3, max_size=8),
    st.sampled_from(
        [(";", ",", "."), (";", ",", " "), ("\t", ".", ","), (";", ".", "'"), (",", ".", "")]
    ),
)
def test_numbers_survive_any_convention(tmp_path_factory, numbers, marks):
    separator, decimal, thousands = marks
    cells = [f"{x:,.2f}".translate({ord(","): thousands, ord("."): decimal}) for x in numbers]
    file = tmp_path_factory.mktemp("numbers") / "t.csv"
    file.write_text(
        f"id{separator}v\n" + "".join(f"R{i}{separator}{cell}\n" for i, cell in enumerate(cells))
    )
    assert sl.read(file)["v"].tolist() == numbers


def test_an_ambiguous_number_is_asked_about(read):
    text = "id;jobs\na;1.234\nb;987\n"
    with pytest.raises(
        sl.InputError, match=r"1.234 in column 'jobs' could mean 1234 or 1.234.*decimal="
    ):
        read(text)
    assert read(text, decimal=",")["jobs"].tolist() == [1234, 987]
    assert read(text, decimal=".")["jobs"].tolist() == [1.234, 987]
    settled = read("id;jobs;rate\na;1.234;0,5\nb;987;2\n")
    assert settled["jobs"]["a"] == 1234 and any(
        "was read as 1234" in note for note in settled.notes
    )


def test_an_ambiguous_date_is_asked_about(read):
    text = "id,date,v\na,01/03/2019,1\na,01/04/2019,2\n"
    with pytest.raises(sl.InputError, match=r"01/03/2019.*dayfirst="):
        read(text)
    assert read(text, dayfirst=True).periods.astype(str).tolist() == ["2019-03", "2019-04"]


def test_stray_words_keep_a_column_text_until_they_are_named(read):
    text = "id;rate\nA1;1,5\nA2;secret\nA3;2,5\n"
    assert read(text)["rate"].tolist() == ["1.5", "secret", "2.5"]
    assert "'secret'" in " ".join(read(text).notes)
    assert read(text, missing="secret")["rate"].sum() == 4
    assert read("id,v\na,-999\nb,1\n", missing=[-999])["v"].count() == 1


def test_a_namibian_code_is_no_missing_value(read):
    assert list(read("iso,v\nNA,1.5\nZA,NA\n").regions) == ["NA", "ZA"]


PANEL = {("A1", 0): 1.5, ("A1", 1): 2.5, ("A2", 0): 3.5, ("A2", 1): 4.5}


@pytest.mark.parametrize(
    ("text", "periods"),
    [
        ("id,year,v\nA1,2019,1.5\nA2,2019,3.5\nA1,2020,2.5\nA2,2020,4.5\n", "2019 2020"),
        (",id,year,v\n0,A1,2019,1.5\n1,A2,2019,3.5\n2,A1,2020,2.5\n3,A2,2020,4.5\n", "2019 2020"),
        ("id,2020,2019\nA1,2.5,1.5\nA2,4.5,3.5\n", "2019 2020"),
        ("id,v_2019,v_2020\nA1,1.5,2.5\nA2,3.5,4.5\n", "2019 2020"),
        ("id,v,\n,2019Q4,2020Q1\nA1,1.5,2.5\nA2,3.5,4.5\n", "2019Q4 2020Q1"),
        (",2019,\nid,Q3,Q4\nA1,1.5,2.5\nA2,3.5,4.5\n", "2019Q3 2019Q4"),
        ("id,Mar 2019,Apr 2019\nA1,1.5,2.5\nA2,3.5,4.5\n", "2019-03 2019-04"),
        ("id;31.12.2019;31.12.2020\nA1;1,5;2,5\nA2;3,5;4,5\n", "2019 2020"),
        (
            "id,Jahr,Monat,v\nA1,2019,12,1.5\nA2,2019,12,3.5\nA1,2020,1,2.5\nA2,2020,1,4.5\n",
            "2019-12 2020-01",
        ),
        (
            "id,year,quarter,v\nA1,2019,1,1.5\nA2,2019,1,3.5\nA1,2019,2,2.5\nA2,2019,2,4.5\n",
            "2019Q1 2019Q2",
        ),
        ("when,A1,A2\n2019M03,1.5,3.5\n2019M04,2.5,4.5\n", "2019-03 2019-04"),
        ("id,year,v\nA1,2019.0,1.5\nA2,2019.0,3.5\nA1,2020.0,2.5\nA2,2020.0,4.5\n", "2019 2020"),
        ("id,date,v\nA1,43496,1.5\nA2,43496,3.5\nA1,43524,2.5\nA2,43524,4.5\n", "2019-01 2019-02"),
        ("id,t,v\nA1,1,1.5\nA2,1,3.5\nA1,2,2.5\nA2,2,4.5\n", "1 2"),
        ("id,year,v\nA1,2019,1.5\nA2,2019,3.5\na1 ,2020,2.5\nA2,2020,4.5\n", "2019 2020"),
        ("id,2011-12,2012-13\nA1,1.5,2.5\nA2,3.5,4.5\n", "2011 2012"),
        ("Title\n;v\n31.12.2019;\nA1;1,5\nA2;3,5\n31.12.2020;\nA1;2,5\nA2;4,5\n", "2019 2020"),
        ("year v\nA1 2019 1.5\nA1 2020 2.5\nA2 2019 3.5\nA2 2020 4.5\n", "2019 2020"),
        (
            "Rates, by year\nid;2019;2020\nA1;1,5;2,5\nA2;3,5;4,5\nSource: an office, 2020\n",
            "2019 2020",
        ),
    ],
    ids=range(19),
)
def test_panels(read, text, periods):
    data = read(text)
    assert data.periods.astype(str).tolist() == periods.split()
    assert data.frame.to_numpy().tolist() == [[value] for value in PANEL.values()]
    assert list(data.regions) == ["A1", "A2"]


def test_values_that_look_like_years_stay_values(read):
    data = read("id,wage,rent\n1001,1995,2010\n1002,2005,1890\n1003,2100,1999\n")
    assert not data.is_panel and data["wage"].to_dict() == {
        "1001": 1995,
        "1002": 2005,
        "1003": 2100,
    }
    assert not read("id,year,v\na,1990,1.5\nb,2001,2.5\n").is_panel
    assert list(read("id,2019,2020\na,1.5,2\nb,3,4\n", time=False).frame) == ["2019", "2020"]


STACKED = (
    "unit,sex,geo\\time\t2020 \t2019 \nPC,F,AT\t9.4 b\t8.7 \nPC,F,DE\t: u\t5.0 \nPC,M,AT\t7.1 \t: "
    "\nPC,M,DE\t6.0 \t6.5 e\n"
)


def test_packed_dimensions_flags_and_stacked_series(read):
    data = read(STACKED, name="t.tsv")
    assert data.numeric_columns == ["value: F", "value: M"]
    assert data.frame.loc[("AT", 2020), ["value: F", "value: M", "value flag: F"]].tolist() == [
        9.4,
        7.1,
        "b",
    ]
    women = read(STACKED, name="t.tsv", where={"sex": "F"})
    assert women["value"].fillna(-1).tolist() == [8.7, 9.4, 5.0, -1]
    assert women["value flag"].fillna("").tolist() == ["", "b", "", "u"]
    with pytest.raises(sl.InputError, match=r"no row with sex = 'T'. Choose from 'F' and 'M'"):
        read(STACKED, name="t.tsv", where={"sex": "T"})


def test_every_guess_can_be_overridden(read):
    text = "x|y|z\nA|1,5|a\nB|2,5|b\n"
    data = read(
        text,
        "cp850",
        region="column 3",
        header=0,
        separator="|",
        encoding="cp850",
        names=False,
        missing="y",
        decimal=",",
    )
    assert data["column 2"].fillna(0).to_dict() == {"z": 0, "a": 1.5, "b": 2.5}
    notes = " ".join(read(GERMAN).notes)
    assert all(
        f"{name}=" in notes
        for name in ("encoding", "separator", "header", "region", "decimal", "missing", "names")
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", "", "no table"),
        ("t.csv", "id,rate\n", "no table"),
        ("t.csv", "A1,1.5\nA2,2.5\nA3,3.5\n", "looks like data.*header="),
        ("t.csv", "id,v\na,1.5\nb,2.5\nc,1,5\nd,2\n", "Line 4 has more cells"),
        ("t.csv", "id;v\na;1.5\nb;2,5\n", "mixes decimal marks: 1.5 and 2,5"),
        (
            "t.csv",
            "id,v\n" + "".join(f"r{i},{i}\n" for i in range(30)) + "r7,99\n",
            "Duplicate ids: r7",
        ),
        ("t.csv", "id,year,v\na,2019,1\na,soon,2\nb,2020,1\n", "Cannot read 'soon'"),
        ("t.csv", "<!DOCTYPE html><p>Log in</p>", "web page"),
        ("t.csv", b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)), "is an image"),
        ("t.xlsx", b"PK\x03\x04 broken", "cannot be opened"),
        ("t.parquet", b"broken", "cannot be read as a .parquet"),
        ("t.dta", b"broken", "cannot be read as a .dta"),
        ("t.RData", b"broken", "cannot be read as a .rdata"),
        ("t.geojson", b"{}", "cannot be read as boundaries"),
    ],
    ids=range(14),
)
def test_bad_files(read, name, content, message):
    with pytest.raises(sl.InputError, match=message):
        read(content, name=name)


def test_a_code_page_that_is_not_western_is_asked_about(read):
    text = "id;name;v\n1;Пловдив;1\n2;Варна;2\n"
    with pytest.raises(sl.InputError, match="encoding="):
        read(text, "cp1251")
    assert read(text, "cp1251", encoding="cp1251")["name"]["2"] == "Варна"


def test_one_foreign_byte_does_not_spoil_utf8(read):
    data = read("id;name;v\n1;Köln;1\n".encode() + "2;Fürth;2\n".encode("latin-1"))
    assert data["name"].tolist() == ["Köln", "Fürth"]


def test_a_misspelt_path(read, tmp_path):
    read(CLEAN, name="rates.csv")
    with pytest.raises(sl.InputError, match=r"Did you mean 'rates\.csv'"):
        sl.read(tmp_path / "rate.csv")


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows,
        lambda rows: ["A title", "", *rows, "", "Source: an office"],
        lambda rows: [row.replace(",", ";").replace(".", ",") for row in rows],
        lambda rows: [row.replace(",", ", ") + "\r" for row in rows],
        lambda rows: [*rows[:300], rows[0], "", *rows[300:]],
        lambda rows: [row.replace(".25", "") for row in [*rows[:300], rows[0], *rows[300:]]],
        lambda rows: [row.replace("300.25", ":") for row in rows],
        lambda rows: [row.replace("300.25", "") for row in rows],
        lambda rows: [row.replace("R150,", "Rö150,") for row in rows],
        lambda rows: [row.replace(",900", ",0900") for row in rows],
        lambda rows: [row.replace("R150,2001", '"R150,2001') for row in rows],
    ],
    ids=range(11),
)
def test_the_quick_way_through_a_long_file_changes_nothing(read, monkeypatch, change):
    rows = ["id,year,rate,jobs", *(f"R{i // 2},{2001 + i % 2},{i}.25,{3 * i}" for i in range(600))]
    text = "\n".join(change(rows))
    expected = read(text, "latin-1")
    monkeypatch.setattr(long_text, "LONG", 1000)
    quick = read(text, "latin-1")
    pd.testing.assert_frame_equal(quick.frame, expected.frame)
    assert quick.notes == expected.notes and len(quick.frame) == 600


@pytest.mark.parametrize(
    "rows",
    [
        ["id,a,b", "Aachen,,", "Bonn,1.5,2", "Celle,2.5,3", "Ulm,,"],
        [
            "iso,name,a,b",
            "ABW,Aruba,,",
            "AFG,Afghanistan,1.5,2",
            "AGO,Angola,2.5,3",
            "ZWE,Zimbabwe,,",
        ],
        ["name,a,b", "Adur,[x],[x]", "Arun,1.5,2", "Bath,2.5,3", "Bury,:,"],
    ],
)
def test_first_and_last_regions_without_values_are_kept(read, rows):
    data = read("\n".join([*rows, "Source: an office,,"]))
    assert list(data.regions) == [row.split(",")[0] for row in rows[1:]]
    assert data.numeric_columns == ["a", "b"]


def test_what_typed_formats_keep_beside_their_columns(tmp_path):
    table = pd.DataFrame({"pop": [500, 300, -9], "v": [1.5, 2.5, 3.5]}, index=[1001, 1002, 1005])
    table.assign(tags=[["a"], ["a"], []]).to_parquet(tmp_path / "t.parquet")
    assert sl.read(tmp_path / "t.parquet", missing=-9)["pop"].dropna().to_dict() == {
        "1001": 500,
        "1002": 300,
    }
    labels = {"fips": {1001: "Lee", 1002: "Lee", 1005: "Clay"}}
    table.rename_axis("fips").to_stata(tmp_path / "t.dta", value_labels=labels)
    assert sl.read(tmp_path / "t.dta")["fips label"].to_dict() == {
        "1001": "Lee",
        "1002": "Lee",
        "1005": "Clay",
    }
    pd.Series(PANEL, name="v").rename_axis(["id", "wave"]).to_excel(tmp_path / "merged.xlsx")
    assert sl.read(tmp_path / "merged.xlsx")["v"].to_dict() == PANEL


def test_midnight_in_berlin_is_not_the_year_before(tmp_path):
    # From R: saveRDS(data.frame(id="a", date=as.POSIXct(..., tz="Europe/Berlin")), ascii=TRUE)
    words = """
        A 2 262658 131840 787 2 16 2 262153 1 a 262153 1 a 782 2 1546297200 1577833200 1026 1
        262153 5 class 16 2 262153 7 POSIXct 262153 6 POSIXt 1026 1 262153 5 tzone 16 1 262153
        13 Europe/Berlin 254 1026 1 262153 5 names 16 2 262153 2 id 262153 4 date 1026 511 16 1
        262153 10 data.frame 1026 1 262153 9 row.names 13 2 NA -2 254
    """
    (tmp_path / "t.rds").write_bytes("\n".join([*words.split(), ""]).encode())
    assert list(sl.read(tmp_path / "t.rds").periods) == [2019, 2020]


def test_sectors_may_outnumber_the_regions(read):
    rows = [
        f"C{n},{geo},{year},{n}.5"
        for geo in ("AT", "BE")
        for n in range(10, 15)
        for year in (2019, 2020)
    ]
    data = read("\n".join(["nace_r2,geo,TIME_PERIOD,OBS_VALUE", *rows]))
    assert list(data.regions) == ["AT", "BE"] and data["OBS_VALUE: C12"]["BE", 2020] == 12.5


def test_rows_without_ids_are_not_dropped_by_the_dozen(read):
    with pytest.raises(sl.InputError, match="Many rows have no id"):
        read("id,year,v\nA1,2019,1.5\n,2020,2.5\nA2,2019,3.5\n,2020,4.5\n")


def test_ids_that_only_begin_like_row_numbers_are_kept(tmp_path):
    ids = [*range(1, 61), 75, 99]
    pd.DataFrame({"pop": range(500, 562), "v": 1.5}, index=ids).to_parquet(tmp_path / "t.parquet")
    assert list(sl.read(tmp_path / "t.parquet").regions) == [str(region) for region in ids]
