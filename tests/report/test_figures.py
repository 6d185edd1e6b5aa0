from dataclasses import replace
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import imread

import spatemp_lab as sl
from spatemp_lab import report
from spatemp_lab.report.figures import plot_fitted
from spatemp_lab.report.gallery import gallery

STEM = "Arbeitslosenquote bez. auf alle zivile Erwerbsp. 15 bis unter 25 Jahre "
Y, X, Z = STEM + "Prozent $a$", STEM + "Männer Prozent", STEM.replace(" ", "_") + "Frauen"
DOUBTS = ("The search did not converge, so " + "these estimates may be far off " * 6, "Unstable.")
STATES = sl.datasets.munnell().select(columns=["UNEMP", "name"]).rename({"UNEMP": Y})


@pytest.fixture(scope="module")
def data(columbus):
    return columbus.rename({"CRIME": Y, "INC": X, "HOVAL": Z})


@pytest.fixture(scope="module")
def fit(data, queen):
    return sl.SpatialLag(f"{sl.quote(Y)} ~ {sl.quote(X)} + {sl.quote(Z)}").fit(data, queen)


@pytest.fixture(scope="module")
def fan():
    return sl.GlobalVAR([Y]).fit(STATES, sl.weights.queen(STATES)).fan_chart()


def written(figure):
    """Titles, axis labels, legends and notes."""
    texts = list(figure.texts)
    legends = [*figure.legends, *(ax.get_legend() for ax in figure.axes if ax.get_legend())]
    for legend in legends:
        texts += [legend.get_title(), *legend.get_texts()]
    for ax in figure.axes:
        texts += [ax.title, *ax.texts, *((ax.xaxis.label, ax.yaxis.label) if ax.axison else ())]
    return [text for text in texts if text.get_text() and text.get_visible()]


def assert_readable(figure, *names):
    figure.draw_without_rendering()
    boxes = {text: text.get_window_extent() for text in written(figure)}
    for text, box in boxes.items():
        assert figure.bbox.padded(1).contains(*box.p0), text
        assert figure.bbox.padded(1).contains(*box.p1), text
    for one, other in combinations(boxes, 2):
        assert not boxes[one].padded(-1).overlaps(boxes[other]), (one, other)
    letters = "".join("".join(text.get_text().split()) for text in boxes)
    assert all("".join(name.split()) in letters for name in names)


def test_long_names_are_whole_in_every_figure_of_a_fit(fit):
    for picture in gallery(fit).values():
        assert_readable(report.with_warnings(picture.draw(), DOUBTS), *DOUBTS)


def test_long_names_are_whole_in_the_other_figures(data, queen, fit, fan):
    kinds = data.assign(kind=[f"{i % 11} {X}" for i in range(49)])
    latent = sl.LatentSpatial(f"wealth ~ {sl.quote(Y)}", indicators=[X, Z]).fit(data, queen)
    study = sl.sensitivity(fit.model, data, {X: queen, Y: sl.weights.rook(data)})
    long_labels = {"OH": X, "CA": Z}
    assert_readable(report.plot_map(data, Z), Z)
    assert_readable(report.plot_map(kinds, "kind"), X)
    assert_readable(report.plot_maps(data, [Y, X, Z]), Y, X, Z)
    tall = data.derive(data.frame, shapes=data.shapes.scale(1, 2, origin=(0, 0)))
    assert_readable(report.plot_map(tall.assign(kind=kinds["kind"]), "kind"), X)
    assert_readable(report.plot_heat_map(STATES[Y]), Y)
    assert_readable(report.plot_diagram(latent.diagrams()["Path diagram"]), Y, X, Z)
    assert_readable(report.plot_curve(fan, "OH", labels=long_labels), Y, X)
    assert_readable(report.plot_curve(fan, ["OH", "CA"], labels=long_labels), Y, X, Z)
    assert_readable(study.plot(), X, Z)


def test_labels_wrap_again_at_another_size_unless_they_were_replaced(fit):
    figure = plot_fitted(fit.fitted, fit.data[Y])
    figure.set_size_inches(3, 2.6)
    assert_readable(figure, Y)
    figure.axes[0].set_ylabel("Mine")
    figure.set_size_inches(12, 4)
    assert_readable(figure, "Mine")
    assert figure.axes[0].get_xlabel() == f"Fitted {Y}"


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_warnings_cover_nothing_in_a_figure_of_ones_own(data, queen, layout):
    figure = Figure((8, 4), layout=layout)
    left, right = figure.subplots(1, 2)
    report.plot_map(data, Y, ax=left, legend=False)
    right.plot([1, 2])
    assert report.with_warnings(figure, ()).get_figheight() == 4
    assert_readable(report.with_warnings(report.with_warnings(figure, DOUBTS), DOUBTS), *DOUBTS)
    (note,) = figure.texts
    assert all(note.get_window_extent().y1 < ax.get_tightbbox().y0 for ax in figure.axes)


def test_every_marked_region_has_its_bands(fan):
    (ax,) = report.plot_curve(fan, ["OH", "CA"]).axes
    bands = [band for band in ax.collections if isinstance(band, PolyCollection)]
    assert len(bands) == 2 * (1 + len(fan.inner))
    tops = [band.get_paths()[0].vertices[:, 1].max() for band in bands[::3]]
    assert tops == [fan.of(region).upper.max() for region in ("OH", "CA")]


def test_a_map_takes_its_classes_and_outlines_the_selected(data):
    options = {"scheme": "equal_interval", "k": 3, "cmap": "viridis"}
    (ax,) = report.plot_map(data, Y, selected=[5, "7"], **options).axes
    expected = report.colour_scale(data[Y], **options).paint(data[Y])
    assert [to_hex(colour) for colour in ax.collections[0].get_facecolor()] == expected.tolist()
    corners = np.vstack([path.vertices for path in ax.collections[-1].get_paths()])
    bounds = [*corners.min(axis=0), *corners.max(axis=0)]
    np.testing.assert_allclose(bounds, data.shapes[["5", "7"]].total_bounds)


def test_several_maps_share_one_legend():
    figure = report.plot_maps(STATES, {"Rate": Y}, [1970, 1982])
    assert [ax.get_title() for ax in figure.axes] == ["Rate, 1970", "Rate, 1982"]
    assert len(figure.legends) == 1 and not any(ax.get_legend() for ax in figure.axes)


def test_warnings_travel_with_every_export(fit, tmp_path):
    doubtful = replace(fit, warnings=DOUBTS)
    page = report.save_report(doubtful, tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index(DOUBTS[0]) < page.index("<table")
    for name, read in (("results.csv", pd.read_csv), ("results.gpkg", gpd.read_file)):
        table = read(report.save_regions(doubtful, tmp_path / name))
        assert len(table) == 49 and table["warnings"].notna().all()
        assert table["warnings"][0] == " ".join(DOUBTS)
        assert "warnings" not in read(report.save_regions(fit, tmp_path / name, overwrite=True))


def test_a_figure_is_saved_at_the_size_asked_for(fit, tmp_path):
    figure = report.plot_estimates([replace(fit, warnings=DOUBTS)], impacts=True)
    assert_readable(figure, X, Z, *DOUBTS)
    size = figure.get_size_inches().tolist()
    path = report.save_figure(figure, tmp_path / "plot.png", size=(5, 4), dpi=50)
    assert imread(path).shape[:2] == (200, 250) and figure.get_size_inches().tolist() == size


def test_the_map_of_one_period_states_it():
    assert (
        report.plot_map(STATES.at(1980), STATES.at(1980)[Y].rename("Rate")).axes[0].get_title()
        == "Rate, 1980"
    )
