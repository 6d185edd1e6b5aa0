"""What the studies share: named cases, and how their results show themselves."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, require_choice
from spatemp_lab.labels import Labels
from spatemp_lab.models import Model
from spatemp_lab.report.columns import row_label
from spatemp_lab.report.intervals import plot_intervals
from spatemp_lab.results.estimates import TOTAL
from spatemp_lab.summary import Summarised, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Case = TypeVar("Case")
_MOST_SHOWN = 9


class Study(Summarised):
    """The result of many fits.

    `table` has a row per quantity and case. `data` gives the variables their labels. A report takes
    its `heading`, its `plot_caption`, and the `models` by their role.
    """

    table: pd.DataFrame
    warnings: tuple[str, ...]
    data: RegionData | None = None
    heading: ClassVar[str] = "A study"
    plot_caption: ClassVar[str] = ""

    @property
    def models(self) -> dict[str, Model]:
        """The models that were fitted or drawn from, by their role."""
        return {}

    @property
    def _labels(self) -> Labels:
        return Labels() if self.data is None else self.data.variable_labels

    def _label(self, name: str) -> str:
        return row_label(name, self._labels)

    def _plot(self, rows: pd.DataFrame, marks: pd.Series, across: int) -> Figure:
        return plot_intervals(rows.rename(self._label, level=0), marks.rename(self._label), across)

    @property
    @abstractmethod
    def title(self) -> str:
        """What was done, in a line."""

    @abstractmethod
    def in_words(self) -> tuple[str, ...]:
        """What the study found."""

    @abstractmethod
    def plot(self, names: str | Sequence[str] | None = None, across: int = 3) -> Figure:
        """A panel for each of the quantities named, by default the main ones."""

    @property
    def names(self) -> list[str]:
        """The quantities: spatial parameters first, then total impacts, and the intercept last."""
        spatial = ("rho", "lambda", "eta", "spillover")
        return sorted(
            self.table.index.unique(0),
            key=lambda name: (
                name.partition("[")[0] not in spatial,
                not name.startswith(TOTAL),
                name == "Intercept",
            ),
        )

    def _rows(self, names: str | Sequence[str] | None) -> pd.DataFrame:
        if names is None:
            names = [name for name in self.names if name != "Intercept"][:_MOST_SHOWN] or self.names
        names = [names] if isinstance(names, str) else list(names)
        for name in names:
            require_choice("quantity", name, self.names)
        return self.table.loc[names]

    def summary(self) -> Summary:
        """Everything worth reading, for `print` or a notebook."""
        tables = {"Results": self.table.loc[self.names].rename(self._label, level=0)}
        return Summary(self.title, self.warnings, tables=tables, words=self.in_words()).labelled(
            self._labels
        )


def named_cases(
    what: str, cases: Iterable[Case] | Mapping[str, Case], name_of: Callable[[Case], str]
) -> dict[str, Case]:
    """The cases by name. Those of a list are named after themselves, and numbered if need be."""
    if isinstance(cases, Mapping):
        pairs = [(str(name), case) for name, case in cases.items()]
    else:
        listed: Any = (
            cases if isinstance(cases, Iterable) and not isinstance(cases, str) else [cases]
        )
        pairs = [(name_of(case), case) for case in listed]
    if not pairs:
        raise InputError(f"There are no {what}. Pass a list of them, or a dict with their names.")
    if len(dict(pairs)) < len(pairs):
        pairs = [(f"({i}) {name}", case) for i, (name, case) in enumerate(pairs, 1)]
    return dict(pairs)


def require_model(model: object) -> Model:
    """Refuse anything but a model."""
    if not isinstance(model, Model):
        hint = " Of a fit, pass fit.model." if hasattr(model, "model") else ""
        raise InputError(
            f"Expected a model such as sl.SpatialLag('y ~ x'), not {type(model).__name__}.{hint}"
        )
    return model
