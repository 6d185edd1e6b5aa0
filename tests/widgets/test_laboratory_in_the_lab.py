"""Kept fits, the studies' panels, and saving, without a browser."""

import nbformat
import pytest

import spatemp_lab as sl
from driver import choose, click, control, message, open_tab, shown, text, tick
from samples import CRIME
from spatemp_widgets import Lab, MonteCarloPanel, explore


def test_fits_are_kept_once_and_their_code_gives_the_comparison():
    lab = Lab()
    for model in ("Spatial lag", "Spatial error", "Spatial lag"):
        choose(lab, "Model", model)
        click(lab, "Fit")
    choose(lab, "Data set", "North Carolina SIDS")
    click(lab, "Fit")
    assert list(lab.fits) == ["(1) SpatialLag", "(2) SpatialError", "(3) SpatialLag"]
    open_tab(lab, "Compare")
    assert "Do not compare the likelihoods" in text(lab)
    names = {"sl": sl}
    exec("fits = {}" + text(lab).partition("fits = {}")[2].partition("\n\nsl.compare")[0], names)
    assert sl.compare(names["fits"]).to_text() == sl.compare(lab.fits).to_text()
    tick(lab, "Fits", "(2) SpatialError", on=False)
    click(lab, "Forget the unticked")
    assert list(lab.fits) == ["(1) SpatialLag", "(3) SpatialLag"]


def test_the_monte_carlo_panel_takes_true_values():
    panel = MonteCarloPanel()
    choose(panel, "Runs", "3")
    choose(panel, "True values", "roh = 0.7")
    click(panel, "Simulate")
    assert "no parameter 'roh'" in message(panel)
    choose(panel, "True values", "rho = 0.7")
    click(panel, "Simulate")
    study = panel._session.outcomes.study(panel._session.analysis.shown, "monte carlo")
    assert study.runs == 3 and set(study.table.loc["rho", "truth"]) == {0.7}
    assert shown(panel, "Show") == "total impact of INC"  # which all estimators have


@pytest.mark.parametrize("kind", ["Report", "Figure", "Results by region", "Comparison table"])
def test_every_format_is_saved_from_a_fit_made_in_code(kind, columbus, queen, tmp_path):
    view = explore(sl.SpatialError(CRIME).fit(columbus, queen))
    open_tab(view, "Save")
    choose(view, "What to save", kind)
    choose(view, "File name", str(tmp_path / "saved"))
    for label, suffix in control(view, "Format").options:
        choose(view, "Format", label)
        click(view, "Save")
        assert message(view) == "" and (tmp_path / f"saved{suffix}").stat().st_size > 300


def test_a_notebook_saved_elsewhere_finds_its_file(columbus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").mkdir()
    columbus.frame[["CRIME", "INC", "X", "Y"]].set_axis(["a", "b", "lon", "lat"], axis=1).to_csv(
        "mine.csv"
    )
    lab = Lab()
    choose(lab, "Data set", "Your own file…")
    choose(lab, "Table", "mine.csv")
    click(lab, "Fit")
    open_tab(lab, "Save")
    choose(lab, "File name", "out/analysis")
    click(lab, "Save")
    cells = nbformat.read("out/analysis.ipynb", 4).cells
    monkeypatch.chdir("out")
    names = {}
    exec("\n".join(cell.source for cell in cells if cell.cell_type == "code"), names)
    assert names["fit"].params.equals(lab.fit.params)
