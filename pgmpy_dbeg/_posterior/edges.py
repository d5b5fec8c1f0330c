"""The edge table, which every display of a result reads."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._posterior.signs import signs

SURE, EVEN = 0.9, 0.5
STABLE, TURNING, FAIR, UNSTABLE = (
    "stable",
    "direction unstable",
    "fairly stable",
    "this sample only",
)


def edge_frame(sample: Sample, min_probability: float) -> pd.DataFrame:
    """See `EGPosterior.edge_table`. Here ``from`` and ``to`` are the columns' numbers."""
    (directed, undirected), adjacent, pooled = sample.shares, sample.adjacency, sample.resampled
    shown = adjacent if pooled is None else np.maximum(adjacent, pooled.adjacency)
    u, v = np.nonzero(np.triu(shown >= min_probability, 1))
    u, v = np.where(directed[v, u] > directed[u, v], (v, u), (u, v))
    columns = {
        "adjacent": adjacent,
        "forward": directed,
        "backward": directed.T,
        "undirected": undirected,
    }
    if not sample.model.prior.is_dirichlet:
        columns["sign"] = signs(sample)
    if pooled is not None:
        columns["stability"] = pooled.adjacency
        columns["direction_stability"] = direction_stability(sample, pooled)
        columns["verdict"] = verdicts(sample)
    if not (sample.diagnostics.converged or sample.is_pooled):
        columns["precise"] = sample.precise
    edges = pd.DataFrame({"from": u, "to": v} | {name: m[u, v] for name, m in columns.items()})
    order = [name for name in ("adjacent", "stability") if name in edges]
    return edges.sort_values(order, ascending=False, kind="stable", ignore_index=True)


def direction_stability(sample: Sample, pooled: Sample) -> np.ndarray:
    """Per pair, the stability of the most probable of →, ← and –. Symmetric."""
    ours, theirs = (np.array([s[0], s[0].T, s[1]]) for s in (sample.shares, pooled.shares))
    upper = np.triu(ours.argmax(axis=0).choose(theirs))
    return upper + upper.T


def verdicts(sample: Sample) -> np.ndarray:
    """Per pair, its stability in words. It is empty without halves."""
    if (pooled := sample if sample.is_pooled else sample.resampled) is None:
        return np.full(sample.adjacency.shape, "", object)
    stability = pooled.adjacency
    tests = {
        STABLE: direction_stability(sample, pooled) > SURE,
        TURNING: stability > SURE,
        FAIR: stability >= EVEN,
        UNSTABLE: sample.adjacency > SURE,
    }
    return np.array([*tests, ""], object)[np.select(list(tests.values()), range(4), 4)]
