"""The toolbox against R, the Italian panel's numbers, statsmodels and linearmodels."""

import numpy as np
import pandas as pd
import pytest
import r_numbers as r
import statsmodels.formula.api as smf
from italy_numbers import MODELS
from linearmodels import IV2SLS, PanelOLS
from numpy.testing import assert_allclose

import spatemp_lab as sl
from samples import CRIME, dense


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (sl.SARAR(CRIME), r.SARAR_ML),
        (sl.SpatialLag(CRIME, method="2sls"), r.LAG_2SLS),
        (sl.SpatialError(CRIME, method="gm"), r.ERROR_GM),
    ],
    ids=["sarar", "2sls", "gm"],
)
def test_the_reference_cases(columbus, queen, model, expected):
    fit = model.fit(columbus, queen)
    ours = {
        "params": fit.params.to_dict(),
        "std_errors": fit.std_errors.to_dict(),
        "sigma2": fit.statistics["sigma2"],
        "loglik": fit.loglik,
    }
    for name in ours.keys() & expected.keys():
        assert ours[name] == pytest.approx(expected[name], rel=1e-5)
    for name, impacts in expected.get("impacts", {}).items():
        assert fit.impacts().loc[name].to_dict() == pytest.approx(impacts, rel=1e-5)


@pytest.mark.parametrize(
    ("case", "model"),
    {
        "2sls": sl.SpatialLag(CRIME, method="2sls"),
        "2sls binary": sl.SpatialLag(CRIME, method="2sls"),
        "2sls robust": sl.SpatialLag(CRIME, method="2sls", covariance="robust"),
        "sarar gm": sl.SARAR(CRIME, method="gm"),
        "durbin error": sl.SpatialError(CRIME, durbin=True),
        "sarar, 4 nearest for the errors": sl.SARAR(CRIME),
        "sarar durbin": sl.SARAR(CRIME, durbin=True),
        "slx": sl.SLX(CRIME),
    }.items(),
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_further_cases_from_r(columbus, queen, case, model):
    nearest = sl.weights.knn(columbus, k=4).subset(columbus.regions[::-1])
    w = queen.coded("B" if "binary" in case else "W")
    fit = model.fit(columbus, w, error=nearest if "nearest" in case else None)
    ours = {"params": fit.params, "std_errors": fit.std_errors, "loglik": fit.loglik}
    ours["total_errors"] = fit.impact_intervals().xs("total", level=1)["std_error"]
    for name, expected in r.TOOLBOX[case].items():
        assert_allclose(ours[name], expected, rtol=1e-5, err_msg=name)


@pytest.mark.download
@pytest.mark.parametrize(
    ("case", "model", "effects"),
    [
        ("model1", sl.OLS, "region"),
        ("model2", sl.OLS, "both"),
        ("model3", sl.SpatialLag, "region"),
        ("model4_exact", sl.SpatialLag, "both"),
        ("model5", sl.OLS, "cce"),
        ("model6", sl.SpatialLag, "cce"),
    ],
)
@pytest.mark.slow
def test_the_italian_panel(case, model, effects):
    formula = "unrate ~ empgrowth + ln_popdens + partrate + agri + ind + cons + serv"
    data, expected = sl.datasets.italian_provinces(), MODELS[case]
    fit = model(formula, effects=effects).fit(data, sl.datasets.italian_weights())
    assert_allclose(fit.params, expected["params"], atol=1e-6)
    assert len(fit.params) + fit.statistics["effects"] == expected["edf"]
    assert fit.statistics["sigma2"] == pytest.approx(expected["sigma2"], abs=1e-5)
    assert fit.loglik == pytest.approx(expected["loglik"], abs=1e-4)
    assert fit.tests["Pesaran's CD"].statistic == pytest.approx(expected["cd"], abs=1e-4)
    correction = np.sqrt(1957 / (1957 - expected["edf"])) if model is sl.SpatialLag else 1
    assert_allclose(fit.std_errors / correction, expected["std_errors"], rtol=1e-4)
    for kind in expected.keys() & {"direct", "total"}:
        assert_allclose(fit.impacts()[kind], expected[kind], atol=1e-4)


def test_sargan_the_first_stage_and_clusters_are_those_of_linearmodels(columbus, queen):
    w, x = dense(queen), columbus.frame[["INC", "HOVAL"]]
    instruments = np.hstack([w @ x, w @ w @ x])
    peer = IV2SLS(columbus["CRIME"], x.assign(one=1), queen.lag(columbus["CRIME"]), instruments)
    theirs = peer.fit(cov_type="unadjusted", debiased=True)
    fit = sl.SpatialLag(CRIME, method="2sls").fit(columbus, queen)
    assert fit.tests["Sargan"].statistic == pytest.approx(theirs.sargan.stat)
    assert fit.tests["Sargan"].p_value == pytest.approx(theirs.sargan.pval)
    table = columbus.frame.assign(
        wy=w @ columbus["CRIME"], **dict(zip("abcd", instruments.T, strict=True))
    )
    first = smf.ols("wy ~ INC + HOVAL + a + b + c + d", table).fit().f_test("a = b = c = d = 0")
    assert fit.tests["First-stage F"].statistic == pytest.approx(first.fvalue)

    groups = np.arange(49) // 4
    theirs = peer.fit(cov_type="clustered", clusters=groups, debiased=True)
    model = sl.SpatialLag(CRIME, method="2sls", covariance="cluster", cluster="g")
    fit = model.fit(columbus.assign(g=groups), queen)
    assert_allclose(fit.std_errors, theirs.std_errors.iloc[[2, 0, 1, 3]])
    assert "only 13 clusters" in fit.warnings[-1]


@pytest.mark.parametrize("kind", ["robust", "cluster"])
def test_robust_and_clustered_errors_are_those_of_statsmodels(columbus, kind):
    data = columbus.assign(g=np.arange(49) // 4)
    options = {"cov_type": "HC1"}
    if kind == "cluster":
        options = {"cov_type": "cluster", "cov_kwds": {"groups": data["g"]}}
    theirs = smf.ols(CRIME, data.frame).fit(use_t=True, **options)
    ours = sl.OLS(CRIME, covariance=kind, cluster="g" if kind == "cluster" else None).fit(data)
    assert_allclose(ours.tidy()[["lower", "upper"]], theirs.conf_int())


@pytest.mark.parametrize("effects", ["region", "time", "both"])
def test_effects_in_a_panel_with_gaps_are_those_of_linearmodels(effects):
    whole = sl.datasets.munnell()
    data = whole.derive(whole.frame[np.arange(816) % 7 != 0])
    peer = PanelOLS(
        data["UNEMP"],
        data.frame[["EMP", "PC"]],
        entity_effects=effects != "time",
        time_effects=effects != "region",
    ).fit()
    fit = sl.OLS("UNEMP ~ EMP + PC", effects=effects).fit(data, sl.weights.queen(data))
    assert_allclose(fit.params, peer.params)
    assert_allclose(fit.std_errors, peer.std_errors)
    assert_allclose(fit.predict(), fit.fitted)
    assert "every region in every period" in fit.tests["LM tests"].reason


def test_region_effects_do_not_count_against_clusters_of_regions():
    data = sl.datasets.munnell()
    demeaned = data.frame[["UNEMP", "EMP"]].groupby(level=0).transform(lambda x: x - x.mean())
    groups = pd.factorize(data.frame.index.get_level_values(0))[0]
    theirs = smf.ols("UNEMP ~ EMP", demeaned).fit(cov_type="cluster", cov_kwds={"groups": groups})
    ours = sl.OLS("UNEMP ~ EMP", effects="region", covariance="cluster").fit(data)
    assert ours.std_errors["EMP"] == pytest.approx(theirs.bse["EMP"])


def test_cd_is_that_of_plm():
    values = sl.datasets.munnell()["UNEMP"]
    assert sl.pesaran_cd(values).statistic == pytest.approx(r.CD)
    with_gaps = sl.pesaran_cd(values.where(np.arange(816) % 7 != 0))
    assert with_gaps.statistic == pytest.approx(r.CD_WITH_GAPS)
    assert with_gaps.notes == ("Left out 117 missing values.",)


def test_local_moran_is_that_of_spdep(columbus, queen):
    table = sl.local_moran(columbus["CRIME"], queen, permutations=0)
    assert_allclose(table["statistic"][:5], r.LOCAL_MORAN["I"])
    assert_allclose(table["p_value"][:5], r.LOCAL_MORAN["p"])
    assert table["statistic"].mean() == pytest.approx(r.CRIME["moran"])
