"""Against the paper, OpenMx, lavaan, spatialreg and a separate implementation."""

import latent_numbers as known
import numpy as np
import pandas as pd
import pytest
from latent_samples import spillover, wealth
from pytest import approx

import spatemp_lab as sl
from samples import CRIME
from spatemp_lab.replication import folmer_oud
from spatemp_lab.replication.claims import Claim

DATA = {"standard": sl.datasets.columbus, "authors": folmer_oud.inferred_data}
SIX_DECIMALS = {"rel": 1e-5, "abs": 2e-6}
BY_DIFFERENCES = 1e-3  # the reference's Hessians are numerical


@pytest.fixture(scope="module")
def w():
    return sl.datasets.columbus_contiguity_1988()


@pytest.fixture(scope="module")
def tables():
    return folmer_oud.tables()


def everything(fit):
    return pd.concat([fit.tidy(), fit.moments]) if len(fit.moments) else fit.tidy()


def test_the_1988_contiguity(w, queen):
    ours, theirs = ({*map(tuple, each.links().to_numpy()[:, :2])} for each in (w, queen))
    assert (len(theirs), len(ours), (w.degrees == 2).sum()) == (236, 232, 7)
    assert {(a, b) for a, b in ours - theirs if a < b} == {("12", "18")}
    assert {(a, b) for a, b in theirs - ours if a < b} == {("25", "9"), ("26", "29"), ("31", "39")}


@pytest.mark.parametrize(("source", "kind"), known.TABLE1)
def test_table_1(source, kind, w, queen):
    data, w = DATA.get(source, DATA["standard"])(), queen if source == "unedited_gal" else w
    found = folmer_oud._regression(sl.SpatialLag if kind == "lag" else sl.SpatialError, data, w)
    found["with π"] = found["loglik"] + 49 / 2 * np.log(2)
    names = ["rho" if kind == "lag" else "lambda", "Intercept", "INC", "HOVAL", "sigma2"]
    names += ["loglik", "with π", "Jacobian", "χ²"]
    assert [found[name] for name in names] == approx(known.TABLE1[source, kind], abs=1e-4)


@pytest.mark.parametrize("kind", known.SPATIALREG)
def test_table_1_against_spatialreg(kind, columbus, w):
    fit = (sl.SpatialLag if kind == "lag" else sl.SpatialError)(CRIME).fit(columbus, w)
    names = ["rho" if kind == "lag" else "lambda", "Intercept", "INC", "HOVAL"]
    estimates, errors = known.SPATIALREG[kind]
    assert [*fit.params[names], fit.statistics["sigma2"], fit.loglik] == approx(estimates, abs=1e-4)
    assert fit.std_errors[names].tolist() == approx(errors, rel=1e-3)


@pytest.mark.parametrize("method", ["exact", "paper"])
def test_one_flawless_indicator_gives_the_lag_model(method, columbus, w):
    fixed = {"variance[CRIME]": 0} | ({"variance[W.CRIME]": 0} if method == "paper" else {})
    fit = sl.LatentSpatial("y ~ INC + HOVAL", ["CRIME"], method, fixed=fixed).fit(columbus, w)
    *estimates, loglik, _, jacobian, chi2 = known.TABLE1["standard", "lag"]
    names = ["rho", "Intercept", "INC", "HOVAL", "variance[y]"]
    assert fit.params[names].tolist() == approx(estimates, **SIX_DECIMALS)
    lag = sl.SpatialLag(CRIME).fit(columbus, w)
    assert fit.impacts().to_numpy() == approx(lag.impacts().to_numpy(), rel=1e-5)
    assert fit.predict()["CRIME"].to_numpy() == approx(lag.predict().to_numpy(), rel=1e-5)
    assert fit.disturbances.to_numpy() == approx(lag.residuals.to_numpy(), abs=1e-4)
    if method == "exact":
        assert fit.loglik == approx(loglik, abs=1e-5)
    else:
        found = [fit.statistics[name] for name in ("jacobian_correction", "chi2", "df")]
        assert found == approx([jacobian, chi2, 0], abs=1e-5)


