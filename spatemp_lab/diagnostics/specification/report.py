"""All specification tests in one call, with a reading."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data.refusals import dropping, one_period
from spatemp_lab.data.region_data import RegionData, require_data, row_name
from spatemp_lab.diagnostics.specification import findings
from spatemp_lab.diagnostics.specification.factors import FEWEST_SERIES
from spatemp_lab.diagnostics.specification.series import Block, as_block
from spatemp_lab.diagnostics.specification.tables import Battery
from spatemp_lab.errors import InputError, require_choice, require_share
from spatemp_lab.summary import Summarised, Summary
from spatemp_lab.text import listing
from spatemp_lab.weights.by_variable import AnyWeights, weights_by_variable

_BY_REGION = ("Unit roots by region", "Cointegration by region")


@dataclass(frozen=True, eq=False, repr=False)
class SpecificationTests(Summarised):
    """The findings in words, as `reading`, and the tables behind them.

    `dominant` gives each variable's dominant region, or None. `cointegration` is "none", "some" or
    "widespread", or "stationary" if the question does not arise.
    """

    title: str
    reading: tuple[str, ...]
    dominant: Mapping[str, str | None]
    cointegration: findings.Cointegration
    trend: bool
    notes: tuple[str, ...]
    _tables: Mapping[str, pd.DataFrame]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that are printed, and two with a row for each region."""
        return {name: table.copy() for name, table in self._tables.items()}

    def summary(self) -> Summary:
        """Everything worth reading, for `print` or a notebook."""
        shown = {name: table for name, table in self._tables.items() if name not in _BY_REGION}
        return Summary(self.title, words=self.reading, tables=shown, notes=self.notes)


def specification_tests(
    data: RegionData,
    variables: str | Sequence[str],
    w: AnyWeights,
    *,
    logs: bool | str | Sequence[str] = False,
    lags: int | None = None,
    trend: bool | None = None,
    seasons: bool = True,
    significance: float = 0.05,
) -> SpecificationTests:
    """Unit roots, factors, a dominant region and cointegration (Schanne 2015, section 5.4).

    `w` may map each variable to its weights. `logs` takes logarithms of all variables, or of those
    it names. `lags` counts lagged changes, and is chosen by AIC if not given. Without `trend`, the
    tests allow a linear trend if some variable drifts in most regions.

    Parameters
    ----------
    data
        A panel.
    variables
        The columns to test.
    w
        The weights, which say who neighbours whom.
    logs
        True for all variables, or the names of those to log.
    lags
        The number of lagged changes; by default chosen by AIC.
    trend
        Whether to allow a linear trend.
    seasons
        Whether to allow for the seasons of months and quarters.
    significance
        The level at which a test rejects.

    Returns
    -------
    SpecificationTests
        All the tests, with their tables, maps and reading.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.us_income()
    >>> tests = specification_tests(data, "income", sl.weights.queen(data), logs=True)
    >>> tests.dominant, tests.trend
    ({'income': None}, True)
    """
    require_share("significance", significance)
    block = _block(require_data(data), _names(variables), seasons)
    block, logged = _in_logs(block, logs)
    weights = weights_by_variable(block.variables, w)
    notes = [note for each in weights.values() for note in each.require_neighbours(data)]
    drifting = _drifting(block)
    trend = bool(drifting if trend is None else trend)
    terms = [
        "a constant",
        *(["a linear trend"] if trend else []),
        *(["seasonal dummies"] if block.season > 1 else []),
    ]
    notes.append(f"The tests allow for {listing(terms)}, at the {100 * significance:g}% level.")
    if drifting:
        remedy = "hence the trend" if trend else "which can pass for cointegration: try trend=True"
        notes.append(f"Most regions drift in {listing(drifting)}, {remedy}.")
    battery = Battery(block, weights, lags, trend, significance)
    progress.report("Testing for unit roots", 0)
    roots, roots_by_region = battery.unit_roots()
    progress.report("Counting factors", 0)
    factors, dominance, panic = battery.factors(), battery.dominance(), battery.common_trends()
    systems, ranks = battery.cointegration()
    named = (f"log {name}" if name in logged else name for name in block.variables)
    return SpecificationTests(
        f"Specification tests of {listing(named)}: {data.extent}",
        (
            *findings.on_unit_roots(roots, len(block.regions)),
            *findings.on_dominance(dominance, data.labels, len(block.periods), significance),
            findings.on_cointegration(roots, systems, panic, significance),
        ),
        {name: findings.dominant(row, len(block.periods)) for name, row in dominance.iterrows()},
        findings.cointegration(roots, systems, significance),
        trend,
        tuple(dict.fromkeys([*notes, *battery.notes])),
        {
            "Unit roots": roots,
            "Factors": factors,
            "Dominant region": dominance,
            "Common trends (PANIC)": panic,
            "Cointegration": systems,
            **dict(zip(_BY_REGION, (roots_by_region, ranks), strict=True)),
        },
    )


def _names(variables: object) -> list[str]:
    names = [variables] if isinstance(variables, str) else variables
    if not isinstance(names, list | tuple | pd.Index) or not all(isinstance(n, str) for n in names):
        raise InputError("Name the variables by their columns, as in ['rate', 'wage'].")
    return list(names)


def _block(data: RegionData, variables: list[str], seasons: bool) -> Block:
    if len(data.periods) < 2:
        raise one_period("These tests follow each region over time")
    if not variables:
        raise InputError(f"Name at least one variable, such as {listing(data.numeric_columns, 3)}.")
    if len(data.regions) < FEWEST_SERIES:
        raise InputError(
            f"Counting factors needs at least {FEWEST_SERIES} regions, and the data have "
            f"{len(data.regions)}. Use the single tests, such as adf and johansen_pairs."
        )
    return as_block(pd.concat([data[name] for name in variables], axis=1), seasons)


def _in_logs(block: Block, logs: bool | str | Sequence[str]) -> tuple[Block, list[str]]:
    if isinstance(logs, bool | np.bool_):
        logs = block.variables if logs else []
    names = _names(logs)
    y = block.y.copy()
    for name in names:
        require_choice("tested variable", name, block.variables)
        values = block.of(name).y
        if len(bad := np.argwhere(values <= 0)):
            cells = (row_name((block.regions[i], block.periods[t])) for i, t in bad)
            regions = block.regions[np.unique(bad[:, 0])].tolist()
            raise InputError(
                f"A logarithm needs values above zero, and {name!r} has others in "
                f"{listing(cells)}. Test it without logs, or drop those regions.",
                dropping(regions, len(block.regions)),
            )
        y[block.keys.get_level_values(0) == name] = np.log(values)
    return replace(block, y=y), names


def _drifting(block: Block) -> list[str]:
    """The variables whose yearly changes have a mean with |t| > 2 in most regions."""
    found = []
    for name in block.variables:
        changes = np.diff(block.of(name).y[:, :: block.season])
        if (years := changes.shape[1]) > 2:
            errors = changes.std(axis=1, ddof=1) / np.sqrt(years)
            if np.mean(np.abs(changes.mean(axis=1)) > 2 * errors) > 0.5:
                found.append(name)
    return found
