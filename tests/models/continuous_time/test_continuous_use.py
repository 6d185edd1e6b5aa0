from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from continuous_samples import STATES, blank, drawn, munnell

import spatemp_lab as sl
from driver import assert_code_gives_the_result, chart, choose, click, click_region, message, text
from spatemp_lab.numerics import multiplier
from spatemp_lab.replication.claims import Claim
from spatemp_widgets import Lab
from spatemp_widgets.analysis.results import region_names

PAPER = sl.replication.oud_folmer_patuelli_nijkamp


def test_likelihood_ratios_are_those_of_the_reference():
    data, w = munnell()
    both = sl.ContinuousTime(STATES, ["capital"], STATES).fit(data, w)
    noisy = sl.ContinuousTime(STATES, ["capital"], measurement_error="exact").fit(data, w)
    for fit, name, gain, df in [
        (both, "rho", 885.7827322 - 782.3926949, 1),
        (both, "random intercepts", 797.8235917 - 782.3926949, 7),
        (noisy, "measurement error", 797.8235917 - 782.4978893, 2),
    ]:
        test = fit.tests[f"Likelihood ratio: {name}"]
        assert (test.statistic, test.df) == pytest.approx((2 * gain, df), abs=1e-5)
    assert noisy.tests["Likelihood ratio: one rho"].reason and "chi2" not in noisy.statistics


@pytest.mark.parametrize("effects", [None, "time"])
def test_the_test_of_one_rho_from_either_side(effects):
    model, data, w = drawn(8, rho_by_state=True, effects=effects)
    apart, common = model.fit(data, w), replace(model, rho_by_state=False).fit(data, w)
    tests = [fit.tests["Likelihood ratio: one rho"] for fit in (apart, common)]
    for test in [*tests, sl.likelihood_ratio(common, apart)]:
        assert (test.statistic, test.df) == pytest.approx((2 * (apart.loglik - common.loglik), 1))
    assert tests[0].p_value < 0.01
    without = replace(model, fixed={"drift[b on a]": 0}).fit(data, w)
    direct = sl.likelihood_ratio(without, apart).statistic
    assert apart.tests["Likelihood ratio: b on a"].statistic == pytest.approx(direct)


def test_one_state_without_space_is_a_first_order_autoregression():
    data, w = blank(6, tuple(range(2001, 2061)))
    model = sl.ContinuousTime(["a"], spatial=False)
    data = model.simulate(data, w, {"drift[a]": -0.4, "intercept[a]": 2}, seed=0)
    series = data["a"].unstack().to_numpy()
    slope, level = np.polyfit(series[:, :-1].ravel(), series[:, 1:].ravel(), 1)
    fit = model.fit(data, w)
    year = fit.process.discrete(1)
    assert (year.transition.loc["a", "a"], year.intercept["a"]) == pytest.approx(
        (slope, level), rel=1e-5
    )
    assert fit.process.half_lives()["estimate"]["a"] == pytest.approx(
        np.log(0.5) / np.log(slope), rel=1e-5
    )
    assert np.allclose(fit.smoothed["a"], data["a"]) and fit.params["rho"] == 0


def test_the_sparse_determinant_gives_the_fit_of_the_eigenvalues(monkeypatch):
    model, data, w = drawn(16)
    exact = model.fit(data, w)
    monkeypatch.setattr(multiplier, "FEW_REGIONS", 10)
    fit = model.fit(data, sl.weights.rook(data))
    assert fit.weights._multiplier.route == "factors"
    assert np.abs((fit.params - exact.params) / exact.std_errors).max() < 0.01
    assert np.allclose(fit.std_errors, exact.std_errors, rtol=0.01)


def test_the_published_process_against_a_separate_computation():
    process = PAPER.published("II")
    found = process.discrete(2.5)
    expected = {  # from SciPy's expm and quadrature
        "transition": [[0.2235156, 0.0038829], [-0.1487452, 0.0520704]],
        "integral": [[1.2978889, 0.0111213], [-0.4260304, 0.8068418]],
        "input_effects": [[0.0066785, 0.0274114], [0.0115862, 0.0023491]],
        "intercept": [0.5997993, -0.2787431],
        "noise": [[0.0193068, -0.0070976], [-0.0070976, 0.4311423]],
    }
    for name, values in expected.items():
        assert np.allclose(getattr(found, name), values, rtol=0, atol=1e-7), name
    assert np.allclose(
        process.peaks()[["interval", "effect"]],
        [[1.1744053, 0.0265411], [1.1744053, -0.0439849]],
        atol=1e-7,
    )
    assert np.allclose(process.mean_path([3]), [[0.5368652, -0.2389553]], atol=1e-7)
    assert np.array_equal(process.mean_path(3.0), process.mean_path([3]))
    assert np.allclose(process.equilibrium()["estimate"], [0.7703801, -0.4149395], atol=1e-7)


def test_a_slow_drift_and_a_random_intercept_are_both_found():
    whole, (uneven, w) = sl.datasets.munnell(), munnell()
    even = whole.assign(jobs=whole.growth("EMP", log=True)).select(periods=slice(1973, 1977))
    model = sl.ContinuousTime(STATES, random_intercepts=STATES)
    held = replace(model, effects="time", fixed={"drift[jobs on UNEMP]": 0})
    assert held.fit(uneven, w).loglik == pytest.approx(-724.88, abs=0.01)
    fit = model.fit(even, w)
    assert "2.66 lower. It is stable, with drift[UNEMP] = -1.20" in fit.warnings[0]
    slow, fast = (replace(model, fixed={"drift[UNEMP]": a}).fit(even, w) for a in (0.039, -1.2))
    assert (slow.loglik, fast.loglik) == pytest.approx((fit.loglik, fit.loglik - 2.66), abs=0.01)


