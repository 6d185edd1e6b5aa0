"""The tables, maps and curves of a herding fit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spatemp_lab.data.keys import positions
from spatemp_lab.models.herding.spread import RUNS, Implied
from spatemp_lab.results import Curve, MapLayer
from spatemp_lab.results.intervals import inference
from spatemp_lab.text import captioned, listing, numeral

if TYPE_CHECKING:
    from spatemp_lab.models.herding.fit import HerdingFit

_STATISTICS = {
    "partial_r2": "partial R² of the instruments",
    "effects_variance": "variance of the random effects",
    "theta": "share of the means taken out",
}


def own_tables(fit: HerdingFit, implied: Implied) -> dict[str, pd.DataFrame]:
    """The multiplier, the impacts, and the other standard errors or the marginal effects."""
    tables, design = {}, fit.sample.design
    if fit.model.lag:
        tables["Social multiplier"] = captioned(
            fit.multiplier().dropna(),
            "How many times further news that reaches everyone moves the answers than it would "
            "without peers: in the same period, and once they have settled. With 95% intervals.",
        )
    tables["Tests"] = pd.DataFrame()  # holds their place
    public = listing(design.names[j] for j in fit.sample.national)
    for run, when in zip(RUNS, ("in the same period", "if it lasts, in the end"), strict=True):
        if implied.names and implied.exists(run) and (run == "short" or fit.model.dynamic):
            tables[f"Impacts, {run} run"] = captioned(
                fit.impact_intervals(run=run),
                f"What a rise of one unit does {when}: to the member's own answer (direct), to all "
                f"others' together (indirect), and in sum; with 95% intervals.{_regime(fit)}"
                + (f" Only the total has a meaning for {public}." if public else ""),
            )
    if fit.all_std_errors is None:
        errors = pd.Series(np.sqrt(np.diag(fit.marginal_cov)), fit.marginal.index)
        tables["Marginal effects"] = captioned(
            inference(fit.marginal, errors, fit.df_resid, 0.95).drop(columns="statistic"),
            "The average change in the answer for a rise of one unit, before any peer responds.",
        )
    elif fit.data.is_panel:
        tables["Standard errors"] = captioned(
            fit.all_std_errors.copy(),
            "Clusters by region allow for errors that last, and clusters by period for errors "
            "that members share. Under about 30 clusters they tend to be too small.",
        )
    return {name: table for name, table in tables.items() if len(table) or name == "Tests"}


def arranged(fit: HerdingFit, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables with each test's reading, and our statistics' names spelled out."""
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


def maps(fit: HerdingFit, implied: Implied, layers: dict[str, MapLayer]) -> dict[str, MapLayer]:
    """Our layers around those of every fit."""
    sample, name = fit.sample, fit.sample.design.outcome
    answers = sample.series(sample.by_row(sample.answers()[-sample.peers.periods :]))
    first = {
        "Answers": MapLayer(
            answers,
            name,
            diverging=bool(answers.min() < 0 < answers.max()),
            description="What each member answered. Patches of one colour may come from herding, "
            "or from what peers have in common.",
        )
    }
    if fit.model.lag and implied.exists("short"):
        first["Who moves the others most"] = MapLayer(
            pd.Series(implied.influence("short"), fit.data.regions),
            "Change in all others' answers",
            diverging=implied.eta < 0,
            description=f"The change in all others' {name} together, in the same period, when "
            "this member gets a private signal of one unit. It is large for those who count for "
            f"much among their peers.{_regime(fit)}",
        )
    if sample.effects in ("region", "both", "random"):
        layers["Region effects"] = MapLayer(
            fit.offset.groupby(level=0, sort=False).mean(),
            "Region effects",
            description="Each member's lasting leaning, beyond regressors and peers.",
        )
    return first | layers


def maps_of(fit: HerdingFit, implied: Implied, region: str) -> dict[str, MapLayer]:
    """A column and a row of the multiplier, without the member itself."""
    if not (fit.model.lag and implied.exists("short")):
        return {}
    regions, name = fit.data.regions, fit.sample.design.outcome
    (place,) = positions([region], regions, "data")
    region = fit.data.labels.iloc[place]
    unit, layers = np.eye(1, len(regions), implied.members[place])[0], {}
    readings = {
        "Who follows a member": (f"Response to {region}", "each other member", region),
        "Whom a member follows": (f"Response of {region}", region, "the coloured member"),
    }
    for transposed, (title, (label, moved, source)) in enumerate(readings.items()):
        values = implied.w.solve(implied.eta, unit, bool(transposed))[implied.members]
        values[place] = np.nan
        layers[title] = MapLayer(
            pd.Series(values, regions),
            label,
            diverging=implied.eta < 0,
            description=f"The change in the {name} of {moved}, in the same period, when {source} "
            f"gets a private signal of one unit.{_regime(fit)}",
            fading=True,
        )
    return layers


def curves(fit: HerdingFit, implied: Implied) -> dict[str, Curve]:
    """All curves that the model has."""
    sample, found = fit.sample, dict[str, Curve]()
    if len(periods := sample.explained.periods) < 2:
        return {}
    x = (periods.to_timestamp() if isinstance(periods, pd.PeriodIndex) else periods).to_numpy()
    if fit.model.dynamic and implied.names and implied.exists("short"):
        found |= _paths(fit, implied)
    if len(sample.regimes) > 1 and fit.model.lag:
        rows = fit.tidy().loc[sample.regimes.names("eta"), ["estimate", "lower", "upper"]]
        eta, lower, upper = rows.to_numpy()[sample.regimes.of_period].T
        reading = "η in each regime, with its 95% band. When a cascade breaks, it should dip."
        found = {
            "Herding by regime": Curve(x, eta, "Period", "η", lower, upper, description=reading)
        } | found
    if fit.model.lag and not fit.multiplier()["estimate"][: len(sample.regimes)].isna().any():
        found |= _isolation(fit, implied, x)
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


def _paths(fit: HerdingFit, implied: Implied) -> dict[str, Curve]:
    path, found, outcome = fit.impact_path(), {}, fit.sample.design.outcome
    steps = path.index.unique(2).to_numpy()
    public = [fit.sample.design.names[j] for j in fit.sample.national]
    totals = fit.impacts("long")["total"] if implied.exists("long") else None
    for name in implied.names:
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
            end = f"In the long run it reaches {numeral(totals[name])}."
        found[f"Impact of {name} over time"] = replace(
            total,
            lower=own.xs("total")["lower"].to_numpy(),
            upper=own.xs("total")["upper"].to_numpy(),
            others=() if name in public else (direct, indirect),
            description=f"{name} rises by one unit for good. The total, with its 95% band, builds "
            f"up as members follow their peers and their own last answers. {end}{_regime(fit)}",
        )
    return found


def _isolation(fit: HerdingFit, implied: Implied, x: np.ndarray) -> dict[str, Curve]:
    table, rows = fit.counterfactuals(), fit.sample.peers.rows[:, implied.members].T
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
