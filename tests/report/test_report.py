"""The report as its reader gets it, and what shocks and studies export."""

import html
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg

import spatemp_lab as sl
from samples import grid_frame

DOUBT = "The search for u did not converge (corrected=True). See fit.tests."


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    """A fit to a download with codes, names and a total that has no shape."""
    frame = grid_frame().set_crs(4326)
    frame["id"] = [f"{i:05d}" for i in range(1001, 1001 + len(frame))]
    names = [f"Town {chr(65 + i % 26)}{'berg' * (i // 26)}" for i in range(len(frame))]
    table = pd.DataFrame({"id": frame["id"], "name": names, "u": frame["y"] + 20, "x": frame["x"]})
    table.loc[len(table)] = ["99999", "Total", 1.5, 1.5]
    table.to_csv(path := tmp_path_factory.mktemp("office") / "rates.csv", sep=";", index=False)
    data = sl.read(path, shapes=frame[["id", "geometry"]])
    data = data.with_labels({"u": "Jobless", "x": "Pay"}, {"u": "%"}, source="The office")
    return replace(sl.SpatialLag("u ~ x").fit(data, sl.weights.queen(data)), warnings=(DOUBT,))


def read(path):
    page = path.read_text(encoding="utf-8").partition("</style>")[2]
    return html.unescape(re.sub("<[^>]*>", " ", page))


def test_a_report_is_a_document(fit, tmp_path):
    fits, parts = {"Plain": sl.OLS("u ~ x").fit(fit.data), "Lag": fit}, ["Table: Regions"]
    parts += ["Table: Comparison of fits", "Plot: Observed against fitted"]
    assert set(parts) < set(sl.report.report_parts(fit, fits))
    path = sl.report.save_report(fit, tmp_path / "r.html", title="Jobs", parts=parts, fits=fits)
    words, highest = read(path), fit.data["u"].idxmax()
    order = ["Jobs", "Warning", "Findings", "Where Pay is", "Plain", "Figure 1."]
    order += [fit.data.labels[highest], "Appendix", "Left out: 1 id", "Weights: Queen", "Doubts"]
    order += ["Source of the data: The office", "sl.SpatialLag("]
    assert sorted(order, key=words.index) == order
    assert "The search for Jobless did not converge." in words and "Figure 2." not in words
    assert not re.search(r"separat|\w=|fit\.", words.partition("Code")[0])


def test_an_unknown_part_or_region_is_named_before_anything_is_written(fit, tmp_path):
    for wrong, words in (({"parts": ["Map: Residual"]}, "Map: Residuals"), ({"regions": 7}, "7")):
        with pytest.raises(sl.InputError, match=words):
            sl.report.save_report(fit, tmp_path / "r.html", **wrong)
    assert not list(tmp_path.iterdir())


def test_a_workbook_keeps_zeros_names_and_the_outcome(fit, tmp_path):
    book = openpyxl.load_workbook(sl.report.save_regions(fit, tmp_path / "r.xlsx"))
    head, first, *_ = book["Regions"].values
    assert head[:3] == ("region", "name", "Observed Jobless (%)")
    assert first[:3] == ("01001", "Town A", pytest.approx(fit.data["u"]["01001"]))
    assert ("Warning", "The search for Jobless did not converge.") in list(book["Notes"].values)


def test_a_logged_outcome_is_given_both_ways(fit):
    table = sl.report.by_region(sl.OLS("log(u) ~ x").fit(fit.data))
    assert table["Observed u"].equals(fit.data["u"])
    assert np.allclose(table["Observed log(u)"], np.log(fit.data["u"]))


def test_a_shock_exports_with_names_and_doubts(fit, tmp_path):
    shock = fit.shock("01002", "x", steps=2)
    table = sl.report.by_region(shock)
    assert table["Change in u, round 2"].equals(
        shock.frame["u"].xs(2, level=1).rename_axis("region")
    )
    words = read(sl.report.save_report(shock, tmp_path / "shock.html", parts=["Table: Regions"]))
    assert "A shock of 1 to Pay in Town B (01002)" in words and "did not converge" in words


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".tex", ".docx", ".html"])
def test_a_study_exports_its_table(fit, tmp_path, suffix):
    study = sl.monte_carlo(fit, [sl.OLS("u ~ x")], runs=2)
    path = sl.report.save_tables(study, tmp_path / f"study{suffix}")
    if suffix in (".csv", ".xlsx"):
        table = pd.read_csv(path) if suffix == ".csv" else pd.read_excel(path, engine="openpyxl")
        bias = table.set_index("name")["bias"]["total impact of Pay"]
        assert bias == pytest.approx(study.table.loc["total impact of x", "bias"].item(), 1e-13)
    else:
        assert path.read_bytes().startswith(b"PK") or b"total impact of Pay" in path.read_bytes()


def test_a_map_leaves_holes_open_and_fills_all_parts():
    ring = shapely.Polygon(shapely.box(0, 0, 3, 3).exterior, [shapely.box(1, 1, 2, 2).exterior])
    parts = shapely.MultiPolygon([shapely.box(4, 0, 5, 1), shapely.box(4, 2, 5, 3)])
    frame = grid_frame().iloc[:2].set_geometry([ring, parts]).assign(kind=["a", "b"])
    figure = sl.report.plot_map(sl.RegionData(frame, crs=False), "kind")
    (canvas := FigureCanvasAgg(figure)).draw()
    pixels, (ax,) = np.asarray(canvas.buffer_rgba())[::-1, :, :3], figure.axes
    spots = ax.transData.transform([(0.5, 0.5), (1.5, 1.5), (4.5, 0.5), (4.5, 2.5)]).astype(int)
    inside, hole, one, other = (tuple(pixels[y, x]) for x, y in spots)
    assert hole == (255, 255, 255) and one == other and len({inside, hole, one}) == 3
