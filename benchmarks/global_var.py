"""The contest between indicators against a loop of lstsq calls, and the memory of a large forecast.

Run: python benchmarks/global_var.py. The contest needs the US data.
"""

import time
from dataclasses import replace

import numpy as np
import pandas as pd
from regression import example, weights
from targets import judge, peak_gigabytes

import spatemp_lab as sl

VARIABLES = ["unemployed", "employed"]
LEADS = [1, 2, 3, 6, 9, 12]
ORIGINS = slice("2005-07", "2010-12")


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def with_lstsq(y, w, indicators, start, origins):
    """Twelve-month forecasts of y (months × regions × variables), with each indicator's value held.

    Only the regressions are a loop over regions: the regressors are built once, both equations
    share a call, and all regions are forecast together. Indicators begin `start` months earlier.
    """
    changes, months = np.diff(y, axis=0, prepend=np.nan), np.eye(12)[np.arange(len(y)) % 12]
    lagged = np.roll(np.concatenate([changes, w @ changes], axis=2), 1, axis=0)
    design = np.zeros((y.shape[1], len(y), 17))
    design[..., :4], design[..., 4:16] = lagged.swapaxes(0, 1), months
    forecasts = np.zeros((len(indicators), len(LEADS), len(origins), *y.shape[1:]))
    for j, k in np.ndindex(forecasts.shape[:2]):
        design[..., 16] = indicators[j, start - LEADS[k] :][: len(y)]
        for o, origin in enumerate(origins):
            rows = slice(2, origin + 1)
            b = np.array(
                [np.linalg.lstsq(x[rows], changes[rows, i])[0] for i, x in enumerate(design)]
            )
            level, change = y[origin], changes[origin]
            for t in range(origin + 1, origin + 13):
                held = indicators[j, start + min(t - LEADS[k], origin)]
                terms = np.hstack([change, w @ change])
                change = (
                    np.einsum("nk,nkm->nm", terms, b[:, :4]) + b[:, 4 + t % 12] + b[:, 16] * held
                )
                level = level + change
            forecasts[j, k, o] = np.exp(level)
    return forecasts


def contest():
    data, names = sl.replication.schanne_forecasts.us_states(), list(sl.datasets.us_indicators())
    w = sl.weights.queen(data)
    model = sl.GlobalVAR(VARIABLES, logs=True, since="1996-01", longest_lead=36, unknown="hold")

    def ours(**options):
        def work():
            found = model.fit(data, w).contest(names, ORIGINS, [3, 12], **options)
            found.accuracy()
            return found

        return min((timed(work) for _ in range(5)), key=lambda run: run[0])

    (seconds, found), chosen = ours(leads=LEADS), ours()[0]
    start = data.periods.get_loc("1996-01")
    y = np.stack([np.log(data[v].unstack(0)[w.ids])[start:] for v in VARIABLES], axis=-1)
    indicators, links = data.frame.loc[w.ids[0], names].to_numpy().T, w.sparse.toarray()
    first = data.periods.get_loc(ORIGINS.start) - start
    peer, theirs = timed(lambda: with_lstsq(y, links, indicators, start, range(first, first + 66)))
    table = found.forecasts().xs(12, level="horizon")[names].to_numpy().reshape(66, 2, 48, 12)
    gap = np.abs(table.transpose(3, 0, 2, 1) / theirs.mean(axis=1) - 1).max()
    print(
        f"The contest, {theirs[..., 0].size:,} regressions: {seconds:.2f} s. With lstsq: "
        f"{peer:.1f} s. Forecasts differ by {gap:.0e} at most.\n"
        f"  With six of 36 leads chosen in every window, which the loop is spared: {chosen:.2f} s, "
        f"{peer / chosen:.0f} times"
    )
    assert gap < 1e-8, "the loop and the contest must do the same work"
    judge("Contest of twelve indicators: times faster than lstsq", peer / seconds, at_least=20)


def memory(regions=3000, months=240, **options):
    w, model = weights(example(regions)[1]), sl.GlobalVAR(["a", "b"])
    times = pd.period_range("2000-01", periods=months, freq="M")
    index = pd.MultiIndex.from_product([w.ids, times], names=["id", "time"])
    start = pd.DataFrame(np.random.default_rng(0).normal(size=(len(index), 2)), index, ["a", "b"])
    truth = {"D.a(-1)[a]": 0.3, "W.D.a(-1)[a]": 0.3, "D.b(-1)[b]": 0.2, "correlation": 0.3}
    data = model.simulate(sl.RegionData(start, time="time"), w, truth, seed=0)
    fitting, fit = timed(lambda: replace(model, **options).fit(data, w))
    forecasting, drawing = timed(fit.forecast)[0], timed(fit.forecast_intervals)[0]
    showing = timed(lambda: (fit.summary(), fit.maps(), fit.curves()))[0]
    print(
        f"{regions:,} regions × {months} months × 2 variables: fit {fitting:.2f} s, forecast "
        f"{forecasting:.2f} s, intervals {drawing:.1f} s, all that the Lab shows {showing:.1f} s"
    )
    kind = "Automatic forecasts" if options else "Forecasts"
    judge(f"{kind} of {regions:,} regions × {months} months: GB", peak_gigabytes(), at_most=1)


if __name__ == "__main__":
    memory()  # first, so that the peak is its own
    contest()
