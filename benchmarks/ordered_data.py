"""Random networks of latent normals, seen through ordered levels."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pgmpy.base import DAG

PATTERNS = (
    "no gaps",
    "a tenth of all cells",
    "half of all cells",
    "in every third column, 80% where a related one is high",
    "three forms, each without a quarter of the columns",
    "two such forms, and 30 complete rows",
    "two such forms",
)


def sample(
    n: int,
    seed: int,
    q: int = 20,
    levels: tuple[int, ...] = (3, 4, 5, 6, 7),
    gaps: float = 0,
    n_rare: int = 0,
) -> tuple[pd.DataFrame, DAG]:
    """A node has 2.5 neighbours on average. A column of 0 levels stays a measurement.

    The levels' shares are Dirichlet draws, and in every other column they halve from one to the
    next. Every third column lacks the share ``gaps`` of its cells. ``n_rare`` columns are flags
    that hold in one row of 50.
    """
    rng = np.random.default_rng([seed, q, n])
    arcs = np.triu(rng.random((q, q)) < 2.5 / (q - 1), 1)
    slopes = arcs * rng.uniform(0.3, 1, (q, q)) * rng.choice([-1, 1], (q, q))
    latents, columns = rng.standard_normal((q, n)), {}
    for v in range(q):
        latents[v] += slopes[:, v] @ latents
        latents[v] /= latents[v].std()
        column, size = latents[v], rng.choice(levels)
        if v % 5 == 2 and v < 5 * n_rare:
            column = column > np.quantile(column, 0.98)
        elif size:
            shares = rng.dirichlet(np.full(size, 4) * 0.5 ** (v % 2 * (np.arange(size) - size / 2)))
            column = np.searchsorted(np.quantile(column, shares.cumsum()[:-1].clip(0, 1)), column)
        columns[f"x{v}"] = (
            np.where(rng.random(n) < gaps, np.nan, column) if gaps and v % 3 == 0 else column
        )
    truth = DAG([(f"x{u}", f"x{v}") for u, v in np.argwhere(arcs)])
    truth.add_nodes_from(columns)
    return pd.DataFrame(columns).iloc[:, rng.permutation(q)], truth


def with_gaps(data: pd.DataFrame, pattern: str, seed: int) -> pd.DataFrame:
    """``pattern`` is one of `PATTERNS`."""
    rng, (n, q) = np.random.default_rng(seed), data.shape
    chance, rows, columns = rng.random((n, q)), np.arange(n)[:, None], np.arange(q)
    is_third = columns % 3 == 0
    closest = (data.corr().abs().to_numpy() * ~is_third).argmax(axis=1)
    is_high = data.rank(pct=True).to_numpy()[:, closest] > 0.5
    masks = (
        chance < 0,
        chance < 0.1,
        chance < 0.5,
        is_third & is_high & (chance < 0.8),
        columns % 4 == rows % 3,
        (columns % 4 == rows % 2) & (rows >= 30),
        columns % 4 == rows % 2,
    )
    return data.mask(masks[PATTERNS.index(pattern)])
