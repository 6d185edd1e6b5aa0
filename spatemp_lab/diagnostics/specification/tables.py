"""The tables of `specification_tests`, each from the single tests."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from spatemp_lab.diagnostics.specification.cointegration import (
    johansen_neighbours,
    johansen_pairs,
    johansen_within,
)
from spatemp_lab.diagnostics.specification.dominance import dominant_candidates
from spatemp_lab.diagnostics.specification.epsilon import divergence_exponent, epsilon
from spatemp_lab.diagnostics.specification.factors import (
    bkp_exponent,
    count_factors,
)
from spatemp_lab.diagnostics.specification.panic import panic
from spatemp_lab.diagnostics.specification.series import Block, Form
from spatemp_lab.diagnostics.specification.unit_roots import Regression, adf, hegy, zivot_andrews
from spatemp_lab.numerics import moments
from spatemp_lab.numerics.lag_regressions import fixed_terms, without
from spatemp_lab.text import captioned, count, free_name, listing
from spatemp_lab.weights.core import Weights

MOST_REGIONS_IN_PAIRS = 500
WITHIN, PAIRS, NEIGHBOURS = "within regions", "pairs of regions", "neighbours' average"
LEVELS, CHANGES, SEASONS = "ADF, levels", "ADF, changes", "HEGY, each seasonal"


@dataclass(frozen=True, eq=False)
class Battery:
    """The series and the options that all tests share. `notes` collects what had to be left out."""

    block: Block
    weights: Mapping[str, Weights]
    lags: int | None
    trend: bool
    significance: float
    notes: list[str] = field(default_factory=list)

    @property
    def _options(self) -> dict[str, Any]:
        return {"lags": self.lags, "trend": self.trend}

    @property
    def _together(self) -> str:
        return free_name("all", self.block.variables)

    def _systems(self, block: Block) -> dict[str, Block]:
        each = {name: block.of(name) for name in block.variables}
        return each | ({self._together: block} if len(each) > 1 else {})

    @property
    def _has_hegy(self) -> bool:
        season = self.block.season
        regression = Regression(int(self.trend), season, self.lags, season)
        return season > 1 and len(self.block.periods) >= regression.needed

    def unit_roots(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The counts of rejections, and each region's moments and statistics."""
        if self.block.season > 1 and not self._has_hegy:
            self.notes.append("The series are too short for the HEGY test, so it is left out.")
        rows, regions = {}, {}
        for name in self.block.variables:
            block = self.block.of(name)
            tests = {
                LEVELS: adf(block, **self._options),
                CHANGES: adf(block, lags=self.lags, differenced=True),
                "Zivot–Andrews": zivot_andrews(block, lags=self.lags),
            }
            if self._has_hegy:
                table = hegy(block, **self._options)
                single = table.drop(["zero", "seasonal"], level="frequency")
                tests["HEGY, zero"] = table.xs("zero", level="frequency")
                tests["HEGY, seasonal"] = table.xs("seasonal", level="frequency")
                weakest = single.loc[single["p_value"].groupby(level="region").idxmax()]
                tests[SEASONS] = weakest.droplevel("frequency")
            for test, table in tests.items():
                rejected = table["p_value"] < self.significance
                rows[name, test] = {
                    "rejected": int(rejected.sum()),
                    "share": rejected.mean(),
                    "median statistic": table["statistic"].median(),
                    "median lags": table["lags"].median(),
                }
            changes = np.diff(block.y)
            columns = {
                "mean": block.y.mean(axis=1),
                "std. dev.": block.y.std(axis=1, ddof=1),
                "mean change": changes.mean(axis=1),
                "std. dev. of changes": changes.std(axis=1, ddof=1),
                **{test: table["statistic"] for test, table in tests.items() if test != SEASONS},
                "shift": tests["Zivot–Andrews"]["shift"],
            }
            regions[name] = pd.DataFrame(columns, block.regions)
        caption = "The regions in which a unit root is rejected."
        if self._has_hegy:
            caption += (
                ' "Seasonal" tests all seasonal frequencies together; "each seasonal" needs a '
                "rejection at every one."
            )
        return _table(rows, ["variable", "test"], caption), captioned(
            pd.concat(regions, names=["variable"]),
            "Each series' moments and test statistics, and the date of Zivot and Andrews's shift.",
        )

    def factors(self) -> pd.DataFrame:
        """The numbers of factors and both exponents, under each of the chapter's filters."""
        filtered, rhos = [], []
        for name, w in self.weights.items():
            y, rho = _spatially_filtered(self.block.of(name), w)
            filtered.append(y)
            rhos.append(f"{rho:.2f} for {name}")
        forms: dict[str, tuple[Block, Form]] = {
            "levels": (self.block, "levels"),
            "deseasonalised": (self.block, "deseasonalised"),
            "changes": (self.block, "changes"),
            "spatially filtered": (replace(self.block, y=np.vstack(filtered)), "levels"),
        }
        if self.block.season == 1:
            del forms["deseasonalised"]
        rows = {}
        for name in self._systems(self.block):
            for label, (whole, form) in forms.items():
                block = self._systems(whole)[name]
                counts, alpha = count_factors(block, form=form), bkp_exponent(block, form=form)
                rows[name, label] = {
                    "PCA": counts["pca"],
                    "Onatski": counts["onatski"],
                    "ε": epsilon(block, form),
                    "α": alpha["alpha"],
                    "adjusted α": alpha["adjusted"],
                    "std_error": alpha["std_error"],
                }
        caption = (
            "The number of factors by two rules, and their strength: a strong factor has ε near 0 "
            "and α near 1. Go by the changes, since unrelated random walks also seem to share "
            f"factors. The spatial filter is I − ρW on the levels, with ρ = {listing(rhos)}."
        )
        if len(self.block.variables) > 1:
            caption += " Variables that move in opposite directions lower their joint α."
        return _table(rows, ["variable", "form"], caption)

    def dominance(self) -> pd.DataFrame:
        """The test of ε, and the region that best accounts for the others' changes."""
        rows = {}
        for name, w in self.weights.items():
            block = self.block.of(name)
            test, candidates = divergence_exponent(block), dominant_candidates(block, w)
            rows[name] = {
                "ε": test.statistic,
                "p_value": test.p_value,
                "α": bkp_exponent(block)["alpha"],
                "correlation": candidates["correlation"].iloc[0],
                "candidate": candidates.index[0],
                "correlation left": candidates["correlation_left"].iloc[0],
            }
        caption = (
            "In the changes. A small p rejects a factor that explains half of every region's "
            "variance. The correlations are means over distant regions, before and after "
            "allowing for the best candidate's changes."
        )
        return _table(rows, ["variable"], caption)

    def common_trends(self) -> pd.DataFrame:
        """PANIC, with each test of the first factor."""
        rows = {}
        for name, block in self._systems(self.block).items():
            result = panic(block, significance=self.significance, **self._options)
            first = result.factors[1]
            shift = zivot_andrews(first, lags=self.lags, seasons=block.season > 1)
            p_values = {"ADF p": result.first_factor["p_value"]}
            if self._has_hegy:
                p_values["HEGY p"] = hegy(first, **self._options)["p_value"].iloc[0]
            rows[name] = {
                "factors": len(result.mq),
                "trends": result.trends,
                **p_values,
                "Zivot–Andrews p": shift["p_value"].item(),
                "shift": str(shift["shift"].item()),
                "own unit roots": result.integrated,
                "series": len(block.y),
            }
        caption = (
            "MQc counts the stochastic trends among the factors. The p-values are for a unit root "
            "in the first factor. A series with a unit root of its own, beside the factors', "
            "cannot cointegrate through them."
        )
        return _table(rows, ["variable"], caption)

    def cointegration(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The systems counted by rank, and each region's ranks and partners."""
        options, regions = {"significance": self.significance, **self._options}, self.block.regions
        tests, columns = {}, {}
        if len(self.block.variables) > 1:
            tests[self._together, WITHIN] = johansen_within(self.block, **options)
            columns["rank within"] = tests[self._together, WITHIN]["rank"]
        if many := len(regions) > MOST_REGIONS_IN_PAIRS:
            self.notes.append(
                f"With over {MOST_REGIONS_IN_PAIRS} regions, only pairs of neighbours are tested. "
                "johansen_pairs tests them all."
            )
        for name, w in self.weights.items():
            block = self.block.of(name)
            pairs = tests[name, PAIRS] = johansen_pairs(block, w if many else None, **options)
            tests[name, NEIGHBOURS] = johansen_neighbours(block, w, **options)
            found = pairs["rank"].eq(1).to_numpy(bool, na_value=False)
            ends = np.concatenate([codes[found] for codes in pairs.index.codes])
            columns[f"partners, {name}"] = np.bincount(ends, minlength=len(regions))
            columns[f"rank with neighbours, {name}"] = tests[name, NEIGHBOURS]["rank"]
        rows = {}
        for (name, kind), table in tests.items():
            ranks, full = table["rank"].dropna(), len(self.block.variables) if kind == WITHIN else 2
            if len(singular := table.index[table["rank"].isna()]):
                named = (" with ".join(key) if kind == PAIRS else key for key in singular)
                self.notes.append(
                    f"Left out of Johansen's tests ({name}, {kind}) as singular: "
                    f"{count(len(singular), 'system')}, {listing(named, 4)}."
                )
            found = int(ranks.between(1, full - 1).sum())
            rows[name, kind] = {
                "tested": len(ranks),
                "rank 0": int((ranks == 0).sum()),
                "cointegrated": found,
                "stationary": int((ranks == full).sum()),
                "share": found / len(ranks) if len(ranks) else np.nan,
                "lags": table["lags"].iloc[0],
            }
        caption = (
            "Small systems, counted by the rank from Johansen's trace test. The share is that of "
            f"the cointegrated ones; chance alone gives about {self.significance:g}."
        )
        return _table(rows, ["variable", "system"], caption), captioned(
            pd.DataFrame(columns, regions),
            "Johansen's ranks, and the number of regions with which each one cointegrates.",
        )


def _table(rows: Mapping[Any, Mapping[str, Any]], names: list[str], caption: str) -> pd.DataFrame:
    return captioned(pd.DataFrame.from_dict(dict(rows), "index").rename_axis(names), caption)


def _spatially_filtered(block: Block, w: Weights) -> tuple[np.ndarray, float]:
    """(I − ρW)y, and ρ by moments from a pooled AR(1) (Kapoor, Kelejian and Prucha 2007)."""
    aligned, basis = w.aligned(block.regions), fixed_terms(len(block.periods) - 1, 0, block.season)
    now, before = without(block.y[:, 1:], basis), without(block.y[:, :-1], basis)
    errors = now - before * np.vdot(before, now) / np.vdot(before, before)
    lagged = aligned.lag(errors)
    lags = np.column_stack([errors.ravel(), lagged.ravel(), aligned.lag(lagged).ravel()])
    expected = np.array([len(block.y), aligned.matrix.power(2).sum(), 0])
    rho = moments.estimate(lags, expected, w.bounds).lam
    return block.y - rho * aligned.lag(block.y), rho
