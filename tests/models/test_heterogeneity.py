"""Regimes, the expansion method, GWR and local Moran statistics."""

from itertools import combinations
from pathlib import Path

import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import spatial, stats

import spatemp_lab as sl
from rates import assert_rates
from samples import CRIME, grid, grid_frame, panel


def test_regimes_are_separate_regressions_and_chow_compares_their_squares(columbus):
    fit = sl.Regimes(CRIME, regimes="CP").fit(columbus)
    apart = {cp: smf.ols(CRIME, part).fit() for cp, part in columbus.frame.groupby("CP")}
    assert_allclose(fit.local_coefficients, [apart[cp].params for cp in columbus["CP"]])
    squares = sum(part.ssr for part in apart.values())
    ratio = (smf.ols(CRIME, columbus.frame).fit().ssr - squares) / 3 / (squares / 43)
    assert fit.tests["Chow"].statistic == pytest.approx(ratio)
    assert fit.tests["Chow"].p_value == pytest.approx(stats.f.sf(ratio, 3, 43))
    assert fit.local_std_errors.loc["1", "INC"] == pytest.approx(fit.std_errors["INC[0]"])
    interacted = smf.ols("CRIME ~ CP * (INC + HOVAL)", columbus.frame).fit()
    assert fit.tests["Chow: INC"].p_value == pytest.approx(interacted.pvalues["CP:INC"])
    assert fit.statistics["r2"] == pytest.approx(interacted.rsquared)
    assert_allclose(fit.predict(columbus.select(["3", "30"])), fit.fitted[["3", "30"]])


def test_the_spatial_chow_test_is_that_of_an_error_model_with_interactions(columbus, queen):
    fit = sl.Regimes(CRIME, regimes="CP", spatial_error=True).fit(columbus, queen)
    theirs = sl.SpatialError("CRIME ~ CP * (INC + HOVAL)").fit(columbus, queen)
    names = ["CP", "CP:INC", "CP:HOVAL"]
    wald = theirs.params[names] @ np.linalg.solve(
        theirs.cov.loc[names, names], theirs.params[names]
    )
    assert fit.tests["Chow"].statistic == pytest.approx(wald, rel=1e-6)


def test_regimes_in_a_panel_with_effects():
    data = panel()
    west = (data.centres()["x"] <= 2.5).astype(float)
    ours = sl.Regimes("y ~ x", effects="both").fit(data)
    theirs = sl.OLS("y ~ x + x:west", effects="both").fit(data.assign(west=west))
    assert ours.params["x[East]"] == pytest.approx(theirs.params["x"])
    assert ours.tests["Chow"].p_value == pytest.approx(theirs.tidy().loc["x:west", "p_value"])


def test_an_expansion_is_a_regression_on_interactions(columbus):
    fit = sl.Expansion("CRIME ~ INC", by=["X", "Y"], degree=2).fit(columbus)
    drift = "X + Y + I(X**2) + X:Y + I(Y**2)"
    theirs = smf.ols(f"CRIME ~ INC * ({drift})", columbus.frame).fit()
    slopes = theirs.predict(columbus.frame.assign(INC=1)) - theirs.predict(
        columbus.frame.assign(INC=0)
    )
    assert_allclose(fit.local_coefficients["INC"], slopes, rtol=1e-6)
    plain = smf.ols("CRIME ~ INC", columbus.frame).fit()
    assert fit.tests["Expansion"].p_value == pytest.approx(
        theirs.compare_f_test(plain)[1], rel=1e-5
    )
    assert_allclose(fit.predict_change("INC", 1), slopes, rtol=1e-6)


@pytest.mark.simulation
def test_local_intervals_cover_and_chow_keeps_its_size():
    data, model = grid(8, 8), sl.Expansion("y ~ x")
    truth = 1 + 0.5 * stats.zscore(data.centres()["x"])

    def trial(seed):
        noise = np.random.default_rng(seed).normal(size=64)
        fit = model.fit(data.assign(y=truth * data["x"] + noise))
        gap = (fit.local_coefficients["x"] - truth) / fit.local_std_errors["x"]
        return {
            "corner": abs(gap["01"]) < fit.critical_value(),
            "constant level": fit.tests["Expansion: Intercept"].p_value > 0.05,
        }

    assert_rates("expansion", trial, 0.95)


def test_gwr_is_weighted_least_squares_in_each_region_old_or_new(columbus):
    old = columbus.drop("20")
    fit = sl.GWR(CRIME, kernel="gaussian", adaptive=False, bandwidth=0.8).fit(old)
    distances = spatial.distance_matrix(columbus.centres(), old.centres())
    for region in ("1", "20", "33"):
        kernel = np.exp(-((distances[int(region) - 1] / 0.8) ** 2) / 2)
        local = smf.wls(CRIME, old.frame, weights=kernel).fit()
        assert fit.predict(columbus)[region] == pytest.approx(local.predict(columbus.frame)[region])
    assert_allclose(fit.local_coefficients.loc["33"], local.params)
    assert_allclose(fit.predict(), fit.fitted)


