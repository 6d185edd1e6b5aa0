"""What a report on a result can hold: its sentences, and its tables and figures by name."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError
from spatemp_lab.labels import Labels
from spatemp_lab.report.columns import Fits, method_in_words, named_fits
from spatemp_lab.report.comparison import Comparison, compare
from spatemp_lab.report.estimates import plot_estimates
from spatemp_lab.report.gallery import (
    SCATTER_WORDS,
    Picture,
    gallery,
    outcome_maps,
    plot_scatter,
    scatters,
)
from spatemp_lab.report.regions import Mapped, by_region
from spatemp_lab.results import Fit, Shock
from spatemp_lab.results.estimates import findings_and_concerns
from spatemp_lab.summary import Summarised
from spatemp_lab.text import captioned, count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COMPARISON, REGIONS = "Table: Comparison of fits", "Table: Regions"
ESTIMATES = "Plot: Estimates of the fits"
_AT_EACH_END, _MOST_COLUMNS, _MOST_MARKED = 10, 4, 8
_FOR_SPECIALISTS = re.compile(
    r"Map: (Fitted|Prediction|Direct impact|Significant|Part of|Correlated|Disturbances)"
    r"|Map: Observed (np\.)?log\("
    r"|Plot: (Likelihood|Choice of|Moran|Heat map on)|Table: (Modification|Bias|Standard errors)"
)
_MAIN_OF_A_KIND = {"Map": 4, "Plot": 3}


@dataclass(frozen=True, eq=False)
class Contents:
    """The parts of a report. Tables and figures are made when asked for; `names` has them all."""

    title: str
    data: RegionData | None
    warnings: Sequence[str]
    findings: Sequence[str]
    tables: dict[str, Callable[[], pd.DataFrame | Comparison]]
    figures: dict[str, Picture]
    method: Sequence[str] = ()
    doubts: Sequence[str] = ()
    variables: Sequence[str] = ()
    code: str = ""
    model: str = ""
    shares_terms: bool = False

    @property
    def names(self) -> list[str]:
        """The tables' and the figures' names, in the report's order."""
        return sorted([*self.tables, *self.figures], key=lambda name: name == REGIONS)

    @property
    def main_names(self) -> list[str]:
        """Those that a reader who is no specialist wants: the first few maps and plots."""
        names = [name for name in self.names if not _FOR_SPECIALISTS.match(name)]
        if self.shares_terms:  # one term's impact then says little about its variable
            names = [n for n in names if not re.match("Map: Spill-over|(Table|Plot): Impact", n)]
        for kind, most in _MAIN_OF_A_KIND.items():
            surplus = [name for name in names if name.startswith(kind)][most:]
            names = [name for name in names if name not in surplus]
        return names


def contents_of(
    result: Any,
    fits: Fits | None = None,
    table_options: Mapping[str, Any] | None = None,
    regions: Sequence[str] = (),
) -> Contents:
    """The contents for a fit, a shock, a study, or any other result that has a summary.

    `fits` are compared with the `table_options`. The `regions` are listed and marked.
    """
    if not isinstance(result, Summarised):
        raise InputError(f"Expected a fit, a shock or a study, not {type(result).__name__}.")
    data = getattr(result, "data", None)
    data = data if isinstance(data, RegionData) else None
    labels, summary = Labels() if data is None else data.variable_labels, result.summary()
    marked = regions if len(regions) <= _MOST_MARKED else ()
    shown = result.tables() if isinstance(result, Fit) else summary.tables
    tables: dict[str, Callable[[], Any]] = {}
    figures: dict[str, Picture] = outcome_maps(result) if isinstance(result, Fit) else {}
    if fits is not None:
        fits, options = named_fits(fits), table_options or {}
        tables[COMPARISON] = partial(compare, fits, **options)
        figures[ESTIMATES] = Picture(partial(_plot_fits, fits, options), "The dashed line is zero.")
    tables |= {f"Table: {name}": partial(labels.table, one) for name, one in shown.items()}
    if isinstance(result, Mapped) and data is not None:
        tables[REGIONS] = partial(_by_name, result, data, regions)
        figures |= gallery(result, marked)
    elif hasattr(result, "plot"):
        figures["Plot: Results"] = Picture(result.plot, getattr(result, "plot_caption", ""))
    if not isinstance(result, Fit):
        title, words = getattr(result, "heading", summary.title), [*summary.words, *summary.facts]
        models = getattr(result, "models", {}).items()
        method = [f"{role}: {method_in_words(model, labels, True)}." for role, model in models]
        return Contents(title, data, summary.warnings, words, tables, figures, method)
    for name, (kind, _) in scatters(result).items():
        draw = partial(plot_scatter, result, name, None, marked)
        figures[f"Plot: {name}"] = Picture(draw, SCATTER_WORDS[kind])
    return _of_fit(result, tables, figures)


