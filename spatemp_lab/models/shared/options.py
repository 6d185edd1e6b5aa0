"""The fields that several models share. One name means one thing in all of them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

from spatemp_lab.models.shared.base import Option, option

Effects = Literal["region", "time", "both", "cce", "random"] | None
Durbin = bool | Sequence[str]
Gaps = Literal["absent", "unobserved"] | None
Covariance = Literal["classical", "robust", "cluster", "conley"]
Clusters = str | Sequence[str] | None  # a list of two fills `second_cluster` too

_METHODS = {
    "ml": "Maximum likelihood",
    "2sls": "Two-stage least squares",
    "gm": "Generalised moments",
}
_COVARIANCES = {
    "classical": "Classical",
    "robust": "Robust to unequal variances",
    "cluster": "Clustered",
    "conley": "Conley: correlated nearby",
}
EFFECTS = {
    None: "None",
    "region": "Region effects",
    "time": "Time effects",
    "both": "Region and time effects",
    "cce": "Common correlated effects",
    "random": "Random region effects",
}
GAP_EFFECTS = (None, "region", "time", "both")  # the effects that go with gaps


def formula_option(instruments: bool = False) -> Any:
    """The formula field of a regression, which may take `instruments`."""
    brackets = ", and [z ~ a] to instrument z with a" if instruments else ""
    return option("formula", "Formula", f"Also log(x), I(x**2), x:z, C(group){brackets}.")


def corrected_option(help: str, when: Mapping[str, tuple[Any, ...]]) -> Any:
    """The field that removes a bias of a panel's estimates. `help` says which."""
    return option("flag", "Correct the bias", help, False, when=when, advanced=True)


def lee_yu_option() -> Any:
    """`corrected` for the likelihood of a regression."""
    help = "Beside time effects or common ones, the likelihood understates ρ and λ (Lee and Yu)."
    return corrected_option(help, {"method": ("ml",), "effects": ("time", "both", "cce")})


def breaks_option(help: str, when: Mapping[str, tuple[Any, ...]] | None = None) -> Any:
    """The field with the periods at which something changes. `help` says what."""
    return option(
        "text",
        "Breaks",
        f"Periods such as 2010-01, 2010-07. {help}",
        None,
        when=when,
        advanced=True,
    )


def regimes_option(help: str = "") -> Any:
    """The field that names the column of the regions' groups."""
    help = f"The column that names the groups. {help}".strip()
    return option("column", "Regimes", help, None, takes_text=True)


def seasons_option() -> Any:
    """The field that adds seasonal dummies."""
    return option("flag", "Seasons", "Dummies, for months and quarters.", True, advanced=True)


def fixed_option(example: str) -> Any:
    """The field that holds parameters at given values."""
    help = f"Parameters held at a value, named as in the table of coefficients: {example} = 0."
    return option("values", "Fixed parameters", help, default=None, advanced=True)


def method_option(alternative: str, help: str) -> Any:
    """The field that chooses between the likelihood and an `alternative`."""
    choices = {method: _METHODS[method] for method in ("ml", alternative)}
    return option(
        "choice",
        "Method",
        f"The likelihood takes the errors as normal. {help}",
        "ml",
        choices,
        advanced=True,
    )


def durbin_option() -> Any:
    """The field that adds the regressors' spatial lags."""
    return option(
        "flag",
        "Add neighbours' regressors",
        "The Durbin model: each regressor x also enters as its spatial lag, W.x. A list limits "
        "this to the regressors named.",
        default=False,
        takes_names=True,
    )


def effects_option(
    kinds: Collection[str | None] = tuple(EFFECTS),
    help: str = "For data with several periods. They take out what a region keeps over time, or "
    "what the regions share in a period. Random effects take it as unrelated to the regressors.",
) -> Any:
    """The field that chooses a panel's effects."""
    return option("choice", "Panel effects", help, None, {kind: EFFECTS[kind] for kind in kinds})


def gaps_option() -> Any:
    """The field that says what a missing row or outcome means."""
    choices = {
        None: "None expected",
        "absent": "Absent: the region did not exist",
        "unobserved": "Unobserved: its outcome went unrecorded",
    }
    help = (
        "What a missing value means. An absent region leaves that period's weights. An unobserved "
        "one still moves its neighbours, and needs its regressors."
    )
    return option("choice", "Gaps", help, None, choices, {"effects": GAP_EFFECTS}, advanced=True)


def covariance_option(help: str = "", when: Mapping[str, tuple[Any, ...]] | None = None) -> Any:
    """The field that chooses the standard errors."""
    help = f"They change the intervals, not the estimates. {help}".strip()
    return option("choice", "Standard errors", help, "classical", _COVARIANCES, when, advanced=True)


def cluster_option() -> Any:
    """The field that names the clusters."""
    help = "Errors may be correlated within each of its groups. In a panel, none means by region."
    return option(
        "column",
        "Cluster by",
        help,
        None,
        when={"covariance": ("cluster",)},
        takes_text=True,
        advanced=True,
    )


def spatial_covariance_option(conley: bool = False) -> Any:
    """The same for a model with ρ or λ. Only 2SLS goes with `conley`'s."""
    choices = {kind: label for kind, label in _COVARIANCES.items() if conley or kind != "conley"}
    help = (
        "Unequal variances also bias the likelihood and the plain moments, so robust and clustered "
        "errors come with slightly adjusted estimates."
    )
    return option("choice", "Standard errors", help, "classical", choices, advanced=True)


def second_cluster_option() -> Any:
    """The field that clusters in a second way."""
    help = "For two-way clustering, such as by region and by time."
    when = {"covariance": ("cluster",)}
    return option("column", "And cluster by", help, None, when=when, takes_text=True, advanced=True)


def weighted_by_option() -> Any:
    """The field that names the column with the rows' weights."""
    help = (
        "A size, such as the population. Rates of large regions are less noisy, so each error's "
        "variance is taken as inversely proportional to it."
    )
    return option("column", "Weight by", help, None, advanced=True)


def cutoff_option() -> Any:
    """The field that sets the reach of Conley's standard errors."""
    help = (
        "The distance in km (map units without a CRS) beyond which errors are taken as "
        "uncorrelated. If empty, it reaches about √N neighbours."
    )
    return option("number", "Cut-off", help, None, when={"covariance": ("conley",)}, advanced=True)


def context_weights(when: Mapping[str, tuple[Any, ...]]) -> Option:
    """The keyword of `fit` that gives the regressors' lags weights of their own."""
    help = "Whose regressors matter may differ from whose outcomes do."
    return Option("choice", "Weights of the regressors' lags", help, None, {}, when, advanced=True)


ERROR_WEIGHTS = Option(
    "choice",
    "Weights of the errors",
    "Other weights help to tell λ from ρ.",
    None,
    {},
    advanced=True,
)