def test_gwr_on_georgia_gives_the_numbers_of_gwr4():
    """GWR4's listing, as printed by Oshan et al. (2019): 90 neighbours give an AICc of 896.46."""
    table = pd.read_csv(Path(libpysal.examples.__file__).parent / "georgia" / "GData_utm.csv")
    points = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["X"], table["Y"]))
    data, formula = sl.RegionData(points, "AreaKey"), "PctBach ~ PctRural + PctPov + PctBlack"
    assert sl.GWR(formula, bandwidth=90).fit(data).statistics["aicc"] == pytest.approx(
        896.46, abs=0.01
    )
    chosen = sl.GWR(formula).fit(data).statistics
    assert chosen["aicc"] <= 896.47 and abs(chosen["bandwidth"] - 90) < 10


def test_gwr_measures_kilometres_whatever_the_crs():
    data = sl.datasets.nc_sids()
    projected = sl.RegionData(data.frame, "region", shapes=data.shapes.to_crs(2264))
    model = sl.GWR("SIDR74 ~ NWR74", adaptive=False, bandwidth=300)
    ours, theirs = model.fit(data), model.fit(projected)
    assert_allclose(ours.local_coefficients, theirs.local_coefficients, rtol=2e-3, atol=1e-4)
    assert ours.local_coefficients["NWR74"].std() > 0.05 * ours.params["NWR74"]


def test_local_p_values_are_those_of_all_permutations():
    data = grid(3, 4)
    table, z = sl.local_moran(data["y"], sl.weights.rook(data)), data["y"]
    sums = np.array([sum(pair) for pair in combinations(z.drop("01"), 2)])
    observed = z["02"] + z["05"]
    exact = 2 * min(np.mean(sums >= observed - 1e-12), np.mean(sums <= observed + 1e-12))
    assert table.loc["01", "p_value"] == pytest.approx(exact, abs=4 * 2 * 0.5 / np.sqrt(9999))


@pytest.mark.simulation
def test_the_correction_holds_false_clusters_to_their_rate():
    data, runs = grid(8, 8), 150
    w, noise = sl.weights.queen(data), np.random.default_rng(0).normal(size=(runs, 64))
    tables = [sl.local_moran(data.assign(y=y)["y"], w, permutations=2999) for y in noise]
    found = np.mean([(table["cluster"] != "not significant").any() for table in tables])
    assert found < 0.05 + 3.3 * np.sqrt(0.05 * 0.95 / runs)
    assert np.mean([(table["p_value"] <= 0.05).any() for table in tables]) > 0.7


def test_a_planted_cluster_is_found():
    data = grid(15, 15)
    w, (row, column) = sl.weights.queen(data), np.divmod(np.arange(225), 15)
    table = sl.local_moran(data["y"] + 4 * ((row < 5) & (column < 5)), w)
    inner = np.isin(row, [1, 2, 3]) & np.isin(column, [1, 2, 3])  # with 8 neighbours in the block
    assert (table["cluster"][inner] == "high among high").all()
    assert_allclose(table["p_adjusted"], stats.false_discovery_control(table["p_value"]))


def test_ties_and_islands_are_no_clusters():
    data = sl.RegionData(grid_frame(8, 8).drop([1, 8]))
    rare = pd.Series(data.regions.isin(["20", "46"]) * 1.0, index=data.regions, name="rare")
    clusters = sl.local_moran(rare, sl.weights.rook(data), correction=None)["cluster"]
    assert clusters["01"] == "no neighbours"
    assert (clusters.drop("01") == "not significant").all()


@pytest.mark.parametrize("correction", ["fdr", "holm"])
@pytest.mark.slow
def test_a_lone_cluster_on_a_large_map_gets_the_permutations_it_needs(correction):
    data = grid(30, 30)
    w, (row, column) = sl.weights.queen(data), np.divmod(np.arange(900), 30)
    values = data["y"] + 20 * (np.isin(row, [9, 10, 11]) & np.isin(column, [9, 10, 11]))
    assert (
        sl.local_moran(values, w, correction=correction)["cluster"].iloc[310] == "high among high"
    )
    few = sl.local_moran(values, w, correction=correction, permutations=999)
    assert "too few for a lone cluster" in few.attrs["caption"]


def test_skewed_noise_has_even_p_values():
    data = grid(50, 50)
    p = sl.local_moran(np.exp(data["y"]), sl.weights.rook(data), permutations=999)["p_value"]
    assert (p <= 0.05).mean() == pytest.approx(0.05, abs=0.025)  # neighbours' tests overlap


@pytest.mark.parametrize("model", [sl.Regimes, sl.Expansion])
def test_a_region_keeps_its_place_in_any_subset(model):
    states = sl.datasets.munnell().at(1980).drop("AL")
    fit = model("log(GSP) ~ log(EMP)").fit(states)
    for region in states.regions:
        assert fit.predict(states.select(region))[region] == pytest.approx(fit.fitted[region])


def test_robust_tests_of_drift_allow_for_leverage(columbus):
    fit = sl.Expansion("CRIME ~ INC", by=["X"], covariance="robust").fit(columbus)
    theirs = smf.ols("CRIME ~ INC * X", columbus.frame).fit(cov_type="HC3")
    assert fit.tidy().loc["INC[X]", "statistic"] == pytest.approx(theirs.tvalues["INC:X"])