def _of_fit(fit: Fit, tables: dict[str, Any], figures: dict[str, Picture]) -> Contents:
    labels, model = fit.data.variable_labels, fit.model
    findings, concerns = findings_and_concerns(fit)
    outcomes = ", ".join(labels.sentence(str(name), False) for name in pd.DataFrame(fit.residuals))
    method = [f"Model: {method_in_words(model, labels, whole=True)}."]
    for name, weights in {"Weights": fit.weights, **fit.further_weights}.items():
        if weights is not None:
            label = model.further_weights[name].label if name != "Weights" else name
            method += [f"{label}: {weights.description}.", *weights.notes]
    method += [labels.sentence(note, units=False) for note in fit.notes]
    named = (getattr(model, name) for name in model.options())
    written = " ".join(" ".join(map(str, v)) if isinstance(v, tuple) else str(v) for v in named)
    return Contents(
        f"{outcomes}: {getattr(model, 'title', type(model).__name__)}",
        fit.data,
        [labels.sentence(text, units=False) for text in fit.warnings],
        findings,
        tables,
        figures,
        method,
        concerns,
        labels.named_in(written),
        code_of(fit),
        method_in_words(model, labels),
        fit.shares_terms,
    )


def code_of(fit: Fit) -> str:
    """What a report prints if it is given no code: the model's call, and any bootstrap."""
    record = fit.bootstrapped
    more = f"\n# Fitted, and then bootstrapped with runs={record.runs}." if record else ""
    return f"sl.{fit.model!r}{more}"


def _plot_fits(fits: dict[str, Any], options: Mapping[str, Any]) -> Figure:
    """Total impacts where all fits have them, since coefficients may mean different things."""
    have = all(isinstance(fit, Fit) and fit.total_impacts() is not None for fit in fits.values())
    return plot_estimates(
        fits, impacts=have, rows=options.get("rows"), labels=options.get("labels")
    )


def _by_name(result: Mapped, data: RegionData, regions: Sequence[str]) -> pd.DataFrame:
    """The first few results by region, in the last period or step, from the highest down."""
    table, labels = by_region(result).drop(columns="name", errors="ignore"), data.variable_labels
    when = ""
    if isinstance(result, Shock):
        step = result.frame.index.unique(1).max()
        table = table[[name for name in table if name.endswith(f" {step}")]]
    elif table.index.nlevels > 1:
        last = table.iloc[:, 0].dropna().index.unique(1).max()
        table, when = table.xs(last, level=1), f" in {last}"
    table = table.select_dtypes("number").dropna(axis=1, how="all")
    unusual = "Prediction|Direct impact|Significant|Part of"
    unusual += "|Spill-over" if isinstance(result, Fit) and result.shares_terms else ""
    usual = [name for name in table if not re.match(unusual, name)] or list(table)
    table = table[usual[:_MOST_COLUMNS]]
    table = table.dropna(subset=table.columns[0]).sort_values(table.columns[0], ascending=False)
    table, total = table.rename(columns=labels.axis), len(table)
    which = f"All {count(total, 'region')}"
    if 0 < len(regions) < total:
        table = table[table.index.isin(regions)]
        which = f"{len(table):,} of the {total:,} regions"
    elif not regions and total > 3 * _AT_EACH_END:
        ends = [*table.index[:_AT_EACH_END], "…", *table.index[-_AT_EACH_END:]]
        table = table.reindex(ends)
        which = f"The {_AT_EACH_END} highest and the {_AT_EACH_END} lowest of {total:,} regions"
    return captioned(table, f"{which}{when}, in the order of the first column.")
