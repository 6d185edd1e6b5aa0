"""The likelihood-ratio test between two fits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.hypothesis_test import HypothesisTest, chi_squared
from spatemp_lab.errors import InputError
from spatemp_lab.results.fit import Fit
from spatemp_lab.text import listing


def likelihood_ratio(restricted: Fit, full: Fit) -> HypothesisTest:
    """Twice the gain in log-likelihood, against χ² with the number of further parameters.

    That the one model is a special case of the other is for you to know. Where both have the
    same panel effects, the statistic allows for their degrees of freedom.

    Parameters
    ----------
    restricted
        The fit of the smaller model.
    full
        The fit of the larger model. The two may be swapped.

    Returns
    -------
    HypothesisTest
        The statistic with its p-value.

    Examples
    --------
    >>> import spatemp_lab as sl
    >>> data = sl.datasets.columbus()
    >>> w, formula = sl.weights.queen(data), "CRIME ~ INC + HOVAL"
    >>> durbin = sl.SpatialLag(formula, durbin=True).fit(data, w)
    >>> round(likelihood_ratio(sl.SpatialError(formula).fit(data, w), durbin).statistic, 2)
    4.22
    """
    for fit in (restricted, full):
        if not isinstance(fit, Fit):
            raise InputError(f"Expected two fits, not {type(fit).__name__}. Call model.fit first.")
    if restricted.loglik is None or full.loglik is None:
        lacking = restricted if restricted.loglik is None else full
        raise InputError(f"{lacking.model!r} has no likelihood. Fit it by maximum likelihood.")
    if "pseudo" in (restricted.loglik_kind, full.loglik_kind):
        raise InputError(
            "A pseudo-likelihood holds the regressors' density too, so two of them need not be "
            "comparable. Use fit.difference_test(other), which checks that they are."
        )
    if restricted.loglik_kind != full.loglik_kind:
        raise InputError(
            f"The likelihoods are of different kinds, {restricted.loglik_kind} and "
            f"{full.loglik_kind}. Fit both models by the same method, or read the tests against "
            "least squares in fit.tests."
        )
    if not _same_outcome(restricted, full):
        raise InputError(
            "The two fits explain different outcomes or rows, so their likelihoods cannot be "
            "compared. Fit both to the same outcome in the same data."
        )
    if len({getattr(fit.model, "weighted_by", None) for fit in (restricted, full)}) > 1:
        raise InputError(
            "The two fits weight their rows differently, so neither is a special case of the "
            "other. Give both the same weighted_by=, or compare their AIC."
        )
    if "effective_parameters" in {*restricted.statistics, *full.statistics}:
        raise InputError(
            "Smooth fits have no whole number of parameters for χ² to count. Read the test of ρ "
            "in fit.tests, and compare other terms by their AIC."
        )
    random = ["sigma2_region" in fit.statistics for fit in (restricted, full)]
    if any(random) and "effects" in {*restricted.statistics, *full.statistics}:
        raise InputError(
            "Random effects are no special case of fixed ones. Read Hausman's test in fit.tests."
        )
    restricted, full = sorted([restricted, full], key=_size)
    df, gain = _size(full) - _size(restricted), (full.loglik or 0) - (restricted.loglik or 0)
    if df == 0 or gain < -1e-6:
        why = "they have equally many parameters" if df == 0 else "the larger one fits worse"
        raise InputError(
            f"Neither model is a special case of the other: {why}. Compare their AIC instead."
        )
    effects, notes = [fit.statistics.get("effects", 0) for fit in (restricted, full)], []
    if effects[0] == effects[1]:
        transformed = full.loglik_kind == "REML"  # that likelihood leaves out a value per period
        gain *= (full.nobs - effects[0]) / (full.nobs - transformed * len(full.data.periods))
        if not transformed and full.loglik_basis.period_effects:
            notes.append(
                "Beside time effects, a test of ρ or λ rejects too often. Use corrected=True."
            )
    else:
        notes.append("The effects differ. With few periods, this test rejects too often.")
    if random[0] != random[1]:
        notes.append("The effects' variance cannot be negative, so this p is too large.")
    test = chi_squared("Likelihood ratio", f"{restricted.model!r} suffices", 2 * gain, df)
    return replace(test, notes=tuple(notes))


def incomparable(fits: Mapping[str, Fit]) -> list[str]:
    """Why the likelihoods, and so AIC and BIC, of these named fits cannot be compared."""
    having = {name: fit for name, fit in fits.items() if fit.loglik is not None}
    groups: list[list[str]] = []
    for name, fit in having.items():
        if alike := [names for names in groups if _same_outcome(having[names[0]], fit)]:
            alike[0].append(name)
        else:
            groups.append([name])
    reasons = []
    if len(groups) > 1:
        reasons.append(
            f"{listing(names[0] for names in groups)} explain different outcomes or rows"
        )
    for names in groups:
        kinds = {having[name].loglik_kind: name for name in names}
        restricted = [name for name in names if having[name].loglik_kind == "REML"]
        pseudo = [name for name in names if having[name].loglik_kind == "pseudo"]
        if len(kinds) > 1:
            reasons.append(
                f"they are of different kinds, {listing(f'{k} in {n}' for k, n in kinds.items())}"
            )
        if len({_fixed_part(having[name]) for name in restricted}) > 1:
            reasons.append(f"{listing(restricted)} are REML fits with different fixed parts")
        if len({frozenset(having[name].params.index) for name in pseudo}) > 1:
            reasons.append(f"the pseudo-likelihoods of {listing(pseudo)} may hold different terms")
        if len({having[name].loglik_basis.family for name in names}) > 1:
            reasons.append(f"{listing(names)} assume different families of distributions")
    return [f"Do not compare the likelihoods, AIC or BIC: {reason}." for reason in reasons]


def _fixed_part(fit: Fit) -> tuple[object, ...]:
    """What REML projects away before it forms its likelihood."""
    return fit.loglik_basis.fixed_part or tuple(fit.params.index)


def _size(fit: Fit) -> int:
    statistics = fit.statistics
    effects = statistics.get("effects", 1 if "sigma2_region" in statistics else 0)
    return int(statistics.get("free_parameters", len(fit.params)) + effects)


def _same_outcome(one: Fit, other: Fit) -> bool:
    first, second = (pd.DataFrame(fit.fitted + fit.residuals).sort_index() for fit in (one, other))
    if first.shape != second.shape or not first.index.equals(second.index):
        return False
    size = np.nanmax(np.abs(first.to_numpy()))  # a dynamic model has no first residuals
    return np.allclose(first, second, rtol=1e-9, atol=1e-9 * size, equal_nan=True)
