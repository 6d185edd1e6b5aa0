"""The computations of Mínguez, Durbán and Basile (2016) as we infer them, slips included.

Arrays are stacked by province, in the order of the weights, with the year running fastest.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import optimize, sparse

from spatemp_lab.data import RegionData
from spatemp_lab.diagnostics import pesaran_cd
from spatemp_lab.models.pspline import PSplineFit
from spatemp_lab.models.pspline.estimation import Equations
from spatemp_lab.models.pspline.sap import Point
from spatemp_lab.replication.minguez_printed import COVARIATES
from spatemp_lab.weights.core import Weights, multiplier_of

Numbers = dict[str, float]


def bic(squares: float, nobs: int, edf: float) -> float:
    """The paper's BIC, which has no Jacobian."""
    return float(nobs * np.log(squares / nobs) + (edf + 1) * np.log(nobs))


def _stacked(data: RegionData, w: Weights) -> pd.MultiIndex:
    return pd.MultiIndex.from_product([w.ids, data.periods])


def _cd(values: np.ndarray, index: pd.Index) -> Numbers:
    test = pesaran_cd(pd.Series(values.ravel(), index))
    return {"CD": test.statistic, "p of CD": test.p_value}


def _coefficients(beta: np.ndarray, errors: np.ndarray, rho: float, w: Weights) -> Numbers:
    direct = 1 + rho * multiplier_of(w).spectrum.trace(rho) / len(w.ids)
    total = 1 / (1 - rho)
    rows = {"": beta, "std. error of ": errors, "direct ": direct * beta, "total ": total * beta}
    rows["indirect "] = (total - direct) * beta
    return {
        kind + name: float(value)
        for kind, values in rows.items()
        for name, value in zip(COVARIATES, values, strict=True)
    }


def linear(number: int, data: RegionData, w: Weights) -> Numbers:
    """Models 3 to 6."""
    from scipy.special import ndtr

    index, size, periods = _stacked(data, w), len(w.ids), len(data.periods)
    table = data.frame.loc[index, ["unrate", *COVARIATES]].to_numpy().reshape(size, periods, -1)
    own = np.ones((periods, 1)) if number < 5 else np.c_[np.ones(periods), table.mean(axis=0)]
    basis = np.linalg.qr(own)[0]

    def cleared(values: np.ndarray) -> np.ndarray:
        values = values - np.einsum("st,it...->is...", basis @ basis.T, values)
        return values - values.mean(axis=0) * (number == 4)

    matrix, spectrum, n = w.sparse.toarray(), multiplier_of(w).spectrum, size * periods
    y, x = cleared(table[..., 0]), cleared(table[..., 1:]).reshape(n, -1)
    if number == 5:  # the standard errors take σ² as 1
        errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)))
        return _coefficients(np.linalg.lstsq(x, y.ravel())[0], errors, 0, w)

    # Model 4 lags the demeaned outcome, but forms its residuals from the demeaned lag.
    pair = np.column_stack([y.ravel(), (matrix @ y).ravel()])
    coef = np.linalg.lstsq(x, pair)[0]
    left = pair - x @ coef

    def slope(rho: float) -> float:
        e = left @ [1, -rho]
        return n * e @ left[:, 1] / (e @ e) - periods * spectrum.trace(rho)

    rho = optimize.brentq(slope, -0.99, 0.99)
    beta, sigma2 = coef @ [1, -rho], np.mean((left @ [1, -rho]) ** 2)
    g = np.linalg.solve(np.eye(size) - rho * matrix, matrix)
    columns = np.column_stack([x, (g @ (x @ beta).reshape(y.shape)).ravel()])
    information = columns.T @ columns / sigma2
    information[-1, -1] += periods * ((g * (g + g.T)).sum() - 2 * np.trace(g) ** 2 / size)
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    residuals = y - rho * cleared(matrix @ table[..., 0]) - (x @ beta).reshape(y.shape)
    squares = float((residuals**2).sum())
    edf = size * own.shape[1] + (periods - 1) * (number > 3) + len(beta) + 1
    return {
        **_coefficients(beta, errors[:-1], rho, w),
        **_cd(residuals.T, index),  # listed by year, and cut up as if by province
        "rho": rho,
        "LR": rho / errors[-1],
        "p of LR": 2 * ndtr(-abs(rho) / errors[-1]),
        "edf": edf,
        "sigma2": squares / (n - edf),
        "BIC": bic(squares, n, edf),
    }


