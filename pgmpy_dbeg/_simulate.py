"""The data generator of Castelletti and Peluso's simulation study."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pgmpy.base import DAG

from pgmpy_dbeg._messages import check_count, check_rows
from pgmpy_dbeg._pgmpy import to_dag


def simulate(
    n_variables: int,
    n_samples: int,
    *,
    balanced: bool = True,
    edge_prob: float | None = None,
    seed: int | np.random.Generator | None = None,
) -> tuple[pd.DataFrame, DAG]:
    """Draw a random DAG and binary data from it, as the paper's simulation study does.

    A linear Gaussian model on the DAG, with unit noise and coefficients uniform on
    [-1, -0.1] and [0.1, 1], is cut at a threshold per variable.

    Parameters
    ----------
    n_variables, n_samples : int
        The numbers of columns (q) and rows (n).
    balanced : bool, default True
        Cut every variable at 0. Otherwise each threshold is uniform on [0, 1].
    edge_prob : float, optional
        The probability of each edge. The default is the paper's 3 / (2q - 2), at most 1.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    data : pandas.DataFrame
        Categorical columns ``X1`` to ``Xq`` with the values 0 and 1, in a topological order.
    dag : pgmpy.base.DAG
        The graph of the Gaussian model.

    Examples
    --------
    >>> data, dag = simulate(5, 100, seed=0)
    >>> data.shape, len(dag.nodes)
    ((100, 5), 5)
    """
    q = check_count("n_variables", n_variables, 1, 10_000)
    n_samples = check_rows("n_samples", n_samples, 1, q)
    if edge_prob is None:
        edge_prob = min(1.0, 3 / max(1, 2 * q - 2))
    elif not 0 <= edge_prob <= 1:
        raise ValueError(f"edge_prob must be between 0 and 1. Got {edge_prob!r}.")

    rng = np.random.default_rng(seed)
    edges = np.triu(rng.random((q, q)) < edge_prob, 1)
    data = simulate_rows(edges, n_samples, balanced, rng)
    return data, to_dag(edges, list(data.columns))


def simulate_rows(
    edges: np.ndarray, n_samples: int, balanced: bool, rng: np.random.Generator
) -> pd.DataFrame:
    """For a DAG whose matrix is upper triangular."""
    q = len(edges)
    coefficients = edges * rng.uniform(0.1, 1, (q, q)) * rng.choice([-1, 1], (q, q))
    latent = rng.standard_normal((n_samples, q))
    for j in range(q):
        latent[:, j] += latent[:, :j] @ coefficients[:j, j]
    thresholds = np.zeros(q) if balanced else rng.random(q)

    names = [f"X{j + 1}" for j in range(q)]
    return pd.DataFrame((latent >= thresholds).astype(int), columns=names).astype("category")
