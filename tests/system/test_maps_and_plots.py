"""Maps, plots, panes and the card, by mouse and by keyboard alone."""

import pytest
from playwright.sync_api import expect

import spatemp_lab as sl
from samples import CRIME
from spatemp_lab.text import number

pytestmark = pytest.mark.system

BOXES = "maps => maps.map(map => map.querySelector('.sl-r5').getBBox().width)"


def test_a_plot_answers_the_pointer_grows_and_gives_its_numbers(screen, columbus, queen):
    name = "Impact of INC by order of neighbour"
    curve = sl.SpatialLag(CRIME).fit(columbus, queen).curves()[name]
    estimate, lower, upper = (number(values[1]) for values in (curve.y, curve.lower, curve.upper))
    screen.click("Fit")
    plot = screen.plot(name)
    plot.locator("circle").nth(1).hover(force=True)
    expect(plot).to_contain_text(f": 1 · Estimate: {estimate} (band {lower} to {upper})")
    width = plot.get_by_role("img").bounding_box()["width"]
    screen.click("EnlargeClose")
    assert plot.get_by_role("img").bounding_box()["width"] > 2 * width
    screen.picture("enlarged")
    assert screen.flaws() == []
    screen.page.keyboard.press("Escape")
    screen.click("Table")
    rows = screen.lab.locator(".sl-numbers tbody tr")
    expect(rows).to_have_count(len(curve.x))
    expect(rows.nth(1).locator("td")).to_have_text([estimate, lower, upper])


def test_classes_the_histogram_and_two_maps(screen, columbus):
    screen.click("Classes")
    screen.pick("Classes", "Own limits")
    screen.type("Limits", "20 40")
    legend = screen.legend_colours()
    classes = (columbus["CRIME"] > 20).astype(int) + (columbus["CRIME"] > 40)
    assert [legend.index(fill) for fill in screen.fills()] == list(classes)
    screen.click("Classes")
    screen.lab.locator(".sl-bars button").last.click()
    screen.idle()
    low = columbus["CRIME"].max() - (columbus["CRIME"].max() - columbus["CRIME"].min()) / 20
    assert screen.outlined() == list((columbus["CRIME"] > low).to_numpy().nonzero()[0])

    screen.click("Two maps side by side")
    expect(screen.regions).to_have_count(98)
    screen.page.wait_for_timeout(500)
    screen.click_region(49 + 5)
    assert screen.outlined() == [5, 49 + 5]
    maps = screen.lab.locator(".sl-map")
    before = maps.evaluate_all(BOXES)
    assert before[0] == pytest.approx(before[1], abs=1)
    maps.last.get_by_title("Zoom in").click()
    screen.page.wait_for_function(
        f"width => ({BOXES})([...document.querySelectorAll('.sl-map')])"
        ".every(now => Math.abs(now - 2 * width) < 3)",
        arg=before[0],
    )
    screen.picture("two-maps")


def test_panes_are_resized_and_folded_and_a_large_screen_is_used(screen):
    small = screen.map_pixels()
    grip = screen.control("Width of the results").bounding_box()
    screen.page.mouse.move(grip["x"] + 5, grip["y"] + 50)
    screen.page.mouse.down()
    screen.page.mouse.move(grip["x"] - 95, grip["y"] + 50)
    screen.page.mouse.up()
    screen.idle()
    assert screen.control("Width of the results").bounding_box()["x"] == pytest.approx(
        grip["x"] - 100, abs=2
    )
    screen.click("Fold or unfold the choices")
    screen.click("Fold or unfold the results")
    assert screen.map_pixels() > 2 * small
    screen.assert_all_in_view()
    screen.click("Fold or unfold the choices")
    screen.click("Fold or unfold the results")
    screen.resize(1920, 1080)
    assert screen.map_pixels() > 2.5 * small
    screen.resize(1366, 768)


