"""From the model's columns to its coefficients and their covariance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.models.pspline import sap
from spatemp_lab.models.pspline.basis import Term, Values
from spatemp_lab.models.pspline.layout import Layout
from spatemp_lab.numerics.jacobian import Jacobian, Reduced
from spatemp_lab.numerics.spectrum import Spectrum
from spatemp_lab.results.inference import Draws, Inference, NormalTheory
from spatemp_lab.weights.alignment import Aligned


class Equations:
    """The cross-products of [X, Z] and `outcomes` = [y, Wy], from one pass over the rows."""

    def __init__(self, layout: Layout, outcomes: np.ndarray, periods: int) -> None:
        self.layout = layout
        q, self._r = np.linalg.qr(layout.x)
        self.q, self._xy = q, q.T @ outcomes
        rest = outcomes - q @ self._xy
        beside = np.column_stack([q, rest, np.ones(len(q))])
        size, held = layout.size - layout.linear, ~layout.free[layout.linear :]
        gram, mixed = np.zeros((size, size)), np.zeros((size, beside.shape[1]))
        for rows, block in layout.blocks(layout.values, layout.terms):
            progress.report("Building the bases", 0.1 + 0.2 * rows.start / len(q))
            gram += block.T @ block
            mixed += block.T @ beside[rows]
        self.means = np.append(np.zeros(layout.linear), mixed[:, -1] / len(q))
        self._zx = mixed[held, :-3]
        penalties = list(layout.penalties.values())
        self.moments = sap.Moments(
            gram[np.ix_(held, held)] - self._zx @ self._zx.T,
            mixed[held, -3:-1],
            rest.T @ rest,
            np.reshape(penalties, (len(penalties), held.sum())),
            len(q) - q.shape[1],
            periods,
        )

    @property
    def constant(self) -> float:
        """−½ ln|X'X|, with the straight part of s(x) in the units of x, as x itself has it."""
        curves = [t.margins[0] for t in self.layout.terms if not (t.in_trend or t.whole)]
        sizes = [*np.abs(np.diag(self._r)), *(margin.scale for margin in curves)]
        return -float(np.log(sizes).sum())

    def solution(self, alpha: np.ndarray, alpha_cov: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All coefficients, and their covariance over σ², given those of α.

        `alpha` has a column for y, one for Wy, and then any changes of α that β is to follow.
        The intercept takes over the terms' means, so that the terms are centred.
        """
        free, size = self.layout.free, self.layout.size
        inverse = np.linalg.inv(self._r)
        along = inverse @ self._zx.T
        coef, cov = np.empty((size, alpha.shape[1])), np.empty((size, size))
        coef[free], coef[~free] = -along @ alpha, alpha
        coef[free, :2] += inverse @ self._xy
        mixed = -along @ alpha_cov
        cov[np.ix_(free, free)] = inverse @ inverse.T - mixed @ along.T
        cov[np.ix_(free, ~free)], cov[np.ix_(~free, free)] = mixed, mixed.T
        cov[np.ix_(~free, ~free)] = alpha_cov
        coef[0] += self.means @ coef
        cov[0] += self.means @ cov
        cov[:, 0] += cov @ self.means
        return coef, cov


@dataclass(frozen=True, eq=False)
class Estimate:
    """The REML estimates of a smooth model.

    `coef` and `cov` follow the layout's columns, and end with ρ: zero without a lag.

    `smoothing` (λ) and `ed` follow its penalties. `gain` is the log-likelihood that ρ adds.
    After a bootstrap, `draws` takes the place of `cov`.
    """

    layout: Layout
    means: np.ndarray
    coef: np.ndarray
    cov: np.ndarray
    sigma2: float
    smoothing: np.ndarray
    ed: np.ndarray
    loglik: float
    jacobian: float
    gain: float
    passes: int
    converged: bool
    several_peaks: bool
    draws: Draws | None = None

    @property
    def rho(self) -> float:
        """The spatial parameter."""
        return float(self.coef[-1])

    @cached_property
    def inference(self) -> Inference:
        """That of all coefficients and ρ, by their positions. The smooth terms' bands use it."""
        return self.draws or NormalTheory(pd.Series(self.coef), self.cov)

    def columns(self, term: Term, values: Values) -> np.ndarray:
        """A term's centred basis."""
        return term.columns(values) - self.means[self.layout.slices[term.name]]

    def parts(self, values: Values) -> dict[str, np.ndarray]:
        """Each centred term at these values."""
        parts = {}
        for term in self.layout.terms:
            own = self.layout.slices[term.name]
            pieces = [block @ self.coef[own] for _, block in self.layout.blocks(values, [term])]
            parts[term.name] = np.concatenate(pieces) - self.means[own] @ self.coef[own]
        return parts


def _with_lag(
    equations: Equations, w: Aligned, corrected: bool
) -> tuple[sap.Point, int, bool, sap.Point, Jacobian]:
    """What the search gives, then the peak without a lag, and the whole Jacobian."""
    moments, q = equations.moments, equations.q
    # REML leaves X's directions out of the data. W nearly keeps a trend's straight parts in them.
    within = np.linalg.eigvals(q.T @ w.lag(q)) if corrected else None

    def used(whole: Jacobian) -> Jacobian:
        if within is None:
            return whole
        inside = within.real.clip(1 / whole.bounds[0], 1 / whole.bounds[1]) + 1j * within.imag
        return Reduced(whole, Spectrum(inside, whole.bounds), w.periods)

    jacobian = w.multiplier.jacobian()
    point, passes, several = sap.search(moments, used(jacobian))
    # Close to ρ = 0, the peak without a lag lies beside the one just found.
    if moments.rows >= sap.FEW_ROWS and point.rho**2 < 9 * point.uncertainty(True)[1][-1, -1]:
        null = sap.ascend(moments, None, point.logs)[0]
    else:
        null = sap.search(moments, None)[0]
    if null.loglik > point.loglik + 1e-3:
        other = sap.ascend(moments, used(jacobian), null.logs)
        if other[0].height > point.height + 1e-3:
            (point, passes), several = other, True
    for _ in range(5):  # the Jacobian of large weights is exact only near the ρ it was made for
        if w.multiplier.is_settled(jacobian, point.rho):
            break
        jacobian = w.multiplier.jacobian(point.rho)
        point, more = sap.ascend(moments, used(jacobian), point.logs)
        passes += more
    return point, passes, several, null, jacobian


def estimate(
    layout: Layout, y: np.ndarray, w: Aligned | None, conditional: bool, corrected: bool
) -> Estimate:
    """Maximise the restricted likelihood. Without weights there is no lag."""
    outcomes = np.column_stack([y, w.lag(y) if w else 0 * y])
    equations = Equations(layout, outcomes, w.periods if w else 1)
    if w is None:
        point, passes, several = sap.search(equations.moments, None)
        null, logdet = point, 0.0
    else:
        point, passes, several, null, jacobian = _with_lag(equations, w, corrected)
        logdet = w.periods * float(jacobian.logdet(point.rho))

    roots = point.roots[:, np.newaxis]
    moves, spread = point.uncertainty(conditional)
    alpha = np.hstack([roots * point.solved, moves])
    found, cov = equations.solution(alpha, roots * point.inverse * roots.T)
    # The coefficients move with the λ and with ρ, which are estimates too (Kass and Steffey 1989).
    slopes = np.vstack([np.column_stack([found[:, 2:], -found[:, 1]]), np.eye(len(spread))[-1]])
    cov = point.sigma2 * np.pad(cov, (0, 1)) + slopes @ spread @ slopes.T
    return Estimate(
        layout,
        equations.means,
        np.append(found[:, :2] @ [1, -point.rho], point.rho),
        cov,
        point.sigma2,
        np.exp(point.logs),
        point.ed,
        point.loglik + equations.constant,
        logdet,
        point.loglik - null.loglik,
        passes,
        point.is_peak and null.is_peak,
        several,
    )
