"""A user's model, written as the page "Adding a model" of release 0.1 said, keeps working."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pytest

import spatemp_lab as sl
from spatemp_lab.data import checks, refusals
from spatemp_lab.diagnostics.hypothesis_test import DeferredTests, chi_squared
from spatemp_lab.models import Model, base, option, options, rounds, simulation
from spatemp_lab.models.engines.linear.impact_fit import ImpactFit
from spatemp_lab.models.shared.base import Example
from spatemp_lab.models.shared.bounds import require_within_bounds
from spatemp_lab.models.shared.calendar import Calendar
from spatemp_lab.models.shared.design import Design, outcome_values, regressors
from spatemp_lab.models.shared.local_coefficients import HasLocalCoefficients, LocalCoefficients
from spatemp_lab.numerics.absorb import Absorber
from spatemp_lab.results.intervals import REACH, inference
from spatemp_lab.text import number

RHO = 0.3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KnownLagFit(sl.Fit):
    design: Design
    aic: float  # a name that Fit has since taken

    def tables(self):
        return super().tables() | {"Mine": pd.DataFrame({"reach": [REACH]})}

    def maps(self):
        return {"Twice": sl.MapLayer(2 * self.fitted, "Twice")} | super().maps()

    def _findings(self):
        return [*super()._findings(), f"The slope is {number(self.params.iloc[1], 2)}."]

    def _worries(self):
        return ["ρ is only assumed."]

    @property
    def shockable(self):
        return [self.design.outcome]

    def _spread(self, impulse, variable, steps):
        lag = self.weights.aligned(self.data.regions).lag
        found = {variable: rounds.add_up(impulse, RHO, lag, steps)}
        return rounds.in_rounds(found, rounds.cause(variable, variable, self.data))

    def _total_impacts(self):
        return inference(self.params / (1 - RHO), self.std_errors / (1 - RHO), None, 0.95)[1:2]


@pytest.fixture
def model(monkeypatch):
    monkeypatch.setattr(base, "_registered", base.registry())

    @dataclass(frozen=True, repr=False)
    class KnownLag(Model):
        title = "A lag that is known"
        example = Example("columbus", {"formula": "CRIME ~ INC"})

        formula: str = options.formula_option()
        loud: bool = option("flag", "Loud", "It does nothing.", False)

        def fit(self, data, w):
            if data.is_panel:
                raise refusals.several_periods("It takes one map", data)
            require_within_bounds("rho", RHO, w)
            design = regressors(self.formula, data)
            y = outcome_values(design, data)
            filtered = y - RHO * w.aligned(data.frame.index).lag(y)
            beta, (squares,), *_ = np.linalg.lstsq(design.x, filtered)
            cov = np.pad(squares / len(y) * np.linalg.inv(design.x.T @ design.x), (0, 1))
            names = [*design.names, "rho"]
            residuals = pd.Series(filtered - design.x @ beta, data.frame.index, name=design.outcome)
            return KnownLagFit(
                model=self,
                data=data,
                weights=w,
                design=design,
                aic=1.5,
                params=pd.Series([*beta, RHO], names),
                cov=pd.DataFrame(cov, names, names),
                residuals=residuals,
                fitted=y - residuals,
                tests=DeferredTests({"Mine": lambda: chi_squared("Mine", "nothing", 1.0, 1)}),
            )

        def simulate(self, data, w, params, seed=None):
            design = regressors(self.formula, data, new_outcome=True)
            given = simulation.checked_params(params, [*design.names, "rho"])
            own = design.x @ [given[n] for n in design.names] + simulation.shocks(data, seed)[:, 0]
            y = w.aligned(data.frame.index).spread(RHO, own)
            return simulation.with_simulated(data, design.as_column(y), self, given)

    return KnownLag("CRIME ~ INC")


def test_its_hooks_are_heard(model, columbus, queen):
    fit = model.fit(columbus, queen)
    assert sl.models.registry()["KnownLag"] is type(model) and fit.aic == 1.5
    assert fit.in_words() == (f"The slope is {fit.params['INC']:.1f}.", "ρ is only assumed.")
    assert fit.summary().words == fit.in_words()
    assert list(fit.summary().tables) == ["Coefficients", "Tests", "Statistics", "Mine"]
    assert list(fit.maps()) == ["Twice", "Fitted values", "Residuals"]
    spread = np.linalg.inv(np.eye(49) - RHO * queen.subset(columbus).sparse.toarray())[:, 0]
    last = fit.shock(columbus.regions[0], steps=40).frame["CRIME"].xs(40, level=1)
    assert np.allclose(last, spread)
    compared = sl.compare([fit]).frame["estimate"].xs("total impact of INC", level=1)
    assert compared.item() == pytest.approx(fit.params["INC"] / (1 - RHO))
    assert sl.monte_carlo(fit, runs=3, workers=1).table.loc["INC", "runs"].item() == 3


def test_the_fits_that_it_could_build_on(model, columbus, queen):
    fit = model.fit(columbus, queen)
    kept = ("model", "data", "weights", "design", "params", "cov", "residuals", "fitted")

    class WithImpacts(ImpactFit):
        def _own_tables(self):
            return self._impact_table("a rise does")

    class WithLocal(HasLocalCoefficients, ImpactFit):
        @cached_property
        def _local(self):
            return LocalCoefficients.of(self, {"INC": (np.ones((49, 1)), np.array([1]))})

    fields = {name: getattr(fit, name) for name in kept}
    impacts, local = WithImpacts(**fields), WithLocal(**fields)
    total = impacts.tables()["Impacts"].loc[("INC", "total"), "estimate"]
    assert total == pytest.approx(fit.params["INC"] / (1 - RHO))
    assert local.tables()["Local coefficients"].loc["INC", "max"] == fit.params["INC"]


def test_the_other_helpers_of_that_page():
    data = sl.datasets.munnell()
    assert Calendar.of(data, "It").unit == "year"
    regions, periods = data.frame.index.codes
    left = Absorber(regions, periods, by_region=True).remove(checks.as_numbers(data["UNEMP"]))
    assert np.allclose(left, data["UNEMP"] - data["UNEMP"].groupby(level=0).transform("mean"))
