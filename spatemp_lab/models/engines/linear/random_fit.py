"""A regression with random region effects: its fit, what it shows, and `hausman`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import HypothesisTest
from spatemp_lab.errors import InputError
from spatemp_lab.models.engines.linear.fit import RegressionFit
from spatemp_lab.models.engines.linear.hausman import LEVEL, NAME, Contrast, reading
from spatemp_lab.models.engines.linear.presentation import RegressionPresenter
from spatemp_lab.results import Curve, Fit, MapLayer
from spatemp_lab.text import listing
from spatemp_lab.weights import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RandomEffectsFit(RegressionFit):
    """A regression with random region effects. `effects` holds their best linear predictions."""

    contrast: Contrast | None = None

    def simulate(self, seed: int | None = None) -> RegionData:
        """The data with their outcome drawn anew from the estimates, with new region effects.

        Parameters
        ----------
        seed
            It fixes the random draws.

        Returns
        -------
        RegionData
            The data with new outcomes, labelled as simulated.
        """
        variances = {name: self.statistics[name] for name in ("sigma2", "sigma2_region")}
        params = self.params.to_dict() | variances
        return self.model.simulate(self.data, self.weights, params, seed, **self.further_weights)


class RandomEffectsPresenter(RegressionPresenter):
    """Also how much the effects vary, and what Hausman's test says of them."""

    def findings(self) -> list[str]:
        ratio, test = self.fit.statistics["variance_ratio"], self.fit.tests[NAME]
        share = (
            f"Lasting differences between the regions make up {100 * ratio / (1 + ratio):.1f}% "
            "of the variance that the model leaves unexplained."
        )
        return [*super().findings(), share, *([reading(test)] if test.p_value >= LEVEL else [])]

    def concerns(self) -> list[str]:
        test = self.fit.tests[NAME]
        return [*([reading(test)] if test.p_value < LEVEL else []), *super().concerns()]

    def maps(self) -> dict[str, MapLayer]:
        """The region effects are predictions here."""
        layers = super().maps()
        for name, text in (
            ("Region effects", "It is predicted, and so drawn towards zero."),
            ("Prediction", "It includes the predicted region effects."),
        ):
            if name in layers:
                description = f"{layers[name].description} {text}"
                layers[name] = replace(layers[name], description=description)
        return layers

    def curves(self) -> dict[str, Curve]:
        """The likelihoods hold the variance ratio still."""
        held = " Only the effects' share of the variance is held at its estimate."
        curves = super().curves()
        for name in curves.keys() & {"Likelihood of ρ", "Likelihood of λ"}:
            curve = curves[name]
            y = np.asarray(curve.y) + (self.fit.loglik or 0) - np.max(curve.y)
            curves[name] = replace(curve, y=y, description=curve.description + held)
        return curves


def hausman(fixed: Fit, random: Fit) -> HypothesisTest:
    """Hausman's (1978) test of whether region effects may be taken as random.

    The statistic is d'(V_fixed − V_random)⁻d, where d is the difference in the coefficients that
    both fits have, and in ρ (Mutl and Pfaffermayr 2011). Both covariances are taken at the
    random-effects estimates, so it is never negative. A random-effects fit holds the same test as
    ``fit.tests["Hausman"]``.

    Parameters
    ----------
    fixed
        A regression with ``effects="region"``.
    random
        The same one with ``effects="random"``. It may also have regressors that do not change
        over time. The two may be swapped.

    Returns
    -------
    HypothesisTest
        The statistic with its p-value, and a plain reading among its notes.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.munnell()
    >>> formula = "log(GSP) ~ log(P_CAP) + log(PC) + log(EMP) + UNEMP"
    >>> fits = [sl.OLS(formula, effects=kind).fit(data) for kind in ("region", "random")]
    >>> round(sl.hausman(*fits).statistic, 2)
    9.23
    """
    for fit in (fixed, random):
        if not isinstance(fit, RegressionFit):
            raise InputError(
                f"Hausman's test takes two fits of a regression, not {type(fit).__name__}. Fit "
                "OLS, SLX, SpatialLag, SpatialError or SARAR with fixed and with random effects."
            )
    if isinstance(fixed, RandomEffectsFit):
        fixed, random = random, fixed
    if not isinstance(random, RandomEffectsFit) or fixed.model.effects != "region":
        raise InputError(
            "Hausman's test compares a fit with effects='region' and one with effects='random'. "
            "For time effects, add C(time) to the formula of both."
        )
    assert isinstance(fixed, RegressionFit)
    if random.contrast is None:
        return random.tests[NAME]
    _require_same_model(fixed, random, random.contrast)
    return random.contrast.test(fixed.params)


def _require_same_model(fixed: RegressionFit, random: RegressionFit, contrast: Contrast) -> None:
    wanted = {*contrast.estimates.index, *({"lambda"} & {*random.params.index})}
    ours, theirs = ((fit.fitted + fit.residuals).sort_index() for fit in (fixed, random))
    pairs = [(fixed.weights, random.weights), (fixed.context, random.context)]
    spatial = bool(random.design.lagged or {"rho", "lambda"} & wanted)
    if differing := sorted(wanted ^ {*fixed.params.index}):
        fault = f"only one of them has {listing(differing)}"
    elif getattr(fixed.model, "method", "ml") != "ml":
        fault = "they use different methods"
    elif not ours.index.equals(theirs.index) or not np.ptp(ours - theirs) <= 1e-9 * np.ptp(ours):
        fault = "they explain different outcomes or rows"
    elif spatial and not all(_same(*pair) for pair in [*pairs, (fixed.error, random.error)]):
        fault = "they use different weights"
    else:
        return
    raise InputError(
        f"Hausman's test needs two fits that differ in their effects alone, and {fault}. Fit the "
        "same model to the same data twice, or read the test in the random-effects fit's own tests."
    )


def _same(one: Weights | None, other: Weights | None) -> bool:
    if one is None or other is None or one is other:
        return one is other
    if {*one.ids} != {*other.ids}:
        return False
    return bool(abs(one.sparse - other.subset(one.ids).sparse).max() < 1e-12)
