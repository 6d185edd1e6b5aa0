"""Rates of coverage and rejection in simulation."""

import numpy as np
import pandas as pd

BATCH, MOST_RUNS = 1000, 5000
MARGIN = 3.3 * np.sqrt(0.95 * 0.05 / BATCH)  # 0.023


def assert_rates(label, trial, nominal):
    """Of some thirty rates one may miss by chance, so a miss gets more runs, not more room."""
    hits = []
    while len(hits) < MOST_RUNS:
        hits += [trial(seed) for seed in range(len(hits), len(hits) + BATCH)]
        rates = pd.DataFrame(hits).mean()
        if (rates - nominal).abs().max() < MARGIN:
            break
    print(f"\n{label}, {len(hits)} runs: {rates.round(3).to_dict()}")
    assert (rates - nominal).abs().max() < MARGIN, rates
