"""sl.read against pandas.read_csv on a clean panel.

Run: python benchmarks/reading.py. Times are processor seconds, summed over any threads.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from targets import judge

import spatemp_lab as sl


def write_panel(path, regions, shuffled=False, periods=50):
    rng, rows = np.random.default_rng(0), regions * periods
    table = pd.DataFrame(
        {
            "id": np.repeat([f"{i:06d}" for i in range(regions)], periods),
            "year": np.tile(1970 + np.arange(periods), regions),
            "rate": rng.gamma(4, 2, rows).round(2),
            "wage": rng.normal(3000, 400, rows).round(2),
            "growth": rng.normal(0, 1, rows).round(4),
            "jobs": rng.integers(1000, 500_000, rows),
        }
    )
    table = table.sample(frac=1, random_state=0) if shuffled else table
    table.to_csv(path, index=False)


def best_times(path, repeats=5):
    """The two readers take turns, so that a busy machine slows both."""
    times = []
    for _ in range(repeats):
        for reader in (sl.read, pd.read_csv):
            start = time.process_time()
            reader(path)
            times.append(time.process_time() - start)
    return min(times[::2]), min(times[1::2])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path, ours, peer = Path(folder) / "panel.csv", {}, {}
        for rows, repeats in ((1_000_000, 5), (10_000_000, 3)):
            write_panel(path, rows // 50)
            ours[rows], peer[rows] = best_times(path, repeats)
            print(f"{rows:,} rows: {ours[rows]:.2f} s; pandas {peer[rows]:.2f} s")
        write_panel(path, 20_000, shuffled=True)
        shuffled, theirs = best_times(path)
    print(f"1,000,000 rows in random order: {shuffled:.2f} s, {shuffled / theirs:.1f} times pandas")
    million = ours[1_000_000]
    judge("A million rows: times the time of `read_csv`", million / peer[1_000_000], at_most=3)
    judge("Ten million rows: times our time for one", ours[10_000_000] / million, at_most=10)
