"""The fit of a geographically weighted regression."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData
from spatemp_lab.data.keys import locate
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.formula_fit import FormulaFit
from spatemp_lab.models.gwr.marginal import LocalMarginal
from spatemp_lab.models.gwr.smoother import Smoother
from spatemp_lab.models.shared.changes import PredictsChanges
from spatemp_lab.models.shared.design import Design
from spatemp_lab.models.shared.local_coefficients import HasLocalCoefficients, LocalCoefficients
from spatemp_lab.models.shared.places import Places
from spatemp_lab.weights import Weights

LOCAL = "local coefficients"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GWRFit(HasLocalCoefficients, FormulaFit, PredictsChanges):
    """A regression for each region, with its `local_coefficients`.

    `params` are the global least-squares estimates. `search` has the AICc of each bandwidth tried.
    """

    design: Design
    by_region: LocalCoefficients
    smoother: Smoother
    search: Mapping[float, float]

    @cached_property
    def local(self) -> LocalCoefficients:
        return self.by_region

    @cached_property
    def variable_impacts(self) -> LocalMarginal:
        bandwidth, sigma2 = self.statistics["bandwidth"], self.statistics["sigma2"]
        return LocalMarginal(
            self.design,
            self.local.values.to_numpy(),
            self.smoother,
            bandwidth,
            sigma2,
            self._draws_of(LOCAL),
        )

    def predict(self, data: RegionData | None = None, w: Weights | None = None) -> pd.Series:
        """xᵢβᵢ. `data` may hold changed regressors, or new regions with their shapes.

        Parameters
        ----------
        data
            Other data, perhaps with changed regressors; by default the fit's own.
        w
            Not used, since distances come from the shapes.

        Returns
        -------
        Series
            The expected outcome, indexed like the data.
        """
        data = self.data if data is None else data
        x = self.design.own_columns(data)
        regions = data.frame.index.get_level_values(0)
        found = locate(regions, self.data.regions)
        coefficients = self.local.values.reset_index(drop=True).reindex(found).set_axis(regions)
        if (new := coefficients.isna().any(axis=1).to_numpy()).any():
            smoother, bandwidth = self.smoother, self.statistics["bandwidth"]
            points = Places(self.data, "GWR").of(data).loc[coefficients.index[new]].to_numpy()
            for i, row in enumerate(np.flatnonzero(new)):
                progress.report("Predicting for the new regions", i / len(points))
                root = smoother.kernel.around(points[i], bandwidth) ** 0.5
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
        """The data with their outcome drawn anew from the local coefficients.

        Parameters
        ----------
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        params = {**self.params.to_dict(), "sigma2": self.statistics["sigma2"]}
        offset = self.fitted - self.design.x @ self.params.to_numpy()
        return self.model.simulate(self.data, self.weights, params, seed, offset=offset)