def test_each_curve_has_the_length_of_its_own_effect():
    data, w = sl.datasets.munnell(), munnell()[1]
    data = data.assign(lg=np.log(data["GSP"]), jobs=data.growth("EMP"))
    model = sl.ContinuousTime(["lg", "jobs"], effects="time")
    curves = model.fit(data.select(periods=slice(1971, 1986)), w).curves()
    fast, slow = (curves[f"Autoregression of {state}"] for state in ("jobs", "lg"))
    assert 2 * fast.mark < fast.x[-1] < 10 and slow.x[-1] == 4 * 15


@pytest.mark.parametrize(("a", "b"), [(-0.001, -5), (-0.03, 1), (-1, 30)])
def test_a_half_life_does_not_depend_on_other_states(a, b):
    process = sl.ContinuousTime(["a", "b"]).process({"drift[a]": a, "drift[b]": b})
    assert process.half_lives()["estimate"]["a"] == pytest.approx(np.log(0.5) / a)


def test_a_peak_does_not_depend_on_an_unconnected_state():
    drift = {"drift[a]": -1, "drift[b]": -1, "drift[a on b]": 1, "drift[c]": 0.001}
    peaks = sl.ContinuousTime(["a", "b", "c"]).process(drift).peaks()[["interval", "effect"]]
    assert peaks.dropna().index.tolist() == ["a on b"]
    assert peaks.loc["a on b"].tolist() == pytest.approx([1, np.exp(-1)])


def test_standardised_effects_name_their_standard_deviations():
    fit = sl.ContinuousTime(STATES).fit(*munnell())
    table, p = fit.tables()["Standardised drift"], fit.params
    ratio = np.sqrt(p["initial_variance[jobs]"] / p["initial_variance[UNEMP]"])
    assert table["estimate"]["jobs on UNEMP"] == pytest.approx(p["drift[jobs on UNEMP]"] * ratio)
    curve = fit.curves()["Cross-lagged effect of jobs on UNEMP"]
    assert all("first wave's residuals" in s for s in (table.attrs["caption"], curve.description))


def test_the_verdicts_on_the_paper():
    tally = sl.replication.tally(
        {"fit": PAPER.table1_fit(), "2": PAPER.table2(), "text": PAPER.text()}
    )
    assert tally.to_dict("list") == {
        "derived": [2, 24, 6],
        "explained": [2, 0, 2],
        "differs": [1, 0, 2],
    }
    assert Claim("1.00", 1.05, basis="recovered", margin=0.05).verdict == "recovered"
    assert Claim("1.00", 1.07, basis="recovered", margin=0.05).verdict == "differs"
    assert [Claim(">0.25", value).verdict for value in (0.2, 0.3)] == ["differs", "reproduced"]


def test_the_crossing_curves_have_figure_threes_landmarks():
    process = PAPER.crossing_process()
    peaks = process.peaks().loc[["x1 on x2", "x2 on x1"], ["interval", "effect"]]
    assert np.allclose(peaks, [[1.02, 0.250], [1.64, 0.240]], atol=5e-4)
    lead = [
        np.diff(np.fliplr(process.discrete(h).transition.iloc[:2, :2]).diagonal())
        for h in (1.43, 1.45)
    ]
    assert lead[0] > 0 > lead[1]


@pytest.mark.download
@pytest.mark.slow
def test_the_german_analogue():
    model, rhos = sl.ContinuousTime(["unemployment", "population"], ["wage"], ["population"]), []
    for per_head in (False, True):
        data = PAPER.german_changes(per_head)
        table = PAPER.analogue(model.fit(data, sl.weights.queen(data)))
        assert set(table["verdict"]) == {"analogue"}
        rhos.append(table.loc[("Model I", "rho"), "ours"])
    assert rhos == pytest.approx([0.38, 0.66], abs=0.01)  # from a separate implementation


def test_a_regions_plot_shows_its_observations_and_means():
    model, data, w = drawn(random_intercepts=["b"], measurement_error="filtered")
    fit = model.fit(data, w)
    ax = sl.report.plot_curve(fit.curves()["Regions' trajectories of b"], "08").axes[0]
    lines, path = (
        {line.get_label(): line.get_ydata() for line in ax.lines},
        fit.trajectory("08").loc["b"],
    )
    assert np.allclose(lines["Observed"], data["b"]["08"])
    assert np.allclose(lines["Trajectory"], path["estimate"])
    assert np.allclose(lines["Given its intercept"], path["given_intercept"])
    assert np.allclose(lines["Mean of all"], fit.mean_trajectory().loc["b", "estimate"])
    pd.testing.assert_series_equal(
        fit.maps()["Random intercept of b"].values, fit.random_intercepts["b"]
    )


@pytest.mark.parametrize("name", ["munnell", "us_income", "simulated_labour_markets"])
def test_the_lab_leads_from_one_period_to_a_regions_trajectory(name):
    lab = Lab(name)
    choose(lab, "Model", "Continuous time")
    click(lab, "Fit")
    click(lab, "Use all periods")
    assert message(lab) == "" and type(lab.fit.model) is sl.ContinuousTime
    assert_code_gives_the_result(lab)
    lab._tabs.selected_index = list(lab._tabs.titles).index("Plots")
    choose(lab, "Plot", f"Regions' trajectories of {lab.fit.model.states[-1]}")
    region = lab.data.regions[3]
    click_region(lab, region)
    assert f"Marked: {region_names(lab.data)[region]}" in text(lab)
    assert "Observed" in [series["label"] for series in chart(lab).plot["series"]]
