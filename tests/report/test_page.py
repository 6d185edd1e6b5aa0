import docx
import pandas as pd
import pytest
from matplotlib.figure import Figure

import spatemp_lab as sl
from spatemp_lab.report.readers_words import ReadersWords

MARKUP = "<script>&\x07"


@pytest.fixture(scope="module")
def page():
    page = sl.report.Page(f"Title {MARKUP}", MARKUP)
    page.warnings([MARKUP])
    page.section("Empty")
    page.sentences([""])
    page.section("Results")
    rates = pd.DataFrame({"rate": [-5.75], MARKUP: [MARKUP]}, pd.Index(["01"], name="region"))
    page.table(MARKUP, rates, MARKUP, names={"01": "Kiel"})
    page.figure(MARKUP, Figure((1, 1)), MARKUP)
    page.table("Fits", sl.compare([sl.OLS("CRIME ~ INC").fit(sl.datasets.columbus())]))
    page.appendix()
    page.section("Code")
    page.code(f"a = 1\n  {MARKUP}")
    page.section("Empty too")
    return page


def test_a_page_numbers_its_parts_and_keeps_text_as_text(page):
    html = page.to_html()
    places = [
        html.index(part) for part in ("Table 1.", "Kiel", "Figure 1.", "Table 2.", "Appendix")
    ]
    assert places == sorted(places) and "−5.75" in html
    assert "<script" not in html and "Empty" not in html


def test_a_page_opens_in_word(page, tmp_path):
    book = docx.Document(page.save(tmp_path / "page.docx"))
    headings = [p.text for p in book.paragraphs if p.style.name.startswith("Heading")]
    assert headings == ["Results", "Appendix", "Code"] and len(book.inline_shapes) == 1
    assert [cell.text for cell in book.tables[0].rows[1].cells] == ["Kiel", "−5.75", "<script>& "]


@pytest.mark.parametrize(
    ("said", "read"),
    [
        ("It is low (p = 0.03). Correct it (corrected=True).", "It is low (p = 0.03). Correct it."),
        ("It drifts. Try effects='time'.", "It drifts. Try time effects."),
        ("It drifts. Use data.select(periods=...).", "It drifts."),
        ("The slider sets it. Click a region under Plots.", ""),
        ("Islands: 01001 and 01002, at 0.01001.", "Islands: Kiel (01001) and 01002, at 0.01001."),
        ("Most in Kiel (01001).", "Most in Kiel (01001)."),
        ("Where data.rate (n=3) is high, it is.", "Where data.rate (n=3) is high, it is."),
    ],
)
def test_a_reader_is_told_nothing_to_type_or_click(said, read):
    frame = pd.DataFrame({"id": ["01001", "7"], "name": ["Kiel", "Ulm"], "data.rate (n=3)": 1})
    assert ReadersWords(sl.RegionData(frame, names="name"), sl.OLS("y ~ x"))(said) == read
