"""Columns that differ only in their labels, whose edges mislead even in a converged run."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import listing
from pgmpy_dbeg._posterior.sample import Sample


def explain_copies(sample: Sample) -> str:
    """The text of a warning, or none. Copies that are tied only to each other do no harm."""
    names = sample.model.table.names
    phrases = [
        " and ".join(repr(names[v]) for v in alike)
        for alike in _copies(sample.model.table)
        if np.delete(sample.adjacency[alike].sum(axis=0), alike).max(initial=0) > 0.5
    ]
    if not phrases:
        return ""
    return (
        f"These columns are copies of each other: {listing(phrases)}. The data cannot tell which "
        "of them has an edge. Copies also slow the chains, and can attract false edges with "
        "probability near 1, so keep one of each."
    )


def _copies(table: Table) -> list[list[int]]:
    alike: dict[int, list[int]] = {}
    for v, codes in enumerate(table.codes):
        places, labels = pd.factorize(codes)
        if len(labels) > 1:
            alike.setdefault(hash(places.tobytes()), []).append(v)
    return [columns for columns in alike.values() if len(columns) > 1]
