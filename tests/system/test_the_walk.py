"""A newcomer's walk through every registered model: no data folder, no network, wrong clicks."""

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl
from examples import fitted
from spatemp_widgets.advice import in_lab_words

pytestmark = pytest.mark.system

MODELS = sl.models.registry()
TABS = ("Tables", "Plots", "What if")
LAPTOP, LARGE = (1366, 768), (1920, 1080)
# Names as an office writes them: long, alike at both ends, and with long words.
LONG_NAMES = """
states = sl.datasets.munnell()
of = "Arbeitslosenquote bezogen auf abhängige zivile Erwerbspersonen, {} (Jahresdurchschnitt) in %"
kinds = {"UNEMP": "insgesamt", "EMP": "Schwerbehinderte", "PC": "Langzeitarbeitslose"}
table = states.frame[list(kinds)].transform("log").rename(columns=kinds).rename(columns=of.format)
names = "Sankt " + states.labels.str[:-5] + "-Oberschwaben, Landkreis"
table["name"] = names.reindex(table.index, level=0)
about = sl.About("Arbeitslose nach ausgewählten Personengruppen sowie Arbeitslosenquoten")
Lab(sl.RegionData(table, "region", "time", states.shapes, names="name", about=about))
"""
LONG_TITLE = "Arbeitslose nach ausgewählten Personengruppen sowie Arbeitslosenquoten"


@pytest.fixture(scope="module")
def walked(shared_tab):
    """One Lab for all models, in which the fits pile up as they do in a day's work."""
    screen, tab = shared_tab
    tab.show(LONG_NAMES, regions=48)
    yield screen
    screen.resize(*LAPTOP)


def has_result(screen, name):
    expect(screen.alert).to_have_count(0)
    screen.sees(f"{name}(")
    expect(
        screen.lab.get_by_text("belongs to earlier choices").locator("visible=true")
    ).to_have_count(0)


def look_around(screen, name, story, second_size):
    """Each tab of the result in both themes, with a region selected after the first."""
    screen.tab("Tables")
    has_result(screen, name)
    assert set(screen.fills()) <= set(screen.legend_colours())
    if len(set(screen.fills())) == 1 < len(screen.legend_colours()):
        screen.sees("untick that under Classes")
    flaws = []
    for tabs, size in ((TABS, LAPTOP), (TABS[::-1], second_size)):
        screen.resize(*size)
        screen.assert_all_in_view()
        for tab in tabs:
            screen.tab(tab)
            expect(screen.alert).to_have_count(0)
            screen.picture(place := f"{name}-{story}-{size[0]}-{screen.theme}-{tab}")
            flaws += [f"{place}: {flaw}" for flaw in screen.flaws()]
            if tabs is TABS and tab == TABS[0]:
                screen.click_region(3)
        if tabs is TABS:
            screen.set_theme("Dark" if screen.theme == "Light" else "Light")
    screen.click("Clear the selection")
    screen.resize(*LAPTOP)
    assert not screen.outside_requests
    return flaws


@pytest.mark.parametrize("name", MODELS)
def test_a_model_on_its_example_and_on_long_names(walked, name):
    screen, model, fit = walked, MODELS[name], fitted(name)
    screen.choose_model(model.title)
    screen.click("Try its example")
    screen.sees(in_lab_words(fit.in_words()[0], name))
    flaws = look_around(screen, name, "example", LAPTOP)

    screen.load(LONG_TITLE, 48)
    screen.pick("Period", "All periods" if fit.data.is_panel else "1986")
    screen.choose_model(model.title)
    screen.click("Fit")
    screen.sees(f"{LONG_TITLE}")
    flaws += look_around(screen, name, "long", LARGE)
    assert not flaws, "\n".join(flaws)


@pytest.mark.parametrize("theme", ["Dark", "Light"])
def test_the_screens_that_all_models_share(screen, theme):
    def look(name):
        screen.picture(f"{theme}-{name}")
        assert screen.flaws() == [], name

    screen.set_theme(theme)
    screen.assert_all_in_view()
    assert screen.map_pixels() >= 230_000
    look("Data")
    screen.click("Add a step")
    look("Kinds of step")
    screen.click("Make a variable")
    screen.click("Classes")
    look("Step and classes")
    screen.click("Classes")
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
    screen.click("Two maps side by side")
    screen.pick("Map", "Clusters: log CRIME")
    look("Two maps")
    screen.click("Two maps side by side")
    screen.load("Your own file…", 0)
    screen.click("Open")
    look("File")


def test_the_check_of_the_look_finds_flaws(screen):
    screen.click("Fit")
    screen.tab("Plots")
    assert screen.flaws() == []
    screen.lab.evaluate("""lab => {
        lab.querySelector('.sl-legend b').style.color = '#aaa';
        lab.querySelector('.sl-legend p').style.height = '600px';
        lab.querySelector('.sl-buttons button').textContent = 'Fit '.repeat(30);
        const plot = [...lab.querySelectorAll('.sl-plot')].find(one => one.checkVisibility());
        plot.parentElement.append(Object.assign(document.createElement('hr'), {width: 600}));
        plot.querySelector('text').setAttribute('x', -50);
        plot.insertAdjacentHTML('beforebegin', `<table><tr>
            <td style="max-width: 30px; overflow-wrap: anywhere">unemployment</td>
            <td style="max-width: 30px; overflow: hidden; white-space: nowrap">California: 4.6</td>
        </tr></table>`);
    }""")
    flaws = " ".join(screen.flaws())
    kinds = ["contrast of 2.3", "legend too long", "too wide", "beyond its plot", "cut off: Fit"]
    for kind in [*kinds, "cut off: California", "broken in a word: unemployment"]:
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


SLOW_ON_COLUMBUS = """
import dataclasses, time
from spatemp_lab import progress

@dataclasses.dataclass(frozen=True, repr=False)
class Slow(sl.OLS):
    title = "Slow on Columbus"

    def fit(self, data, w=None):
        while "CRIME" in data.columns:
            progress.report("Fitting", 0.5)
            time.sleep(0.05)
        return super().fit(data, w)

Lab()
"""


def test_changing_the_data_in_mid_fit(screen, tab):
    tab.show(SLOW_ON_COLUMBUS)
    screen.choose_model("Slow on Columbus")
    screen.tab("1 Data")
    screen.click("Fit", wait=False)
    expect(screen.lab.get_by_role("button", name="Cancel")).to_be_enabled()
    screen.picture("mid-fit")
    screen.pick("Data set", "Munnell's US states")
    expect(screen.regions).to_have_count(48)
    expect(screen.alert).to_have_count(0)
    screen.tab("Tables")
    screen.sees("No result yet")

    screen.click("Fit")
    has_result(screen, "Slow")
    screen.sees("Munnell's US states, 1986: 48 regions")
    screen.tab("Compare")
    expect(screen.lab.locator(".sl-comparison thead th")).to_have_text(["", "(1) Slow"])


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
