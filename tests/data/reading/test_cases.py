"""Made-up files, each of a kind that real files showed, and the relatives of each."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from shapely import GeometryCollection, Point, box

import spatemp_lab as sl

CASES = Path(__file__).with_name("cases")


def noted(data, words):
    return words in " ".join(data.notes)


@pytest.mark.parametrize(
    ("name", "extent", "column", "row", "value"),
    [
        ("unit_row.csv", (9, 1), "Head", ("Ash", "2021Q3"), 1200300),
        ("stem_case.csv", (9, 2), "Head count mid", ("A1", 2019), 110),
        ("stem_case.csv", (9, 2), "per km2", ("A1", 2021), 1.3),
        ("source_line.csv", (6, 1), "rate", ("0103", 2021), 5.7),
        ("suppressed_first.csv", (5, 2), "cases", "Birch", 120),
        ("suppressed_first.csv", (5, 2), "cases flag", "Ash", "<5"),
        ("cp1250.csv", (3, 2), "Nazwa", "01", "Łąkowo"),
        ("integer64.rds", (3, 2), "n", "c", 3000),
        ("year_suffix.csv", (9, 1), "value", ("甲", 2020), 12.5),
        ("year_inside.csv", (6, 2), "stopa [%]", ("0101000", 2021), 1.6),
        ("excel_months.csv", (9, 1), "rate", ("R2", "2019-02"), 2.2),
        ("half_years.tsv", (9, 2), "value", ("AA12", "2020Q3"), 6.2),
        ("id_x_y.csv", (29, 2), "y", "R1", 2.25),
        ("null_geometry.geojson", (3, 1), "v", "C", 2.5),
        ("repeated_code.geojson", (6, 2), "ID_2", "Fir", 105),
        ("ending.topojson", (4, 1), "v", "A", 0.5),
        ("scaled.rds", (3, 2), "z", "a", pytest.approx(-0.872872, abs=1e-6)),
        ("table.sav", (3, 1), "rate", "01", 1.5),
    ],
)
def test_a_case_gives_its_right_value(name, extent, column, row, value):
    data = sl.read(CASES / name)
    assert data.frame.shape == extent
    assert data[column][row] == value


def test_what_was_assumed_is_noted():
    for name, words in {
        "suppressed_first.csv": "read as missing values: '<5'",
        "null_geometry.geojson": "1 region with no geometry: D",
        "half_years.tsv": "2020-S2 is 2020Q3",
        "excel_months.csv": "Jan-19 is 2019-01",
        "cp1250.csv": "windows-1250",
        "degrees.json": "taken as longitude and latitude",
    }.items():
        assert noted(sl.read(CASES / name), words)


def test_flags_of_any_length():
    wave = sl.read(CASES / "flags.tsv").at(2020)
    assert wave["value"].fillna(0).tolist() == [5.1, 0, 7.1]
    assert wave["value flag"].tolist() == ["bdep", "b@C", "@N"]


def test_time_true_asks_for_a_panel(answers):
    assert list(sl.read(CASES / "year_suffix.csv", time=True).periods) == [2019, 2020, 2021]
    assert list(answers(CASES / "id_x_y.csv", time=True).values()) == [{"time": False}]


def test_a_column_is_found_by_either_line_of_its_header():
    data = sl.read(CASES / "two_headers.csv", region="GEO_ID")
    assert data["T01_001E"].to_dict()["0500000US01001"] == 120 and len(data.regions) == 3
    assert data.about.columns["T01_001E"] == "Count!!All"
    assert sl.read(CASES / "two_headers.csv", "Place key")["Count!!All"].sum() == 1020


def test_a_point_among_decimal_commas_is_asked_about(answers, written):
    file = CASES / "mixed_decimal.csv"
    ways = answers(file, "7.125 in column 'rate'")
    assert sl.read(file, **ways["7.125 means 7.125"])["rate"].tolist() == [7.5, 7.125, 6.9, 8.1]
    assert sl.read(file, **ways["7.125 means 7125"])["rate"]["R2"] == 7125
    assert "7,125 means 7.125" in answers(written("id\tv\na\t7.5\nb\t7,125\nc\t6.9\n"))
    assert sl.read(written("id;v\na;950,5\nb;1.234\n"))["v"].tolist() == [950.5, 1234]
    file = written("id;v\na;1.5\nb;2,5\nc;1.234,5\n")
    assert sl.read(file, **answers(file).popitem()[1])["v"].tolist() == [1.5, 2.5, 1234.5]


@pytest.mark.parametrize(
    ("header", "periods"),
    [
        ("2019 [YR2019],2020 [YR2020]", "2019 2020"),
        ("2019년,2020년", "2019 2020"),
        ("2019年3月,2019年4月", "2019-03 2019-04"),
        ("2019,2020 (p)", "2019 2020"),
        ("2019 1),2020*", "2019 2020"),
        ("2019/2020,2020/2021", "2019 2020"),
        ("Dec-99,Jan-00", "1999-12 2000-01"),
        ("2019T4,1º trimestre 2020", "2019Q4 2020Q1"),
        ("2019KW04,2020KW01", "2019Q4 2020Q1"),
        ("Q4-19,Q1-20", "2019Q4 2020Q1"),
        ("2019H2,H1 2020", "2019Q3 2020Q1"),
        ("1. Halbjahr 2019,2. Halbjahr 2019", "2019Q1 2019Q3"),
        ("2020-W53,2021-W01", "2020-12-28/2021-01-03 2021-01-04/2021-01-10"),
        ("2020-01-04,2020-01-11", "2019-12-30/2020-01-05 2020-01-06/2020-01-12"),
        ("rate (2019) in %,rate (2020) in %", "2019 2020"),
        ("2019_rate,2020_Rate", "2019 2020"),
        ("Jobs 2019,jobs* 2020", "2019 2020"),
        ("rate Q4 2019,rate Q1 2020", "2019Q4 2020Q1"),
        ("rate Dec 2019,rate Jan 2020", "2019-12 2020-01"),
        ("2019 index (2015=100),2020 index (2015=100)", "2019 2020"),
        ("2019,2020\n,%,", "2019 2020"),
    ],
)
def test_periods_in_headings(written, header, periods):
    data = sl.read(written(f"id,{header}\nA1,1.5,2.5\nA2,3.5,4.5\n"))
    assert data.periods.astype(str).tolist() == periods.split()
    assert data.frame.to_numpy().tolist() == [[1.5], [2.5], [3.5], [4.5]]
    assert data.at(str(data.periods[1])).frame.iloc[:, 0].tolist() == [2.5, 4.5]


@pytest.mark.parametrize(
    "header",
    ["2019 jobs,2020 wages", "over 2000 staff,under 2000 staff", "gain 2010-2015,gain 2015-2020"],
)
def test_a_year_in_a_heading_need_not_be_a_period(written, header):
    assert sl.read(written(f"id,{header}\nA1,1.5,2.5\nA2,3.5,4.5\n")).frame.shape == (2, 2)


@pytest.mark.parametrize(
    ("part", "periods"),
    [("semester", "2020Q1 2020Q3"), ("week", "2019-12-30/2020-01-05 2020-01-06/2020-01-12")],
)
def test_a_column_of_halves_or_weeks_beside_the_year(written, part, periods):
    rows = "".join(f"{region},2020,{n},{n}.5\n" for region in "ab" for n in (1, 2))
    data = sl.read(written(f"id,year,{part},v\n{rows}"))
    assert data.periods.astype(str).tolist() == periods.split() and data.columns == ["v"]


def test_weeks_that_look_like_months(written):
    rows = "".join(f"{region},2020-{week:02d},1.5\n" for region in "ab" for week in (1, 2))
    assert list(sl.read(written(f"id,year_week,v\n{rows}")).periods.week) == [1, 2]


def test_days_are_not_taken_for_years(written):
    rows = "".join(f"{region},Jan-{day:02d},{day}.5\n" for region in "ab" for day in range(1, 9))
    with pytest.raises(sl.InputError, match="could be days"):
        sl.read(written(f"id,date,v\n{rows}"))


def test_one_length_of_period_is_offered_where_they_are_mixed(written, answers):
    rows = [f"{r},{t},1.5" for r in "ab" for t in ("2019", "2019-S1", "2019-S2", "2019Q1")]
    file = written("\n".join(["id,time,v", *rows]))
    halves = answers(file, "different lengths")["Keep the periods like 2019-S1"]
    assert len(sl.read(file, **halves).periods) == 2


@pytest.mark.parametrize(
    "ending",
    [
        "Source: the office,2022",
        "Data: the office,2022",
        "数据来源：统计局",
        "\nQuelle: Amt,2022,3",
        "\nCompiled by the office, 2022",
        "© Office,2022",
    ],
)
def test_a_last_line_with_a_year_is_no_region(written, ending):
    rows = "".join(f"{r},{year},1.5\n" for r in ("Ash", "Birch") for year in (2020, 2021))
    assert list(sl.read(written(f"area,year,v\n{rows}{ending}\n")).regions) == ["Ash", "Birch"]


def test_a_first_region_with_a_word_for_its_value(written, answers):
    rest = "Birch,120\nCedar,33\nDune,41\nElm,87\n"
    assert len(sl.read(written(f"area,cases\nAsh,secret\n{rest}Fir,secret\n")).regions) == 6
    file = written(f"area,cases\nAsh,secret\n{rest}")
    assert sl.read(file, **answers(file)["Ash is a region"]).regions[0] == "Ash"
    assert (
        len(sl.read(written(f"area,cases\nAsh (Upper),<5\n{rest}Basque Country,:\n")).regions) == 6
    )
    assert "Ash is a region" in answers(written(f"area,cases\nAsh,(12)\n{rest}"))
    assert sl.read(written(f"area,cases\nname,persons\n{rest}")).columns == ["cases persons"]


@pytest.mark.parametrize(
    "header",
    ["id,x,y", "area,x,na", "area,<15,>64", "Title\narea,X,Y", "Edition:,1.2.2024\narea,x,X"],
)
def test_headings_that_look_like_signs_for_no_value(written, header):
    data = sl.read(written(f"{header}\nAsh,1.5,2\nBirch,2.5,3\n"))
    assert data.columns == header.split(",")[-2:] and len(data.regions) == 2


def test_a_first_row_that_looks_like_years_under_the_heading_x(written):
    rows = "A1,2018,2860\nA1,2019,318\nA2,2018,77\nA2,2019,480\n"
    assert sl.read(written(f"area,time,x\n{rows}"))["x"].tolist() == [2860, 318, 77, 480]


def test_a_first_row_that_looks_like_years_under_years(written):
    rows = "A1,2119,1393\nA2,572,30\nA3,131,811\n"
    assert sl.read(written(f"id,2019,2020\n{rows}"))["value"]["A1"].tolist() == [2119, 1393]
    assert sl.read(written(f"id,2019,2020\n,v,v\n{rows}"))["v"]["A1"].tolist() == [2119, 1393]


def test_a_correction_that_does_not_fit_can_be_undone(answers):
    ways = answers(CASES / "id_x_y.csv", "no column 'code'", region="code", names=False)
    assert list(ways.values()) == [{"region": None, "names": None}]


def test_repeated_rows(written, answers):
    rows = "".join(f"r{i},Place {'abcdefghijkl'[i]},{i}.5\n" for i in range(12))
    data = sl.read(written(f"id,name,v\n{rows}r3,Place d,3.5\n"))
    assert len(data.regions) == 12 and noted(data, "only repeated others, for r3")
    file = written(f"id,name,v\n{rows}r3,Place z,9.5\n")
    assert sl.read(file, **answers(file, "region=")["The ids are in name"])["v"]["Place z"] == 9.5


def test_degrees_without_a_coordinate_system(tmp_path):
    def nearest(data):
        return list(sl.weights.knn(data, k=1).neighbours("A").index)

    shapes = gpd.read_file(CASES / "degrees.json")
    shapes.set_crs(4326).to_file(tmp_path / "b.shp")
    (tmp_path / "b.prj").unlink()
    for data in (
        sl.read(CASES / "degrees.json"),
        sl.read(tmp_path / "b.shp"),
        sl.RegionData(shapes),
    ):
        assert nearest(data) == ["B"] and noted(data, "longitude")
    assert nearest(sl.read(CASES / "degrees.json", crs=False)) == ["C"]
    assert nearest(sl.RegionData(shapes, crs=False)) == ["C"]
    assert sl.datasets.columbus().shapes.crs is None


def test_kml_has_its_polygons_and_no_columns_of_style():
    data = sl.read(CASES / "areas.kml")
    assert data.shapes.bounds["minx"].to_dict() == {"Ash": 10, "Birch": 11, "Cedar": 12}
    assert data.columns == []


def test_geometries_that_are_repeated_mixed_or_without_an_id(tmp_path):
    square = box(10, 50, 11, 51)
    labelled = GeometryCollection([Point(0, 0), box(11, 50, 12, 51)])
    shapes = gpd.GeoDataFrame({"id": list("abc")}, geometry=[square, square, labelled], crs=4326)
    data = sl.RegionData(shapes)
    assert noted(data, "on top of each other: a = b") and data.shapes["c"].equals(labelled.geoms[1])
    shapes.iloc[1:].assign(id=0).to_file(tmp_path / "b.gpkg")
    assert list(sl.read(tmp_path / "b.gpkg").regions) == ["1", "2"]
    pd.concat([shapes, shapes]).assign(v=1.5).to_file(tmp_path / "twice.gpkg")
    assert list(sl.read(tmp_path / "twice.gpkg").regions) == list("abc")
