import pytest

import spatemp_lab as sl

DATA = sl.datasets.columbus()
W = sl.weights.queen(DATA)


def test_regimes_are_named_with_their_slopes():
    fit = sl.Regimes("CRIME ~ INC", regimes="CP").fit(DATA, W)
    ranges, _, test = fit.in_words()[:3]
    assert f"−{-fit.params['INC[1]']:.3g} in the regime CP = 1" in ranges
    assert "more than chance" in test


def test_clustered_residuals_are_a_worry_until_they_are_modelled():
    _, test, worry, *_ = sl.Regimes("CRIME ~ 1").fit(DATA, W).in_words()
    assert "chance alone" in test and "spatial_error=True" in worry
    modelled = sl.Regimes("CRIME ~ 1", spatial_error=True).fit(DATA, W)
    assert "spatial_error=True" not in " ".join(modelled.in_words())


@pytest.mark.parametrize("model", [sl.Expansion, sl.GWR])
def test_the_ends_of_a_drifting_slope(model):
    fit = model("CRIME ~ INC").fit(DATA, W)
    slopes, (ranges, clear, *_) = fit.local_coefficients["INC"], fit.in_words()
    assert f"from −{-slopes.min():.2f} in region {slopes.idxmin()} to" in ranges
    assert f"in {fit.tables()['Local coefficients']['significant']['INC']} of the 49" in clear


def test_gwr_says_when_one_regression_will_do():
    flat = sl.OLS("CRIME ~ INC + HOVAL").fit(DATA, W).simulate(seed=0)
    model = sl.GWR("CRIME ~ INC + HOVAL")
    assert "Report OLS" in " ".join(model.fit(flat, W).in_words())
    assert "describe the map better" in model.fit(DATA, W).in_words()[-1]
