"""The forecast report: an outlook for a reader who is no econometrician."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatemp_lab import progress, saving
from spatemp_lab.errors import InputError
from spatemp_lab.labels import change_of
from spatemp_lab.models.global_var.evaluation import Evaluation
from spatemp_lab.models.global_var.fit import GlobalVARFit
from spatemp_lab.models.global_var.outlook import Outlook
from spatemp_lab.models.global_var.overview import Overview
from spatemp_lab.report.canvas import new_figure, set_title
from spatemp_lab.report.contents import code_of
from spatemp_lab.report.document import add_appendix, subtitle
from spatemp_lab.report.figures import plot_curve
from spatemp_lab.report.maps import plot_map
from spatemp_lab.report.page import PAGE_FORMATS, Page
from spatemp_lab.report.readers_words import ReadersWords, warnings_for_readers
from spatemp_lab.results import Curve, MapLayer
from spatemp_lab.text import count, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 10  # regions at each end of the ranking
_MOST_FANS, _FANS_ACROSS = 24, 3
_TIE = 0.02  # errors within this share of each other count as alike


def save_forecast_report(
    fit: GlobalVARFit,
    path: saving.FilePath,
    overwrite: bool = False,
    code: str = "",
    *,
    title: str | None = None,
    by: str | None = None,
    weighted_by: str | None = None,
) -> Path:
    """Write a Global VAR's outlook as one .html or .docx file, and return its path.

    It has the forecasts of all regions together and of any groups with their bands, maps, the
    regions that move most, and how such forecasts have done against no change.

    Parameters
    ----------
    fit
        What `GlobalVAR.fit` returned. The report reaches as far as its horizon.
    code
        The code to print in the appendix; by default the call that makes the model.
    title
        By default the variables and the last period that is forecast.
    by, weighted_by
        The column that names the groups, and that by which totals are averaged. By default totals
        are made as the model says, or else as unweighted means.
    """
    if not isinstance(fit, GlobalVARFit):
        raise InputError("A forecast report needs the fit of a Global VAR. Fit that model first.")
    found, overview = saving.target(path, PAGE_FORMATS, overwrite), fit.overview(by, weighted_by)
    parts = [_Variable(fit, overview, k) for k in range(len(fit.model.variables))]
    heading = f"Outlook to {overview.regions.periods[-1]}: {listing(part.name for part in parts)}"
    page, reword = Page(title or heading, subtitle(fit.data)), ReadersWords.about(fit)
    page.warnings(warnings_for_readers(fit))
    page.section("In brief")
    for part in parts:
        page.sentences(part.brief())
    for i, part in enumerate(parts):
        progress.report("Drawing the figures", i / len(parts))
        ending = f": {part.name}" if len(parts) > 1 else ""
        for section, add in (
            ("All regions together", part.add_nation),
            ("The groups of regions", part.add_groups),
            ("The regions", part.add_regions),
            ("How well the model did before", part.add_record),
        ):
            page.section(section + ending)
            add(page)
    add_appendix(
        page,
        fit.data,
        variables=fit.model.variables,
        method=[_method(fit), *reword.each(fit.notes, keep_first=False)],
        code=code or code_of(fit),
    )
    return page.save(found, overwrite)


def _method(fit: GlobalVARFit) -> str:
    sources = [
        "its past changes",
        *(["those of other regions"] if fit.shockable else []),
        *map(fit.data.variable_labels.of, fit.model.indicators),
    ]
    return (
        f"The forecasts come from a Global VAR, which carries each region on from "
        f"{listing(sources)}. It knows of no event that the data do not show yet."
    )


@dataclass(frozen=True, eq=False)
class _Variable:
    """The parts of the report on the variable at position `k`."""

    fit: GlobalVARFit
    overview: Overview
    k: int

    @property
    def column(self) -> str:
        return self.fit.model.variables[self.k]

    @property
    def name(self) -> str:
        return self.fit.data.variable_labels.of(self.column)

    @property
    def meaning(self) -> str:
        return self.fit.data.variable_labels.sentence(self.overview.groups.meaning, units=False)

    @cached_property
    def in_percent(self) -> bool:
        """Whether changes are relative. Those of a rate would be mistaken for points."""
        regions = self.overview.regions
        return regions.panel.is_positive and bool(regions.before[-1, self.k].max() > 100)

    @cached_property
    def decimals(self) -> int:
        """Three digits of a typical value: a forecast deserves no more."""
        typical = np.abs(self.overview.regions.before[-1, self.k]).mean() or 1
        return int(max(2 - np.floor(np.log10(typical)), 0))

    @property
    def unit(self) -> str:
        """What follows a change or an error in a sentence."""
        unit = self.fit.data.about.units.get(self.column, "")
        return f" {change_of(unit)}" if unit and not self.in_percent else ""

    def figure(self, value: float, sign: str = "") -> str:
        return f"{value:{sign}z,.{self.decimals}f}".replace("-", "−")

    def change(self, value: float) -> str:
        return f"{value:+z,.1f}%".replace("-", "−") if self.in_percent else self.figure(value, "+")

    def changes(self, outlook: Outlook) -> np.ndarray:
        """Steps × regions or groups."""
        before, after = outlook.before[:, self.k], outlook.forecasts[:, self.k]
        return 100 * (after / before - 1) if self.in_percent else after - before

    def brief(self) -> list[str]:
        totals, regions, labels = self.overview.totals, self.overview.regions, self.fit.data.labels
        low, high = map(self.figure, totals.bands[0, :, -1, self.k, 0])
        before, after = totals.before[-1, self.k, 0], totals.forecasts[-1, self.k, 0]
        is_open = totals.bands[0, 0, -1, self.k, 0] < before < totals.bands[0, 1, -1, self.k, 0]
        changes = self.changes(regions)[-1]
        ends = [
            f"{self.change(changes[i])}{self.unit} in {labels.iloc[i]}"
            for i in changes.argsort()[[0, -1]]
        ]
        shares = {"rise": (changes > 0).sum(), "fall": (changes < 0).sum()}
        moves = [f"to {verb} in {n:,}" for verb, n in shares.items() if n] or ["to move in none"]
        where = f"{listing(moves)} of the {len(changes):,} regions"
        if len(changes) in shares.values():
            where = f"to {'rise' if shares['rise'] else 'fall'} in all {len(changes):,} regions"
        late = labels[regions.panel.gaps[self.k, :, regions.panel.stop - 1]]
        return [
            f"For all regions together (their {self.meaning}), {self.name} is forecast to go from "
            f"{self.figure(before)} in {totals.base} to {self.figure(after)} in "
            f"{totals.periods[-1]}. It should lie between {low} and {high} in 19 cases out of 20"
            + (", so both a rise and a fall are possible." if is_open else "."),
            f"It is forecast {where}. The changes range from {ends[0]} to {ends[1]}.",
            f"The latest values are estimates for {listing(late, 3)}." if len(late) else "",
            "The forecasts were made to agree with official figures." if self.is_tied else "",
            self.verdict(),
        ]

    @property
    def is_tied(self) -> bool:
        return bool(self.fit.model.total) and self.k == 0

    def errors(self, record: Evaluation, by: str | None = None) -> pd.DataFrame:
        """The mean errors at the horizon of the model and of no change, and any coverage."""
        keys = (self.column, self.overview.regions.steps)
        table = record.accuracy(by).xs(keys, level=["variable", "horizon"])
        if by is None:
            table = pd.concat({"A single region, on average": table}).swaplevel()
        errors = 100 * table["mapfe"] if self.in_percent else table["mae"]
        found = pd.DataFrame({"model": errors["GVAR"], "no change": errors["no change"]})
        return found.assign(coverage=table["coverage"]["GVAR"] if "coverage" in table else np.nan)

    def error(self, value: float) -> str:
        return self.change(value).removeprefix("+")

    def verdict(self) -> str:
        if isinstance(record := self.overview.record, str):
            return "The series are too short to try such forecasts on the past, so take care."
        ours, naive, coverage = self.errors(record).iloc[0]
        rank = "better than" if ours < naive else "worse than"
        rank = "about as well as" if abs(ours - naive) <= _TIE * naive else rank
        words = (
            f"Tried on the past, the model did {rank} assuming no change: "
            f"{self.overview.regions.ahead} ahead it missed a region's value by "
            f"{self.error(ours)}{self.unit} on average, against {self.error(naive)}."
        )
        if not np.isnan(coverage):
            words += f" Its 95% ranges held {_share(coverage)} of the outcomes"
            words += ", so allow for more than they show." if coverage < 0.9 else "."
        return words

    def table(self, outlook: Outlook, at: Any, rows: list[str]) -> pd.DataFrame:
        """The forecasts at some steps and regions or groups."""
        before, after = (values[:, self.k][at] for values in (outlook.before, outlook.forecasts))
        low, high = (edge[:, self.k][at] for edge in outlook.bands[0])
        columns = {
            outlook.base: list(map(self.figure, before)),
            "Forecast": list(map(self.figure, after)),
            "Change": list(map(self.change, self.changes(outlook)[at])),
            "95% from": list(map(self.figure, low)),
            "95% to": list(map(self.figure, high)),
        }
        return pd.DataFrame(columns, rows)

    def fan(self, group: str) -> Curve:
        fan = self.overview.totals.fan(self.k).of(group)
        return replace(fan, xlabel="", ylabel=self.name)

    def add_nation(self, page: Page) -> None:
        totals = self.overview.totals
        figure = plot_curve(self.fan(self.overview.groups.names[0]))
        figure.set_size_inches(6.8, 3.8)
        page.figure(
            f"The past and the forecast of all regions' {self.meaning}",
            figure,
            "The line is the central forecast. The darkest band should hold one outcome in two, "
            "the next four in five, and the lightest 19 in 20.",
        )
        table = self.table(totals, (slice(None), 0), list(map(str, totals.periods)))
        page.table(
            "The forecast, period by period", table.iloc[:, 1:], f"The change is {totals.since}."
        )

    def add_groups(self, page: Page) -> None:
        totals, groups = self.overview.totals, self.overview.groups
        if groups.by is None:
            return
        kind = self.fit.data.variable_labels.of(groups.by)
        caption = f"Each row is its regions' {self.meaning}."
        if self.fit.model.bands == "calibrated" and (np.diff(groups.members.indptr) == 1).any():
            caption += (
                " A group's range rests on its own past errors, and a region's on those of all "
                "regions. So a group of one region need not have that region's range."
            )
        page.table(
            f"The forecast for {totals.periods[-1]}, by {kind}",
            self.table(totals, (-1, slice(None)), groups.labels),
            caption,
        )
        if len(groups.names) <= _MOST_FANS + 1:
            caption = "The bands are as above. Each panel has a scale of its own."
            page.figure("The past and the forecast of each group", self.fans(), caption)

    def fans(self) -> Figure:
        names = self.overview.groups.names[1:]
        across = min(len(names), _FANS_ACROSS)
        down = -(-len(names) // across)
        figure = new_figure((7.2, min(0.3 + 1.7 * down, 9.5)))
        for place, name in enumerate(names, 1):
            ax = figure.add_subplot(down, across, place)
            plot_curve(replace(self.fan(name), ylabel=""), ax=ax)
            if legend := ax.get_legend():
                legend.remove()
            ax.tick_params(labelsize="x-small")
            set_title(ax, name)
        return figure

    def add_regions(self, page: Page) -> None:
        regions, data = self.overview.regions, self.fit.data
        changes, last = self.changes(regions)[-1], regions.periods[-1]
        if data.shapes is not None:
            values = pd.Series(regions.forecasts[-1, self.k], data.regions)
            layer = MapLayer(values, f"{self.name}, {last}")
            page.figure(f"The forecast for {last}", plot_map(data, layer))
            label = f"Change from {regions.base} to {last}{', in %' if self.in_percent else ''}"
            layer = MapLayer(pd.Series(changes, data.regions), label, diverging=True)
            page.figure("The change that is forecast", plot_map(data, layer))
        order, most = np.argsort(-changes, kind="stable"), min(_MOST_NAMED, len(changes) // 2)
        top, bottom = order[:most], order[::-1][:most]
        ends = [
            (top, _ranking(changes[top], "rise most", "fall least", "highest")),
            (bottom, _ranking(-changes[bottom], "fall most", "rise least", "lowest")),
        ]
        for at, title in sorted(ends, key=lambda end: -np.abs(changes[end[0]]).mean()):
            names = data.labels.iloc[at].tolist()
            page.table(f"{title}, to {last}", self.table(regions, (-1, at), names))

    def add_record(self, page: Page) -> None:
        overview = self.overview
        if isinstance(record := overview.record, str) or record.totals is None:
            page.paragraph(self.verdict())
            return
        past = record.totals.forecasts().xs(
            (overview.totals.steps, self.column, overview.groups.names[0]), level=[1, 2, 3]
        )
        page.paragraph(
            f"The model was run again at {count(len(past), 'earlier date')}, from {past.index[0]} "
            f"to {past.index[-1]}, each time with the data up to that date. Its forecasts "
            f"{overview.totals.ahead} ahead are compared with what came, and with the simplest "
            "rule there is: to expect no change from "
            + ("the same season's" if len(overview.totals.panel.calendar.seasons) > 1 else "the")
            + " last value."
            + (" No official figures entered these forecasts." if self.is_tied else "")
        )
        totals = self.errors(record.totals, "region").set_axis(overview.groups.labels)
        errors = pd.concat([self.errors(record), totals])
        table = pd.DataFrame(
            {
                "Error of the model": errors["model"].map(self.error),
                "Error of no change": errors["no change"].map(self.error),
                "Outcomes in the 95% range": errors["coverage"].map(_share, "ignore"),
            }
        )
        page.table(
            "Past errors",
            table.dropna(axis=1),
            "An error is the average distance between forecast and outcome. Dates that lie close "
            "together share their surprises, so these figures are rough.",
        )
        calendar = overview.totals.panel.calendar
        x = calendar.axis(calendar.positions(past.index, "origins") + overview.totals.steps)
        came, *others = (
            Curve(x, past[column].to_numpy(), "Period that was forecast", self.name, label=label)
            for column, label in (
                ("actual", "What came"),
                ("GVAR", "Model"),
                ("no change", "No change"),
            )
        )
        if len(past) > 1:
            figure = plot_curve(replace(came, others=tuple(others)))
            figure.set_size_inches(6.8, 3.4)
            page.figure(
                f"All regions together, as forecast {overview.totals.ahead} earlier", figure
            )


def _share(share: float) -> str:
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _ranking(changes: np.ndarray, if_all: str, if_none: str, otherwise: str) -> str:
    """A title that is true of the regions at one end, whichever way they move."""
    if (changes > 0).all() or (changes < 0).all():
        return f"The regions that {if_all if changes[0] > 0 else if_none}"
    return f"The regions with the {otherwise} change"
