import zipfile

import geopandas as gpd
import pytest
from shapely import box

import spatemp_lab as sl

IDS = ["01001", "01002", "02000", "11000"]
SHAPES = gpd.GeoDataFrame(
    {"OBJECTID": [1, 2, 3, 4], "label": ["Süd", "Nord", "Hafen", "Mitte"], "key": IDS},
    geometry=[box(10 + i, 50, 11 + i, 51) for i in range(4)],
    crs=4326,
).iloc[::-1]


@pytest.fixture
def read(tmp_path):
    def read(header, keys, **options):
        rows = "".join(f"{key};{i},5\n" for i, key in enumerate(keys))
        (tmp_path / "t.csv").write_text(f"{header};v\n{rows}", encoding="utf-8")
        return sl.read(tmp_path / "t.csv", **{"shapes": SHAPES, **options})

    return read


def assert_on_their_shapes(data):
    assert (data.shapes.bounds["minx"] - 9.5).to_dict() == data["v"].to_dict()
    assert len(data.regions) == 4


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("Kreis", ["1001", "1002", "2000", "11000"]),
        ("Kreis", ["1001.0", "1002.0", "2000.0", "11000.0"]),
        ("Kreis", [" 01001", "01002 ", "02000", "11000"]),
        ("Kreis", ["01001000", "01002000", "02000000", "11000000"]),
        ("Kreis", ["01001 Süd", "01002 Nord, Stadt", "02000 Hafen", "11000 Mitte"]),
        ("Kreis", ["Süd (01001)", "Nord (01002)", "Hafen (02000)", "Mitte (11000)"]),
        ("state;county", ["01;001", "01;002", "02;000", "11;000"]),
        ("state;county", ["1;1", "1;2", "2;0", "11;0"]),
        (";Kreis", ["1;01001", "2;01002", "3;02000", "4;11000"]),
        ("Kreis", ["01001", "01002", "02", "11", "DG", "01", "11001001"]),
    ],
    ids=range(10),
)
def test_keys_as_they_come(read, header, keys):
    data = read(header, keys)
    assert list(data.regions) == IDS
    assert_on_their_shapes(data)


def test_names_match_whatever_their_case(read):
    assert_on_their_shapes(read("place", ["SÜD", "nord", "Hafen", "Mitte"]))


def test_the_join_is_reported_from_both_sides(read):
    data = read("Kreis", ["01001", "01002", "01", "99999"])
    assert (data.reading.without_shape, data.reading.without_data) == (
        ("01", "99999"),
        ("11000", "02000"),
    )
    assert "Matched 2 of the 4 shapes, on their column 'key'" in data.reading.join_report[0]
    assert set(data.reading.join_report) <= set(data.notes)


def test_a_state_is_not_taken_for_one_of_several_districts(read):
    data = read("Kreis", ["01001", "01002", "02", "02001", "11000"])
    assert data.reading.without_data == ("02000",)


def test_levels_without_shapes_are_kept_and_pointed_out(read):
    data = read("geo", ["DE", "DE2", "DE21", "DE22"], shapes=None)
    assert len(data.regions) == 4 and "contain others: DE and DE2" in " ".join(data.notes)


def test_no_key_matches(read):
    with pytest.raises(sl.InputError, match="No column of the shapes matches") as caught:
        read("Kreis", ["AT1", "AT2"])
    assert caught.value.reading.region == ("Kreis",)


def test_boundary_formats(read, tmp_path):
    for name in ("b.geojson", "b.gpkg", "b.shp"):
        SHAPES.to_crs(25832).to_file(tmp_path / name)
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj", "cpg"):
            archive.write(tmp_path / f"b.{suffix}", f"folder/b.{suffix}")
    (tmp_path / "old.json").write_bytes(
        (tmp_path / "b.geojson").read_text("utf-8").encode("cp1252")
    )
    for name in ("b.geojson", "b.gpkg", "b.shp", "b.zip", "old.json"):
        data = read("Kreis", IDS, shapes=tmp_path / name)
        assert data.centres()["x"].tolist() == pytest.approx([10.5, 11.5, 12.5, 13.5], abs=0.01)
        alone = sl.read(tmp_path / name)
        assert alone.centres().loc["01002", "x"] == pytest.approx(11.5, abs=0.01)
        assert alone.labels["01001"] == "Süd (01001)"


def test_several_layers_are_asked_about(read, tmp_path):
    for layer in ("states", "districts"):
        SHAPES.to_file(tmp_path / "b.gpkg", layer=layer)
    with pytest.raises(sl.InputError, match=r"states and districts.*shapes_layer="):
        read("Kreis", IDS, shapes=tmp_path / "b.gpkg")
    assert_on_their_shapes(read("Kreis", IDS, shapes=tmp_path / "b.gpkg", shapes_layer="districts"))


def test_a_boundary_file_with_a_region_in_two_parts(tmp_path):
    SHAPES.assign(key=["a", "b", "b", "c"], v=[1, 2, 2, 3])[["key", "v", "geometry"]].to_file(
        tmp_path / "b.gpkg"
    )
    data = sl.read(tmp_path / "b.gpkg")
    assert data["v"].to_dict() == {"a": 1, "b": 2, "c": 3}
    assert data.shapes["b"].area == 2 and "merged into one: b" in " ".join(data.notes)


def test_longitude_and_latitude(read):
    data = read("id;Lat;Lon", ["a;50,0;10,0", "b;51,0;10,0", "c;53,0;10,0"], shapes=None)
    km = 1 / sl.weights.distance_decay(data, "power", coding="raw").neighbours("a")["b"]
    assert km == pytest.approx(111.2, abs=0.1)
    metres = read(
        "id;e;n",
        ["a;500000;5500000", "b;500000;5600000"],
        shapes=None,
        coordinates=("e", "n"),
        crs=25832,
    )
    assert metres.centres().loc["a", "x"] == pytest.approx(9)
    with pytest.raises(sl.InputError, match="coordinates of b are missing"):
        read("id;lat;lon", ["a;50,0;10,0", "b;;10,0"], shapes=None)


def test_a_count_is_not_matched_with_numbered_shapes(read):
    data = read("place;schools", ["Süd;3", "Nord;1", "Hafen;4", "Mitte (alt);2"])
    assert data.reading.shapes_key == "label" and data.reading.without_shape == ("Mitte (alt)",)


def test_census_ids_lose_their_prefix(read):
    assert_on_their_shapes(read("GEO_ID", [f"0500000US{region}" for region in IDS]))


def test_two_regions_with_one_key_are_not_taken_for_stacked_series(tmp_path):
    path = tmp_path / "rates.csv"
    path.write_text("key,name,2019,2020\n01,North,1.5,2.5\n01,South,3.5,4.5\n03,West,5.5,6.5\n")
    with pytest.raises(sl.InputError, match="01"):
        sl.read(path, region="key")
