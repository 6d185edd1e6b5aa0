"""A quick study of coverage. herding_study.py has the long one."""

import numpy as np
import pandas as pd
from herding_samples import FORMULA, TRUTH, survey
from herding_study import covered, implied, rational, rejections

import spatemp_lab as sl


def assert_near(rates, nominal, runs):
    """Within 3.3 standard errors of a rate."""
    assert (rates - nominal).abs().max() < 3.3 * np.sqrt(0.05 * 0.95 / runs), rates


def test_corrected_intervals_cover_and_tests_keep_their_level():
    (data, w, _), runs = survey(8, 8, 16), 200
    model, hits, sizes, plain = sl.Herding(FORMULA, corrected=True), [], [], []
    for seed in range(runs):
        fit = model.fit(drawn := model.simulate(data, w, TRUTH, seed), w)
        hits.append(covered(fit.tidy(), TRUTH) | (implied(fit, TRUTH) if seed < 60 else {}))
        sizes.append(rejections(fit))
        if seed < 60:
            plain.append(covered(sl.Herding(FORMULA).fit(drawn, w).tidy(), TRUTH)["phi"])
    rates = pd.DataFrame(hits).astype(float).mean()
    assert_near(rates[list(TRUTH)], 0.95, runs)
    assert_near(rates.drop(list(TRUTH)), 0.95, 60)
    assert_near(pd.DataFrame(sizes).mean(), 0.05, runs)
    assert np.mean(plain) < 0.8


def test_the_probits_bootstrap_covers():
    (data, w, _), runs = survey(8, 8, 16), 120
    model = sl.Herding(FORMULA, method="probit", draws=20)
    truth = TRUTH | {"cut[-1|0]": -0.7, "cut[0|1]": 0.7, "sigma": 0.5}
    fit = model.fit(model.simulate(data.assign(y=0), w, truth, 0), w)
    coverage = sl.check_intervals(fit, runs).table["coverage"]
    assert list(coverage.index) == list(fit.params.index.drop("sigma"))
    assert_near(coverage, 0.95, runs // 2)  # the warp-speed method doubles the variance


def test_rational_answers_pass_if_the_overlap_is_allowed_for():
    weights = sl.datasets.survey_peers(), sl.datasets.survey_context()
    rates = pd.Series(rational(sl.datasets.simulated_survey(), *weights, runs := 100))
    assert_near(rates[["overlap 2"]], 0.05, runs)
    assert rates["overlap None"] > 0.8
