"""The tables, maps, curves and sentences of a herding fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import positions
from spatemp_lab.models.engines.dynamic.impacts import RUNS, DynamicImpacts
from spatemp_lab.models.engines.linear import marginal_display
from spatemp_lab.models.herding.fit import HerdingFit
from spatemp_lab.results import Curve, MapLayer, Presenter
from spatemp_lab.results.statement import Quantity, Statement
from spatemp_lab.text import captioned, listing, number, numeral

_STATISTICS = {
    "partial_r2": "partial R² of the instruments",
    "effects_variance": "variance of the random effects",
    "theta": "share of the means taken out",
}


class HerdingPresenter(Presenter[HerdingFit]):
    """Where there are regimes, impacts and maps are those of the last."""

    def findings(self) -> list[str]:
        """What η means."""
        fit = self.fit
        regimes, name = fit.sample.regimes, fit.sample.design.outcome
        if not fit.model.lag:
            kept = listing(f"{phi:.0%}" for phi in regimes.values(fit.marginal, "phi"))
            memory = f" A member keeps {kept} of a change in {name} until the next period."
            return [
                "The model leaves out the peers' answers." + (memory if fit.model.dynamic else "")
            ]
        eta = regimes.values(fit.marginal, "eta")
        peers = "average" if fit.sample.w.coding == "W" else "weighted sum"
        lead = f"When the peers' {peers} of {name} rises by one, a member's own changes by"
        if len(regimes) > 1:
            each = listing(
                f"{numeral(value, 2)} in {label}"
                for value, label in zip(eta, regimes.labels, strict=True)
            )
            differ = fit.tests["Equal eta"].p_value < 0.05
            return [
                f"{lead} {each}.",
                f"The differences {'exceed' if differ else 'could be'} chance.",
            ]
        slope = Quantity.from_row("parameter", "eta", fit.marginal_inference.table().loc["eta"])
        sentences: list[str] = [
            Statement(f"{lead} {slope} in the same period ({slope.interval}).", slope)
        ]
        multipliers = fit.multiplier()["estimate"].dropna()
        if slope.includes_zero:
            sentences.append("That could be zero, so these data show no herding.")
        elif len(multipliers):
            short, *long = (Quantity("multiplier", *row) for row in multipliers.items())
            text = (
                f"News that reaches everyone thus moves {name} {short} times as far as it would "
                f"without peers{f', and {long[0]} times in the long run' if long else ''}."
            )
            sentences.append(Statement(text, short, *long))
        return sentences

    def concerns(self) -> list[str]:
        """The diagnostics that fail, each with what to do."""
        fit = self.fit
        model, found = fit.model, []

        def rejects(name: str) -> bool:
            return name in fit.tests and fit.tests[name].p_value < 0.05

        if rejects("Spatial correlation") and _open_to_common_shocks(fit):
            found.append(
                "The peers' errors are correlated. If shocks that hit everyone cause that, they "
                "also pass for herding: compare a linear fit with time effects."
            )
        if rejects("Serial correlation") and model.dynamic:
            found.append(
                "The errors are correlated over time, so the last answers are not exogenous and "
                "the estimates may be biased. See whether they hold with the answer before last as "
                "a regressor."
            )
        if rejects("Sargan"):
            found.append(
                "Sargan's test finds that the instruments disagree. Add what may act on the "
                "answers directly, such as the context or time effects, and compare other "
                "instruments."
            )
        if fit.bias is not None:
            shift = (fit.bias / fit.std_errors).abs()
            if shift.max() > 0.5:
                found.append(
                    f"The region effects bias {shift.idxmax()} by about "
                    f"{numeral(fit.bias[shift.idxmax()], 2)}, or {number(shift.max(), 2)} standard "
                    "errors."
                    + (" Correct the bias (corrected=True)." if model.method == "2sls" else "")
                )
        allowed = (
            model.cluster == "time" or model.resample == "time" or model.covariance == "conley"
        )
        allowed |= fit.bootstrapped is not None and fit.bootstrapped.by == "time"
        if rejects("Spatial correlation") and not allowed:
            many = len(fit.data.periods) > 10
            advice = "Cluster by period" if many or fit.probit else "Use Conley's standard errors"
            found.append(
                f"These standard errors ignore that the peers' errors correlate. {advice}."
            )
        return found

    def legend(self) -> str:
        """The caption of the coefficients."""
        sample = self.fit.sample
        model, parts = sample.model, (["W.x is the peers' x."] if sample.design.lagged else [])
        if model.dynamic:
            parts.append("phi (φ) is the weight of the own last answer.")
        if model.lag:
            parts.append("eta (η) is the weight of the peers' answers: herding.")
        if len(sample.regimes) > 1 and sample.effects == "region":
            parts.append("Each intercept is the difference from the first regime.")
        if model.method == "probit":
            parts.append(
                "All act on a latent index, with answers divided by the linear model's sigma."
            )
        return " ".join(parts)

    def model_tables(self) -> dict[str, pd.DataFrame]:
        """The multiplier, the impacts, and the other standard errors or the marginal effects."""
        fit, dynamics = self.fit, self.fit.dynamics()
        tables, design = {}, fit.sample.design
        if fit.model.lag:
            tables["Social multiplier"] = captioned(
                fit.multiplier().dropna(),
                "How many times further news that reaches everyone moves the answers than it would "
                "without peers: in the same period, and once they have settled. With 95% "
                "intervals.",
            )
        tables["Tests"] = pd.DataFrame()  # holds their place
        public = listing(design.names[j] for j in fit.sample.national)
        for run, when in zip(RUNS, ("in the same period", "if it lasts, in the end"), strict=True):
            if dynamics.names and dynamics.exists(run) and (run == "short" or fit.model.dynamic):
                marginal = dynamics.static(run).marginal
                tables |= marginal_display.marginal_tables(
                    marginal, f"Marginal impacts, {run} run", f" {when}"
                )
                tables[f"Impacts, {run} run"] = captioned(
                    fit.impact_intervals(run=run),
                    f"What a rise of one unit in a term does {when}: to the member's own answer "
                    "(direct), to all others' together (indirect), and in sum; with 95% "
                    f"intervals.{_regime(fit)}"
                    + (f" Only the total has a meaning for {public}." if public else ""),
                )
        if fit.all_std_errors is None:
            tables["Marginal effects"] = captioned(
                fit.marginal_inference.table().drop(columns="statistic"),
                "The average change in the answer for a rise of one unit, before any peer "
                "responds.",
            )
        elif fit.data.is_panel:
            tables["Standard errors"] = captioned(
                fit.all_std_errors.copy(),
                "Clusters by region allow for errors that last, and clusters by period for errors "
                "that members share. Under about 30 clusters they tend to be too small.",
            )
        return {name: table for name, table in tables.items() if len(table) or name == "Tests"}

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables with each test's reading, and our statistics' names spelled out."""
        fit, tables = self.fit, super().tables()
        readings = [f"Not run: {t.reason}." if t.reason else t.notes[0] for t in fit.tests.values()]
        tables["Tests"] = captioned(
            tables["Tests"][["statistic", "p_value"]].assign(reading=readings),
            "Read at the 5% level. The two correlations are the residuals' δ and AR(1).",
        )

        def spelled(name: str) -> str:
            stem, bracket, regime = name.partition("[")
            return _STATISTICS.get(stem, stem) + bracket + regime

        tables["Statistics"] = tables["Statistics"].rename(index=spelled)
        return tables

    def maps(self) -> dict[str, MapLayer]:
        """Our layers around those of every fit."""
        fit, dynamics, layers = self.fit, self.fit.dynamics(), super().maps()
        sample, name = fit.sample, fit.sample.design.outcome
        answers = sample.series(sample.by_row(sample.answers()[-sample.peers.periods :]))
        first = {
            "Answers": MapLayer(
                answers,
                name,
                diverging=bool(answers.min() < 0 < answers.max()),
                description="What each member answered. Patches of one colour may come from "
                "herding, or from what peers have in common.",
            )
        }
        if fit.model.lag and dynamics.exists("short"):
            first["Who moves the others most"] = MapLayer(
                pd.Series(dynamics.influence("short"), fit.data.regions),
                "Change in all others' answers",
                diverging=dynamics.eta < 0,
                description=f"The change in all others' {name} together, in the same period, when "
                "this member gets a private signal of one unit. It is large for those who count "
                f"for much among their peers.{_regime(fit)}",
            )
        if sample.effects in ("region", "both", "random"):
            layers["Region effects"] = MapLayer(
                fit.offset.groupby(level=0, sort=False).mean(),
                "Region effects",
                description="Each member's lasting leaning, beyond regressors and peers.",
            )
        if not dynamics.exists("short"):
            return first | layers
        return marginal_display.with_marginal_maps(
            first | layers, dynamics.static("short").marginal
        )

    def maps_of(self, region: str) -> dict[str, MapLayer]:
        """A column and a row of the multiplier, without the member itself."""
        fit, dynamics = self.fit, self.fit.dynamics()
        if not (fit.model.lag and dynamics.exists("short")):
            return {}
        regions, name = fit.data.regions, fit.sample.design.outcome
        (place,) = positions([region], regions, "data")
        region = fit.data.labels.iloc[place]
        unit, layers = np.eye(1, len(regions), dynamics.places[place])[0], {}
        readings = {
            "Who follows a member": (f"Response to {region}", "each other member", region),
            "Whom a member follows": (f"Response of {region}", region, "the coloured member"),
        }
        for transposed, (title, (label, moved, source)) in enumerate(readings.items()):
            values = dynamics.w.solve(dynamics.eta, unit, bool(transposed))[dynamics.places]
            values[place] = np.nan
            layers[title] = MapLayer(
                pd.Series(values, regions),
                label,
                diverging=dynamics.eta < 0,
                description=f"The change in the {name} of {moved}, in the same period, when "
                f"{source} gets a private signal of one unit.{_regime(fit)}",
                fading=True,
            )
        return layers

    def curves(self) -> dict[str, Curve]:
        """All curves that the model has. Effect functions hold within the same period."""
        dynamics, curves = self.fit.dynamics(), self._over_time()
        if not dynamics.exists("short"):
            return curves
        return marginal_display.with_effect_functions(curves, dynamics.static("short").marginal)

    def _over_time(self) -> dict[str, Curve]:
        fit, dynamics = self.fit, self.fit.dynamics()
        sample, found = fit.sample, dict[str, Curve]()
        if len(periods := sample.explained.periods) < 2:
            return {}
        x = (periods.to_timestamp() if isinstance(periods, pd.PeriodIndex) else periods).to_numpy()
        if fit.model.dynamic and dynamics.names and dynamics.exists("short"):
            found |= _paths(fit, dynamics)
        if len(sample.regimes) > 1 and fit.model.lag:
            rows = fit.tidy().loc[sample.regimes.names("eta"), ["estimate", "lower", "upper"]]
            eta, lower, upper = rows.to_numpy()[sample.regimes.of_period].T
            reading = "η in each regime, with its 95% band. When a cascade breaks, it should dip."
            found = {
                "Herding by regime": Curve(x, eta, "Period", "η", lower, upper, description=reading)
            } | found
        if fit.model.lag and not fit.multiplier()["estimate"][: len(sample.regimes)].isna().any():
            found |= _isolation(fit, dynamics, x)
        spread = fit.residuals.to_numpy()[sample.peers.rows].std(axis=1, ddof=1)
        found["Spread of the residuals"] = Curve(
            x,
            spread,
            "Period",
            "Standard deviation over members",
            discrete=len(x) <= 60,
            description="The residuals stand for private signals. They should spread out when a "
            "cascade breaks and members go by what they know themselves.",
        )
        return found


