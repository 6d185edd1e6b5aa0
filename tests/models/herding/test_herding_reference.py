"""Herding against linearmodels, statsmodels, and numbers from the EU's consumer survey."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from herding_samples import FORMULA, dummies, survey, written_out
from linearmodels import IV2SLS
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.miscmodels.ordinal_model import OrderedModel

import spatemp_lab as sl

OWN = ["x", "z", "W.x", "W.z", "phi"]
EXCLUDED = {
    "all": ["once x", "once z", "twice x", "twice z", "past"],
    "near": ["once x", "once z", "past"],
    "regressors": ["once x", "once z", "twice x", "twice z"],
    "past": ["past"],
}


def peer(table, effects, instruments="all"):
    exogenous = pd.concat([table[OWN], dummies(table, effects)], axis=1)
    return IV2SLS(table["y"], exogenous, table[["eta"]], table[EXCLUDED[instruments]])


def assert_same(fit, theirs):
    assert_allclose(fit.params, theirs.params[fit.params.index], rtol=1e-8)
    assert_allclose(fit.std_errors, theirs.std_errors[fit.params.index], rtol=1e-8)


@pytest.mark.download
@pytest.mark.slow
def test_the_eu_consumer_survey():
    """The numbers are linearmodels', with country dummies. Each holds to its printed digits."""
    data = sl.datasets.eu_expectations()
    model = sl.Herding("unemployment ~ past_economy + past_prices")
    fit = model.fit(data, sl.weights.knn(data, 4))
    estimates = [-0.0916364, 0.0111473, -0.0018857, 0.0299853, 0.8620303, 0.0184497]
    errors = [0.0059732, 0.0042008, 0.0115022, 0.0057309, 0.0070437, 0.0124199]
    assert fit.nobs == 5562 and list(fit.params.index[-2:]) == ["phi", "eta"]
    assert_allclose(fit.params, estimates, rtol=0, atol=5e-8)
    assert_allclose(fit.std_errors, errors, rtol=0, atol=5e-8)
    assert (round(fit.tests["Sargan"].statistic, 4), fit.tests["Sargan"].df) == (3.7476, 2)
    assert round(fit.statistics["partial_r2"], 5) == 0.74969
    assert "no herding" in fit.in_words()[1]


@pytest.mark.parametrize(
    ("effects", "instruments"),
    [(None, "all"), ("region", "near"), ("time", "past"), ("both", "regressors")],
)
def test_estimates_and_instrument_tests(effects, instruments):
    data, w, m = survey()
    fit = sl.Herding(FORMULA, effects, instruments=instruments).fit(data, w, context=m)
    table = written_out(data, w, m)
    theirs = peer(table, effects, instruments).fit(cov_type="unadjusted", debiased=True)
    assert_same(fit, theirs)
    assert_allclose(fit.residuals, theirs.resids, atol=1e-9)
    if instruments == "past":
        assert "no instrument to spare" in fit.tests["Sargan"].reason
    else:
        assert fit.tests["Sargan"].statistic == pytest.approx(theirs.sargan.stat)
        assert fit.tests["Sargan"].df == theirs.sargan.df
    assert fit.statistics["partial_r2"] == pytest.approx(
        theirs.first_stage.diagnostics.loc["eta", "partial.rsquared"]
    )

    own = pd.concat([table[OWN], dummies(table, effects)], axis=1)
    stage = sm.OLS(table["eta"], own.join(table[EXCLUDED[instruments]])).fit()
    first, wu = fit.tests["First-stage F"], fit.tests["Wu-Hausman"]
    assert_allclose(first.statistic, stage.compare_f_test(sm.OLS(table["eta"], own).fit())[0])
    wider = sm.OLS(table["y"], own.assign(eta=table["eta"], left=stage.resid)).fit()
    assert_allclose([wu.statistic, wu.p_value], [wider.tvalues["left"] ** 2, wider.pvalues["left"]])


