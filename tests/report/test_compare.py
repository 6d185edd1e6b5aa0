import re
from html.parser import HTMLParser

import openpyxl
import pytest

import spatemp_lab as sl
from samples import CRIME

NAMES = ["=1+1", r"\input{x} & 5%_", "<b>x</b>|[a](b)", "@SUM(A1)\n# y"]


@pytest.fixture(scope="module")
def fits(columbus, queen):
    return [model(CRIME).fit(columbus, queen) for model in (sl.OLS, sl.SpatialLag)]


@pytest.fixture(scope="module")
def odd(columbus, queen):
    """Fits and columns with names that each format would run."""
    data = columbus.assign(**{NAMES[0]: columbus["INC"], NAMES[1]: columbus["HOVAL"]})
    formula = f"CRIME ~ {sl.quote(NAMES[0])} + {sl.quote(NAMES[1])}"
    return sl.compare(dict.fromkeys(NAMES, sl.OLS(formula).fit(data, queen)))


@pytest.mark.parametrize("form", ["text", "html", "latex", "markdown"])
def test_every_format_holds_the_estimates_errors_and_likelihoods(fits, form):
    table, lag = getattr(sl.compare(fits), f"to_{form}")(), fits[1]
    for expected in (lag.params["rho"], lag.std_errors["rho"], lag.impacts().loc["INC", "total"]):
        assert f"{abs(expected):#.3g}" in table
    assert f"{-lag.loglik:.2f}" in table and "Warning" not in table


def test_stars_follow_the_p_values(fits):
    rows = {line.split()[0]: line for line in sl.compare(fits).to_text().splitlines() if line}
    for name, p in fits[1].tidy()["p_value"].items():
        assert rows[name].split()[-1].count("*") == sum(p < level for level in (0.05, 0.01, 0.001))
    assert "*" not in sl.compare(fits, stars=False).to_text()


def test_a_workbook_holds_numbers_as_numbers(fits, tmp_path):
    page = openpyxl.load_workbook(sl.compare(fits).save(tmp_path / "table.xlsx")).active
    rho = next(row for row in page.rows if row[0].value == "rho")[2]
    assert rho.value == pytest.approx(fits[1].params["rho"]) and '"***"' in rho.number_format


def test_names_are_no_formulas_in_a_workbook(odd, tmp_path):
    page = openpyxl.load_workbook(odd.save(tmp_path / "table.xlsx")).active
    assert [cell.value for cell in page[1][1:4]] == NAMES[:3]
    assert {cell.data_type for row in page.rows for cell in row} == {"s", "n"}


def test_names_are_no_commands_in_latex(odd):
    ours = {"begin", "end", "hline", "footnotesize", "par", "textbackslash", "textasciitilde"}
    latex = odd.to_latex()
    assert set(re.findall(r"\\([a-zA-Z]+)", latex)) <= ours and not re.search(
        r"(?<!\\)[%_#]", latex
    )
    rows = [line for line in latex.splitlines() if line.endswith(r"\\")]
    assert {len(re.findall(r"(?<!\\)&", row)) for row in rows} == {4}


def test_names_are_no_markup_in_html_or_markdown(odd):
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed(odd.to_html())
    assert "b" not in tags and NAMES[2] in texts
    table, *_ = odd.to_markdown().split("\n\n")
    assert {len(re.findall(r"(?<!\\)\|", row)) for row in table.splitlines()} == {6}
    assert not re.search(r"(?<!\\)[<\[#]", odd.to_markdown())


@pytest.mark.parametrize(
    ("formula", "regions"), [("log(HOVAL) ~ INC", []), (CRIME, ["1"])], ids=["outcome", "rows"]
)
def test_likelihoods_of_other_outcomes_or_rows_are_flagged(fits, columbus, formula, regions):
    data = columbus.drop(regions) if regions else columbus
    table = sl.compare([fits[0], sl.OLS(formula).fit(data, sl.weights.queen(data))])
    assert "different outcomes or rows" in table.warnings[0]
    for form in (table.to_text(), table.to_html(), table.to_latex(), table.to_markdown()):
        assert "Do not compare the likelihoods" in form


def test_ml_beside_reml_is_flagged(fits, columbus, queen):
    smooth = sl.PSplineSAR("CRIME ~ s(INC)").fit(columbus, queen)
    assert any("different kinds" in words for words in sl.compare([fits[1], smooth]).warnings)


@pytest.mark.parametrize(("given", "words"), [([], "nothing"), ([sl.OLS(CRIME)], "model.fit")])
def test_bad_input(given, words):
    with pytest.raises(sl.InputError, match=words):
        sl.compare(given)
