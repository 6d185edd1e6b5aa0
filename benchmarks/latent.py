"""The latent lag model against a plain one, and the summaries of both latent models.

Run: python benchmarks/latent.py. Times are processor seconds, so use OMP_NUM_THREADS=1.
"""

import numpy as np
from gwr import example as points
from regression import example, ours, weights
from targets import judge, timed

import spatemp_lab as sl

LOADINGS = {"first": 1, "second": 0.8, "third": 0.6}


def fit_and_summary(model, data, w):
    """The seconds for the fit. The summary refits without each regressor, and without the lag."""
    seconds, fit = timed(lambda: model.fit(data, w))
    shown = timed(fit.summary)[0]
    case = f"{type(model).__name__}, {data.extent}"
    print(f"{case}: {seconds:.2f} s, and {shown:.2f} s for the summary")
    judge(f"{case}: the summary over the fit plus a second", shown / (seconds + 1), at_most=1)
    return seconds


def latent_lag(regions):
    """The lag model's outcome becomes the latent variable, seen through three noisy indicators."""
    data, links = example(regions)
    rng = np.random.default_rng(3)
    seen = {name: k * data["y"] + rng.normal(size=regions) for name, k in LOADINGS.items()}
    plain = np.median([ours(data, weights(links))[0] for _ in range(3)])
    model = sl.LatentSpatial("latent ~ a + b + c", indicators=list(LOADINGS))
    ratio = fit_and_summary(model, data.assign(**seen), weights(links)) / plain
    print(f"  The lag model takes {plain:.2f} s")
    if regions > 3000:
        judge(f"LatentSpatial, {data.extent}: times a lag fit", ratio, at_most=5)


if __name__ == "__main__":
    for regions in (3000, 30_000):
        latent_lag(regions)
    data = points(30_000)
    fit_and_summary(sl.LatentSpillover("y ~ a + b + c"), data, sl.weights.knn(data, k=6))
