"""The verdicts on Mínguez, Durbán and Basile (2016), and the evidence for our errata."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from spatemp_lab.replication import minguez_durban_basile as paper

pytestmark = pytest.mark.download


@pytest.fixture(scope="module")
def tables():
    return paper.tables()


def test_only_these_numbers_differ_and_each_says_why(tables):
    differing = {
        name: [" ".join(key) for key in table.index[table["verdict"] == "differs"]]
        for name, table in tables.items()
    }
    assert {name: len(keys) for name, keys in differing.items() if keys} == {
        "Table 2": 3,
        "Table 5": 2,
        "Table 7": 4,
        "Section 3's text": 3,
    }
    assert differing["Table 5"] == ["Model 3 BIC", "Model 4 BIC"]
    assert all(key.endswith(": p") for key in differing["Table 2"])
    for table in tables.values():
        assert ((table["verdict"] == "reproduced") == (table["reason"] == "")).all()
    for name in ("Table 5", "Table 6"):
        right = tables[name].index.isin(["Model 1", "Model 2", "Model 7"], level=0)
        assert set(tables[name]["verdict"][right]) == {"reproduced"}


def test_table_1_and_the_imitations_match_an_independent_program(tables):
    assert_allclose(tables["Table 1"]["ours"].iloc[[0, 2]], [180.6588, 87.37854], atol=1e-4)
    rows = tables["Table 5"]
    rho, ratio = (rows.xs(name, level=1).iloc[-2:] for name in ("rho", "LR"))
    assert_allclose(rho["imitated"], [0.1340801, 0.1020556], atol=2e-4)
    assert_allclose(ratio["imitated"], [72.16086, 45.17436], atol=0.005)
    assert_allclose(rho["ours"], [0.007305777, 0.02858236], atol=2e-4)
    assert set(rho["verdict"]) == {"explained"}


def test_shuffling_and_units_change_the_imitations_and_not_ours():
    for table in (paper.shuffled(2), paper.in_other_units()):
        assert np.ptp(table.xs("ours", axis=1, level=1), axis=0).max() < 1e-5
        assert np.ptp(table.xs("imitated", axis=1, level=1), axis=0).min() > 0.05
