"""Several fits side by side, as a journal prints them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab import saving
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.report import table_formats
from spatemp_lab.report.columns import (
    KINDS,
    Column,
    Fits,
    Impacts,
    chosen_rows,
    column_of,
    kind_and_term,
    labels_for,
    named_fits,
    row_label,
)
from spatemp_lab.report.readers_words import ReadersWords
from spatemp_lab.report.sheet import Cell, Sheet
from spatemp_lab.results import Fit
from spatemp_lab.results.estimates import findings_and_concerns
from spatemp_lab.results.nesting import incomparable
from spatemp_lab.text import listing, literal_html, number, printable

_STARS = (0.05, 0.01, 0.001)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. `frame` holds the estimates at full precision, by fit and name."""

    frame: pd.DataFrame
    warnings: tuple[str, ...]
    _sheet: Sheet

    @property
    def sheet(self) -> Sheet:
        """The table as it is laid out for every format."""
        return self._sheet

    def to_text(self) -> str:
        """The table as aligned plain text."""
        return table_formats.text(self.sheet)

    def to_html(self) -> str:
        """The table as an HTML fragment."""
        return table_formats.html(self.sheet)

    def to_latex(self, booktabs: bool = False, longtable: bool = False) -> str:
        """The table as a LaTeX ``tabular`` that needs no package.

        `booktabs` takes that package's rules, and with `longtable` it can run over several pages.
        """
        return table_formats.latex(self.sheet, booktabs, longtable)

    def to_markdown(self) -> str:
        """The table in Markdown."""
        return table_formats.markdown(self.sheet)

    def save(
        self,
        path: saving.FilePath,
        overwrite: bool = False,
        *,
        booktabs: bool = False,
        longtable: bool = False,
    ) -> Path:
        """Write a .txt, .html, .tex, .md, .xlsx or .docx file, and return its path."""
        found = saving.target(path, table_formats.BY_SUFFIX, overwrite)
        if (suffix := found.suffix.lower()) == ".tex":
            return saving.write(found, self.to_latex(booktabs, longtable), overwrite)
        return saving.write(found, table_formats.BY_SUFFIX[suffix](self.sheet), overwrite)

    def __repr__(self) -> str:
        return self.to_text()

    def __str__(self) -> str:
        return printable(self.to_text())

    def _repr_html_(self) -> str:
        return literal_html(self.to_html())


