"""How a column enters an additive model: its contrasts, and how large their coefficients may be."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pgmpy_dbeg._data.order import is_alphabetical, places
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.counts import Rows
from pgmpy_dbeg._scoring.logit import MAX_LEVELS

# The coefficient of a parent's contrast j and a child's contrast k is N(0, VARIANCE s_j s_k).
VARIANCE = 0.5
_TREND_SCALES = (1.0, 0.15)  # linear and quadratic
_GAP_SCALE = 0.5
_UNORDERED_POWER = -0.75


class Contrasts(NamedTuple):
    """Under the column's `margin` they have mean 0 and variance 1, and are uncorrelated."""

    values: np.ndarray  # (states, contrasts). With an order, the first rises along it.
    scales: np.ndarray  # s, per contrast


def margin(table: Table, v: int) -> np.ndarray:
    """The states' shares, with half a case more in each so that none is 0."""
    counts = table.level_counts[v] + 0.5
    return counts / counts.sum()


def label_places(table: Table, v: int) -> np.ndarray | None:
    """Per state, its place in the order of the labels, if they have one. A gap's state has -1."""
    if v not in table.missing_state:
        return places(table, v)
    own = places(_labelled(table, v), v)
    return None if own is None else np.insert(own, table.code(v, None), -1)


def given_places(table: Table, v: int) -> np.ndarray | None:
    """The same, unless only the alphabet orders the two labels."""
    return None if is_alphabetical(_labelled(table, v), v) else label_places(table, v)


def _labelled(table: Table, v: int) -> Table:
    states = [*table.states[:v], table.labels(v), *table.states[v + 1 :]]
    return replace(table, states=states, missing_state={})


def contrasts(table: Table, v: int) -> Contrasts:
    """Ordered labels get a line and a parabola in their mid-ranks, and others all that they have.

    A gap as a level of an ordered column gets a contrast of its own, and is 0 in the others.
    """
    shares, order = margin(table, v), label_places(table, v)
    if order is None:
        raw = np.eye(len(shares))[:, 1:]
        scales = [max(len(shares) - 1, 1) ** _UNORDERED_POWER] * (len(shares) - 1)
    else:
        is_label, rising = order >= 0, np.argsort(order)
        ranks = (shares[rising].cumsum() - shares[rising] / 2)[np.argsort(rising)]
        scales = list(_TREND_SCALES[: max(is_label.sum() - 1, 0)])
        raw = is_label[:, None] * ranks[:, None] ** np.arange(1, len(scales) + 1)
        if is_label.any() and not is_label.all():
            raw = np.column_stack([~is_label, raw])
            values = np.roll(_orthonormal(raw, shares), -1, axis=1)
            return Contrasts(values, np.array([*scales, _GAP_SCALE if scales else 1.0]))
    return Contrasts(_orthonormal(raw, shares), np.array(scales))


def _orthonormal(raw: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Gram and Schmidt's result for a constant and then each column, without the constant."""
    roots = np.sqrt(shares)[:, None]
    basis, triangle = np.linalg.qr(np.column_stack([roots, roots * raw]))
    return (basis * np.sign(triangle.diagonal()) / roots)[:, 1:]


def with_contrasts(rows: Rows, table: Table) -> Rows:
    """For rows that have the table's codes. The scale makes each coefficient standard normal."""
    own = {v: contrasts(table, v) for v in np.flatnonzero(table.levels <= MAX_LEVELS).tolist()}
    widths = [len(own[v].scales) if v in own else 0 for v in range(len(table.names))]
    numbers = np.zeros((max(widths), table.levels.sum()))
    for v, (values, scales) in own.items():
        scaled = values * np.sqrt(np.sqrt(VARIANCE) * scales)
        numbers[: len(scales), rows.first_share[v] :][:, : len(values)] = scaled.T
    return rows.replace(numbers=numbers, widths=widths)
