"""A newcomer's walk through every registered model: no data folder, no network, wrong clicks."""

import re

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl
from examples import fitted

pytestmark = pytest.mark.system


@pytest.fixture
def server(installation, tmp_path):
    bare = {"SPATEMP_LAB_DATA": "", "SPATEMP_LAB_CACHE": str(tmp_path), "SPATEMP_LAB_OFFLINE": "1"}
    with installation.serve(["spatemp-lab", "course"], tmp_path, tmp_path, bare) as about:
        yield about


def alert(screen):
    return screen.lab.get_by_role("alert")


def has_result(screen, name):
    expect(screen.lab.get_by_text(f"{name}(").locator("visible=true").first).to_be_visible()
    expect(
        screen.lab.get_by_text("belongs to earlier choices").locator("visible=true")
    ).to_have_count(0)
    expect(alert(screen)).to_have_count(0)


@pytest.mark.parametrize("theme", ["Light", "Dark"])
def test_every_model(screen, server, tmp_path, theme):
    """In the light theme on its example, and in the dark on data that it was not built around."""
    settings = tmp_path / "CONFIG/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "themes.jupyterlab-settings").write_text(f'{{"theme": "JupyterLab {theme}"}}')
    screen.open_tile(server)
    expect(screen.page.locator("body")).to_have_attribute(
        "data-jp-theme-name", f"JupyterLab {theme}"
    )
    for name, model in sl.models.registry().items():
        if theme == "Dark":
            fit_to_other_data(screen, name, model)
        else:
            screen.tab("3 Model")
            screen.pick("Model", model.title)
            screen.click("Try its example")
        has_result(screen, name)
        screen.idle()
        screen.assert_all_in_view()
        if theme == "Light":
            screen.sees(fitted(name).in_words()[0])
        assert set(screen.fills()) <= set(screen.legend_colours())
        if len(set(screen.fills())) == 1 < len(screen.legend_colours()):
            screen.sees("Open the lock above")
        screen.picture(f"{theme}-{name}-Tables")
        screen.click_region(3)
        for tab in ("Plots", "What if"):
            screen.tab(tab)
            screen.idle()
            expect(alert(screen)).to_have_count(0)
            screen.picture(f"{theme}-{name}-{tab}")
        screen.click_region(3)
        screen.tab("Tables")


def fit_to_other_data(screen, name, model):
    needs_panel = fitted(name).data.is_panel
    other = "nc_sids" if model.example.data == "columbus" else "columbus"
    if needs_panel:
        other = "us_income" if model.example.data == "munnell" else "munnell"
    title = sl.datasets.entries()[other].about.title
    if screen.lab.get_by_label("Data set", exact=True).input_value() != title:
        screen.tab("1 Data")
        screen.pick("Data set", title)
        screen.idle()
        if needs_panel:
            screen.pick("Period", "All periods")
            screen.idle()
    screen.tab("3 Model")
    screen.pick("Model", model.title)
    screen.click("Fit")


def test_wrong_clicks(screen, server):
    screen.open_tile(server)
    screen.pick("Data set", "German districts")
    expect(alert(screen)).to_contain_text("SPATEMP_LAB_DATA")
    screen.picture("wrong-download")

    screen.tab("2 Weights")
    screen.pick("Neighbours", "Commuting flows")
    expect(alert(screen)).to_contain_text("no table of flows")
    screen.picture("wrong-flows")
    screen.pick("Neighbours", "Queen contiguity")

    screen.tab("3 Model")
    for name, model in sl.models.registry().items():
        if name in ("ContinuousTime", "Persistence", "GlobalVAR", "Herding"):
            screen.pick("Model", model.title)
            expect(alert(screen)).to_have_count(0)
            screen.click("Fit")
            expect(alert(screen)).to_contain_text("these data have one")
            screen.picture(f"wrong-{name}")

    screen.pick("Model", "Spatial lag")
    screen.click("Fit")
    has_result(screen, "SpatialLag")
    screen.tab("Compare")
    screen.pick("Compare", "Estimators: Monte Carlo")
    screen.type("Runs", "100000")
    screen.click("Simulate")
    screen.sees("Simulating…")
    screen.tab("1 Data")
    screen.pick("Data set", "Munnell's US states")
    expect(screen.regions).to_have_count(48)
    screen.click("Fit")
    has_result(screen, "SpatialLag")
    screen.sees("Fitted log(GSP)")

    screen.page.get_by_role("button", name="Restart the kernel", exact=True).click()
    screen.page.get_by_role("button", name="Confirm Kernel Restart").click()
    expect(screen.lab).to_have_class(re.compile("disconnected"))
    screen.page.get_by_role("button", name="New Launcher").click()
    screen.page.locator(".jp-LauncherCard:visible", has_text="Spatial Lab").click()
    expect(screen.regions).to_have_count(49)


def test_two_labs_in_one_notebook_keep_apart(screen, server):
    screen.run_notebook(server, "from spatemp_widgets import Lab\ndisplay(Lab(), Lab())")
    expect(screen.regions).to_have_count(98)
    before = screen.fills()
    first, second = screen.lab.all()
    second.get_by_role("button", name="Fit").click()
    expect(second).to_contain_text("Fitted CRIME")
    screen.idle()
    screen.click_region(49 + 19)
    screen.picture("two-labs")
    expect(second.locator("tr[data-region]:visible")).to_have_count(1)
    expect(screen.regions.nth(19)).to_have_css("stroke-width", "0.5px")
    assert screen.fills()[:49] == before[:49] and screen.fills()[49:] != before[49:]
    expect(first).not_to_contain_text("Fitted CRIME")