def test_robust_and_clustered_errors():
    data, w, m = survey()
    table = written_out(data, w, m)
    model = peer(table, None)
    for column, level, name in (("by region", 0, None), ("by period", 1, "time")):
        fit = sl.Herding(FORMULA, None, covariance="cluster", cluster=name).fit(data, w, context=m)
        clusters = pd.Series(table.index.codes[level], table.index)
        assert_same(fit, model.fit(cov_type="clustered", clusters=clusters, debiased=True))
        table_of_errors = fit.tables()["Standard errors"]
        assert_allclose(table_of_errors[column], fit.std_errors)
    fit = sl.Herding(FORMULA, None, covariance="robust").fit(data, w, context=m)
    theirs = model.fit(cov_type="robust", debiased=True)
    assert_same(fit, theirs)
    unscaled = fit.tests["Sargan"].statistic * fit.nobs / fit.df_resid
    assert unscaled == pytest.approx(theirs.wooldridge_overid.stat)


def test_least_squares_and_no_peers():
    data, w, m = survey()
    table = written_out(data, w, m)
    for options, columns in (({"method": "ols"}, [*OWN, "eta"]), ({"lag": False}, OWN)):
        fit = sl.Herding(FORMULA, **options).fit(data, w, context=m)
        theirs = sm.OLS(table["y"], table[columns].join(dummies(table, "region"))).fit()
        assert_allclose([fit.params, fit.std_errors], [theirs.params[columns], theirs.bse[columns]])


def test_one_period_is_the_spatial_durbin_model():
    data, w = sl.datasets.columbus(), sl.datasets.columbus_contiguity_1988()
    fit = sl.Herding("CRIME ~ INC + HOVAL", None, dynamic=False, durbin=False).fit(data, w)
    lag = sl.SpatialLag("CRIME ~ INC + HOVAL", method="2sls").fit(data, w)
    assert_allclose([fit.params, fit.std_errors], [lag.params, lag.std_errors])
    assert_allclose(fit.impacts(), lag.impacts())
    assert_allclose(fit.predict(), lag.predict())


def test_random_effects_are_least_squares_on_shrunken_data():
    data, w, m = survey()
    fit = sl.Herding(FORMULA, "random").fit(data, w, context=m)
    table = written_out(data, w, m).assign(Intercept=1.0)
    within = sl.Herding(FORMULA, corrected=True).fit(data, w, context=m)
    names = [*OWN, "eta"]
    means = (table["y"] - table[names] @ within.params[names]).groupby(level=0).mean()
    theta = 1 - np.sqrt(within.statistics["sigma2"] / (11 * means.var()))
    assert fit.statistics["theta"] == pytest.approx(theta) and 0.5 < theta < 1
    t = table - theta * table.groupby(level=0).transform("mean")
    theirs = IV2SLS(t["y"], t[[*OWN, "Intercept"]], t[["eta"]], t[EXCLUDED["all"]])
    assert_same(fit, theirs.fit(cov_type="unadjusted", debiased=True))


@pytest.mark.parametrize("effects", [None, "region"])
def test_regimes_and_their_equality(effects):
    data, w, m = survey()
    model = sl.Herding(FORMULA, effects, instruments="near", breaks=[2006, 2009])
    fit, table = model.fit(data, w, context=m), written_out(data, w, m).assign(Intercept=1.0)
    years, labels = table.index.get_level_values(1), ["2002–2005", "2006–2008", "2009–2012"]
    inside = {label: np.digitize(years, [2006, 2009]) == r for r, label in enumerate(labels)}

    def split(names):
        return pd.DataFrame({f"{n}[{r}]": table[n] * inside[r] for n in names for r in labels})

    own = split(["Intercept", *OWN]).join(dummies(table, effects).drop(columns="Intercept"))
    if effects:  # the later intercepts are then differences from the first
        own[f"Intercept[{labels[0]}]"] = 1.0
    theirs = IV2SLS(table["y"], own, split(["eta"]), split(EXCLUDED["near"]))
    theirs = theirs.fit(cov_type="unadjusted", debiased=True)
    assert_same(fit, theirs)
    assert fit.tests["Sargan"].statistic == pytest.approx(theirs.sargan.stat)
    assert fit.tests["Sargan"].df == 6

    unit = pd.DataFrame(np.eye(len(theirs.params)), columns=theirs.params.index)
    first, second, third = (unit[f"eta[{label}]"] for label in labels)
    for name, rows in {"": [first - second, first - third], ": 2 and 3": [second - third]}.items():
        wald = theirs.wald_test(np.array(rows), np.zeros(len(rows))).stat / len(rows)
        test = fit.tests[f"Equal eta{name}"]
        assert_allclose(
            [test.statistic, test.p_value], [wald, stats.f.sf(wald, len(rows), fit.df_resid)]
        )
    if effects is None:  # then each regime is a regression of its own
        alone = sl.Herding(FORMULA, None, instruments="near")
        alone = alone.fit(data.select(periods=slice(2005, 2008)), w, context=m)
        assert fit.statistics["partial_r2[2006–2008]"] == pytest.approx(
            alone.statistics["partial_r2"]
        )
        assert_allclose(fit.impacts("long", regime=2), alone.impacts("long"))


