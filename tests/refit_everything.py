"""Stepwise selection the slow way, with a new fit for every candidate at every step."""

import numpy as np
import statsmodels.api as sm
from scipy import stats


def glm(y, family="gaussian", size=None):
    """A function from columns to the deviance, Pearson's χ² and the degrees of freedom."""
    kind = {"gaussian": "Gaussian", "binomial": "Binomial", "poisson": "Poisson"}[family]
    endog = np.column_stack([y, size - y]) if family == "binomial" else y
    options = {"exposure": size} if family == "poisson" else {}

    def fit(x):
        result = sm.GLM(endog, x, getattr(sm.families, kind)(), **options).fit()
        least = 0 if family == "gaussian" else result.df_resid  # counts are never underdispersed
        return result.deviance, max(result.pearson_chi2, least), result.df_resid

    return fit


def least_squares(y):
    def fit(x):
        squares = np.sum((y - x @ np.linalg.lstsq(x, y)[0]) ** 2)
        return squares, squares, len(y) - x.shape[1]

    return fit


def stepwise(fit, fixed, candidates, rule="p", gaussian=True):
    """The positions of the chosen candidates, in the order of their entry."""
    rows = len(fixed)

    def of(chosen):
        return fit(np.column_stack([fixed, candidates[:, chosen]]))

    def worth(larger, smaller):
        ratio = (smaller[0] - larger[0]) / (larger[1] / larger[2])
        if rule == "p":
            return (stats.f(1, larger[2]) if gaussian else stats.chi2(1)).sf(ratio) < 0.1
        gain = rows * np.log(smaller[0] / larger[0]) if gaussian else ratio
        return gain > (2 if rule == "aic" else np.log(rows))

    chosen = []
    while trials := {j: of([*chosen, j]) for j in range(candidates.shape[1]) if j not in chosen}:
        best = min(trials, key=trials.get)
        if not worth(trials[best], of(chosen)):
            break
        chosen.append(best)
    while trials := {j: of([k for k in chosen if k != j]) for j in chosen}:
        weakest = min(trials, key=trials.get)
        if worth(of(chosen), trials[weakest]):
            break
        chosen.remove(weakest)
    return chosen
