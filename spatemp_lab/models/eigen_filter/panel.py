"""The filters of a panel: one for each period, and one model on the patterns common to all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab import progress
from spatemp_lab.data import RegionData, checks
from spatemp_lab.data.periods import plain_period
from spatemp_lab.errors import InputError, Remedy
from spatemp_lab.models.eigen_filter import words
from spatemp_lab.models.eigen_filter.fit import FilterFit, autocorrelation, pseudo_r2
from spatemp_lab.models.eigen_filter.inputs import SPREAD, Columns, Scaling
from spatemp_lab.models.eigen_filter.one_map import MapFilterFit, select
from spatemp_lab.models.shared.design import require_identified
from spatemp_lab.models.shared.filtering import AFTER_SELECTION
from spatemp_lab.numerics.glm import Response, regress
from spatemp_lab.numerics.mixed import random_intercept
from spatemp_lab.results import MapLayer
from spatemp_lab.text import captioned, count, number
from spatemp_lab.weights import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PanelFilterFit(FilterFit):
    """The model on the common patterns. `by_period` holds each period's own filter, and for
    counts `intercepts` holds each region's random intercept."""

    by_period: Mapping[Any, MapFilterFit]
    intercepts: pd.Series | None

    def _offset(self, regions: pd.Index) -> Any:
        return 0 if self.intercepts is None else self.intercepts[regions].to_numpy()

    def _simulated_params(self) -> dict[str, float]:
        """A pooled fit's errors are split into what lasts in each region and the rest."""
        params = super()._simulated_params()
        if self.intercepts is not None:
            return params
        variance = self.response.moments(self._eta())[1]
        working, periods = self.residuals / variance, len(self.by_period)
        means = working.groupby(level=0).transform("mean")
        within = (working - means) ** 2 * periods / (periods - 1)
        lasting = max((means**2).mean() - within.mean() / periods, 0)
        spread = "sigma2" if self.response.family == "gaussian" else "dispersion"
        return params | {SPREAD: np.sqrt(lasting), spread: (within * variance).mean()}

    def _eta(self) -> np.ndarray:
        """The linear predictor, without random intercepts."""
        x = self.columns.values(self.design.x, self.data.frame.index.get_level_values(0), self.used)
        return x @ self.params.to_numpy()[: len(self.used)]

    def periods(self) -> pd.DataFrame:
        """A row per period: how many patterns its filter has, and how well it fits."""
        rows = {
            period: {"patterns": len(fit.selected)}
            | {
                k: v
                for k, v in fit.statistics.items()
                if k not in ("pseudo_r2", "dispersion", "aic", "bic")
            }
            for period, fit in self.by_period.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def selection(self) -> pd.DataFrame:
        """The common patterns, then each period's further ones, by class."""
        classes, common = self.patterns.classes, self.selected
        sets = {"common": common}
        sets |= {p: [k for k in f.selected if k not in common] for p, f in self.by_period.items()}
        rows = {
            name: {
                c: ", ".join(str(k) for k in numbers if classes[k] == c) for c in classes.unique()
            }
            for name, numbers in sets.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    def autocorrelation(self) -> pd.DataFrame:
        """Moran's I and Geary's ratio by period: of the outcome, and of what the common filter
        and the regressors leave of it, before any random intercept."""
        observed = self._rates()[0]
        parts = {"before": observed, "after": observed - self.response.rate(self._eta())}
        tables = {
            name: autocorrelation({p: values.xs(p, level=1) for p in self.by_period}, self.weights)
            for name, values in parts.items()
        }
        table = pd.concat(tables, axis=1)
        return table.set_axis([f"{what} {when}" for when, what in table], axis=1)

    def _findings(self) -> list[str]:
        sizes = self.periods()["patterns"]
        span = " to ".join(map(str, sorted({sizes.min(), sizes.max()})))
        own = (
            f"A single period's filter has {span} patterns. Those that all periods share are the "
            "lasting part of the map, and the others come and go."
        )
        return [
            words.explained(self, "selected in every period"),
            *([own] if sizes.max() > len(self.selected) else []),
            *words.clearest_slope(self),
        ]

    def _worries(self) -> list[str]:
        said, left = [], self.autocorrelation().filter(like="Moran's I after").mean(axis=None)
        if left > words.CLUSTERED:
            said.append(
                f"What the common patterns leave is still clustered (Moran's I is {left:.2f} on "
                "average), so the standard errors are too small. Read each period's own filter "
                "too (by_period)."
            )
        if self.intercepts is not None and (scale := self.statistics["dispersion"]) > 2:
            said.append(
                f"The counts vary {number(scale, 2)} times as much over time as the model allows, "
                "so the intervals of regressors that change over time are too short. C(time) in "
                "the formula takes out what all regions share."
            )
        return said + words.overfitted(self, self.periods()["cross_validation"].median())

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        headings = {"adjusted_pseudo_r2": "adj. R²", "cross_validation": "√(PRESS/SSE)"}
        tables = {
            "Filters by period": captioned(
                self.periods().rename(columns=headings),
                "A ratio near one says that the filter predicts a left-out region as well as it "
                "fits.",
            ),
            "Selected patterns": captioned(
                self.selection(), "The patterns selected in every period, then each one's others."
            ),
            "Before and after": captioned(
                self.autocorrelation().rename(
                    columns=lambda name: name.split("'s ", 1)[0] + " " + name.split()[-1]
                ),
                "The outcome's Moran's I and Geary's ratio, and those of what the common filter "
                "leaves.",
            ),
        }
        return tables | super()._own_tables()

    def maps(self) -> dict[str, MapLayer]:
        """Also each period's own filter, and the random intercepts."""
        layers, own = super().maps(), {p: fit.filter for p, fit in self.by_period.items()}
        common = replace(
            layers.pop("Spatial filter"), description="The patterns selected in every period."
        )
        more = {"Filter by period": MapLayer(pd.concat(own).swaplevel(), "Filter", diverging=True)}
        if self.intercepts is not None:
            more["Random intercepts"] = MapLayer(
                self.intercepts,
                "Random intercept",
                diverging=True,
                description="What lasts in each region beyond the common filter.",
            )
        return {"Common filter": common, **more, **layers}


def select_by_period(
    model: Any, columns: Columns, response: Response, data: RegionData, w: Weights
) -> PanelFilterFit:
    """Filter each period, then fit the whole panel on what they share."""
    design, index = columns.design, data.frame.index
    w.aligned(index)  # names any region that a period lacks
    by_period, chosen = {}, []
    for i, period in enumerate(data.periods):
        progress.report(f"Filtering {period}", 0.3 + 0.5 * i / len(data.periods))
        rows = np.flatnonzero(index.get_level_values(1) == period)
        try:
            fit = by_period[period] = _one_period(
                model, columns, response, data.at(period), w, rows
            )
        except InputError as error:
            others = {"periods": [plain_period(p) for p in data.periods if p != period]}
            without = Remedy(f"Leave out {period}", "data", "select", options=others)
            raise InputError(
                f"In {period}: {error} Or leave that period out.", [*error.remedies, without]
            ) from error
        chosen.append(set(fit.params.index[fit.columns.fixed :]))
    used = [*range(columns.fixed), *sorted(columns.positions(list(set.intersection(*chosen))))]
    scaling = Scaling.of(columns.values(design.x, index.get_level_values(0), used))
    shared = count(len(used) - columns.fixed, "pattern")
    fields = (_mixed if response.is_count else _pooled)(response, scaling, w, data)
    names = [*np.take(columns.names, used), SPREAD][: len(fields["params"])]
    mean = fields.pop("mean")
    fields["statistics"] |= pseudo_r2(response, mean, len(used))
    fields["notes"] = (
        f"The model below has the {shared} that every period's filter selected. {AFTER_SELECTION}",
        *fields["notes"],
        *design.notes,
        *columns.patterns.notes,
    )
    fields["warnings"] += tuple(
        f"In {period}: {warning}"
        for period, fit in by_period.items()
        for warning in fit.warnings
        if fit.search.separated
    )
    return PanelFilterFit(
        model=model,
        data=data.copy(),
        weights=w,
        columns=columns,
        used=tuple(used),
        response=response,
        by_period=by_period,
        params=pd.Series(fields.pop("params"), names, name="estimate"),
        cov=pd.DataFrame(fields.pop("cov"), names, names),
        residuals=pd.Series(response.y - mean, index, name=design.outcome),
        fitted=pd.Series(mean, index, name=design.outcome),
        **fields,
    )


def _one_period(
    model: Any, columns: Columns, response: Response, data: RegionData, w: Weights, rows: np.ndarray
) -> MapFilterFit:
    """The filter of some rows, without the regressors that are the same in all of them."""
    whole = columns.design
    x, y = (
        whole.x[rows],
        checks.as_numbers(pd.Series(response.y[rows], data.regions, name=whole.outcome)),
    )
    kept = [
        0,
        *(j for j in whole.slopes if j in columns.varying or not checks.is_constant(x[:, j])),
    ]
    design = replace(whole, x=x).keeping(kept)
    require_identified(design, y)
    own = replace(columns, design=design, varying=tuple(kept.index(j) for j in columns.varying))
    return select(model, own, Response(response.family, y, response.size[rows]), data, w)


def _pooled(response: Response, scaling: Scaling, w: Weights, data: RegionData) -> dict[str, Any]:
    rows, x, back = w.aligned(data.frame.index).rows, scaling.values, scaling.back()
    fit, regions = regress(response, x), rows.shape[1]
    mean, variance, _ = response.moments(fit.eta)
    through = np.linalg.solve(x.T * variance @ x, back.T)
    scores = (x * (response.y - mean)[:, np.newaxis])[rows].sum(axis=0) @ through
    # The patterns do not change over time, so each takes one region's worth of freedom.
    free, spread = (
        max(regions - x.shape[1], 1),
        response.dispersion(fit.pearson, len(x) - x.shape[1]),
    )
    return {
        "params": back @ fit.coef,
        "cov": scores.T @ scores * regions / free,
        "mean": mean,
        "df_resid": free,
        "intercepts": None,
        "statistics": {"sigma2" if response.family == "gaussian" else "dispersion": spread},
        "notes": (
            "The outcome is no count of events, so the periods are pooled, with standard errors "
            "clustered by region.",
        ),
        "warnings": (),
    }


def _mixed(response: Response, scaling: Scaling, w: Weights, data: RegionData) -> dict[str, Any]:
    from scipy.linalg import block_diag

    index, x = data.frame.index, scaling.values
    rows = w.aligned(index).rows
    fit = random_intercept(
        Response(response.family, response.y[rows], response.size[rows]), x[rows]
    )
    back, eta = block_diag(scaling.back(), 1), x @ fit.values[:-1]
    cov = back @ np.nan_to_num(fit.cov) @ back.T
    eta[rows] += fit.intercepts
    mean, variance, _ = response.moments(eta)
    scale = response.dispersion((response.y - mean) / np.sqrt(variance), len(x) - rows.shape[1])
    notes = [f"Each region has a normal random intercept, with the standard deviation {SPREAD}."]
    warnings = (
        ["The search for the random intercepts did not converge."] if not fit.converged else []
    )
    if fit.vanished:
        warnings.append(f"{SPREAD} ended on zero: nothing lasts beyond the filter.")
    regions = index.get_level_values(0)[rows[0]]
    return {
        "params": back @ fit.values,
        "cov": cov,
        "mean": mean,
        "loglik": fit.loglik,
        "loglik_kind": "ML",
        "intercepts": pd.Series(fit.intercepts, regions, name="intercept")[data.regions],
        "statistics": {"dispersion": scale},
        "notes": tuple(notes),
        "warnings": tuple(warnings),
    }
