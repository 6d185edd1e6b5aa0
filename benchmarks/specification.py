"""The specification tests against statsmodels. Run: python benchmarks/specification.py"""

import warnings

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import adfuller
from statsmodels.tsa.vector_ar.vecm import coint_johansen
from targets import judge, timed

import spatemp_lab as sl

REGIONS, MONTHS, PEER_PAIRS = 400, 169, 2000


def walks():
    """Random walks that share a factor, on a ring of regions."""
    rng, ids = np.random.default_rng(0), [f"{i:03d}" for i in range(REGIONS)]
    y = (rng.normal(size=(REGIONS, MONTHS)) + rng.normal(size=MONTHS)).cumsum(axis=1)
    months = pd.period_range("2007-01", periods=MONTHS, freq="M")
    index = pd.MultiIndex.from_product([ids, months], names=["id", "month"])
    ring = np.roll(np.eye(REGIONS), 1, axis=1)
    data = sl.RegionData(pd.DataFrame({"y": y.ravel()}, index), time="month")
    return y, data, sl.Weights(ring + ring.T, ids)


if __name__ == "__main__":
    y, data, w = walks()
    ours, (roots, pairs) = timed(
        lambda: (
            sl.diagnostics.adf(data["y"], lags=1, seasons=False),
            sl.diagnostics.johansen_pairs(data["y"], lags=1, seasons=False),
        )
    )
    some = np.transpose(np.triu_indices(REGIONS, 1))[:PEER_PAIRS]
    with warnings.catch_warnings(action="ignore"):
        each, ratios = timed(lambda: [adfuller(row, 1, "c", None)[0] for row in y])
        both, _ = timed(lambda: [coint_johansen(y[pair].T, 0, 1) for pair in some])
    np.testing.assert_allclose(roots["statistic"], ratios, rtol=1e-6)
    peer = each + both * len(pairs) / PEER_PAIRS
    print(f"ADF and {len(pairs):,} pairs: {ours:.2f} s; statsmodels: {peer:.1f} s")
    for call in ("first", "second"):
        seconds = timed(lambda: sl.diagnostics.specification_tests(data, "y", w))[0]
        print(f"All tests, the {call} call: {seconds:.2f} s")
    judge(
        "ADF and Johansen's test of all pairs: times faster than statsmodels",
        peer / ours,
        at_least=20,
    )
