import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import docx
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
    ours |= {"smallskip", "noindent"}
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


LONG = "Arbeitslosenquote bez. auf alle zivile Erwerbsp. Männer Prozent"


def cells_by_label(table):
    """The HTML table's cells, as lists of their lines."""
    rows = re.findall(r"<tr>(.*?)</tr>", table.to_html())
    cells = [re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row) for row in rows]
    return {label: [cell.split("<br>") for cell in rest] for label, *rest in cells}


def test_an_error_shares_its_estimates_cell_beside_a_long_label(fits):
    table = sl.compare(fits[1:], labels={"INC": LONG}, decimals=2, stars=False)
    estimate, error = f"{fits[1].params['INC']:.2f}", f"({fits[1].std_errors['INC']:.2f})"
    assert cells_by_label(table)[LONG] == [[estimate, error]]
    assert f"{estimate} {error}" in table.to_markdown()
    assert f"{estimate[1:]}\\\\{error}" in table.to_latex()


def test_own_star_levels(fits):
    p = fits[1].tidy()["p_value"]["HOVAL"]
    table = sl.compare(fits, stars=(p / 2, 3 * p, 2 * p))
    assert cells_by_label(table)["HOVAL"][1][0].count("*") == 2
    assert f"* p < {3 * p:g}, ** p < {2 * p:g}" in table.to_text()


def test_stars_that_come_from_simulation_are_explained(fits):
    assert "simulated distribution" in sl.compare(fits).to_html()
    assert "distribution" not in sl.compare(fits, impacts=False).to_html()


def test_all_impacts_in_each_run_and_regime():
    data = sl.datasets.munnell()
    fit = sl.Herding("UNEMP ~ log(EMP)", breaks="1979").fit(data, sl.weights.queen(data))
    found = sl.compare({"H": fit}, impacts="all").frame["estimate"]["H"]
    totals = [row.removeprefix("total ") for row in found.index if row.startswith("total")]
    assert len(totals) > 2
    for row in totals:
        parts = found[f"direct {row}"] + found[f"indirect {row}"]
        assert parts == pytest.approx(found[f"total {row}"])


def test_rows_and_labels(columbus, queen):
    data = columbus.rename({"HOVAL": "INC 2"})
    fit = sl.SpatialLag("CRIME ~ log(INC) + `INC 2`", durbin=True).fit(data, queen)
    labels = {"INC": "income", "CRIME": "Crime", "(1) SpatialLag": "Durbin", "total": "sum"}
    table = sl.compare([fit], rows=["rho", "W.INC 2", "log(INC)"], labels=labels)
    cells = cells_by_label(table)
    assert list(cells)[1:5] == [
        "ρ (spatial lag)",
        "W × INC 2",
        "log(income)",
        "Total impact of log(income)",
    ]
    assert (cells[""], cells["Outcome"]) == ([["Durbin"]], [["Crime"]])


def test_impacts_alone_keep_one_order_in_each_block(columbus, queen):
    formula = "CRIME ~ INC + I(INC**2) + HOVAL"
    fits = [model(formula).fit(columbus, queen) for model in (sl.OLS, sl.SpatialLag)]
    rows = sl.compare(fits, impacts="only", decimals=2).sheet.rows[1:10]
    assert [row[0].text for row in rows] == [
        label
        for kind in ("Direct", "Indirect", "Total")
        for label in (f"{kind} impacts", "INC", "HOVAL")
    ]
    assert str(rows[4][1]) == "0" and rows[4][2].value == pytest.approx(
        fits[1].marginal_impacts().loc["INC", "indirect"]
    )


def test_the_specification_and_the_doubts_are_in_words():
    data = sl.datasets.munnell().rename({"EMP": LONG})
    w, formula = sl.weights.queen(data), f"log(GSP) ~ log({sl.quote(LONG)})"
    models = [sl.OLS(formula, covariance="cluster"), sl.SpatialLag(formula, effects="region")]
    table = sl.compare([model.fit(data, w) for model in models])
    cells = cells_by_label(table)
    assert cells["Effects"] == [[""], ["Region"]] and cells["Weights"] == [[""], [w.description]]
    assert cells["Standard errors"] == [["Clustered by region"], ["Classical"]]
    assert "too narrow" in table.to_markdown() and not re.search(r"\w=", table.to_markdown())