def test_a_whole_analysis_by_keyboard_alone(screen):
    page = screen.page

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
            screen.idle()

    def tab_to(target):
        """Reach a control with the Tab key alone."""
        target.evaluate("one => (window.wanted = one)")
        page.evaluate("document.querySelector('.sl-lab').focus()")
        for _ in range(120):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement === wanted"):
                return
        raise AssertionError(f"Tab never reaches {target}")

    def button(name):
        return screen.lab.get_by_role("button", name=name).locator("visible=true").first

    def next_tab(current, times=1):
        tab_to(screen.lab.get_by_role("tab", name=current, exact=True))
        press(*["ArrowRight"] * times, "Enter")

    tab_to(button("Add a step"))
    press("Enter", "Tab", "ArrowDown", "Enter")
    screen.sees("1. Make log CRIME")
    tab_to(screen.control("Name"))
    page.keyboard.type("logged")
    press("Enter")
    expect(screen.lab.locator(".sl-legend b")).to_have_text("logged")
    next_tab("1 Data")
    tab_to(screen.control("Neighbours"))
    press("r")
    screen.sees("Rook contiguity, ")
    next_tab("2 Weights")
    tab_to(screen.control("Search Regressors"))
    page.keyboard.type("plu")
    press("ArrowDown", "Space")
    tab_to(screen.control("Add neighbours' regressors"))
    press("Space", "Control+Enter")
    screen.estimate("W.PLUMB")
    press("Control+z")
    expect(screen.lab.locator(".sl-legend b")).not_to_have_text("Fitted CRIME")
    press("Control+y")
    screen.estimate("W.PLUMB")

    tab_to(screen.control("Find a region"))
    page.keyboard.type("region 2")
    press("ArrowDown", "ArrowDown", "Enter")
    expect(screen.lab.locator(".sl-card-head b")).to_have_text("Region 20")
    tab_to(screen.lab.locator(".sl-bars button:enabled").first)
    press("Enter")
    expect(screen.lab.locator(".sl-bars button:enabled").first).to_be_focused()
    expect(screen.lab.locator(".sl-bars button:enabled").first).to_have_class("sl-holds")
    next_tab("Tables", times=2)
    tab_to(screen.lab.get_by_role("slider"))
    press("ArrowRight")
    screen.sees("Change in CRIME, round 1")
    tab_to(screen.lab.locator(".sl-chart svg:visible"))
    press("Home", "ArrowRight")
    screen.sees("Round: 1 · In the region")
    before = screen.map_pixels()
    tab_to(screen.control("Width of the choices"))
    press("ArrowLeft")
    assert screen.map_pixels() > before
    size = screen.regions.first.bounding_box()["width"]
    tab_to(screen.lab.locator(".leaflet-container"))
    press("+")
    page.wait_for_function(f"document.querySelector('.sl-r0').getBBox().width > {1.5 * size}")


def test_double_clicks_dialogs_and_finding_on_a_zoomed_map(screen):
    page = screen.page
    for _ in range(3):
        screen.add_step("Choose regions")
    screen.control("Remove step 1").dblclick(delay=150)
    screen.idle()
    expect(screen.lab.locator(".sl-step")).to_have_count(2)

    screen.click("Save as")
    expect(screen.control("Name of the analysis")).to_be_focused()
    page.keyboard.press("Escape")
    expect(screen.lab.locator(".sl-dialog")).to_be_hidden()

    for _ in range(2):
        screen.lab.get_by_title("Zoom in").click()
        page.wait_for_timeout(500)
    screen.find("Region 47")
    page.wait_for_function("""() => {
        const [map, region] = ['.sl-map', '.sl-selected'].map(
            name => document.querySelector(name).getBoundingClientRect());
        const off = Math.abs(map.x + map.right - region.x - region.right);
        return region.width && off < map.width / 3;
    }""")
    for name in ("Two maps side by side", "Two maps side by side"):
        screen.click(name)
    screen.load("Munnell's US states", 48)
    screen.assert_all_in_view()
