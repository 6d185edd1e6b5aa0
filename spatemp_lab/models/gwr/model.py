"""The options of `GWR`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import locate
from spatemp_lab.data.refusals import several_periods
from spatemp_lab.diagnostics import moran
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.linear.model import Regression
from spatemp_lab.models.shared.base import Example, option
from spatemp_lab.models.shared.changes import PredictsChanges
from spatemp_lab.models.shared.design import Design, outcome_values
from spatemp_lab.models.shared.local_coefficients import (
    HasLocalCoefficients,
    LocalCoefficients,
    clustering_in_words,
    place_names,
)
from spatemp_lab.models.shared.places import Places
from spatemp_lab.results import Curve, Fit, MapLayer
from spatemp_lab.text import number
from spatemp_lab.weights import Weights

_CLEAR_GAIN = 3  # in AICc
_MOST_REGIONS = 20_000  # each bandwidth tried costs a regression on all rows for every region


@dataclass(frozen=True, eq=False)
class _Smoother:
    """The local regressions at any bandwidth. `x` is divided by `scale`, for mgwr's solver."""

    centres: np.ndarray
    y: np.ndarray
    x: np.ndarray
    scale: np.ndarray
    options: Mapping[str, Any]

    def at(self, bandwidth: float) -> Any:
        """mgwr's model."""
        from mgwr.gwr import GWR

        y = self.y[:, np.newaxis]
        return GWR(self.centres, y, self.x, bandwidth, constant=False, n_jobs=1, **self.options)

    def aicc(self, bandwidth: float) -> float:
        """The corrected AIC; infinite where a local regression is singular or fits too well."""
        from scipy.linalg import LinAlgWarning

        from spatemp_lab.numerics.autoregression import normal_loglik

        progress.report(f"Trying a bandwidth of {number(bandwidth, 3)}", 0.4)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", category=LinAlgWarning)
                result = self.at(bandwidth).fit(lite=True)
        except (np.linalg.LinAlgError, LinAlgWarning):
            return np.inf
        size, used = len(self.y), result.influ.sum()
        if not 0 < used < size - 2:
            return np.inf
        loglik = normal_loglik(np.sum(result.resid_response**2), size)
        return float(-2 * loglik + 2 * size * (used + 1) / (size - used - 2))

    def search(self, narrowest: float, widest: float) -> dict[float, float]:
        """AICc on a grid that is then refined about its best point, since it has local minima."""
        tried: dict[float, float] = {}
        low, high = narrowest, widest
        for points in (11, 7, 7, 7):
            grid = np.geomspace(low, high, points)
            for bandwidth in (grid if self.options["fixed"] else grid.round()).tolist():
                if not any(np.isclose(bandwidth, list(tried))):
                    tried[bandwidth] = self.aicc(bandwidth)
            known = sorted(tried)
            best = known.index(min(known, key=tried.__getitem__))
            low, high = known[max(best - 1, 0)], known[min(best + 1, len(known) - 1)]
        return dict(sorted(tried.items()))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GWRFit(HasLocalCoefficients, Fit, PredictsChanges):
    """`params` are the global least-squares estimates; the model's own are `local_coefficients`."""

    design: Design
    local: LocalCoefficients
    smoother: _Smoother
    search: Mapping[float, float]

    @cached_property
    def _local(self) -> LocalCoefficients:
        return self.local

    def predict(self, data: RegionData | None = None, w: Weights | None = None) -> pd.Series:
        """xᵢβᵢ. `data` may hold changed regressors, or new regions with their shapes."""
        data = self.data if data is None else data
        x = self.design.own_columns(data)
        regions = data.frame.index.get_level_values(0)
        found = locate(regions, self.data.regions)
        coefficients = self.local.values.reset_index(drop=True).reindex(found).set_axis(regions)
        if (new := coefficients.isna().any(axis=1).to_numpy()).any():
            from mgwr.gwr import Kernel

            smoother, bandwidth = self.smoother, self.statistics["bandwidth"]
            points = Places(self.data, "GWR").of(data).loc[coefficients.index[new]].to_numpy()
            options = {"function" if k == "kernel" else k: v for k, v in smoother.options.items()}
            for i, row in enumerate(np.flatnonzero(new)):
                root = (
                    Kernel(i, smoother.centres, bandwidth, points=points, **options).kernel ** 0.5
                )
                local = smoother.x * root[:, np.newaxis]
                solved, _, rank, _ = np.linalg.lstsq(local, smoother.y * root)
                if rank < x.shape[1]:
                    raise InputError(
                        f"Too few of the fit's regions lie within the bandwidth of region "
                        f"{coefficients.index[row]}. Leave it out, or use an adaptive bandwidth."
                    )
                coefficients.iloc[row] = solved / smoother.scale
        mean = (x * coefficients.to_numpy()).sum(axis=1)
        return pd.Series(mean, index=data.frame.index, name=self.design.outcome)

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcome drawn anew from the local coefficients."""
        params = {**self.params.to_dict(), "sigma2": self.statistics["sigma2"]}
        offset = self.fitted - self.design.x @ self.params.to_numpy()
        return self.model.simulate(self.data, self.weights, params, seed, offset=offset)

    @property
    def _gain(self) -> float:
        return self.statistics["global_aicc"] - self.statistics["aicc"]

    def _findings(self) -> list[str]:
        better = (
            "The local regressions describe the map better than one for all regions: their AICc "
            f"is {number(self._gain, 3)} lower."
        )
        ranges = self.local.findings(self.design.outcome, place_names(self.data))
        return ranges + ([better] if self._gain >= _CLEAR_GAIN else [])

    def _worries(self) -> list[str]:
        said = (
            [
                "By AICc, one regression for all regions does about as well or better, so the "
                "pattern on the coefficients' maps may be noise. Report OLS."
            ]
            if self._gain < _CLEAR_GAIN
            else []
        )
        # Smoothing pulls Moran's I below zero, so this is a rule of thumb and no test.
        if (left := self.statistics.get("residual_moran", 0)) > max(0.1, self.nobs**-0.5):
            said.append(clustering_in_words(left, "Compare with SpatialError."))
        return said

    def _meaning_of_params(self) -> str:
        return "These are global least squares, for comparison. The local ones follow."

    def maps(self) -> dict[str, MapLayer]:
        """The coefficients, then fitted values and residuals."""
        return self.local.maps(self.design.outcome) | super().maps()

    def curves(self) -> dict[str, Curve]:
        """Each slope as a line per region, and the search for the bandwidth."""
        regressors = pd.DataFrame(self.design.x, columns=self.design.names)
        curves = self.local.curves(regressors, self.design.outcome)
        if self.search:
            x, y = np.array(list(self.search.items())).T
            shown = y <= y.min() + 4 * max(y[-1] - y.min(), 5)
            curves["Choice of bandwidth"] = Curve(
                x[shown],
                y[shown],
                xlabel=f"Bandwidth, in {_unit(self.model.adaptive, self.data)}",
                ylabel="AICc",
                mark=self.statistics["bandwidth"],
                description="A narrow bandwidth follows the noise, and a wide one misses the "
                "pattern. The lowest AICc weighs the two.",
            )
        return curves


def _unit(adaptive: bool, data: RegionData) -> str:
    return "regions" if adaptive else "km" if getattr(data.shapes, "crs", None) else "map units"


@dataclass(frozen=True, repr=False)
class GWR(Regression):
    """A regression for each region, in which nearer regions weigh more: βᵢ = (X'KᵢX)⁻¹X'Kᵢy.

    From Brunsdon, Fotheringham and Charlton (1998), computed by mgwr. The bandwidth of the kernel
    K minimises AICc unless it is given. Significance allows for the many overlapping tests
    (da Silva and Fotheringham 2016). Weights serve only for the residuals' Moran's I.

    >>> import spatemp_lab as sl
    >>> fit = sl.GWR("CRIME ~ INC + HOVAL").fit(sl.datasets.columbus())
    >>> fit.local_coefficients.shape
    (49, 3)
    """

    title: ClassVar[str] = "Geographically weighted (GWR)"
    rank: ClassVar[int] = 12
    example: ClassVar[Example] = Example("columbus", {"formula": "CRIME ~ INC + HOVAL"})
    idea: ClassVar[str] = (
        "yᵢ = xᵢβᵢ + εᵢ. Each region gets a regression of its own, in which nearby regions count "
        "most."
    )

    kernel: str = option(
        "choice",
        "Kernel",
        "Bisquare weights end at the bandwidth; the others only fade.",
        default="bisquare",
        choices={"bisquare": "Bisquare", "gaussian": "Gaussian", "exponential": "Exponential"},
        advanced=True,
    )
    adaptive: bool = option(
        "flag",
        "Adaptive bandwidth",
        "The bandwidth is a number of regions. Otherwise it is a distance in km.",
        default=True,
        advanced=True,
    )
    bandwidth: float | None = option(
        "number", "Bandwidth", "If empty, the one with the lowest AICc.", default=None
    )

    def fit(self, data: RegionData, w: Weights | None = None, **further: Any) -> GWRFit:
        """Estimate every region's coefficients."""
        overall = super().fit(data, None, **further)
        _require_one_map(data)
        design, index = overall.design, data.frame.index
        scale = np.sqrt((design.x**2).mean(axis=0))
        spherical = data.require_shapes("GWR").crs is not None
        options = {"kernel": self.kernel, "fixed": not self.adaptive, "spherical": spherical}
        centres, y = data.centres().to_numpy(), outcome_values(design, data)
        smoother = _Smoother(centres, y, design.x / scale, scale, options)
        bandwidth, search = self._bandwidth(smoother, data)

        progress.report("Fitting the local regressions", 0.7)
        result = smoother.at(bandwidth).fit()
        values, errors = (
            pd.DataFrame(table / scale, data.regions, design.names)
            for table in (result.params, result.bse)
        )
        caveat = "The threshold allows for testing every region."
        residuals = pd.Series(result.resid_response, index=index, name=design.outcome)
        described = {}
        if w is not None:  # no test: smoothing leaves the residuals negatively correlated
            described["residual_moran"] = moran(residuals.set_axis(data.regions), w).statistic
        how = "the one with the lowest AICc" if search else "as given"
        notes = [f"The bandwidth is {number(bandwidth)} {_unit(self.adaptive, data)}, {how}."]
        if result.aicc > (flat := _global_aicc(overall)) - _CLEAR_GAIN:
            notes.append(
                f"Global least squares has an AICc of {number(flat)}, so letting the "
                "coefficients vary gains little or nothing."
            )
        narrowest = search and bandwidth == min(b for b, aicc in search.items() if aicc < np.inf)
        return GWRFit(
            model=self,
            data=overall.data,
            weights=w,
            params=overall.params,
            cov=overall.cov,
            df_resid=overall.df_resid,
            residuals=residuals,
            fitted=y - residuals,
            design=design,
            local=LocalCoefficients(values, errors, float(result.critical_tval()), caveat),
            smoother=smoother,
            search=search,
            statistics={
                "bandwidth": bandwidth,
                "effective_parameters": float(result.tr_S),
                "sigma2": float(result.sigma2),
                "r2": float(result.R2),
                "aicc": float(result.aicc),
                "global_aicc": flat,
                **described,
            },
            notes=(*design.notes, *notes),
            warnings=(
                ("The search ended on the narrowest bandwidth that can be fitted.",)
                if narrowest
                else ()
            ),
        )

    def _bandwidth(self, smoother: _Smoother, data: RegionData) -> tuple[float, dict[float, float]]:
        from spatemp_lab.weights.ground import Ground

        size, terms = smoother.x.shape
        if self.bandwidth is None:
            limits: Any = (min(terms + 2, size), size)
            if not self.adaptive:
                ground = Ground(data, "GWR")
                limits = (ground.reach(terms) / 2, 2 * ground.reach(size - 1))
            search = smoother.search(*limits)
            bandwidth = min(search, key=search.__getitem__)
        else:
            bandwidth, search = self.bandwidth, {}
            if not 0 < bandwidth < np.inf or (
                self.adaptive and bandwidth not in range(2, size + 1)
            ):
                wanted = f"a number of regions from 2 to {size}" if self.adaptive else "above zero"
                raise InputError(f"The bandwidth must be {wanted}, not {bandwidth:g}.")
        if (search[bandwidth] if search else smoother.aicc(bandwidth)) == np.inf:
            raise InputError(
                f"With a bandwidth of {number(bandwidth)}, some local regressions have too few "
                "regions, or a regressor that is constant among them. Widen the bandwidth, or "
                "leave out dummies that divide the map.",
                (
                    [Remedy("Choose the bandwidth by AICc", "model", options={"bandwidth": None})]
                    if not search
                    else []
                ),
            )
        return bandwidth, search


def _global_aicc(fit: Fit) -> float:
    size = len(fit.params) + 1
    return fit.statistics["aic"] + 2 * size * (size + 1) / max(fit.nobs - size - 1, 1)


def _require_one_map(data: RegionData) -> None:
    if len(data.periods) > 1:
        raise several_periods("GWR describes one map", data, "use Regimes or Expansion")
    if len(data.regions) > _MOST_REGIONS:
        raise InputError(
            f"GWR takes up to {_MOST_REGIONS:,} regions, since its time grows with their square. "
            "Select a part of the map, or use Expansion."
        )
