"""Simulated data and a dense likelihood for the tests of the latent models."""

import numpy as np
from scipy.stats import multivariate_normal

import spatemp_lab as sl
from samples import dense, grid

THREE = ("a", "b", "c")
TRUTH = {
    "Intercept": 2.0,
    "x": 1.0,
    "z": -0.5,
    "rho": 0.5,
    "loading[b]": 2.0,
    "loading[c]": -0.7,
    "intercept[b]": 3.0,
    "intercept[c]": -1.0,
    "variance[eta]": 1.0,
    "variance[a]": 1.0,
    "variance[b]": 3.0,
    "variance[c]": 0.8,
}


def wealth(method="exact", **options):
    return sl.LatentSpatial("wealth ~ CRIME", ["INC", "HOVAL"], method, **options)


def spillover(**options):
    return sl.LatentSpillover("CRIME ~ INC + HOVAL", **options)


def three(method="exact", **options):
    return sl.LatentSpatial("eta ~ x + z", THREE, method, **options)


def simulated(side=9, weights=sl.weights.rook, **changed):
    data = grid(side, side)
    w = weights(data)
    return three().simulate(data, w, TRUTH | changed, seed=0), w


def dense_moments(p, data, w):
    """The mean and covariance of a, b and c stacked, and the mean and covariance of eta."""
    inverse = np.linalg.inv(np.eye(len(w.ids)) - p["rho"] * dense(w, data.regions))
    x, z = data["x"].to_numpy(), data["z"].to_numpy()
    eta = inverse @ (p["Intercept"] + p["x"] * x + p["z"] * z)
    of_eta = p["variance[eta]"] * inverse @ inverse.T
    loadings = np.array([p[f"loading[{k}]"] for k in THREE])
    errors = np.diag([p[f"variance[{k}]"] for k in THREE])
    errors[0, 2] = errors[2, 0] = p.get("covariance[a with c]", 0)
    own = [p[f"intercept[{k}]"] + p.get(f"effect[z on {k}]", 0) * z for k in THREE]
    cov = np.kron(np.outer(loadings, loadings), of_eta) + np.kron(errors, np.eye(len(x)))
    return np.concatenate(own) + np.kron(loadings, eta), cov, eta, of_eta


def stacked(data):
    return data.frame[list(THREE)].to_numpy().T.ravel()


def dense_loglik(p, data, w):
    from scipy.stats import Covariance

    mean, cov = dense_moments(p, data, w)[:2]
    root = Covariance.from_cholesky(np.linalg.cholesky(cov))
    return multivariate_normal.logpdf(stacked(data), mean, root)