def compare(
    fits: Fits,
    *,
    digits: int = 3,
    stars: bool | Sequence[float] = True,
    impacts: Impacts = True,
    labels: Mapping[str, str] | None = None,
    rows: Sequence[str] | None = None,
    decimals: int | None = None,
) -> Comparison:
    """A table with a column for each fit, and standard errors under the estimates.

    Parameters
    ----------
    fits
        A list of fits, or a mapping that names the columns. Results from statsmodels and
        linearmodels may be among them.
    digits, decimals
        The number of significant digits, or else a fixed number of decimals.
    stars
        The p-values below which an estimate gets one, two and three stars, as in
        ``(0.1, 0.05, 0.01)``. True stands for 0.05, 0.01 and 0.001.
    impacts
        True adds the total impacts where a regressor spills over, or a variable stands in several
        terms; its impact is then that of `marginal_impacts`. "all" adds the direct, indirect
        and total ones, for the short and the long run where a model has both. "only" gives
        those without the coefficients.
    labels
        What to print for variables, parameters and columns, beside the labels that the data have.
        `frame` keeps the names.
    rows
        The parameters to show, in order. A regressor's impacts come with it.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> w = sl.weights.queen(data)
    >>> table = compare([model("CRIME ~ INC").fit(data, w) for model in (sl.OLS, sl.SpatialLag)])
    >>> table.frame["estimate"].xs("total impact of INC", level=1).round(2).to_dict()
    {'(1) OLS': -2.04, '(2) SpatialLag': -2.55}
    """
    named, levels = named_fits(fits), _star_levels(stars)
    printed, labels = labels_for(named.values(), labels), labels or {}
    written = _number_format(digits, decimals)
    ours = {name: fit for name, fit in named.items() if isinstance(fit, Fit)}
    spills = any(
        f.params.index.str.contains(r"^(?:W\.|(?:rho|eta)(?:$|\[))").any() for f in ours.values()
    )
    shared = any(fit.shares_terms for fit in ours.values())
    shown = False if impacts is True and not (spills or shared) else impacts
    columns = {name: column_of(fit, shown) for name, fit in named.items()}
    chosen = chosen_rows(columns.values(), rows)
    if impacts == "only" and not (chosen := [row for row in chosen if kind_and_term(row)[0]]):
        raise InputError("These fits have no such impacts. Show their coefficients instead.")
    label = partial(row_label, labels=printed)
    titles = {name: str(labels.get(name, name)) for name in named}

    blocks: dict[str, list[list[Cell]]] = {}
    for row in chosen:
        kind, term = kind_and_term(row) if isinstance(impacts, str) else ("", row)
        if kind and kind not in blocks:
            heading = Cell(f"{kind.capitalize()} impacts", heading=True)
            blocks[kind] = [[heading, *(Cell("") for _ in named)]]
        cells = (_cell(column.estimates, row, written, levels) for column in columns.values())
        words = label(term).replace("total impact", "Total impact", 1) if printed else term
        blocks.setdefault(kind, []).append([Cell(words), *cells])

    warnings = [f"{titles[name]}: {text}" for name, c in columns.items() for text in c.warnings]
    warnings += incomparable({titles[name]: fit for name, fit in ours.items()})
    has_impacts = spills and any(fit.total_impacts() is not None for fit in ours.values())
    notes = _reading_notes(columns, chosen, levels, has_impacts and impacts != "only")
    if shared and shown:
        notes.append(
            "Where a variable stands in several terms, its impact is the mean slope through all of "
            "them, or the mean contrast between two categories."
        )
    notes += _by_fit({titles[name]: _described(titles[name], c) for name, c in columns.items()})
    notes += _by_fit({titles[name]: _doubts(fit) for name, fit in ours.items()}, len(named))
    notes += _by_fit({titles[name]: [_source(fit)] for name, fit in ours.items()}, len(named))
    head = [Cell(""), *map(Cell, titles.values())]
    sheet = Sheet(head, [*blocks.values(), _foot(list(columns.values()), label)], warnings, notes)
    tables = {name: c.estimates[c.estimates.index.isin(chosen)] for name, c in columns.items()}
    return Comparison(pd.concat(tables, names=["fit", "name"]), tuple(warnings), sheet)


def _star_levels(stars: Any) -> list[float]:
    """The p-values for one star, two stars and so on."""
    if np.ndim(stars) == 0 and stars in (True, False, None):
        return list(_STARS) if stars else []
    levels = [stars] if np.ndim(stars) == 0 else list(stars)
    if not all(isinstance(level, Real) and 0 < float(level) < 1 for level in levels):
        raise InputError(
            f"stars takes True, False or p-values such as (0.1, 0.05, 0.01), not {stars!r}."
        )
    return sorted(set(map(float, levels)), reverse=True)


def _number_format(digits: int, decimals: int | None) -> Callable[[Any], str]:
    if decimals is None:
        return partial(number, digits=whole_number("digits", digits, 1))
    places = whole_number("decimals", decimals, 0)
    return lambda value: "" if pd.isna(value) else f"{value:,.{places}f}"


def _cell(
    table: pd.DataFrame, row: str, written: Callable[[float], str], levels: list[float]
) -> Cell:
    if row not in table.index:
        return Cell("")
    estimate, error, p = table.loc[row, ["estimate", "std_error", "p_value"]]
    below = Cell(written(error), error, brackets=True) if error > 0 else None
    if estimate == 0 and not below:  # by construction, as an indirect impact without a lag
        return Cell("0", 0.0)
    stars = "".join("*" for level in levels if p < level)
    return Cell(written(estimate), estimate, stars, below=below)


