"""Several fits side by side, as a journal prints them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from spatemp_lab import saving
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.report import table_formats
from spatemp_lab.report.table_formats import Cell, Sheet
from spatemp_lab.results import Fit
from spatemp_lab.results.estimates import TOTAL, estimates, require_fit
from spatemp_lab.results.nesting import incomparable
from spatemp_lab.text import literal_html, number

_STARS = {0.001: "***", 0.01: "**", 0.05: "*"}
_STATISTICS = {"r2": "R²", "pseudo_r2": "Pseudo-R²", "aic": "AIC", "bic": "BIC"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. `frame` holds the estimates at full precision, by fit and name."""

    frame: pd.DataFrame
    warnings: tuple[str, ...]
    _sheet: Sheet

    def to_text(self) -> str:
        """The table as aligned plain text."""
        return table_formats.text(self._sheet)

    def to_html(self) -> str:
        """The table as an HTML fragment."""
        return table_formats.html(self._sheet)

    def to_latex(self) -> str:
        """The table as a LaTeX ``tabular`` that needs no package."""
        return table_formats.latex(self._sheet)

    def to_markdown(self) -> str:
        """The table in Markdown."""
        return table_formats.markdown(self._sheet)

    def save(self, path: saving.FilePath, overwrite: bool = False) -> Path:
        """Write a .txt, .html, .tex, .md or .xlsx file."""
        found = saving.target(path, table_formats.BY_SUFFIX, overwrite)
        content = table_formats.BY_SUFFIX[found.suffix.lower()](self._sheet)
        return saving.write(found, content, overwrite)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return literal_html(self.to_html())


def compare(
    fits: Iterable[Fit] | Mapping[str, Fit],
    *,
    digits: int = 3,
    stars: bool = True,
    impacts: bool = True,
) -> Comparison:
    """A column for each fit, with standard errors under the estimates.

    A mapping names the columns, and `digits` are significant ones. Where a regressor spills over,
    `impacts` adds the total impacts.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> w = sl.weights.queen(data)
    >>> table = compare([model("CRIME ~ INC").fit(data, w) for model in (sl.OLS, sl.SpatialLag)])
    >>> table.frame["estimate"].xs("total impact of INC", level=1).round(2).to_dict()
    {'(1) OLS': -2.04, '(2) SpatialLag': -2.55}
    """
    named, digits = _named(fits), whole_number("digits", digits, 1)
    spills = any(
        f.params.index.str.contains(r"^(?:W\.|(?:rho|eta)(?:$|\[))").any() for f in named.values()
    )
    found = {name: estimates(fit, impacts and spills) for name, fit in named.items()}
    rows = dict.fromkeys(row for table in found.values() for row in table.index)
    body = []
    for row in sorted(rows, key=lambda row: (row.startswith(TOTAL), row in ("rho", "lambda"))):
        pairs = [_cells(table, row, digits, stars) for table in found.values()]
        body += [[Cell(row), *(p[0] for p in pairs)], [Cell(""), *(p[1] for p in pairs)]]
    warnings = [f"{name}: {text}" for name, fit in named.items() for text in fit.warnings]
    warnings += incomparable(named)
    legend = " " + ", ".join(f"{mark} p < {p:g}" for p, mark in reversed(_STARS.items())) + "."
    notes = [f"Standard errors in brackets.{legend * stars}"]
    if spills:
        notes.append(
            "Where a regressor spills over, its coefficient is not its effect: compare the total "
            "impacts."
        )
    notes += [f"{name}: {_specification(fit)}" for name, fit in named.items()]
    sheet = Sheet([Cell(""), *map(Cell, named)], [body, _foot(named)], warnings, notes)
    return Comparison(pd.concat(found, names=["fit", "name"]), tuple(warnings), sheet)


def _named(fits: Iterable[Fit] | Mapping[str, Fit]) -> dict[str, Fit]:
    if isinstance(fits, Mapping):
        named = {str(name): require_fit(fit) for name, fit in fits.items()}
        if len(named) < len(fits):
            raise InputError("Two fits have names that read alike. Give each a name of its own.")
    else:
        listed = list(map(require_fit, fits if isinstance(fits, Iterable) else [fits]))
        named = {f"({i}) {type(fit.model).__name__}": fit for i, fit in enumerate(listed, 1)}
    if not named:
        raise InputError("There is nothing to compare. Pass a list of fits.")
    return named


def _cells(table: pd.DataFrame, row: str, digits: int, stars: bool) -> tuple[Cell, Cell]:
    if row not in table.index:
        return Cell(""), Cell("")
    estimate, error, p = table.loc[row, ["estimate", "std_error", "p_value"]]
    mark = next((mark for level, mark in _STARS.items() if stars and p < level), "")
    below = Cell(number(error, digits), error, brackets=True) if error > 0 else Cell("")
    return Cell(number(estimate, digits), estimate, mark), below


def _foot(named: Mapping[str, Fit]) -> list[list[Cell]]:
    fits = named.values()
    outcomes = (", ".join(map(str, pd.DataFrame(fit.residuals))) for fit in fits)
    values: dict[str, list[float | None]] = {
        "Observations": [fit.nobs for fit in fits],
        "Log-likelihood": [fit.loglik for fit in fits],
        **{label: [fit.statistics.get(key) for fit in fits] for key, label in _STATISTICS.items()},
    }
    return [[Cell("Outcome"), *map(Cell, outcomes)]] + [
        [Cell(label), *(Cell(number(value, 3 if "R²" in label else 4), value) for value in row)]
        for label, row in values.items()
        if any(value is not None for value in row)
    ]


def _specification(fit: Fit) -> str:
    weights = f"; {fit.weights.description}" if fit.weights is not None else ""
    title = fit.data.about.title
    simulated = " (simulated)" * (fit.data.about.simulated and "simulated" not in title)
    return f"{fit.model!r}; {title}{simulated}{weights}."