def _open_to_common_shocks(fit: HerdingFit) -> bool:
    """Whether the fit finds herding in a panel without time effects."""
    if not fit.model.lag or fit.sample.effects in ("time", "both") or len(fit.data.periods) < 3:
        return False
    return bool(fit.tidy().loc[fit.sample.regimes.names("eta"), "lower"].max() > 0)


def _paths(fit: HerdingFit, dynamics: DynamicImpacts) -> dict[str, Curve]:
    path, found, outcome = fit.impact_path(), {}, fit.sample.design.outcome
    steps = path.index.unique(2).to_numpy()
    public = [fit.sample.design.names[j] for j in fit.sample.national]
    totals = (
        fit.impact_intervals(run="long").xs("total", level=1) if dynamics.exists("long") else None
    )
    for name in dynamics.names:
        own = path.xs(name)
        direct, indirect, total = (
            Curve(
                steps,
                own.xs(kind)["estimate"].to_numpy(),
                "Periods since the rise",
                f"Change in {outcome}",
                label=kind.capitalize(),
            )
            for kind in ("direct", "indirect", "total")
        )
        end = "It does not settle."
        if totals is not None:
            limit = Quantity.from_row("total", name, totals.loc[name])
            end = f"In the long run, beyond this plot, it reaches {limit} ({limit.interval})."
        found[f"Impact of {name} over time"] = replace(
            total,
            lower=own.xs("total")["lower"].to_numpy(),
            upper=own.xs("total")["upper"].to_numpy(),
            others=() if name in public else (direct, indirect),
            description=f"{name} rises by one unit for good. The total, with its 95% band, builds "
            f"up as members follow their peers and their own last answers. {end}{_regime(fit)}",
        )
    return found


def _isolation(fit: HerdingFit, dynamics: DynamicImpacts, x: np.ndarray) -> dict[str, Curve]:
    table, rows = fit.counterfactuals(), fit.sample.peers.rows[:, dynamics.places].T
    observed, isolated = (table[name].to_numpy()[rows] for name in ("observed", "isolated"))
    axes, regions = ("Period", fit.sample.design.outcome), tuple(fit.data.regions)
    reading = (
        "In isolation members keep their own signals, scaled up by the multiplier, and hear "
        "nothing of their peers' answers."
    )
    return {
        "Mean answer, and in isolation": Curve(
            x,
            observed.mean(axis=0),
            *axes,
            description=reading,
            label="Observed",
            others=(Curve(x, isolated.mean(axis=0), *axes, label="In isolation"),),
        ),
        "A member's answers, and in isolation": Curve(
            x,
            observed,
            *axes,
            regions=regions,
            description=reading,
            label="Observed",
            others=(Curve(x, isolated, *axes, regions=regions, label="In isolation"),),
        ),
    }


def _regime(fit: HerdingFit) -> str:
    label = fit.sample.regimes.labels[-1]
    return f" This is the last regime, {label}." if label else ""
