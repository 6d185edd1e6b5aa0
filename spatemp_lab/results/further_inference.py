"""What every fit can add to its table of estimates: tests, combinations and a bootstrap."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import pandas as pd

from spatemp_lab.results.bootstrap import Bootstrap, bootstrap, resampler_of
from spatemp_lab.results.inference import Draws
from spatemp_lab.results.resampler import Errors
from spatemp_lab.results.restrictions import WaldTest, combinations, wald


class FurtherInference:
    """These methods of `Fit`."""

    bootstrapped: Bootstrap | None

    def wald(self, restrictions: str | Sequence[str]) -> WaldTest:
        """Wald's test that all these restrictions on the parameters hold.

        The statistic is r'(JVJ')⁻¹r, where r holds each left side minus its right, J their
        derivatives and V the fit's covariance. It is χ², or an F ratio where the fit uses Student's
        t. A bootstrapped fit takes the p-value from its draws.

        Parameters
        ----------
        restrictions
            Equations in the names of `params`, such as ``"W.x = -rho * x"`` or ``"a = b = 0"``.
            Several go in a list, or between commas. Names need no quotes, unless they are numbers:
            those go between backticks.

        Returns
        -------
        WaldTest
            The test. Its `table` has an interval for each left side minus its right.

        Examples
        --------
        >>> import spatemp_lab as sl
        >>> fit = sl.OLS("CRIME ~ INC + HOVAL").fit(sl.datasets.columbus())
        >>> round(fit.wald("INC = HOVAL").p_value, 4)
        0.0017
        """
        return wald(self, restrictions)

    def combine(self, expressions: str | Sequence[str], level: float = 0.95) -> pd.DataFrame:
        """Sums, differences, products or ratios of the parameters, with confidence intervals.

        The intervals follow the delta method, or the draws of a bootstrapped fit.

        Parameters
        ----------
        expressions
            Such as ``"x + W.x"`` or ``"x / (1 - rho)"``, written as for `wald`.
        level
            The share that an interval covers, such as 0.95.

        Returns
        -------
        DataFrame
            A row for each expression, with the columns of `tidy`.
        """
        return combinations(self, expressions, level)

    def bootstrap(
        self,
        runs: int = 999,
        seed: int | None = 0,
        *,
        errors: Errors = "auto",
        by: str | None = None,
        workers: int | None = None,
    ) -> Self:
        """This fit with standard errors, intervals and bands from a bootstrap.

        The model is fitted again to each of `runs` data sets that are simulated from the fit. Each
        refit gives t* = (θ* − θ̂) / s*, and the intervals are the percentiles of θ̂ − t* s: the
        bootstrap-t (Hall 1992). They allow for bias, and the estimates stay as they are. The result
        is the same for any number of `workers`, and on a Dask cluster.

        Parameters
        ----------
        runs
            The number of draws.
        seed
            It fixes the random draws.
        errors
            "wild" gives the residuals random signs, which keeps unequal variances. "model" draws
            errors as the model describes them. "auto" is wild where the residuals allow.
        by
            What shares a sign: "row", "region", "time", "distance", or a column of clusters,
            which comes first if it has one of these names. By default the fit's own clusters, or
            else what suits the model and the data.
        workers
            The number of processes, or -1 for one per core.

        Returns
        -------
        Fit
            A fit of the same class. Its `bootstrapped` holds the bias and counts failed draws.

        Examples
        --------
        >>> import spatemp_lab as sl
        >>> data = sl.datasets.columbus()
        >>> fit = sl.SpatialLag("CRIME ~ INC + HOVAL").fit(data, sl.weights.queen(data))
        >>> drawn = fit.bootstrap(runs=99)
        >>> drawn.bootstrapped.failed, bool(drawn.bootstrapped.bias["rho"] < 0)
        (0, True)
        """
        return bootstrap(resampler_of(self, errors, by), runs, seed, workers)

    def _draws_of(self, name: str) -> Draws | None:
        """The draws of a further set of the resampler's `estimates`, if the fit has them."""
        return self.bootstrapped.further.get(name) if self.bootstrapped else None
