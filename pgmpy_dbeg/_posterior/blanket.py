"""Markov blankets, which are the same in all members of a class."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pgmpy_dbeg._posterior.sample import Sample


def in_blanket(sample: Sample, target: int) -> np.ndarray:
    """Whether each draw (row) has each node (column) as a parent, a child or a child's parent."""
    draws, q = sample.draws, sample.model.q
    tails, heads = np.divmod(draws.codes >> 1, q)
    draw = np.repeat(np.arange(len(draws)), draws.n_edges)
    inside = np.zeros((len(draws), q), bool)
    inside[:, target] = True
    inside[draw[tails == target], heads[tails == target]] = True
    is_parent = inside[draw, heads]
    inside[draw[is_parent], tails[is_parent]] = True
    inside[:, target] = False
    return inside


def blanket_probabilities(sample: Sample, target: int) -> pd.Series:
    others = np.delete(np.arange(sample.model.q), target)
    shares = in_blanket(sample, target).mean(axis=0)[others]
    series = pd.Series(shares, sample.model.table.columns[others], name="probability")
    return series.sort_values(ascending=False, kind="stable")
