"""The tables, maps, curves and sentences of a continuous-time fit."""

from __future__ import annotations

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics import moran
from spatemp_lab.models.continuous_time.fit import ContinuousTimeFit
from spatemp_lab.models.continuous_time.inputs import time_unit
from spatemp_lab.models.continuous_time.layout import Layout
from spatemp_lab.models.continuous_time.process import RESIDUALS
from spatemp_lab.models.continuous_time.smoothing import MOST_EXACT_BANDS
from spatemp_lab.results import Curve, MapLayer, Presenter
from spatemp_lab.results.intervals import Z_95
from spatemp_lab.results.statement import Quantity, Statement
from spatemp_lab.text import captioned, listing, number, numeral

_LEVEL, _CLEAR = 0.01, 2.576  # strict, since each column gets several checks

_LAGS = 3
_SPANS_SEEN = 2  # a half-life beyond so many lengths of the panel is an extrapolation


class ContinuousTimePresenter(Presenter[ContinuousTimeFit]):
    """Effects against the interval, and the trajectories of the mean and the regions."""

    def findings(self) -> list[str]:
        """The half-lives, the clearest cross effect, and how far neighbours share shocks."""
        fit, layout = self.fit, self.fit.layout
        return [
            _half_life_sentence(fit),
            *_cross_effect_sentences(fit, layout),
            *_rho_sentences(fit, layout),
        ]

    def concerns(self) -> list[str]:
        """What the residuals still hold. Under the model they are independent of one another."""
        fit, layout, panel = self.fit, self.fit.layout, self.fit.panel
        failed: dict[str, list[str]] = {"waves": [], "time": [], "space": []}
        for column, residuals in fit.residuals.fillna(0).items():
            e = residuals.to_numpy()[panel.rows]
            centred = e - e.mean(axis=1, keepdims=True)
            spread = centred.std(axis=1, keepdims=True).clip(1e-300)
            if layout.has_levels and _moves_together(e / spread):
                failed["waves"].append(column)
            if _is_autocorrelated(centred):
                failed["time"].append(column)
            if not fit.model.spatial and panel.w.sparse.nnz:
                scores = [
                    moran(values.droplevel(1), panel.w).z or 0
                    for _, values in residuals.groupby(level=1)
                    if values.any()
                ]
                if sum(scores) / np.sqrt(len(scores)) > _CLEAR:
                    failed["space"].append(column)
        ways = ["random intercepts"] if len(layout.random) < len(layout.states) else []
        if not layout.error:
            ways.append("measurement error")
        said = {
            "waves": f"In some waves the model misses {listing(failed['waves'])} in all regions "
            "alike. Such national shocks can pass for spill-over: try time effects "
            "(effects='time').",
            "time": f"A region's residuals of {listing(failed['time'])} are correlated between "
            "waves, so the half-lives may be far off. Try "
            f"{' or '.join(ways) or 'a further state or input'}.",
            "space": f"Neighbours have similar residuals of {listing(failed['space'])}, so the "
            "standard errors are too small. Estimate ρ (spatial=True).",
        }
        return [text for check, text in said.items() if failed[check]]

    def legend(self) -> str:
        return (
            f"Rates are per {time_unit(self.fit.data)}. A state's own drift is negative if it "
            "returns to its equilibrium."
        )

    def model_tables(self) -> dict[str, pd.DataFrame]:
        process, unit, layout = self.fit.process, time_unit(self.fit.data), self.fit.layout
        interval = float(np.median(np.diff(self.fit.panel.times)))
        tables = {}
        if len(layout.states) > 1:
            tables["Standardised drift"] = captioned(
                process.effects(), f"In standard deviations of {RESIDUALS}."
            )
        tables["Effects over one interval"] = captioned(
            process.effects(interval, standardised=False),
            f"The coefficients of a discrete-time study with waves {interval:.3g} "
            f"{unit}{'s' if interval != 1 else ''} apart, in the data's units.",
        )
        if len(layout.states) > 1:
            tables["Peaks of the cross-lagged effects"] = captioned(
                process.peaks().set_axis(["interval", "its error", "effect", "error"], axis=1),
                f"After how many {unit}s each effect is largest, and its standardised size then, "
                "with standard errors.",
            )
        caveat = _random_walk_caveat(self.fit)
        tables["Half-lives"] = captioned(
            process.half_lives(),
            f"The {unit}s until half of a deviation is gone. {caveat}".strip(),
        )
        if layout.has_levels:
            means = dict(zip(layout.inputs, self.fit.panel.z[:, 1:].mean(axis=(0, 2)), strict=True))
            tables["Equilibria"] = captioned(
                process.equilibrium(means),
                f"Where the means settle{', with the inputs at their means' if means else ''}.",
            )
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """The random intercepts, the smoothed states, and the fitted values and residuals."""
        layers = {}
        for state, values in self.fit.random_intercepts.items():
            layers[f"Random intercept of {state}"] = MapLayer(
                values,
                f"Random intercept of {state}",
                diverging=True,
                description=f"The region's own lasting push on {state}, per "
                f"{time_unit(self.fit.data)}. It moves the level to which the region returns.",
            )
        for state, values in self.fit.smoothed.items():
            layers[f"Smoothed {state}"] = MapLayer(
                values,
                f"Smoothed {state}",
                description="The state with the measurement error taken out, given all waves."
                if self.fit.layout.error
                else "Without measurement error, the state at a wave is what was observed"
                + ("." if self.fit.panel.missing is None else ", or its prediction where missing."),
            )
        return layers | super().maps()

    def curves(self) -> dict[str, Curve]:
        """Cross-lagged effects, autoregressions, and the mean's and the regions' trajectories."""
        states, curves = self.fit.layout.states, {}
        for cause, state in permutations(states, 2):
            curves[f"Cross-lagged effect of {cause} on {state}"] = self.fit.process.effect_function(
                cause, state
            )
        for state in states:
            curves[f"Autoregression of {state}"] = self.fit.process.effect_function(state, state)
        overall = self.fit.mean_trajectory()
        for k, state in enumerate(states):
            curves[f"Mean trajectory of {state}"] = self._mean_curve(k, overall.loc[state])
        for k, state in enumerate(states):
            curves[f"Regions' trajectories of {state}"] = self._regions_curve(k, overall.loc[state])
        return curves

    def _curve(self, k: int, x: np.ndarray, y: np.ndarray, **more: Any) -> Curve:
        label = time_unit(self.fit.data).capitalize()
        return Curve(x, y, label, self.fit.layout.states[k], **more)

    def _mean_curve(self, k: int, table: pd.DataFrame) -> Curve:
        panel, banded = self.fit.panel, table["std_error"].notna().all()
        observed = np.ma.masked_invalid(panel.recorded[:, k]).mean(axis=-1).filled(np.nan)
        reading = (
            "With time effects the mean is not modelled: the waves' means are joined by straight "
            "lines, and the last is held."
            if panel.is_demeaned
            else "The mean over all regions that the model expects from the inputs"
            f"{', with its 95% band' if banded else ''}. Dots far from it point to national "
            "shocks: try time effects."
        )
        return self._curve(
            k,
            table.index.to_numpy(),
            table["estimate"].to_numpy(),
            lower=table["lower"].to_numpy() if banded else None,
            upper=table["upper"].to_numpy() if banded else None,
            label="Model",
            others=(self._curve(k, panel.times, observed, discrete=True, label="Observed mean"),),
            description=reading,
        )

    def _regions_curve(self, k: int, overall: pd.DataFrame) -> Curve:
        panel, paths, times = self.fit.panel, self.fit.paths, overall.index.to_numpy()
        regions = tuple(self.fit.data.regions)
        mean, error, given, observed = (
            values[:, k, self.fit.region_order].T
            for values in (
                paths.mean,
                paths.std_error,
                paths.given_intercept,
                panel.recorded,
            )
        )
        others = [
            self._curve(k, panel.times, observed, regions=regions, discrete=True, label="Observed"),
            self._curve(k, times, overall["estimate"].to_numpy(), label="Mean of all"),
        ]
        if self.fit.layout.random:
            others.append(
                self._curve(k, times, given, regions=regions, label="Given its intercept")
            )
        rough = " Its width is estimated by simulation." if len(regions) > MOST_EXACT_BANDS else ""
        return self._curve(
            k,
            times,
            mean,
            lower=mean - Z_95 * error,
            upper=mean + Z_95 * error,
            regions=regions,
            label="Trajectory",
            others=tuple(others),
            description="The best guess at each region's path, between the waves and beyond the "
            f"last. The 95% band takes the parameters as known.{rough}",
        )


