"""The combinations of a regression's options that no estimator here can serve."""

from __future__ import annotations

from typing import Any

from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.engines.linear.inputs import UNWEIGHTED, Settings
from spatemp_lab.models.shared.design import Design
from spatemp_lab.text import listing


def with_covariance(settings: Settings, kind: str) -> dict[str, Any]:
    """The options that switch to this kind of standard errors, and clear those of the present."""
    given = (name for name in ("cluster", "second_cluster", "cutoff") if getattr(settings, name))
    return {"covariance": kind, **dict.fromkeys(given)}


def refusal(settings: Settings, has_gaps: bool) -> InputError | None:
    """Why these options cannot go together; None if they can."""
    by_likelihood = settings.is_spatial and settings.method == "ml"
    if settings.covariance == "conley" and settings.is_spatial and settings.method != "2sls":
        ways = [Remedy("Use robust errors", "model", options=with_covariance(settings, "robust"))]
        if not settings.spatial_error:
            ways.insert(0, Remedy("Use 2SLS", "model", options=_by_instruments(settings)))
        return InputError(
            "covariance='conley' lets neighbours' errors be correlated in any way, while this "
            "estimator reads its spatial parameter from that very correlation. Conley's errors go "
            "with least squares, and with a lag they need method='2sls'.",
            ways,
        )
    if settings.weighted_by and settings.effects in ("cce", "random"):
        return InputError(
            f"weighted_by= does not go with effects={settings.effects!r}. Use fixed effects, or "
            "allow for unequal variances with covariance='cluster'.",
            [Remedy("Use region effects", "model", options={"effects": "region"}), UNWEIGHTED],
        )
    if not (has_gaps and by_likelihood):
        return None
    if settings.weighted_by:
        return InputError(
            "The likelihood of data with gaps does not take weighted_by=. Fit without it, or "
            "leave out the regions that have gaps.",
            [UNWEIGHTED],
        )
    if settings.covariance != "classical" and (settings.spatial_error or settings.gaps != "absent"):
        classical = with_covariance(settings, "classical")
        return InputError(
            f"With gaps, the likelihood takes covariance={settings.covariance!r} only in the lag "
            "model, and only for gaps='absent'. Use classical standard errors, or leave out the "
            "regions that have gaps.",
            [Remedy("Use classical standard errors", "model", options=classical)],
        )
    return None


def require_estimator(settings: Settings, design: Design, has_gaps: bool = False) -> None:
    """Refuse options that cannot go together, or not with the design's endogenous regressors."""
    if found := refusal(settings, has_gaps):
        raise found
    if not design.endogenous:
        return
    names = listing(design.names[j] for j in design.endogenous)
    if has_gaps and settings.gaps == "unobserved":
        raise InputError(
            f"gaps='unobserved' rests on the likelihood, which cannot instrument {names}. Take "
            "the gaps as absent.",
            [Remedy("Take the gaps as absent", "model", options={"gaps": "absent"})],
        )
    if settings.is_spatial and settings.method == "ml":
        options = _by_instruments(settings)
        label = "generalised moments" if settings.spatial_error else "two-stage least squares"
        raise InputError(
            f"The likelihood takes every regressor as exogenous, so it cannot instrument {names}. "
            f"Use method={options['method']!r}.",
            [Remedy(f"Use {label}", "model", options=options)],
        )


def _by_instruments(settings: Settings) -> dict[str, Any]:
    method = "gm" if settings.spatial_error else "2sls"
    return {"method": method, **({"corrected": False} if settings.corrected else {})}
