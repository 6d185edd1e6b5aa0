"""From raw German downloads to a model without a line of Python, and back after interruptions."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect
from serving import LabTab

import spatemp_lab as sl

pytestmark = [pytest.mark.system, pytest.mark.download]

RATES, AGES, WAGES = "Alo_Quote.csv", "Durchschnittsalter_Kreise.csv", "A_Bruttoverdienst.xls"
MAP = "landkreise_kreisfreie_staedte.json"
RATE, AGE, WAGE = "Arbeitslosenquote", "Durchschnittsalter der Bevölkerung", "Bruttoverdienst"


def test_three_downloads_become_a_model_that_outlives_every_interruption(
    blank_screen, installation, tmp_path
):
    screen, tab, course = blank_screen, LabTab(blank_screen.page), tmp_path / "course"
    course.mkdir()
    for name in (RATES, AGES, WAGES, MAP):
        if not (found := list(Path(os.environ.get("SPATEMP_LAB_DATA", course)).rglob(name))):
            pytest.skip(f"{name} is not in the folder that SPATEMP_LAB_DATA names")
        shutil.copyfile(found[0], course / name)

    data = sl.read(course / RATES, shapes=course / MAP).join(sl.read(course / AGES))
    data = data.join(sl.read(course / WAGES))
    data = data.rename({"value": RATE}).resample("year")
    data = data.assign(growth=data.growth(WAGE)).at(2017)
    expected = sl.SpatialLag(f"{RATE} ~ `{AGE}` + growth").fit(data, sl.weights.knn(data, 6))

    def is_as_it_was():
        screen.idle()
        assert screen.estimate("rho") == round(expected.params["rho"], 4)
        assert screen.estimate("growth") == pytest.approx(expected.params["growth"], rel=1e-3)
        expect(screen.lab.locator(".sl-legend")).to_contain_text(f"Residual of {RATE}")
        expect(screen.lab.locator(".sl-card-head")).to_contain_text("Leipzig")
        expect(screen.control("Formula")).to_have_value(expected.model.formula)
        expect(screen.alert).to_have_count(0)

    with installation.serve(tmp_path) as server:
        screen.page.goto(server["opener"])
        tab.wait()
        screen.pick("Data set", "Your own file…")
        screen.type("Table", RATES)
        screen.type("Boundaries", MAP)
        for name in (AGES, WAGES):
            screen.add_step("Add a table")
            screen.click("Browse")
            screen.click(name)
            screen.sees(f"Joined {name}")
        screen.picture("analysis-joined")
        screen.add_step("Rename a variable")
        screen.pick("Rename", "value")
        screen.type("New name", RATE)
        screen.add_step("Go to quarters or years")
        screen.add_step("Make a variable")
        screen.pick("Make", "Growth, in per cent")
        screen.pick("Of", WAGE)
        screen.type("Name", "growth")
        screen.pick("Period", "2017")
        screen.picture("analysis-steps")
        assert screen.flaws() == []
        screen.tab("2 Weights")
        screen.pick("Neighbours", "k nearest")
        screen.type("Number of neighbours k", "6")
        screen.tab("3 Model")
        screen.tick("Regressors", WAGE, on=False)
        screen.tick("Regressors", "growth")
        screen.click("Fit")
        screen.pick("Map", "Residuals")
        screen.find("leipz")
        screen.picture("analysis-fitted")
        is_as_it_was()

        tab.reload(expected.nobs)
        is_as_it_was()
        with tab.comes_back(expected.nobs):
            screen.page.evaluate("jupyterapp.shell.currentWidget.kernel.restart()")
        is_as_it_was()
        screen.page.goto("about:blank")

    shutil.rmtree(tmp_path / "RUNTIME")
    with installation.serve(tmp_path) as server:
        screen.page.goto(server["opener"])
        tab.wait(expected.nobs)
        is_as_it_was()
        screen.page.goto("about:blank")
