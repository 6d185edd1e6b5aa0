"""The profile likelihood of a regression with random region effects.

With φ = σ²_μ/σ², the mean of a region with T rows has 1 + Tφ times the variance that it would have
without its effect. So the rows that stand for such means shrink by the root of that, and the
likelihood gains −½ ln(1 + Tφ) for each region.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spatemp_lab.numerics.ascent import ascend
from spatemp_lab.numerics.autoregression import Maximum, Profile
from spatemp_lab.numerics.jacobian import Logit

_SCAN = np.linspace(0.25, 10.25, 21)  # of asinh √φ, which makes φ = 0 a point like any other


@dataclass(frozen=True)
class RandomMaximum(Maximum):
    """A maximum with its variance ratio φ."""

    ratio: float = 0.0


@dataclass(frozen=True, kw_only=True)
class RandomProfile(Profile):
    """A profile whose maximum is also over φ.

    `lengths` gives each row of `columns` the T of the regions whose means it stands for, or zero
    for the deviations from the means. `counts[T]` is the number of regions with T rows.
    """

    lengths: np.ndarray
    counts: np.ndarray

    def at(self, ratio: float) -> Profile:
        """The profile of the quasi-demeaned data, which lacks `penalty`."""
        columns = self.columns / np.sqrt(1 + ratio * self.lengths)[:, np.newaxis]
        return Profile(columns, self.nobs, self.periods, None, self.lag, self.error, self.used)

    def penalty(self, ratio: float) -> float:
        """What the variance of the effects takes from the log-likelihood."""
        return float(self.counts @ np.log1p(ratio * np.arange(len(self.counts))) / 2)

    def _best_with(self, ratio: float) -> RandomMaximum:
        peak = self.at(ratio).maximise()
        loglik = peak.loglik - self.penalty(ratio)
        return RandomMaximum(peak.rho, peak.lam, loglik, peak.peaks, ratio)

    def maximise(self) -> RandomMaximum:
        """Climb from the pooled and from the within estimates, since each can lead to a peak of
        its own (Breusch 1987)."""
        scales = {i: Logit(*j.window) for i, j in enumerate((self.lag, self.error)) if j}

        def loglik(point: np.ndarray) -> float:
            values, ratio = [0.0, 0.0], np.sinh(point[-1]) ** 2
            for (i, scale), logit in zip(scales.items(), point, strict=False):
                values[i] = scale.rho(logit)
            return float(self.at(ratio)(*values)) - self.penalty(ratio)

        pooled, summits = self._best_with(0.0), []
        for start in (pooled, self._best_with(1e6)):
            values = (start.rho, start.lam)
            with np.errstate(divide="ignore"):
                logits = np.clip([s.of(np.float64(values[i])) for i, s in scales.items()], -8, 8)
            scan = [np.append(logits, root) for root in _SCAN]
            summits.append(ascend(loglik, max(scan, key=loglik)))
        root = max(summits, key=lambda summit: summit.value).point[-1]
        best = self._best_with(float(np.sinh(root) ** 2))
        return best if best.loglik > pooled.loglik + 1e-8 else pooled
