"""What the toolbox refuses or warns of, and how it reads its tests."""

import numpy as np
import pytest

import spatemp_lab as sl
from samples import grid, panel
from spatemp_lab.diagnostics.hypothesis_test import chi_squared
from spatemp_lab.diagnostics.residuals import read_lm_tests

MAP, PANEL = grid(), panel()
W = sl.weights.rook(MAP)
LASTING = PANEL.assign(c=MAP["z"], t=PANEL.frame.index.get_level_values(1))


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        (sl.OLS("y ~ x", effects="region"), MAP, "Region effects need several periods"),
        (sl.OLS("y ~ x + c", effects="region"), LASTING, "absorb c: it does not change over time"),
        (sl.SARAR("y ~ x + t", effects="time"), LASTING, "absorb t: it is the same in all regions"),
        (sl.OLS("y ~ x + I(c + t)", effects="both"), LASTING, r"absorb I\(c \+ t\)"),
        (sl.OLS("c ~ x", effects="region"), LASTING, "absorb c"),
        (sl.OLS("y ~ 1", effects="region"), PANEL, "needs a regressor"),
        (sl.OLS("y ~ x + z", effects="cce"), panel(periods=5), "at least 6 periods"),
        (sl.OLS("y ~ x", effects="cce"), PANEL.derive(PANEL.frame[1:]), "every region in every"),
        (sl.SpatialLag("y ~ 1", method="2sls"), MAP, "Wy has no instrument"),
        (sl.OLS("y ~ x", covariance="cluster"), MAP, "Name the column"),
        (sl.OLS("y ~ x", covariance="cluster", cluster="g"), MAP.assign(g=MAP["z"] > 0), "too few"),
        (sl.OLS("y ~ x", covariance="conley", cutoff=-1), MAP, "above zero"),
        (sl.OLS("y ~ x", covariance="conley"), sl.RegionData(MAP.frame, "region"), "shapes"),
        (sl.Regimes("y ~ x", regimes="g"), MAP.assign(g=["a"] * 24 + ["b"]), "too few: b"),
        (sl.Regimes("y ~ x", regimes="g"), MAP.assign(g="a"), "one regime"),
        (
            sl.Regimes("y ~ x", regimes="g", covariance="cluster", cluster="g"),
            MAP.assign(g=list("abcde") * 5),
            "each rests on one cluster alone",
        ),
        (sl.Regimes("y ~ x", regimes="t"), LASTING, "changes over time"),
        (sl.Expansion("y ~ x + z", by=["z"]), MAP, "would enter twice"),
        (sl.GWR("y ~ x"), PANEL, "describes one map"),
        (sl.GWR("y ~ x", bandwidth=26), MAP, "from 2 to 25"),
        (sl.GWR("y ~ x", bandwidth=0.5, adaptive=False), MAP, "Widen the bandwidth"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_fitting(model, data, message):
    with pytest.raises(sl.InputError, match=message):
        model.fit(data, W)


def test_options_that_would_do_nothing():
    with pytest.raises(sl.InputError, match="cutoff=3 needs covariance='conley'"):
        sl.OLS("y ~ x", cutoff=3)
    with pytest.raises(sl.InputError, match="corrected=True needs method='ml' and effects='time'"):
        sl.SpatialLag("y ~ x", effects="region", corrected=True)
    with pytest.raises(sl.InputError, match="needs SARAR"):
        sl.SpatialError("y ~ x").fit(MAP, W, error=W)
    with pytest.raises(sl.InputError, match="same sum"):
        sl.SpatialLag("y ~ x", corrected=True, effects="both").fit(PANEL, W.coded("B"))


def test_instruments_that_are_weak_or_put_rho_out_of_range():
    model = sl.SpatialLag("y ~ x", method="2sls")
    assert "instruments are weak" in str(model.fit(MAP, W))
    explosive = np.linalg.solve(np.eye(25) - 1.1 * W.sparse.toarray(), MAP["x"] + MAP["y"] / 100)
    fit = model.fit(MAP.assign(y=explosive), W)
    assert "outside its range" in fit.warnings[0]
    assert "Impacts" not in fit.tables() and list(fit.maps()) == ["Fitted values", "Residuals"]
    with pytest.raises(sl.InputError, match="explosive"):
        fit.impacts()


def test_predictions_that_cannot_be_made():
    old = PANEL.drop("13")
    fit = sl.SpatialLag("y ~ x", effects="region").fit(old, W.subset(old))
    with pytest.raises(sl.InputError, match="no region effect for 13"):
        fit.predict(PANEL, W)
    with pytest.raises(sl.InputError, match="need periods too"):
        fit.predict(old.at(2001))
    with pytest.raises(sl.InputError, match="No value of y is missing"):
        fit.predict_missing(old)
    with pytest.raises(sl.InputError, match="no regressor 'z'"):
        fit.predict_change("z")
    with pytest.raises(sl.InputError, match="coding W and these B"):
        fit.predict(w=W.subset(old).coded("B"))
    with pytest.raises(sl.InputError, match="other regions than the fit"):
        sl.SpatialLag("y ~ x").fit(MAP, W).predict(MAP.drop("13"))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (sl.SpatialLag("y ~ x", method="2sls"), "has no likelihood"),
        (sl.OLS("z ~ x"), "different outcomes"),
        (sl.SpatialError("y ~ x"), "equally many parameters"),
    ],
)
def test_likelihoods_that_cannot_be_compared(other, message):
    with pytest.raises(sl.InputError, match=message):
        sl.likelihood_ratio(other.fit(MAP, W), sl.SpatialLag("y ~ x").fit(MAP, W))


@pytest.mark.parametrize(
    ("statistics", "reading"),
    [
        ((1, 1, 0, 0), "neither LM test"),
        ((9, 1, 8, 0), "only the LM lag test rejects: try the spatial lag"),
        ((8, 9, 1, 5), "only the error test does: try the spatial error"),
        ((20, 15, 9, 5), "the lag test more strongly"),
        ((9, 8, 2, 1), "do not tell the two apart. They lean towards the spatial lag"),
    ],
)
def test_the_reading_of_the_lm_tests(statistics, reading):
    names = ("LM lag", "LM error", "Robust LM lag", "Robust LM error")
    tests = {n: chi_squared(n, "", value, 1) for n, value in zip(names, statistics, strict=True)}
    assert reading in read_lm_tests(tests)