@pytest.mark.parametrize("source", DATA)
def test_table_2(source, w):
    fit = wealth("paper").fit(DATA[source](), w)
    rows, statistics = everything(fit), fit.statistics
    for name, (estimate, error) in known.TABLE2[source].items():
        assert rows.loc[name, "estimate"] == approx(estimate, **SIX_DECIMALS), name
        assert rows.loc[name, "std_error"] == approx(error, rel=BY_DIFFERENCES), name
    found = [statistics[name] for name in ("chi2", "chi2_uncorrected", "jacobian_correction")]
    found += [fit.tests["Model χ²"].p_value]
    found += [fit.tests[f"χ² difference: {name}"].statistic for name in ("rho", "CRIME")]
    assert [*found, fit.loglik] == approx(known.TABLE2_FIT[source], abs=1e-5)
    assert (statistics["df"], statistics["free_parameters"], fit.loglik_kind) == (5, 15, "pseudo")

    own = fit.params[["variance[INC]", "variance[HOVAL]"]].to_numpy()
    lagged = fit.params[["variance[W.INC]", "variance[W.HOVAL]"]].to_numpy()
    implied = np.diag(fit.implied_moments()[1].loc[["INC", "HOVAL"], ["INC", "HOVAL"]])
    found = [own - fit.params["rho"] ** 2 * lagged, 1 - own / implied, fit.reliabilities]
    assert np.array(found) == approx(np.array(known.TABLE2_INDICATORS[source]), **SIX_DECIMALS)


def test_table_2_against_openmx(columbus, w):
    fit = wealth("paper").fit(columbus, w)
    assert everything(fit)["estimate"][list(known.OPENMX)].to_dict() == approx(known.OPENMX, 1e-5)
    assert fit.loglik == approx(known.OPENMX_LOGLIK, abs=1e-5)


def test_the_exact_likelihood(columbus, w):
    fit = wealth().fit(columbus, w)
    for name, (estimate, error) in known.EXACT.items():
        # The reference's search stopped sooner than ours.
        assert fit.params[name] == approx(estimate, rel=1e-4), name
        assert fit.std_errors[name] == approx(error, rel=BY_DIFFERENCES), name
    assert fit.loglik == approx(known.EXACT_LOGLIK, abs=1e-5) and fit.loglik_kind == "ML"
    assert "saturated" in fit.tests["Model χ²"].reason and "cfi" not in fit.statistics


@pytest.mark.parametrize("source", DATA)
def test_table_3(source, w):
    inferred = source == "authors"
    fit = spillover().fit(DATA[source](), folmer_oud.inferred_neighbours() if inferred else w)
    ranked = known.NEIGHBOURS.split()
    if inferred:
        ranked[4], ranked[23] = "15,11,3", "30,16,18"
    assert fit.neighbours.agg(",".join, axis=1)[[str(i) for i in range(1, 50)]].tolist() == ranked

    rows = everything(fit)
    for name, expected in known.TABLE3[source].items():
        estimate, error = rows.loc[name, ["estimate", "std_error"]]
        assert (estimate, error, estimate / error) == approx(expected, **SIX_DECIMALS), name
    means, covariance = fit.implied_moments()
    r2 = [
        1 - fit.params[f"variance[{k}]"] / (covariance.loc[k, k] + means[k] ** 2)
        for k in ("neighbour 2", "neighbour 3")
    ]
    assert [fit.statistics["chi2"], *r2] == approx(known.TABLE3_FIT[source], abs=1e-5)
    assert fit.statistics["df"] == 10


