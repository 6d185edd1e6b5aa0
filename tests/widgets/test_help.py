"""The manual inside the Lab."""

import re
from html import unescape

import pytest

import spatemp_lab as sl
from driver import choose, click
from spatemp_widgets import Lab, manual


@pytest.fixture(scope="module")
def pages():
    return {name: manual.render(name) for name in manual.pages()}


def title(lab):
    return re.search(r"<h1[^>]*>(.*?)</h1>", lab._help.view["html"])[1]


def test_every_link_leads_to_a_heading_and_no_picture_needs_a_network(pages):
    links = [
        (name, unescape(address))
        for name, page in pages.items()
        for address in re.findall(r'data-page="([^"]*)"', page.html)
    ]
    assert len(links) > 100
    for name, address in [*links, ("the Lab", manual.CONTENTS)]:
        target, _, anchor = address.partition("#")
        assert not anchor or anchor in pages[target].anchors, f"{name} links to {address}"
    sources = [s for page in pages.values() for s in re.findall(r'<img src="(.{5})', page.html)]
    assert set(sources) == {"data:"}


@pytest.mark.parametrize("name", sl.models.registry())
def test_each_model_has_a_page_that_fits_it(name):
    page = manual.page_of_model(name)
    assert page != manual.page_of_model("Unknown")
    assert re.search(rf"(sl\.|`){name}\b", (manual.folder() / page).read_text(encoding="utf-8"))


def test_the_links_in_the_panels_and_the_way_back():
    lab = Lab()
    lab.wait()
    assert not lab._help.view
    click(lab, "Help")
    assert title(lab) == "The Lab"
    click(lab, "Read about weights in the manual")
    assert "eights" in title(lab)
    choose(lab, "Model", sl.Herding.title)
    click(lab, "Read about this model")
    assert "Herding" in title(lab)
    lab._help.receive({"back": True})
    assert "eights" in title(lab)
    lab._help.receive({"page": "docs/../pyproject.toml"})
    assert "eights" in title(lab), "only the manual's pages open"
    lab._shell.receive({"action": ["escape"]})
    assert not lab._help.view


@pytest.mark.parametrize(
    "words",
    ["spatial Durbin", "heteroskedasticity", "LISA", "unbalanced", "GMM", "confidence interval"],
)
def test_the_fields_words_are_found_beyond_the_glossary(words, pages):
    found = [a.partition("#") for a in re.findall(r'data-page="([^"]*)"', manual.search(words))]
    assert {page for page, _, _ in found} > {"docs/glossary.md"}
    assert all(anchor in pages[page].anchors for page, _, anchor in found)


def test_a_search_for_markup_shows_it_as_text():
    assert "<b>" not in manual.search("<b>zzz") and "None." in manual.search("<b>zzz")
