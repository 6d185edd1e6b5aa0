"""Labels, a journal's table, figures and reports, by clicking."""

from pathlib import Path

import docx
import pandas as pd
import pytest
from matplotlib.image import imread

import spatemp_lab as sl
from driver import (
    add_step,
    assert_code_gives_the_result,
    choose,
    click,
    click_region,
    map_pane,
    markup,
    message,
    open_tab,
    options,
    shown,
    text,
)
from spatemp_widgets import Lab

pytestmark = pytest.mark.slow
INCOME = "Income <b>net</b>"


def save(lab, kind, name, **choices):
    open_tab(lab, "Save")
    for label, value in {"What to save": kind, **choices, "File name": name}.items():
        choose(lab, label.replace("_", " "), value)
    click(lab, "Save")
    assert message(lab) == ""
    return next(Path().glob(f"{name}.*"))


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Two fits, of which the second has a further variable, and labels that came after both."""
    monkeypatch.chdir(tmp_path)
    lab = Lab()
    choose(lab, "Model", sl.OLS.title)
    choose(lab, "Formula", "CRIME ~ INC")
    click(lab, "Fit")
    add_step(lab, "Make a variable", Of="HOVAL", Name="h")
    choose(lab, "Model", sl.SpatialLag.title)
    choose(lab, "Formula", "CRIME ~ INC + h")
    click(lab, "Fit")
    with monkeypatch.context() as patch:
        for model in (sl.OLS, sl.SpatialLag):  # labels need no new fit
            patch.setattr(model, "fit", None)
        add_step(lab, "Label the variables", Variable_to_label="INC", Label=INCOME, Unit="$")
        choose(lab, "Variable to label", "h")
        choose(lab, "Label", "House value")
    return lab


def test_labels_reach_the_lists_the_earlier_fits_and_the_document(lab):
    assert [fit.data.about.labels for fit in lab.fits.values()] == [
        {"INC": INCOME},
        {"INC": INCOME, "h": "House value"},
    ]
    open_tab(lab, "Tables")
    assert f"Where {INCOME} ($) is one" in text(lab) and "earlier choices" not in text(lab)
    assert "<b>net" not in markup(lab, "sl-prose")
    assert shown(lab, "Regressors") == [f"{INCOME} ($) · INC", "House value · h"]
    choose(lab, "Map", f"Data: {INCOME} ($)")
    assert map_pane(lab).picture.title == f"{INCOME} ($)"
    assert_code_gives_the_result(lab)
    again = Lab.open(lab.save("work.spatemp"))
    again.wait()
    assert repr(again.fit) == repr(lab.fit)
    choose(lab, "Variable to label", "INC")
    assert shown(lab, "Unit") == "$"
    click(lab, "Remove step 2")
    assert not any(fit.data.about.labels for fit in lab.fits.values())


def test_the_table_on_screen_is_the_one_that_is_saved(lab):
    open_tab(lab, "Compare")
    chosen = {"Impacts": "Direct, indirect and total", "Stars at": "10%, 5% and 1%"}
    chosen |= {
        "Decimals": "2",
        "Rows": ["ρ (spatial lag)", f"{INCOME} ($)"],
        "Heading of (1) OLS": "Plain",
    }
    for label, value in chosen.items():
        choose(lab, label, value)
    table = sl.compare(
        lab.fits,
        impacts="all",
        stars=(0.1, 0.05, 0.01),
        decimals=2,
        rows=["rho", "INC"],
        labels={"(1) OLS": "Plain"},
    )
    assert "Indirect impacts" in text(lab) and "stars=(0.1, 0.05, 0.01)" in text(lab)
    latex = save(lab, "Comparison table", "table", Format="LaTeX")
    assert latex.read_text(encoding="utf-8") == table.to_latex(booktabs=True)

    parts = ["Table: Comparison of fits", "Map: Residuals"]
    path = save(lab, "Report", "report", Title="Crime", Tables_and_figures=parts, Format="Word")
    report = docx.Document(path)
    assert report.paragraphs[0].text == "Crime" and len(report.inline_shapes) == 1
    assert [row.cells[0].text for row in report.tables[0].rows[1:3]] == [
        "ρ (spatial lag)",
        f"{INCOME} ($)",
    ]


def test_figures_are_saved_at_their_size(lab):
    maps = {
        "Which_figure": "Several maps with one legend",
        "Maps": ["Data: CRIME", "Fitted values"],
    }
    size = {"Width": 12.7, "Height": 7.62, "Dots per inch": 40}
    assert imread(save(lab, "Figure", "maps", **maps, **size)).shape[:2] == (120, 200)
    assert "<img" in markup(lab, "sl-preview-figure")
    choose(lab, "Maps", [])
    assert "Tick the maps" in text(lab, "sl-preview-figure")
    estimates = {"Which_figure": "Estimates of the ticked fits", "Show": "Total impacts"}
    path = save(lab, "Figure", "plot", **estimates, Format="SVG")
    assert "House value" in path.read_text(encoding="utf-8")


def test_scenarios_and_studies_are_saved_like_fits(lab):
    open_tab(lab, "What if")
    click_region(lab, "20")
    choose(lab, "Scenario", "A change in the selected regions")
    choose(lab, "Changed variable", f"{INCOME} ($)")
    path = save(lab, "Results by region", "scenario", Of="Its scenario, under What if")
    saved = pd.read_excel(path, dtype={"region": str}, engine="openpyxl").set_index("region")
    expected = lab.fit.predict_change("INC", by=1, regions=["20"])
    assert saved["Change in CRIME"].to_dict() == pytest.approx(expected.to_dict())
    open_tab(lab, "Compare")
    choose(lab, "Compare", "Weights: do they matter?")
    choose(lab, "Weights to try", options(lab, "Weights to try")[:2])
    click(lab, "Refit under")
    page = save(lab, "Report", "study", Of="Weights: do they matter?").read_text(encoding="utf-8")
    assert "total impact of House value" in page and "sl.sensitivity(" in page
