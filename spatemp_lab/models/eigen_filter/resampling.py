"""The bootstrap of a filter, which selects the patterns anew in every draw."""

from __future__ import annotations

from spatemp_lab.models.eigen_filter.fit import FilterFit
from spatemp_lab.results.resampler import Errors, Resampler


class FilterResampler(Resampler[FilterFit]):
    """Wild for one map of any numbers. Counts, and a panel's lasting errors, follow the model."""

    def __init__(self, fit: FilterFit, errors: Errors = "auto", by: str | None = None) -> None:
        self.allows_wild = fit.model.family == "gaussian" and len(fit.data.periods) < 2
        super().__init__(fit, errors, by)

    @property
    def description(self) -> str:
        return f"{super().description} The patterns are selected anew in each."
