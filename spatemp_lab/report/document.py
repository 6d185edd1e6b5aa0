"""A result as a document to hand in: findings, tables and figures, and then an appendix."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from spatemp_lab import progress, saving
from spatemp_lab.data import RegionData
from spatemp_lab.data.selection import as_list
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.labels import Labels
from spatemp_lab.report.canvas import with_warnings
from spatemp_lab.report.columns import Fits
from spatemp_lab.report.contents import REGIONS, Contents, contents_of
from spatemp_lab.report.page import PAGE_FORMATS, Page
from spatemp_lab.report.readers_words import ReadersWords
from spatemp_lab.text import count

Parts: TypeAlias = Literal["all", "main"] | Sequence[str]


def save_report(
    fit: Any,
    path: saving.FilePath,
    overwrite: bool = False,
    code: str = "",
    *,
    title: str | None = None,
    parts: Parts = "all",
    fits: Fits | None = None,
    table_options: Mapping[str, Any] | None = None,
    regions: Any = None,
) -> Path:
    """Write a report as one .html or .docx file, and return its path.

    It has the findings, the tables, the figures and the regions by name. The data, the method,
    the doubts, the credits and the code follow as an appendix.

    Parameters
    ----------
    fit
        A fit, a shock, or a study such as `sensitivity` and `monte_carlo` return.
    code
        The code to print in the appendix; by default the call that makes a fit's model.
    title
        By default the outcome and the model.
    parts
        "all" tables and figures, the "main" ones, or a list of names from `report_parts`.
    fits, table_options
        Fits to compare in a table and a plot, and keywords of `compare` for that table.
    regions
        The ids of the regions to list, and to mark in plots if they are few. By default the list
        has the ten highest and the ten lowest.
    """
    found = saving.target(path, PAGE_FORMATS, overwrite)
    data = getattr(fit, "data", None)
    chosen = [] if regions is None or data is None else as_list(regions)
    marked = data.select(chosen).regions.tolist() if data is not None and chosen else []
    contents, reword = contents_of(fit, fits, table_options, marked), ReadersWords.about(fit)
    page = Page(title or contents.title, subtitle(contents.data) if contents.data else "")
    _add_results(page, contents, _chosen(contents, parts), reword)
    add_appendix(
        page,
        contents.data,
        variables=contents.variables,
        method=reword.each(contents.method, keep_first=False),
        doubts=reword.each([*contents.warnings, *contents.doubts]),
        code=code or contents.code,
    )
    return page.save(found, overwrite)


def report_parts(fit: Any, fits: Fits | None = None, main: bool = False) -> list[str]:
    """The names of the tables and figures that `save_report` can show, or of the `main` ones.

    >>> import spatemp_lab as sl
    >>> report_parts(sl.OLS("CRIME ~ INC").fit(sl.datasets.columbus()), main=True)[:3]
    ['Table: Coefficients', 'Table: Tests', 'Table: Statistics']
    """
    contents = contents_of(fit, fits)
    return contents.main_names if main else contents.names


def _chosen(contents: Contents, parts: Parts) -> list[str]:
    if isinstance(parts, str) and parts in ("all", "main"):
        return contents.names if parts == "all" else contents.main_names
    names = list(dict.fromkeys(as_list(parts)))
    for name in names:
        require_choice("table or figure", name, contents.names)
    return names


def subtitle(data: RegionData) -> str:
    """The data's title and extent, for the line under a report's title."""
    title = data.about.title
    period = "" if data.period is None or str(data.period) in title else f", {data.period}"
    is_unsaid = data.about.simulated and "simulated" not in title.lower()
    return f"{title}{period}{' (simulated)' if is_unsaid else ''}: {data.extent}"


def _add_results(page: Page, contents: Contents, names: list[str], reword: ReadersWords) -> None:
    data, warnings = contents.data, reword.each(contents.warnings)
    labels = Labels() if data is None else data.variable_labels

    def title(name: str) -> str:
        words = labels.sentence(name.partition(": ")[2], units=False)
        return words[:1].upper() + words[1:]

    def add_table(name: str) -> None:
        table = contents.tables[name]()
        if isinstance(table, pd.DataFrame):
            table.attrs["caption"] = reword(table.attrs.get("caption", ""))
        page.table(title(name), table, names=None if data is None else data.labels)

    page.warnings(warnings)
    page.section("Findings")
    page.paragraph(f"Model: {contents.model}." if contents.model else "")
    page.sentences(reword.each(contents.findings))
    if contents.doubts:
        page.paragraph("Read them with these doubts in mind. The appendix has more on them.")
        page.sentences(map(reword.first_sentence, contents.doubts))
    page.section("Tables")
    for name in names:
        if name in contents.tables and name != REGIONS:
            add_table(name)
    page.section("Figures")
    figures = [name for name in names if name in contents.figures]
    for i, name in enumerate(figures):
        progress.report("Drawing the figures", i / len(figures))
        picture = contents.figures[name]
        try:
            figure = with_warnings(picture.draw(), warnings)
        except InputError as error:  # such as a Moran plot where a period has gaps
            page.paragraph(f"“{title(name)}” cannot be drawn. {reword.first_sentence(str(error))}")
        else:
            page.figure(title(name), figure, reword(picture.description))
    page.section("Regions")
    if REGIONS in names:
        add_table(REGIONS)


def add_appendix(
    page: Page,
    data: RegionData | None,
    *,
    variables: Sequence[str] = (),
    method: Sequence[str] = (),
    doubts: Sequence[str] = (),
    code: str = "",
) -> None:
    """End a report with its data and their `variables`, its method, doubts, credits and code."""
    page.appendix()
    if data is not None:
        page.section("Data")
        page.paragraph(f"{subtitle(data)}. {data.about.description}".strip())
        if numeric := [name for name in variables if name in data.numeric_columns]:
            page.table("The variables", _described(data, numeric))
        page.sentences(ReadersWords(data).each(_preparation(data), keep_first=False))
    page.section("Method")
    page.sentences(method)
    page.section("Doubts")
    page.sentences(doubts)
    page.section("Credits")
    credits = {"Source of the data": data.about.publisher if data else ""}
    credits["Licence"] = data.about.licence if data else ""
    credits["Software"] = f"spatemp-lab {version('spatemp-lab')}"
    page.sentences(f"{what}: {text.rstrip('.')}." for what, text in credits.items() if text)
    page.section("Code")
    page.code(code)


def _described(data: RegionData, variables: list[str]) -> pd.DataFrame:
    values, labels = data.frame[variables].astype(float), data.variable_labels
    table = values.agg(["mean", "std", "min", "max"]).T.rename(columns={"std": "std. dev."})
    meanings = {name: data.about.columns.get(name, "") for name in variables}
    if any(meanings.values()):
        table.insert(0, "meaning", pd.Series(meanings))
    return table.rename(index=labels.of)


def _preparation(data: RegionData) -> list[str]:
    """What was done to the data. Of the file's reading, only what changed the sample."""
    reading = data.reading
    if reading is None:
        return list(data.notes)
    kept = [note for note in data.notes if note not in reading.notes or "where=" in note]
    if lost := len(reading.without_shape):
        kept.insert(0, f"Left out: {count(lost, 'id')} without an area on the map.")
    if lost := len(reading.without_data):
        kept.insert(0, f"The source has no values for {count(lost, 'area')} of the map.")
    return kept
