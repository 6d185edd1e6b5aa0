"""sl.read against pandas.read_csv on a clean panel. Run: python benchmarks/reading.py"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import spatemp_lab as sl

REPEATS = 5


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


def best_times(path):
    """The two readers take turns, so that a busy machine slows both."""
    times = []
    for _ in range(REPEATS):
        for reader in (sl.read, pd.read_csv):
            start = time.perf_counter()
            reader(path)
            times.append(time.perf_counter() - start)
    return min(times[::2]), min(times[1::2])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        ours = {}
        for rows in (100_000, 1_000_000, 10_000_000):
            path = Path(folder) / "panel.csv"
            write_panel(path, rows // 50)
            ours[rows], peer = best_times(path)
            growth = (
                f", {ours[rows] / ours[rows // 10]:.1f} times a tenth of the rows"
                if rows // 10 in ours
                else ""
            )
            target = " (target: at most 3)" * (rows == 1_000_000)
            print(
                f"{rows:>10,} rows: {ours[rows]:.2f} s, {ours[rows] / peer:.2f} times pandas' "
                f"{peer:.2f} s{target}{growth}"
            )
        write_panel(path, 20_000, shuffled=True)
        shuffled, peer = best_times(path)
        print(
            f" 1,000,000 rows in random order: {shuffled:.2f} s, {shuffled / peer:.2f} times "
            "pandas'"
        )
