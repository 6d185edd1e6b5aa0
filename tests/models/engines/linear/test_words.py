"""The regressions' sentences follow their numbers."""

import spatemp_lab as sl
from samples import CRIME


def test_a_lag_model_states_its_impacts_and_rho(columbus, queen):
    fit = sl.SpatialLag(CRIME).fit(columbus, queen)
    effect, rho, *_ = fit.in_words()
    direct, indirect, total = -fit.impacts().loc["INC"]
    assert f"CRIME is {direct:#.3g} lower, and {indirect:#.3g} lower summed" in effect
    assert f"In total it is {total:#.3g} lower" in effect
    assert f"CRIME is {fit.params['rho']:#.3g} higher (ρ" in rho
    turned = fit.model.fit(columbus.assign(INC=-columbus["INC"]), queen)
    assert f"In total it is {total:#.3g} higher" in turned.in_words()[0]


def test_least_squares_worries_only_where_the_residuals_are_related(columbus, queen):
    fit = sl.OLS(CRIME).fit(columbus, queen)
    assert "cannot be trusted" in fit.in_words()[1]
    independent = fit.model.fit(fit.simulate(seed=0), queen)
    rejects = min(independent.tests[name].p_value for name in ("LM lag", "LM error")) < 0.05
    assert ("cannot be trusted" in " ".join(independent.in_words())) == rejects


def test_logs_are_read_as_per_cent_and_a_panel_names_its_lingering_residuals():
    data = sl.datasets.munnell()
    fit = sl.OLS("log(GSP) ~ log(EMP)", effects="region").fit(data, sl.weights.queen(data))
    words = " ".join(fit.in_words())
    assert (
        f"EMP is 1% higher, all else equal, GSP is {fit.params['log(EMP)']:#.3g}% higher" in words
    )
    assert "lingers from one period to the next" in words and "move together" in words