def test_the_ordered_probit():
    data, w, m = survey()
    data = data.assign(y=np.digitize(data["y"], [-2, 0, 2]) + 1)
    fit = sl.Herding(FORMULA, method="probit", draws=20).fit(data, w, context=m)
    table = written_out(data, w, m)
    sigma = np.sqrt(peer(table, None).fit(cov_type="unadjusted", debiased=True).s2)
    left = sm.OLS(table["eta"], sm.add_constant(table[OWN + EXCLUDED["all"]])).fit().resid
    x = table[[*OWN, "eta"]].assign(phi=table["phi"] / sigma, eta=table["eta"] / sigma, left=left)
    model = OrderedModel(table["y"], x, distr="probit")
    theirs = model.fit(method="newton", disp=False)
    whole = np.sqrt(1 + theirs.params["left"] ** 2 * np.mean(left**2))
    cuts = model.transform_threshold_params(theirs.params)[1:-1]
    assert list(fit.params.index[-4:]) == ["cut[1|2]", "cut[2|3]", "cut[3|4]", "sigma"]
    # statsmodels differentiates numerically.
    assert_allclose(fit.params, [*theirs.params[:6] / whole, *cuts / whole, sigma], atol=1e-5)
    assert fit.loglik == pytest.approx(theirs.llf, abs=1e-6)

    def mean_answer(shift):
        moved = x.assign(eta=x["eta"] + shift / sigma).to_numpy()
        return (model.predict(theirs.params, moved) @ [1, 2, 3, 4]).mean()

    slope = (mean_answer(1e-4) - mean_answer(-1e-4)) / 2e-4
    assert fit.marginal["eta"] == pytest.approx(slope, abs=1e-5)
    assert fit.multiplier().loc["short run", "estimate"] == pytest.approx(1 / (1 - slope), abs=1e-4)


def test_mincer_zarnowitz_regressions():
    data, w, m = survey()
    fit = sl.Herding(FORMULA).fit(data, w, context=m)
    later = data.lag("y", -1)
    answers, known = fit.counterfactuals(), later.dropna().index.intersection(fit.residuals.index)
    model = sm.OLS(later[known], sm.add_constant(answers.loc[known, "isolated"]))
    periods = pd.factorize(known.get_level_values(1), sort=True)[0]
    stretches = [(periods >= first) & (periods < first + 3) for first in range(-2, 10)]
    refits = np.array([sm.OLS(model.endog[~s], model.exog[~s]).fit().params for s in stretches])
    jackknife = np.sqrt(((refits - model.fit().params.to_numpy()) ** 2).sum(axis=0) / 3)
    kinds = {None: model.fit(cov_type="HC1").bse, 1: jackknife}
    for overlap, errors in kinds.items():
        table = fit.mincer_zarnowitz(later, overlap=overlap)
        assert_allclose(table.loc["isolated", ["intercept", "slope"]], model.fit().params)
        assert_allclose(table.loc["isolated", ["intercept_error", "slope_error"]], errors)
    assert "30 answers with no known outcome" in table.attrs["caption"]
    joint = model.fit(cov_type="HC1").f_test((np.eye(2), [0, 1])).pvalue
    found = fit.mincer_zarnowitz(later, overlap=None).loc["isolated", "p_value"]
    assert found == pytest.approx(joint, rel=1e-6, abs=0)