def _foot(columns: list[Column], label: Callable[[str], str]) -> list[list[Cell]]:
    rows = []
    for name in ("Outcome", "Effects", "Weights", "Standard errors"):
        words = [column.facts.get(name, "") for column in columns]
        if any(words):
            shown = map(label, words) if name == "Outcome" else words
            rows.append([Cell(name), *map(Cell, shown)])
    for name in ("Observations", "Log-likelihood", "R²", "Pseudo-R²", "AIC", "BIC"):
        values = [column.statistics.get(name) for column in columns]
        if any(value is not None for value in values):
            written = _number_format(4, 3 if "R²" in name else None)
            cells = (Cell(written(value), value) for value in values)
            rows.append([Cell(name), *cells])
    return rows


def _reading_notes(
    columns: Mapping[str, Column], rows: list[str], levels: list[float], spills: bool
) -> list[str]:
    legend = ", ".join(f"{'*' * i} p < {level:g}" for i, level in enumerate(levels, 1))
    notes = ["Standard errors in brackets." + (f" {legend}." if legend else "")]
    skewed = [c for c in columns.values() if levels and _stars_are_no_ratios(c, rows)]
    drawn = [c for c in skewed if "ootstrap" in c.facts.get("Standard errors", "")]
    if drawn:
        notes.append("A bootstrap's stars come from its draws, not from the ratio to the error.")
    if skewed := [column for column in skewed if column not in drawn]:
        are_impacts = all(
            not _stars_are_no_ratios(c, [r for r in rows if kind_and_term(r)[0] not in KINDS])
            for c in skewed
        )
        notes.append(
            f"{'For impacts, the' if are_impacts else 'Some'} stars come from the estimates' "
            f"{'simulated' if are_impacts else 'own'} distribution, which may be skewed, and not "
            "from the ratio to the standard error."
        )
    if spills:
        notes.append(
            "Where a regressor spills over, its coefficient is not its effect: compare the total "
            "impacts."
        )
    return notes


def _stars_are_no_ratios(column: Column, rows: list[str]) -> bool:
    """Whether an interval is lopsided, as no test by the ratio to the standard error gives."""
    table = column.estimates[column.estimates.index.isin(rows)]
    off_centre = (table["lower"] + table["upper"] - 2 * table["estimate"]).abs()
    return bool((off_centre > 1e-6 * (table["upper"] - table["lower"])).any())


def _described(title: str, column: Column) -> list[str]:
    """The model and its choices, without what the column's title says already."""
    parts = column.description.split("; ")
    is_said = title.casefold() in (parts[0].casefold(), parts[0].partition(" (")[0].casefold())
    rest = "; ".join(parts[1:] if is_said else parts)
    return [f"{rest[0].upper()}{rest[1:]}."] if rest else []


def _doubts(fit: Fit) -> list[str]:
    """What the fit's diagnostics found, without the advice that follows it."""
    found = map(ReadersWords.about(fit).first_sentence, findings_and_concerns(fit)[1])
    # Without the details after a test's p-value, fits share a sentence and the notes stay short.
    return [re.sub(r"(p [<=] [\d.]+\)): .*", r"\1.", text) for text in found]


def _source(fit: Fit) -> str:
    about = fit.data.about
    is_unsaid = about.simulated and "simulated" not in about.title.lower()
    period = fit.data.period
    when = "" if period is None or str(period) in about.title else f", {period}"
    source = f"Data: {about.title}{when}{' (simulated)' if is_unsaid else ''}."
    if about.publisher and fit.data.reading is not None:  # a catalogue's credits are too long
        source += f" Source: {about.publisher.rstrip('.')}."
    filled = (fit.data.variable_labels.sentence(note, False) for note in fit.data.filled_notes())
    return " ".join([source, *filled])


def _by_fit(sentences: Mapping[str, list[str]], everyone: int | None = None) -> list[str]:
    """Each sentence once, after the fits that it is about, unless they are `everyone`."""
    fits: dict[str, list[str]] = {}
    for name, own in sentences.items():
        for sentence in own:
            fits.setdefault(sentence, []).append(name)
    return [
        sentence if len(names) == everyone else f"{listing(names, len(names))}: {sentence}"
        for sentence, names in fits.items()
    ]
