"""The options of `GWR`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import moran
from spatemp_lab.models.engines.linear.fit import LinearFit
from spatemp_lab.models.engines.linear.model import LinearModel
from spatemp_lab.models.gwr.estimation import CLEAR_GAIN, critical_t, estimate, global_aicc
from spatemp_lab.models.gwr.fit import GWRFit
from spatemp_lab.models.gwr.inputs import bandwidth_unit, require_one_map, require_room
from spatemp_lab.models.gwr.kernels import Kernel
from spatemp_lab.models.gwr.presentation import GWRPresenter
from spatemp_lab.models.gwr.resampling import GWRResampler
from spatemp_lab.models.gwr.smoother import Smoother
from spatemp_lab.models.shared.base import Example, option
from spatemp_lab.models.shared.local_coefficients import (
    LocalCoefficients,
)
from spatemp_lab.text import number
from spatemp_lab.weights import Weights


@dataclass(frozen=True, repr=False)
class GWR(LinearModel):
    """A regression for each region, in which nearer regions weigh more: βᵢ = (X'KᵢX)⁻¹X'Kᵢy.

    From Brunsdon, Fotheringham and Charlton (1998), with the conventions of mgwr. The bandwidth of
    the kernel K minimises AICc unless it is given. Significance allows for the many overlapping
    tests (da Silva and Fotheringham 2016). Weights serve only for the residuals' Moran's I.

    >>> import spatemp_lab as sl
    >>> fit = sl.GWR("CRIME ~ INC + HOVAL").fit(sl.datasets.columbus())
    >>> fit.local_coefficients.shape
    (49, 3)
    """

    title: ClassVar[str] = "Geographically weighted (GWR)"
    rank: ClassVar[int] = 12
    resampler: ClassVar = GWRResampler
    example: ClassVar[Example] = Example("columbus", {"formula": "CRIME ~ INC + HOVAL"})
    idea: ClassVar[str] = (
        "yᵢ = xᵢβᵢ + εᵢ. Each region gets a regression of its own, in which nearby regions count "
        "most."
    )

    kernel: Literal["bisquare", "gaussian", "exponential"] = option(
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

    def fit(
        self,
        data: RegionData,
        w: Weights | None = None,
        *,
        context: Weights | None = None,
        error: Weights | None = None,
    ) -> GWRFit:
        """Estimate every region's coefficients.

        Parameters
        ----------
        data
            The regions' data.
        w
            The weights, which say who neighbours whom.
        context
            The weights of the regressors' lags, where they differ from `w`.
        error
            The weights of the errors, where they differ from `w`.

        Returns
        -------
        GWRFit
            The estimates, with their tables, maps and curves.
        """
        problem, fields = self._estimate(self._design(data), data, None, context, error)
        overall = LinearFit(**fields)
        require_one_map(data)
        design, index = overall.design, data.frame.index
        scale = np.sqrt((design.x**2).mean(axis=0))
        spherical = data.require_shapes("GWR").crs is not None
        require_room(*design.x.shape)
        kernel = Kernel(data.centres().to_numpy(), spherical, self.kernel, self.adaptive)
        y = problem.y
        smoother = Smoother(kernel, y, design.x / scale, scale)
        bandwidth, result, search = estimate(self.bandwidth, smoother, data)

        values, errors = (
            pd.DataFrame(table, data.regions, design.names)
            for table in (result.coefficients, np.sqrt(result.sigma2 * result.variances))
        )
        caveat = "The threshold allows for testing every region."
        residuals = pd.Series(result.residuals, index=index, name=design.outcome)
        described = {}
        if w is not None:  # no test: smoothing leaves the residuals negatively correlated
            described["residual_moran"] = moran(residuals.set_axis(data.regions), w).statistic
        how = "the one with the lowest AICc" if search else "as given"
        notes = [
            f"The bandwidth is {number(bandwidth)} {bandwidth_unit(self.adaptive, data)}, {how}."
        ]
        if result.aicc > (flat := global_aicc(overall)) - CLEAR_GAIN:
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
            presenter=GWRPresenter,
            by_region=LocalCoefficients(values, errors, critical_t(result), caveat),
            smoother=smoother,
            search=search,
            statistics={
                "bandwidth": bandwidth,
                "effective_parameters": result.parameters,
                "sigma2": result.sigma2,
                "r2": float(1 - np.mean(result.residuals**2) / y.var()),
                "aicc": result.aicc,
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