def _half_life_sentence(fit: ContinuousTimeFit) -> str:
    unit, table = time_unit(fit.data), fit.process.half_lives()
    lives = [
        Quantity.from_row("half-life", state, row, unit=f" {unit}s", digits=2)
        for state, row in table.dropna(subset="estimate").iterrows()
    ]
    times = [f"after {life} for {life.of}" for life in lives]
    ways = [f"half of the gap is gone {listing(times, len(times))}"] if times else []
    if len(never := table.index[table["estimate"].isna()]):
        ways.append(f"the gap in {listing(never)} does not close")
    text = f"When a region is pushed off its usual path, {'; '.join(ways)}."
    return Statement(f"{text} {_random_walk_caveat(fit)}".strip(), *lives)


def _random_walk_caveat(fit: ContinuousTimeFit) -> str:
    """Of the half-lives that reach far beyond the panel, or whose drift may be zero."""
    table, span = fit.process.half_lives().dropna(subset="estimate"), np.ptp(fit.panel.times)
    doubtful = (table["estimate"] > _SPANS_SEEN * span) | (table["lower"] <= 0)
    if not doubtful.any():
        return ""
    return (
        f"Over {span:.3g} {time_unit(fit.data)}s, {listing(table.index[doubtful])} can hardly be "
        "told from a random walk, in which a gap never closes, so do not rely on that half-life."
    )


