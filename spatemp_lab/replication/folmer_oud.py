"""Folmer and Oud (2006), A Structural Equation Approach to Spatial Dependence Models."""

from __future__ import annotations

import math

import pandas as pd

from spatemp_lab import datasets
from spatemp_lab.models import SpatialError, SpatialLag
from spatemp_lab.replication.claims import Claim, verdicts

__all__ = ["table1"]

_QUANTITIES = ("INC", "HOVAL", "Intercept", "sigma2", "loglik")
_TABLE1_ANSELIN = (
    (SpatialLag, "rho", ("0.431", "-1.032", "-0.266", "45.079", "95.495", "-165.408")),
    (SpatialError, "lambda", ("0.562", "-0.941", "-0.302", "59.893", "95.575", "-166.398")),
)


def table1() -> pd.DataFrame:
    """The maximum-likelihood (Anselin) columns of Table 1 beside ours, with a verdict each.

    >>> table1()["verdict"].value_counts().to_dict()
    {'reproduced': 10, 'explained': 2}
    """
    data, w = datasets.columbus(), datasets.columbus_contiguity_1988()
    claims = {}
    for model, spatial, printed in _TABLE1_ANSELIN:
        fit = model("CRIME ~ INC + HOVAL").fit(data, w)
        ours = {**fit.params, **fit.statistics, "loglik": fit.loglik}
        for name, published in zip((spatial, *_QUANTITIES), printed, strict=True):
            claim = Claim(published, ours[name])
            if name == "loglik":
                with_pi = ours[name] + fit.nobs / 2 * math.log(2)
                claim = Claim(published, ours[name], with_pi, "seems to use ln π for ln 2π")
            claims[model.title, name] = claim
    return verdicts(claims)
