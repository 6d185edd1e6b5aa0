"""The ten-minute start as a reader follows it, and the manual inside the Lab.

SPATEMP_LAB_SCREENS=docs/figures renews the start's pictures.
"""

from playwright.sync_api import expect


def test_the_ten_minute_start(screen):
    screen.picture("start-data")
    screen.tab("2 Weights")
    screen.click_region(24)
    screen.sees("Moran's I")
    screen.picture("start-weights")
    screen.tab("3 Model")
    screen.click("Fit")
    assert screen.estimate("rho") == 0.4233
    screen.picture("start-fit")
    screen.tab("What if")
    screen.step("End")
    assert len(set(screen.fills())) > 3, "the change has spread"
    screen.picture("start-what-if")


def test_help_opens_at_the_right_place_without_a_network(screen):
    sheet = screen.lab.get_by_role("complementary", name="The manual")
    screen.choose_model("Dynamic panel")
    screen.click("Read about this model")
    expect(sheet.get_by_role("heading", level=1)).to_have_text("Dynamic panels")
    assert sheet.locator("img").first.evaluate("picture => picture.naturalWidth") > 300
    expect(sheet).to_be_in_viewport(ratio=1)
    assert sheet.bounding_box()["height"] > 500
    screen.picture("help")

    sheet.get_by_role("link", name="checks", exact=True).click()
    expect(sheet.get_by_role("heading", level=1)).to_have_text("Checks")
    expect(sheet.get_by_role("heading", name="Dynamic panels")).to_be_in_viewport()

    sheet.get_by_role("searchbox").fill("spatial Durbin")
    screen.page.keyboard.press("Enter")
    expect(sheet.get_by_role("link", name="Glossary: Models")).to_be_visible()
    screen.picture("help-search")
    screen.page.keyboard.press("Escape")
    expect(sheet).to_be_hidden()