def wrong_lag(w: Weights, periods: int) -> sparse.csr_array:
    """I ⊗ W, which suits data stacked by year. These need W ⊗ I."""
    return sparse.kron(sparse.eye_array(periods), w.sparse, format="csr")


def own_share(w: Weights, periods: int) -> float:
    """The share of the wrong lag's weight that falls on the same province."""
    links = wrong_lag(w, periods).tocoo()
    return float(np.average(links.row // periods == links.col // periods, weights=links.data))


def smooth(fit: PSplineFit, w: Weights) -> Numbers:
    """Models 8 to 10, from the columns of our fit, by plain SAP passes.

    The lag is stacked the wrong way, and each covariate's new variance is divided by its last.
    """
    layout, data, lag = fit.estimate.layout, fit.data, fit.model.lag
    index, periods, spectrum = _stacked(data, w), len(data.periods), multiplier_of(w).spectrum
    rows, y = data.frame.index.get_indexer(index), data["unrate"].to_numpy()
    lagged = np.empty(len(y))
    lagged[rows] = wrong_lag(w, periods) @ y[rows]
    equations = Equations(layout, np.column_stack([y, lagged]), periods)
    moments = equations.moments
    slipped = np.array([term.startswith("s(") for term, _ in layout.penalties])
    sigma2, ed = fit.estimate.sigma2, np.zeros(len(slipped))
    variances = sigma2 / fit.estimate.smoothing.clip(max=1e3)
    for _ in range(500):
        point = Point(moments, np.log(sigma2 / variances), None)
        k = point.left / sigma2

        def slope(rho: float, k: np.ndarray = k) -> float:
            return k[0, 1] - rho * k[1, 1] - periods * spectrum.trace(rho)

        rho = optimize.brentq(slope, -0.99, 0.99) if lag else 0.0
        v = np.array([1, -rho])
        b = point.solved @ v
        squares, left = v @ point.left @ v - b @ b, moments.rows - lag - point.ed.sum()
        if np.abs(point.ed - ed).max() < 1e-5:
            break
        ed, sigma2 = point.ed, squares / left
        variances = point.shares @ b**2 / (np.exp(point.logs) * ed)
        # τ² ← (α'Λα / ed) / τ² swings about its fixed point, which the root reaches directly.
        variances = np.where(slipped, np.sqrt(variances), variances)

    else:
        raise RuntimeError("The imitation did not converge.")

    roots = point.roots[:, np.newaxis]
    both, cov = equations.solution(roots * point.solved, roots * point.inverse * roots.T)
    coef, edf = both @ v, len(y) - left
    blocks = np.vstack([block for _, block in layout.blocks(layout.values, layout.terms)])
    mean = ((np.hstack([fit.design.x, blocks]) - equations.means) @ coef)[rows]
    reduced = multiplier_of(w).solve(rho, mean.reshape(periods, -1).T).T.ravel()
    deviance = moments.rows * np.log(2 * np.pi * sigma2) + point.logdet + v @ k @ v
    numbers = {
        **_cd(y[rows] - reduced, index),
        "rho": rho,
        "edf": edf,
        "sigma2": sigma2,
        "BIC": bic(squares, len(y), edf),
        "REML": periods * spectrum.logdet(rho) - deviance / 2 + equations.constant,
    }
    if slipped.any():
        return numbers | dict(zip(COVARIATES, point.ed[slipped], strict=True))
    own = fit.design.slopes
    return numbers | _coefficients(coef[own], np.sqrt(sigma2 * np.diag(cov)[own]), rho, w)
