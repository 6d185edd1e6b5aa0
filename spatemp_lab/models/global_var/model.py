"""The options of a Global VAR."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.errors import InputError, whole_number
from spatemp_lab.models.global_var.assessment import fields
from spatemp_lab.models.global_var.fit import GlobalVARFit
from spatemp_lab.models.global_var.inputs import Panel
from spatemp_lab.models.global_var.presentation import GlobalVARPresenter
from spatemp_lab.models.global_var.resampling import GlobalVARResampler
from spatemp_lab.models.global_var.simulation import from_params
from spatemp_lab.models.global_var.totals import Groups
from spatemp_lab.models.global_var.trials import Trials
from spatemp_lab.models.global_var.window import Window
from spatemp_lab.models.shared import options
from spatemp_lab.models.shared.base import Example, Label, Model, option
from spatemp_lab.text import listing
from spatemp_lab.weights.by_variable import AnyWeights

_BY_HAND = {"automatic": (False,)}
_WITH_TOTALS = {"totals": ("sum", "mean")}


@dataclass(frozen=True, repr=False)
class GlobalVAR(Model):
    """Forecasts from a small VAR per region, tied to the neighbours' average y* = W y:

        Δyᵢₜ = gᵢ Δyᵢ,ₜ₋₁ + gᵢ* Δy*ᵢ,ₜ₋₁ + constant + seasons + breaks + bᵢ xᵢ,ₜ₋ₗ + εᵢₜ.

    Each region is fitted by least squares, and all are forecast together (Schanne 2015, ch. 5).
    The error-correction form adds hᵢ yᵢ,ₜ₋₁ + hᵢ* y*ᵢ,ₜ₋₁. A dominant region enters all the
    others' equations, lagged and at once. Partial pooling draws the regions' coefficients towards
    their mean, and ``automatic=True`` chooses lags and pooling by the model's own past forecasts.

    >>> import spatemp_lab as sl
    >>> data = sl.datasets.us_income()
    >>> fit = sl.GlobalVAR(["income"], logs=True, since=1960).fit(data, sl.weights.queen(data))
    >>> fit.forecast(2).loc["39", "income"].round().to_dict()
    {2010: 35158.0, 2011: 35628.0}
    """

    title: ClassVar[str] = "Forecasts (Global VAR)"
    rank: ClassVar[int] = 60
    resampler: ClassVar = GlobalVARResampler
    idea: ClassVar[str] = (
        "Δyₜ = g Δyₜ₋₁ + g* W Δyₜ₋₁ + season + ε in each region. All are forecast together."
    )
    example: ClassVar[Example] = Example(
        "us_income", {"variables": ("income",), "logs": True, "since": "1960"}
    )

    later_start_values: ClassVar[Mapping[str, Any]] = {
        "automatic": True,
        "bands": "calibrated",
        "totals": "mean",
    }

    variables: Sequence[str] = option("columns", "Variables", "A few missing values are filled in.")
    lags: int | Sequence[int] = option(
        "lags",
        "Lags",
        "One number means all lags up to it. A list such as 1, 2, 3, 12 names single lags.",
        1,
        when=_BY_HAND,
        advanced=True,
    )
    form: Literal["differences", "levels", "error-correction"] = option(
        "choice",
        "Form",
        "Differences suit series that wander. Error correction lets their levels pull them back.",
        default="differences",
        choices={
            "differences": "Differences",
            "levels": "Levels",
            "error-correction": "Error correction",
        },
        advanced=True,
    )
    logs: bool = option(
        "flag", "Take logs", "Forecasts come back in the variables' units.", False, advanced=True
    )
    horizon: int | None = option(
        "integer", "Horizon", "Periods to forecast. Empty: a year, or five of yearly data.", None
    )
    criterion: Literal["aic", "bic", "hq"] | None = option(
        "choice",
        "Choose the lags",
        "One number of lags for all regions, up to those given.",
        default=None,
        choices={None: "No", "aic": "By AIC", "bic": "By BIC", "hq": "By Hannan–Quinn"},
        when=_BY_HAND,
        advanced=True,
    )
    spatial: bool = option(
        "flag", "Neighbours", "Without them, each region stands alone.", True, advanced=True
    )
    seasons: bool = options.seasons_option()
    since: Label | None = option(
        "text",
        "Since",
        "The first period to use. Indicators may reach further back.",
        None,
        advanced=True,
    )
    breaks: Label | Sequence[Label] | None = options.breaks_option(
        "From each, the constant differs. In differences, that changes the growth."
    )
    dominant: Label | None = option(
        "text",
        "Dominant region",
        "The id of a region that moves all the others.",
        None,
        advanced=True,
    )
    indicators: Sequence[str] = option(
        "columns", "Indicators", "Columns that move ahead of the variables.", (), advanced=True
    )
    leads: Mapping[str, float] | None = option(
        "values",
        "Leads",
        "Periods by which an indicator is ahead. Empty: chosen by region.",
        None,
        advanced=True,
    )
    longest_lead: int | None = option(
        "integer",
        "Longest lead",
        "To choose from. Empty: a year, or two of yearly data.",
        None,
        advanced=True,
    )
    indicator_changes: bool = option(
        "flag",
        "Indicators as changes",
        "For indicators that wander, such as an index.",
        False,
        advanced=True,
    )
    unknown: Literal["forecast", "hold"] = option(
        "choice",
        "Indicators' future",
        "For horizons beyond an indicator's lead.",
        default="forecast",
        choices={"forecast": "Forecast from its past", "hold": "Hold its last value"},
        advanced=True,
    )
    automatic: bool = option(
        "flag",
        "Automatic lags and pooling",
        "Takes the setting whose past forecasts were best. Without it, you set them.",
        False,
    )
    pooling: Literal["none", "partial"] = option(
        "choice",
        "Pooling",
        "Partial pooling draws each region's coefficients towards the mean of all.",
        default="none",
        choices={"none": "None", "partial": "Partial"},
        when=_BY_HAND,
        advanced=True,
    )
    cointegration_rank: int | None = option(
        "integer",
        "Cointegration rank",
        "The number of long-run relations in a region. Empty: one for each variable.",
        None,
        when={"form": ("error-correction",), "pooling": ("none",), **_BY_HAND},
        advanced=True,
    )
    bands: Literal["bootstrap", "calibrated"] = option(
        "choice",
        "Bands",
        "The bootstrap trusts the model. Calibrated bands are as wide as its past errors.",
        default="bootstrap",
        choices={"bootstrap": "Bootstrap", "calibrated": "Calibrated on past errors"},
        advanced=True,
    )
    totals: Literal["sum", "mean"] | None = option(
        "choice",
        "Totals",
        "Forecasts for all regions together and for groups. Sum counts, and average rates.",
        default=None,
        choices={None: "None", "sum": "Sum of the regions", "mean": "Mean of the regions"},
        advanced=True,
    )
    totals_by: str | None = option(
        "column",
        "Totals by",
        "The column that names groups of regions, such as states.",
        None,
        when=_WITH_TOTALS,
        takes_text=True,
    )
    weighted_by: str | None = option(
        "column",
        "Means weighted by",
        "For a rate, what it is a share of, such as the labour force.",
        None,
        when={"totals": ("mean",)},
        advanced=True,
    )
    total: Mapping[str, float] | None = option(
        "values",
        "Official figures",
        "The first variable's forecasts add up to these. Write 2022 = 5.3 for all regions, and "
        "2022[Bavaria] = 3.1 for a group.",
        None,
        when=_WITH_TOTALS,
        advanced=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.variables:
            raise InputError("Choose at least one variable to forecast.")
        names = [*self.variables, *self.indicators]
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise InputError(
                f"{listing(twice)} appears twice among the variables and indicators. Name it once."
            )
        if isinstance(self.lags, int):
            whole_number("lags", self.lags, int(self.form == "levels"))
        elif self.lags:
            lags = {whole_number("Each of the lags", lag, 1) for lag in self.lags}
            object.__setattr__(self, "lags", tuple(sorted(lags)))
        else:
            raise InputError("The list of lags is empty. Name some, or use lags=0.")
        if whole_number("cointegration_rank", self.cointegration_rank or 0, 0) > len(
            self.variables
        ):
            raise InputError(
                f"The cointegration rank is {self.cointegration_rank}, and can be at most the "
                f"number of variables, {len(self.variables)}."
            )
        for name in ("horizon", "longest_lead"):
            if getattr(self, name) is not None:
                whole_number(name, getattr(self, name), 1)
        for name, lead in (self.leads or {}).items():
            if name not in self.indicators:
                raise InputError(f"leads names {name!r}. Add it to the indicators, or remove it.")
            whole_number(f"The lead of {name!r}", lead, 0)

    @classmethod
    def start_values(cls, data: RegionData, formula: str) -> dict[str, Any]:
        """One nearly complete series that moves in every region: unemployment, if the data have it.

        The form also starts with the automatic setting, calibrated bands and the regions' mean.

        Parameters
        ----------
        data
            The regions' data.
        formula
            A regression's formula on these data.

        Returns
        -------
        dict[str, Any]
            Values for the model's fields, by name.
        """

        def moves(name: str) -> bool:
            by_region = data[name].astype(float).groupby(level=0)
            is_complete = by_region.count().min() >= 2 / 3 * len(data.periods)
            return is_complete and (by_region.max() > by_region.min()).all()

        likely = sorted(data.numeric_columns, key=lambda n: not re.match("(?i)un(emp|rate)", n))
        names = [next(filter(moves, likely), likely[0])] if likely else []
        logs = all((data[name].dropna() > 0).all() for name in names)
        return {"variables": tuple(names), "logs": logs, **cls.later_start_values}

    def fit(self, data: RegionData, w: AnyWeights) -> GlobalVARFit:
        """Estimate every region's equations. `w` may map each variable to its own weights.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, or a mapping from each variable to its own.

        Returns
        -------
        GlobalVARFit
            The estimates, with their forecasts and impulse responses.
        """
        progress.report("Checking the input", 0.1)
        window = self._whole(data, w)
        rows, calendar = window.rows(), window.panel.calendar
        if outside := [
            calendar.name(p) for p in window.panel.breaks if not rows[0] < p <= rows[-1]
        ]:
            raise InputError(
                f"A break needs periods before it and from it on, and {listing(outside)} has not. "
                f"Choose one {calendar.stretch(rows[1], window.stop)}."
            )
        progress.report("Fitting the regions", 0.3)
        fit = GlobalVARFit(presenter=GlobalVARPresenter, **fields(Trials(window), data, w))
        if self.totals:
            Groups.of(data, window.panel, self.totals_by, self.weighted_by, self.totals == "mean")
        if self.total:
            fit.forecast()  # which refuses figures that cannot be met
        return fit

    def simulate(
        self, data: RegionData, w: AnyWeights, params: Mapping[str, Any], seed: int | None = None
    ) -> RegionData:
        """Draw the variables on from their first periods, which are kept.

        `params` holds coefficients as a fit names them, such as "W.D.y(-1)[y]"; the others are
        zero. "sigma2[y]" is an error variance and "lead[x]" an indicator's lead. Each is a number
        or a Series by region. "correlation" is that of any two regions' errors.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.
        params
            The parameters by name.
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        model = self
        if self.automatic:  # the lags are those that the parameters name
            change = "" if self.form == "levels" else r"D\."
            term = re.compile(rf"(?:W\.|dominant\.)?{change}.*?\(-(\d+)\)\[")
            lags = [int(found[1]) for found in map(term.match, params.keys()) if found]
            model = replace(self, automatic=False, lags=lags or int(self.form == "levels"))
        return from_params(model._whole(data, w), data, params, seed)

    def _whole(self, data: RegionData, w: AnyWeights) -> Window:
        panel = Panel.of(self, data, w)
        return Window(panel, self, panel.first, panel.stop, foresight=True)