def _cross_effect_sentences(fit: ContinuousTimeFit, layout: Layout) -> list[str]:
    pairs = {f"drift[{a} on {b}]": (a, b) for a, b in permutations(layout.states, 2)}
    tested = fit.tidy().loc[list(pairs)].dropna()
    if tested.empty:
        return []
    if tested["p_value"].min() >= 0.05:
        return ["No state clearly moves another: each cross effect's 95% interval includes zero."]
    cause, state = pairs[tested["statistic"].abs().idxmax()]
    peak = fit.process.peaks().loc[f"{cause} on {state}", "interval"]
    when, unit = 1.0 if np.isnan(peak) else peak, time_unit(fit.data)
    size = fit.process.discrete(when).transition.loc[state, cause]
    timing = (
        f"one {unit} later" if np.isnan(peak) else f"at its peak, {number(when, 2)} {unit}s later"
    )
    effect = Quantity("cross-lagged", f"{cause} on {state}", size, digits=2)
    text = f"One unit more of {cause} is followed by a {'rise' if size > 0 else 'fall'} of"
    return [Statement(f"{text} {effect.size} in {state} {timing}.", effect)]


def _rho_sentences(fit: ContinuousTimeFit, layout: Layout) -> list[str]:
    rhos = fit.tidy().loc[layout.named("rho")].dropna()
    if rhos.empty:
        return []
    shares = listing(
        numeral(rho, 2) + (f" for {name[4:-1]}" if layout.rho_by_state else "")
        for name, rho in rhos["estimate"].items()
    )
    if rhos["p_value"].min() >= 0.05:
        return [f"Neighbours do not clearly share their shocks: ρ is {shares}, and may be zero."]
    kind = "average" if fit.weights and fit.weights.coding == "W" else "weighted"
    return [
        f"Shocks are linked across borders: on top of its own, a region gets ρ times its "
        f"neighbours' {kind} shock, and ρ is {shares}."
    ]


def _moves_together(e: np.ndarray) -> bool:
    """Whether the waves' means of standardised residuals are further from zero than chance."""
    from scipy.special import fdtrc

    waves, regions = e.shape
    ratio = regions * (e.mean(axis=1) ** 2).sum() / (waves - 1)
    return bool(fdtrc(waves - 1, waves * (regions - 1), ratio) < _LEVEL)


def _is_autocorrelated(e: np.ndarray) -> bool:
    """A portmanteau test of pairs of waves. Pooled by lag, their correlations can cancel."""
    from scipy.special import chdtrc

    products = np.vstack([e[lag:] * e[:-lag] for lag in range(1, min(_LAGS + 1, len(e)))])
    squares = products.sum(axis=1) ** 2 / (products**2).sum(axis=1).clip(1e-300)
    return bool(chdtrc(len(squares), squares.sum()) < _LEVEL)