def test_table_3_and_its_indices_against_lavaan(columbus, w):
    fit = spillover().fit(columbus, w)
    assert everything(fit)["estimate"][list(known.LAVAAN)].to_dict() == approx(known.LAVAAN, 1e-5)
    # lavaan 0.6.14 multiplies by N, not N − 1. Its baseline's χ² is 140.347177 on 14 df.
    assert fit.statistics["cfi"] == approx(1 - (37.681296 - 10) / (140.347177 * 48 / 49 - 14))
    indices = fit.modification_indices()
    for name, (index, change) in {
        "variance[neighbour 1]": (29.7533897, 96.78657366),
        "covariance[neighbour 2 with neighbour 3]": (8.2907833, 81.07945806),
        "intercept[neighbour 2]": (5.2013374, 11.47952234),
        "intercept[neighbour 3]": (3.2137784, 10.19814713),
        "effect[HOVAL on spillover]": (3.1670065, 0.27565544),
    }.items():
        found = indices.loc[name, ["statistic", "expected_change"]].tolist()
        assert found == approx([index * 48 / 49, change], rel=1e-4), name
    assert "loading[neighbour 1]" not in indices.index  # freeing it would lose identification


def test_a_larger_model_against_lavaan(columbus, w):
    """With rho at zero there is no Jacobian, so lavaan 0.6.14 fits the same criterion."""
    fit = sl.LatentSpatial(
        "e ~ CRIME + DISCBD",
        ["INC", "HOVAL", "PLUMB"],
        "paper",
        fixed={"rho": 0},
        free={"covariance[PLUMB with W.PLUMB]": 1},
    ).fit(columbus, w)
    expected = {
        "loading[HOVAL]": 2.14864500,
        "loading[PLUMB]": -0.57952336,
        "CRIME": -0.13813724,
        "DISCBD": 1.36582774,
        "intercept[PLUMB]": 10.97846620,
        "variance[e]": -3.79296348,
        "variance[W.INC]": 6.21279650,
        "covariance[PLUMB with W.PLUMB]": 1.16385814,
    }
    assert fit.params[list(expected)].to_dict() == approx(expected, rel=1e-4)
    assert fit.warnings[0].startswith("Negative variance: variance[e]")
    assert (fit.statistics["chi2"], fit.statistics["df"]) == approx((38.27463906 * 48 / 49, 20))
    assert fit.loglik == approx(-1135.05708952)
    # Regression scores from lavaan's implied moments.
    assert fit.scores[["1", "2", "3"]].tolist() == approx([19.148518, 18.313556, 17.395225], 1e-5)
    index = fit.modification_indices()["statistic"].head(1).to_dict()
    assert index == approx({"covariance[W.HOVAL with W.PLUMB]": 7.9130981892 * 48 / 49}, rel=1e-4)


def test_the_printed_numbers_and_their_verdicts(tables):
    assert sl.replication.tally(tables).to_numpy().tolist() == [
        [10, 0, 2, 0],
        [4, 0, 12, 2],
        [15, 0, 8, 3],
        [11, 1, 15, 16],
    ]
    rows = pd.concat(tables)
    assert ((rows["reason"] != "") == rows["verdict"].isin(["explained", "differs"])).all()

    def missed(name):
        table = tables[name].droplevel("model").query("verdict == 'differs'")
        return (table["imitated"] - table["published"]).abs().dropna()

    assert missed("Table 1, SEM-Mx").max() < 0.001
    second, third = missed("Table 2 and its text"), missed("Table 3 and its text")
    assert list(second.index) == ["CRIME", "intercept[HOVAL]", "reliability[INC]"]
    assert list(third.index) == ["t: spillover", "t: Intercept"]
    assert second["reliability[INC]"] < 0.002 and third["t: Intercept"] < 0.002


def test_verdicts_of_bounds_and_of_derived_numbers():
    assert [Claim("<3", value).verdict for value in (2.9, 3.0)] == ["reproduced", "differs"]
    assert [Claim("0.50", v, basis="derived").verdict for v in (0.504, 0.52)] == [
        "derived",
        "differs",
    ]
    assert Claim("5", 6).verdict == "differs"