def test_the_errors_the_weighting_and_the_instruments_are_stated():
    data = sl.datasets.munnell().select(periods=slice(1982, None))
    data, formula = data.with_labels({"division": "Division", "PC": "Capital"}), "GSP ~ EMP"
    fits = {
        "a": sl.OLS(formula, covariance="cluster", cluster=["division", "time"]).fit(data),
        "b": sl.OLS(f"{formula} + [PC ~ HWY + WATER] + UNEMP", weighted_by="EMP").fit(data),
        "c": sl.OLS(formula, effects="region").fit(data).bootstrap(runs=99),
    }
    table = sl.compare(fits)
    errors = [["Clustered by Division and time"], ["Classical"], ["Wild bootstrap by region"]]
    assert cells_by_label(table)["Standard errors"] == errors
    notes = " ".join(table.sheet.notes)
    assert "b: Two-stage least squares; Capital instrumented with HWY + WATER; weighted by" in notes
    assert "99 bootstrap draws" in notes and "stars come from its draws" in notes
    lingering = [note for note in table.sheet.notes if "lingers" in note]
    assert [note[:2] for note in lingering] == ["b:"]  # the others' errors allow for it


def test_results_of_other_programs():
    from linearmodels import IV2SLS, PanelOLS
    from statsmodels.formula.api import ols

    data = sl.datasets.munnell()
    w = sl.weights.queen(data)
    pooled, within = (sl.OLS("GSP ~ EMP", effects=e).fit(data, w) for e in (None, "region"))
    others = {
        "sm": ols("GSP ~ EMP", data.frame).fit(),
        "iv": IV2SLS.from_formula("GSP ~ 1 + EMP", data.frame).fit(cov_type="unadjusted"),
        "lm": PanelOLS.from_formula("GSP ~ EMP + EntityEffects", data.frame).fit(),
    }
    cells = cells_by_label(sl.compare({"pooled": pooled, "within": within, **others}))
    assert cells["EMP"][0] == cells["EMP"][2] and cells["EMP"][1] == cells["EMP"][4]
    assert cells["Outcome"] == [["GSP"]] * 5 and cells["Effects"][4] == ["Region"]


def test_a_word_file_holds_the_table_and_the_warnings(fits, odd, tmp_path):
    table = sl.compare([replace(fits[1], warnings=("Unstable.",))])
    book = docx.Document(table.save(tmp_path / "table.docx"))
    rows = {row.cells[0].text: row.cells[1].text for row in book.tables[0].rows}
    assert rows["rho"].split("\n") == cells_by_label(table)["rho"][0]
    assert book.paragraphs[0].text == "Warning: (1) SpatialLag: Unstable."
    head = docx.Document(odd.save(tmp_path / "odd.docx")).tables[0].rows[0]
    assert [cell.text for cell in head.cells[1:4]] == NAMES[:3]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex with booktabs")
def test_the_latex_compiles(fits, odd, tmp_path):
    sl.compare(fits, impacts="all", labels={"INC": LONG}).save(tmp_path / "a.tex", booktabs=True)
    odd.save(tmp_path / "b.tex", longtable=True)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}"
        r"\begin{document}\input{a}\newpage\input{b}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout


def test_a_plot_of_the_impacts(fits):
    figure = sl.report.plot_estimates(fits, impacts="all", rows=["INC"], labels={"INC": "income"})
    expected = fits[1].impact_intervals().loc["INC"]
    for ax, (kind, row) in zip(figure.axes, expected.iterrows(), strict=True):
        assert ax.get_title() == f"{kind.title()} impact of income"
        assert ax.lines[0].get_xdata()[1] == pytest.approx(row["estimate"])
        ends = ax.collections[0].get_segments()[1][:, 0]
        assert ends == pytest.approx(row[["lower", "upper"]].tolist())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"stars": (5, 1)}, "p-values such as"),
        ({"impacts": "direct"}, "no choice of impacts"),
        ({"rows": ["inc"]}, "Did you mean 'INC'"),
        ({"decimals": -1}, "whole number"),
    ],
)
def test_bad_options(fits, options, words):
    with pytest.raises(sl.InputError, match=words):
        sl.compare(fits, **options)
