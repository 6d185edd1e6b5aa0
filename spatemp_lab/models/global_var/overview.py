"""All that a fit says unasked about the future: its outlook, and the record behind it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from spatemp_lab.errors import InputError
from spatemp_lab.models.global_var import backtest
from spatemp_lab.models.global_var.evaluation import Evaluation
from spatemp_lab.models.global_var.outlook import FAN_LEVELS, Bootstrap, Outlook
from spatemp_lab.models.global_var.totals import Groups
from spatemp_lab.models.global_var.trials import Trials

_MOST_COVERED = 1000  # series up to which the track record tries the bootstrap's intervals too


@dataclass(frozen=True, eq=False)
class Overview:
    """The outlook of the `regions` and of the `totals` of the `groups`, with their track record."""

    regions: Outlook
    totals: Outlook
    groups: Groups
    _trials: Trials

    @cached_property
    def record(self) -> Evaluation | str:
        """The latest past forecasts beside those of "regions alone", or why there are none."""
        whole = self._trials.whole
        alone = replace(whole, model=backtest.alone(whole.model))
        calibrated = whole.model.bands == "calibrated"
        draws = 100 if calibrated or whole.panel.y[..., 0].size <= _MOST_COVERED else 0
        bands = backtest.Bands(FAN_LEVELS[0], calibrated, Bootstrap(draws))
        try:
            plan = backtest.Plan.of([whole, alone], None, [1, self.regions.steps], None)
            return backtest.evaluate(
                self._trials, {"regions alone": alone}, plan, self.groups, bands
            )
        except InputError as error:
            return str(error)
