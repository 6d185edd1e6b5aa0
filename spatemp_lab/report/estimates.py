"""The estimates of several fits with their intervals, as a figure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from spatemp_lab.errors import InputError
from spatemp_lab.report.canvas import with_warnings
from spatemp_lab.report.columns import (
    Fits,
    Impacts,
    chosen_rows,
    column_of,
    kind_and_term,
    labels_for,
    named_fits,
    row_label,
)
from spatemp_lab.report.intervals import plot_intervals
from spatemp_lab.results.estimates import TOTAL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 36


def plot_estimates(
    fits: Fits,
    *,
    impacts: Impacts = False,
    rows: Sequence[str] | None = None,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """A panel for each coefficient, with every fit's estimate and 95% interval.

    With ``impacts=True`` the panels show the total impacts instead, and with "all" the direct,
    indirect and total ones. `fits`, `rows` and `labels` are as for `compare`; the intercept is
    left out unless `rows` names it. Returns the figure, with the fits' warnings beneath.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> w = sl.weights.queen(data)
    >>> fits = [model("CRIME ~ INC").fit(data, w) for model in (sl.OLS, sl.SpatialLag)]
    >>> [ax.get_title() for ax in plot_estimates(fits).axes]
    ['INC', 'rho']
    """
    named = named_fits(fits)
    printed, labels = labels_for(named.values(), labels), labels or {}
    columns = {name: column_of(fit, impacts) for name, fit in named.items()}
    shown = chosen_rows(columns.values(), rows)
    if impacts:
        terms = [term for kind, term in map(kind_and_term, shown) if kind]
        shown = [row for row in shown if kind_and_term(row)[0]]
        shown.sort(key=lambda row: terms.index(kind_and_term(row)[1]))
    elif rows is None and len(shown) > 1:
        shown = [row for row in shown if row != "Intercept"]
    if not shown:
        raise InputError("These fits have no such impacts. Plot their coefficients instead.")
    if len(shown) > _MOST_PANELS:
        raise InputError(
            f"The fits have {len(shown):,} estimates, and a figure holds {_MOST_PANELS}. "
            "Choose some with rows=."
        )
    table = pd.concat({name: column.estimates for name, column in columns.items()}).swaplevel()
    table = table.reindex(pd.MultiIndex.from_product([shown, columns]))
    titles, what = [row_label(row, printed) for row in shown], "Estimate"
    if impacts is True and printed:  # the axis says it once, and leaves the room to the labels
        titles, what = [title.removeprefix(TOTAL) for title in titles], "Total impact"
    elif impacts and printed:
        titles = [title[0].upper() + title[1:] for title in titles]
    cases = [labels.get(name, name) for name in columns]
    if len(set(titles)) < len(titles) or len(set(cases)) < len(cases):
        raise InputError("Two rows or fits would have the same label. Give each its own.")
    table.index = pd.MultiIndex.from_product([titles, cases])
    across = 2 if len(shown) == 4 and not isinstance(impacts, str) else 3
    figure = plot_intervals(table, pd.Series(0.0, titles), across)
    for ax in figure.axes[max(len(shown) - across, 0) : len(shown)]:
        ax.set_xlabel(f"{what} and 95% interval", fontsize="small")
    doubts = zip(cases, columns.values(), strict=True)
    return with_warnings(figure, [f"{case}: {text}" for case, c in doubts for text in c.warnings])
