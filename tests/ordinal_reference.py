"""Ordered tables, and the ordinal score from its definition. It shares no code with the package."""

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import multigammaln, ndtr, ndtri


def measurements(n=600, seed=0, slope=1.0):
    """a → c ← b and c → d. Only b's slope is negative."""
    a, b, c, d = np.random.default_rng(seed).normal(size=(4, n))
    c = c + slope * (a - b)
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": d + slope * c})


def ratings(n=600, seed=0, slope=1.0):
    """The same, in 3, 2, 5 and 4 uneven levels."""
    cuts = {"a": [0, 1], "b": [0.3], "c": [-1.5, -0.5, 0.3, 2], "d": [-2, -1, 0.5]}
    return measurements(n, seed, slope).apply(lambda v: np.digitize(v, cuts[v.name]))


def polychoric(x, y):
    """The likelihood's maximum, with thresholds from the margins and cells by quadrature."""
    table = pd.crosstab(x, y).to_numpy()
    h, k = (ndtri(np.append(0, table.sum(axis).cumsum()) / table.sum()) for axis in (1, 0))

    def loss(r):
        def density(z, j):
            low, high = ndtr((k[j : j + 2] - r * z) / np.sqrt(1 - r * r))
            return np.exp(-z * z / 2) * (high - low)

        cells = np.argwhere(table)
        return -sum(table[i, j] * np.log(quad(density, *h[i : i + 2], (j,))[0]) for i, j in cells)

    return minimize_scalar(loss, bounds=(-0.97, 0.97), options={"xatol": 1e-4}).x


def family_score(correlations, m, child, parents):
    def g(nodes):
        k = len(nodes)
        log_det = np.linalg.slogdet(np.eye(k) + m * correlations[np.ix_(nodes, nodes)])[1]
        gammas = multigammaln((m + k + 2) / 2, k) - multigammaln((k + 2) / 2, k)
        return gammas - (m + k + 2) / 2 * log_det

    return g([*parents, child]) - (g(list(parents)) if parents else 0)
