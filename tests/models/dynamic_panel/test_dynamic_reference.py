"""The cigarettes, against a separate dense computation after Yu, de Jong and Lee (2008) and Lee
and Yu (2010). Its errors come from the information at the corrected estimates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import spatemp_lab as sl

pytestmark = pytest.mark.download

NAMES = ["tau", "eta", "logp", "logy", "W.logp", "W.logy", "rho"]  # and then σ²
DENSE = {
    "region": {
        "plain": "0.82425942 -0.22198826 -0.30574054 0.099469522 "
        "0.25990409 -0.12771386 0.36019492 0.0013420866",
        "corrected": "0.87316076 -0.21215887 -0.27022771 0.075774043 "
        "0.25827571 -0.10414246 0.35693949 0.0013892973",
        "std_errors": "0.013378881 0.035212484 0.022962203 0.031359148 "
        "0.025603016 0.031888391 0.030499458 5.4530708e-05",
        "logp_short": "-0.25316746 0.23458135 -0.018586115",
    },
    "both": {
        "plain": "0.82359116 -0.010956965 -0.30003523 0.12193815 "
        "0.15947107 -0.033821255 0.076944022 0.0011715915",
        "corrected": "0.86456964 -0.015297278 -0.26597694 0.099795647 "
        "0.17039079 -0.022365496 0.076340122 0.0012119856",
        "std_errors": "0.012877504 0.039382401 0.023136304 0.029773232 "
        "0.043907582 0.039511555 0.037508455 4.7448293e-05",
        "logp_short": "-0.26304631 0.15956 -0.10348631",
        "logp_long": "-1.9104039 0.62542825 -1.2849757",
    },
}


@pytest.mark.parametrize("effects", DENSE)
def test_the_dynamic_durbin_model(effects):
    data, w = sl.datasets.cigarettes(), sl.datasets.cigarette_contiguity()
    dense = {key: np.array(text.split(), float) for key, text in DENSE[effects].items()}
    for key, corrected in (("plain", False), ("corrected", True)):
        fit = sl.DynamicPanel("logc ~ logp + logy", True, effects, corrected).fit(data, w)
        assert_allclose([*fit.params[NAMES], fit.statistics["sigma2"]], dense[key], rtol=1e-6)
    errors = [*fit.std_errors[NAMES], fit.statistics["sigma2_error"]]
    assert_allclose(errors, dense["std_errors"], rtol=1e-6)
    assert_allclose(fit.impacts().loc["logp"], dense["logp_short"], rtol=1e-5)
    if effects == "both":
        assert_allclose(fit.impacts(horizon="long").loc["logp"], dense["logp_long"], rtol=1e-5)
        assert not fit.warnings and fit.tests["Stability"].p_value < 0.01
        return
    assert not fit.is_stable and "there is no long run" in fit.warnings[0]
    assert "Impacts, long run" not in fit.tables() and len(fit.total_impacts()) == 2
    assert "It does not settle" in fit.curves()["Impact of logp over time"].description
    with pytest.raises(sl.InputError, match=r"root is 1\.028.*no long run.*time effects"):
        fit.impacts(horizon="long")
