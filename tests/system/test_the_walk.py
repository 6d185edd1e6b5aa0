"""A newcomer's walk through every registered model: no data folder, no network, wrong clicks."""

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl
from examples import fitted

pytestmark = pytest.mark.system

MODELS = sl.models.registry()
TABS = ("Tables", "Plots", "What if")


@pytest.fixture(scope="module")
def walked(start_page):
    """One Lab for all models, in which the fits pile up as they do in a day's work."""
    start_page.run()
    return start_page


def has_result(screen, name):
    expect(screen.alert).to_have_count(0)
    screen.sees(f"{name}(")
    expect(
        screen.lab.get_by_text("belongs to earlier choices").locator("visible=true")
    ).to_have_count(0)


def look_around(screen, name, story):
    """Each tab of the result in both themes, with a region selected after the first."""
    has_result(screen, name)
    screen.assert_all_in_view()
    assert set(screen.fills()) <= set(screen.legend_colours())
    if len(set(screen.fills())) == 1 < len(screen.legend_colours()):
        screen.sees("Open the lock above")
    flaws = {}
    for tabs in (TABS, TABS[::-1]):
        for tab in tabs:
            screen.tab(tab)
            expect(screen.alert).to_have_count(0)
            screen.picture(f"{name}-{story}-{screen.theme}-{tab}")
            flaws[screen.theme, tab] = screen.flaws()
            if len(flaws) == 1:
                screen.click_region(3)
        if tabs is TABS:
            screen.set_theme("Dark" if screen.theme == "Light" else "Light")
    screen.click_region(3)
    assert not screen.outside_requests
    return [
        f"{story}, {theme}, {tab}: {flaw}"
        for (theme, tab), found in flaws.items()
        for flaw in found
    ]


@pytest.mark.parametrize("name", MODELS)
def test_a_model_on_its_example_and_on_other_data(walked, name):
    screen, model, fit = walked, MODELS[name], fitted(name)
    screen.choose_model(model.title)
    screen.click("Try its example")
    screen.sees(fit.in_words()[0])
    flaws = look_around(screen, name, "example")

    others = ("munnell", "us_income") if fit.data.is_panel else ("columbus", "nc_sids")
    entry = sl.datasets.entries()[others[model.example.data == others[0]]]
    screen.load(entry.about.title, len(entry.load().regions))
    if fit.data.is_panel:
        screen.pick("Period", "All periods")
    screen.tab("3 Model")
    screen.click("Fit")
    screen.sees(f"{entry.about.title}: ")
    flaws += look_around(screen, name, "other")
    assert not flaws, "\n".join(flaws)


@pytest.mark.parametrize("theme", ["Dark", "Light"])
def test_the_screens_that_all_models_share(screen, theme):
    def look(name):
        screen.picture(f"{theme}-{name}")
        assert screen.flaws() == [], name

    screen.set_theme(theme)
    look("Data")
    screen.tab("2 Weights")
    screen.click_region(3)
    look("Weights")
    screen.click("Fit")
    screen.choose_model("Spatial error")
    look("Outdated")
    screen.click("Fit")
    for tab in ("Code", "Save", "Compare"):
        screen.tab(tab)
        look(tab)
    screen.pick("Compare", "Weights: do they matter?")
    screen.click("Refit under these weights")
    look("Study")
    screen.load("Your own file…", 49)
    screen.pick("Map", "Clusters: CRIME")
    look("File")


def test_the_check_of_the_look_finds_flaws(screen):
    screen.click("Fit")
    screen.tab("Plots")
    assert screen.flaws() == []
    screen.lab.evaluate("""lab => {
        lab.querySelector('.sl-legend b').style.color = '#aaa';
        lab.querySelector('.sl-legend p').style.height = '200px';
        lab.querySelector('.sl-buttons button').textContent = 'Fit '.repeat(30);
        const plot = [...lab.querySelectorAll('.sl-plot')].find(one => one.checkVisibility());
        plot.style.width = '600px';
        plot.querySelector('text').setAttribute('x', -50);
    }""")
    flaws = " ".join(screen.flaws())
    for kind in ("contrast of 2.3", "legend too long", "cut off", "too wide", "beyond its plot"):
        assert kind in flaws


def test_wrong_clicks(screen):
    def is_refused(words, picture):
        expect(screen.alert).to_contain_text(words)
        screen.picture(f"wrong-{picture}")
        assert screen.flaws() == []

    screen.pick("Data set", "German districts")
    is_refused("SPATEMP_LAB_DATA", "download")

    screen.tab("2 Weights")
    screen.pick("Neighbours", "Commuting flows")
    is_refused("no table of flows", "flows")
    screen.pick("Neighbours", "Queen contiguity")

    for name in ("ContinuousTime", "Persistence", "GlobalVAR", "Herding"):
        screen.choose_model(MODELS[name].title)
        expect(screen.alert).to_have_count(0)
        screen.click("Fit")
        is_refused("these data have one", name)


def test_changing_the_data_in_mid_fit(screen):
    screen.load("Labour markets (simulated)", 439)
    screen.pick("Period", "All periods")
    screen.choose_model("Continuous time")
    screen.lab.get_by_label("wage", exact=True).first.check()
    screen.pick("Measurement error", "Exact (recommended)")  # with three states, it takes long
    screen.tab("1 Data")
    screen.click("Fit", wait=False)
    expect(screen.lab.get_by_role("button", name="Cancel")).to_be_enabled()
    screen.picture("mid-fit")
    screen.pick("Data set", "Munnell's US states")
    expect(screen.regions).to_have_count(48)
    expect(screen.alert).to_have_count(0)
    screen.tab("Tables")
    screen.sees("No result yet")

    screen.fit_all_periods()
    has_result(screen, "ContinuousTime")
    screen.sees("Munnell's US states: 48 regions × 17 periods")
    screen.tab("Compare")
    expect(screen.lab.locator(".sl-comparison thead th")).to_have_text(["", "(1) ContinuousTime"])


def test_changing_the_data_in_mid_study(screen):
    screen.click("Fit")
    has_result(screen, "SpatialLag")
    screen.tab("Compare")
    screen.pick("Compare", "Estimators: Monte Carlo")
    screen.type("Runs", "100000")
    screen.click("Simulate", wait=False)
    screen.sees("Simulating…")
    screen.pick("Data set", "Munnell's US states")
    expect(screen.regions).to_have_count(48)
    screen.click("Fit")
    screen.tab("Tables")
    has_result(screen, "SpatialLag")
    screen.sees("Fitted log(GSP)")


def test_two_labs_in_one_notebook_keep_apart(screen):
    screen.run("from spatemp_widgets import Lab\ndisplay(Lab(), Lab())", regions=98)
    before = screen.fills()
    first, second = screen.lab.all()
    second.get_by_role("button", name="Fit").click()
    expect(second).to_contain_text("Fitted CRIME")
    screen.click_region(49 + 19)
    screen.picture("two-labs")
    expect(second.locator("tr[data-region]:visible")).to_have_count(1)
    assert screen.outlined() == [49 + 19]
    assert screen.fills()[:49] == before[:49] and screen.fills()[49:] != before[49:]
    expect(first).not_to_contain_text("Fitted CRIME")
