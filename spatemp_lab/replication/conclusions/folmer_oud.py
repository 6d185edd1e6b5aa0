"""The conclusions of Folmer and Oud (2006), judged on their own data."""

from __future__ import annotations

from typing import Any

from spatemp_lab import datasets
from spatemp_lab.models import LatentSpatial, LatentSpillover, SpatialLag
from spatemp_lab.replication.judging import Conclusions, Evidence, Source, each, shown
from spatemp_lab.replication.paper import remembered
from spatemp_lab.text import p_clause

CONCLUSIONS = Conclusions()
_COLUMBUS = Source("the paper's own, Columbus", is_analogue=False)
_CRIME = "CRIME ~ INC + HOVAL"
_WAYS = {
    "by the paper's criterion": ("paper", "χ² difference"),
    "by the exact likelihood": ("exact", "Likelihood ratio"),
}


def _fit(model: Any) -> Any:
    return model.fit(datasets.columbus(), datasets.columbus_contiguity_1988())


@remembered
def _latent_lag(method: Any) -> Any:
    return _fit(LatentSpatial("SES ~ CRIME", ["INC", "HOVAL"], method))


def _both_ways(name: str) -> tuple[list[float], list[float], str]:
    """A parameter's estimates and p-values by both methods, and the words for them."""
    estimates, p_values, said = [], [], []
    for way, (method, test) in _WAYS.items():
        fit = _latent_lag(method)
        estimates.append(fit.params[name])
        p_values.append(fit.tests[f"{test}: {name}"].p_value)
        said.append(f"{shown(estimates[-1])} {way} ({p_clause(p_values[-1])})")
    return estimates, p_values, ", and ".join(said)


@CONCLUSIONS.add(
    "3",
    "A structural equation model with a Jacobian term gives the usual estimates of a spatial lag.",
    "With crime as one flawless indicator, all coefficients are within 0.001 of the lag model's.",
    _COLUMBUS,
    central=True,
)
def same_as_spatial_lag() -> Evidence:
    flawless = {"variance[CRIME]": 0, "variance[W.CRIME]": 0}
    latent = _fit(LatentSpatial("crime ~ INC + HOVAL", ["CRIME"], "paper", fixed=flawless)).params
    usual = _fit(SpatialLag(_CRIME)).params
    gap = (latent[usual.index] - usual).abs().max()
    return Evidence(
        f"ρ is {latent['rho']:.4f} against {usual['rho']:.4f}, and the largest gap is {gap:.4f}.",
        gap < 0.001,
    )


@CONCLUSIONS.add(
    "4",
    "Crime lowers a neighbourhood's latent socio-economic situation.",
    "The effect is negative and significant, by the paper's criterion and the exact likelihood.",
    _COLUMBUS,
)
def crime_lowers_wealth() -> Evidence:
    estimates, p_values, said = _both_ways("CRIME")
    return Evidence(f"It is {said}.", max(estimates) < 0 and max(p_values) < 0.05)


@CONCLUSIONS.add(
    "4",
    "The latent situation shows no significant spatial lag.",
    "Neither method rejects ρ = 0.",
    _COLUMBUS,
)
def no_latent_lag() -> Evidence:
    _, p_values, said = _both_ways("rho")
    return Evidence(f"ρ is {said}.", min(p_values) >= 0.05)


@CONCLUSIONS.add(
    "4", "The latent lag model fits well.", "Its χ² test does not reject it.", _COLUMBUS
)
def latent_lag_fits() -> Evidence:
    test = _latent_lag("paper").tests["Model χ²"]
    said = f"χ² is {test.statistic:.2f} on {test.df} degrees of freedom ({p_clause(test.p_value)})."
    return Evidence(said, test.p_value >= 0.05)


@CONCLUSIONS.add(
    "4",
    "Income measures the latent situation much more reliably than house values do.",
    "Its reliability is at least one and a half times as high.",
    _COLUMBUS,
)
def income_is_more_reliable() -> Evidence:
    found = _latent_lag("paper").reliabilities
    return Evidence(f"The reliabilities are {each(found)}.", found["INC"] >= 1.5 * found["HOVAL"])


@CONCLUSIONS.add(
    "5",
    "The latent spill-over of crime is positive, but small and not significant.",
    "With the paper's stated rule for neighbours, it is above zero and its test does not reject.",
    _COLUMBUS,
    central=True,
)
def small_spillover() -> Evidence:
    estimate, p = _fit(LatentSpillover(_CRIME)).tidy().loc["spillover", ["estimate", "p_value"]]
    return Evidence(f"It is {shown(estimate, '.3f')} ({p_clause(p)}).", estimate > 0 and p >= 0.05)


@CONCLUSIONS.add(
    "5",
    "The nearest neighbour counts most, and the second and third count alike.",
    "Their two loadings are below the nearest one's, which is 1, and do not differ significantly.",
    _COLUMBUS,
)
def nearest_counts_most() -> Evidence:
    fit, names = _fit(LatentSpillover(_CRIME)), ["loading[neighbour 2]", "loading[neighbour 3]"]
    second, third = fit.params[names]
    p = fit.difference_test(_fit(LatentSpillover(_CRIME, equal=[names]))).p_value
    return Evidence(
        f"They are {second:.2f} and {third:.2f} ({p_clause(p)} for their difference).",
        max(second, third) < 1 and p >= 0.05,
    )


@CONCLUSIONS.add(
    "5",
    "The latent spill-over model fits reasonably well.",
    "By the paper's two measures: χ² is below three times its degrees of freedom, and the "
    "comparative fit index is at least 0.95.",
    _COLUMBUS,
)
def spillover_model_fits() -> Evidence:
    found = _fit(LatentSpillover(_CRIME)).statistics
    ratio = found["chi2"] / found["df"]
    return Evidence(
        f"χ² is {ratio:.2f} times its degrees of freedom, and the index is {found['cfi']:.2f}.",
        ratio < 3 and found["cfi"] >= 0.95,
    )
