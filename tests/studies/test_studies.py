"""Other weights, and Monte Carlo."""

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import spatemp_lab as sl
from examples import fitted
from samples import CRIME
from spatemp_lab import progress
from spatemp_lab.parallel import seeds

LAG = sl.SpatialLag(CRIME)


@pytest.fixture(scope="module")
def fit(columbus, queen):
    return LAG.fit(columbus, queen)


def test_sensitivity_gives_and_plots_each_fit(columbus, queen, fit):
    near = sl.weights.knn(columbus, k=4)
    study = sl.sensitivity(LAG, columbus, {"queen": queen, "near": near})
    expected = [each.tidy().loc["rho"] for each in (fit, LAG.fit(columbus, near))]
    panel = study.plot("rho").axes[0]
    assert np.allclose(panel.lines[0].get_xdata(), [row["estimate"] for row in expected])
    ends = [segment[:, 0] for segment in panel.collections[0].get_segments()]
    assert np.allclose(ends, [row[["lower", "upper"]] for row in expected])
    assert "The likelihood is highest under near" in study.in_words()[-1]


def test_weights_that_fail_are_named_and_the_rest_is_kept(columbus, queen):
    part = queen.subset(columbus.regions[:40])
    study = sl.sensitivity(LAG, columbus, {"queen": queen, "part": part, "B": queen.coded("B")})
    assert list(study.fits) == ["queen", "B"]
    assert "No fit under part" in study.warnings[0] and "codings differ" in study.warnings[1]
    with pytest.raises(sl.InputError, match="under any of these"):
        sl.sensitivity(LAG, columbus, [part])


def test_monte_carlo_agrees_with_a_plain_loop(columbus, queen):
    truth = {"Intercept": 40, "INC": -1, "HOVAL": -0.3, "rho": 0.5, "sigma2": 90}
    study = sl.monte_carlo(LAG, data=columbus, w=queen, params=truth, runs=30, seed=4)
    draws = (LAG.simulate(columbus, queen, truth, seed=seed) for seed in seeds(4, 30))
    rho = pd.DataFrame([LAG.fit(draw, queen).tidy().loc["rho"] for draw in draws])
    errors = rho["estimate"] - 0.5
    covered = (rho["lower"] < 0.5) & (rho["upper"] > 0.5)
    found = study.table.loc[("rho", "SpatialLag"), ["bias", "bias_error", "rmse", "coverage"]]
    assert np.allclose(
        found, [errors.mean(), errors.sem(), (errors**2).mean() ** 0.5, covered.mean()]
    )


def test_a_changed_parameter_changes_the_true_impacts(fit):
    study = sl.monte_carlo(fit, {"OLS": sl.OLS(CRIME)}, params={"rho": 0.8}, runs=40)
    total = study.table.loc[("total impact of INC", "OLS")]
    assert total["truth"] == pytest.approx(fit.params["INC"] / (1 - 0.8))
    assert "OLS is biased" in study.in_words()[0]
    assert study.plot("total impact of INC").axes[0].lines[1].get_xdata()[0] == total["truth"]


@pytest.mark.slow
def test_processes_and_a_dask_cluster_give_the_serial_result(fit):
    def draws(**options):
        return sl.monte_carlo(fit, [LAG, sl.OLS(CRIME)], runs=8, **options).draws

    serial = draws()
    assert serial.equals(draws(workers=2)) and not serial.equals(draws(seed=1))
    bootstrapped = fit.bootstrap(60).param_draws
    assert bootstrapped.equals(fit.bootstrap(60, workers=2).param_draws)
    cluster = LocalCluster(2, host="127.0.0.1", threads_per_worker=1, dashboard_address=None)
    with cluster, Client(cluster) as client, joblib.parallel_config("dask"):
        assert serial.equals(draws())
        assert bootstrapped.equals(fit.bootstrap(60).param_draws)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


def test_progress_is_reported_run_by_run(fit):
    shares = []
    with progress.watch(lambda stage, share: shares.append(share)):
        sl.monte_carlo(fit, runs=4)
    assert shares == sorted(shares) and set(shares) == {0, 0.25, 0.5, 0.75, 1}


def test_an_estimator_that_fails_is_named(fit):
    study = sl.monte_carlo(fit, {"good": LAG, "bad": sl.OLS("CRIME ~ AGE")}, runs=3)
    assert "bad gave no result in 3 of 3 runs" in study.warnings[0] and "AGE" in study.warnings[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"params": {"roh": 0.5}}, "rho"),
        ({"params": {"rho": 1.5}}, "rho"),
        ({"runs": 1}, "runs"),
        ({"estimators": []}, "no estimators"),
        ({"estimators": ["OLS"]}, "Expected a model"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_input(fit, options, words):
    with pytest.raises(sl.InputError, match=words):
        sl.monte_carlo(fit, **options)


@pytest.mark.parametrize("name", ["SpatialError", "ContinuousTime", "Persistence", "Herding"])
def test_other_models_serve_as_the_process(name):
    study = sl.monte_carlo(fitted(name), runs=2)
    assert study.table["truth"].notna().any() and study.in_words()
