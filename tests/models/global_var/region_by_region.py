"""The Global VAR written out with a call of lstsq per region, to test and time the package against.

Arrays are periods × regions × variables. `w` holds a dense matrix for each variable.
"""

import numpy as np


def regressors(y, w, t, i, form, lags, spatial, dominant):
    """Region i's lagged terms in period t."""

    def sources(values):
        found = list(values[i])
        if spatial:
            found += [matrix[i] @ values[:, k] for k, matrix in enumerate(w)]
        if dominant not in (None, i):
            found += list(values[dominant])
        return found

    def explained(s):
        return y[s] if form == "levels" else y[s] - y[s - 1]

    row = [value for lag in range(1, lags + 1) for value in sources(explained(t - lag))]
    if form == "error-correction":
        row += sources(y[t - 1])
    if dominant not in (None, i):
        row += list(explained(t)[dominant])
    return row


def fit_and_forecast(
    y,
    w,
    steps,
    others,
    first=None,
    form="differences",
    lags=1,
    spatial=True,
    dominant=None,
    surprise=None,
):
    """The forecasts, coefficients and residuals. `others(t, i)` gives all further regressors.

    A `surprise`, as regions × variables, is the error of the first period that is forecast.
    """
    known, regions, _ = y.shape
    changes = form != "levels"
    rows = np.arange(lags + changes if first is None else first, known)
    y = np.concatenate([y, np.zeros((steps, *y.shape[1:]))])

    def row(t, i):
        return [*regressors(y, w, t, i, form, lags, spatial, dominant), *others(t, i)]

    coefficients, residuals = [], []
    for i in range(regions):
        x, outcome = np.array([row(t, i) for t in rows]), y[rows, i] - changes * y[rows - 1, i]
        coefficients.append(np.linalg.lstsq(x, outcome)[0])
        residuals.append(outcome - x @ coefficients[-1])
    for t in range(known, known + steps):
        for i in sorted(range(regions), key=lambda i: i != dominant):
            y[t, i] = changes * y[t - 1, i] + row(t, i) @ coefficients[i]
            if t == known and surprise is not None:
                y[t, i] += surprise[i]
    return y[known:], coefficients, np.stack(residuals, axis=1)
