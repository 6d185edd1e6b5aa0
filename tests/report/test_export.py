import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatemp_lab as sl
from samples import grid_frame, panel


@pytest.fixture(scope="module")
def fit():
    frame = grid_frame().set_crs(4326).rename(columns={"x": "<i>x"})
    frame.loc[0, "id"] = "=1+1"
    data = sl.RegionData(frame)
    return sl.SpatialError("y ~ `<i>x`").fit(data, sl.weights.queen(data))


def test_a_report_needs_no_other_file(fit, tmp_path):
    page = sl.report.save_report(fit, tmp_path / "report.html").read_text(encoding="utf-8")
    sources = re.findall(r'(?:src|href)="(.{11})', page)
    figures = [name for name in sl.report.report_parts(fit) if not name.startswith("Table")]
    assert sources == ["data:image/"] * len(figures) and "<script" not in page
    assert f"{fit.params['lambda']:.4f}" in page and "<i>x" not in page and "&lt;i&gt;x" in page


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_figures(fit, tmp_path, suffix, mark):
    path = sl.report.save_figure(sl.report.plot_map(fit.data, "y"), tmp_path / f"map.{suffix}")
    assert mark in path.read_bytes()[:300]


def test_a_csv_keeps_digits_and_zeros_and_holds_no_formula(fit, tmp_path):
    path = sl.report.save_regions(fit, tmp_path / "results.csv")
    table = pd.read_csv(path, dtype={"region": str}, index_col="region")
    expected = fit.residuals.rename({"=1+1": "'=1+1"})
    assert np.allclose(table.loc[expected.index, "Residuals"], expected, rtol=1e-14)


def test_a_geopackage_holds_each_value_with_its_shape(fit, tmp_path):
    saved = gpd.read_file(sl.report.save_regions(fit, tmp_path / "results.gpkg"))
    saved = saved.set_index("region").loc[fit.data.regions]
    assert saved.geometry.geom_equals(fit.data.shapes).all() and saved.crs == fit.data.shapes.crs
    assert np.array_equal(saved["Residuals"], fit.residuals)


def test_a_geopackage_of_a_panel_holds_every_period(tmp_path):
    data = panel()
    fit = sl.OLS("y ~ x", effects="region").fit(data, sl.weights.queen(data))
    path = sl.report.save_regions(fit, tmp_path / "results.gpkg")
    periods = gpd.read_file(path, layer="periods").set_index(["region", "time"])
    assert np.array_equal(periods.loc[fit.residuals.index, "Residuals"], fit.residuals)
    assert "Residuals, 2006" in gpd.read_file(path, layer="regions")


SAVERS = {
    "report.html": sl.report.save_report,
    "results.csv": sl.report.save_regions,
    "results.gpkg": sl.report.save_regions,
    "map.png": lambda fit, *rest: sl.report.save_figure(sl.report.plot_map(fit.data, "y"), *rest),
    "table.xlsx": lambda fit, *rest: sl.compare([fit]).save(*rest),
}


@pytest.mark.parametrize("name", SAVERS)
def test_nothing_is_overwritten_unasked(fit, tmp_path, name):
    path, save = tmp_path / name, SAVERS[name]
    path.write_bytes(b"mine")
    with pytest.raises(sl.InputError, match="overwrite=True"):
        save(fit, path)
    assert path.read_bytes() == b"mine"
    save(fit, path, True)
    assert path.stat().st_size > 500 and list(tmp_path.iterdir()) == [path]
    for wrong, words in ((path.with_suffix(".doc"), "endings"), (tmp_path / "no" / name, "folder")):
        with pytest.raises(sl.InputError, match=words):
            save(fit, wrong)
