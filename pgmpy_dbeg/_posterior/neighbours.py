"""Rows that resemble the row before them. As independent cases, they make noise look certain."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import Caution, either, listing
from pgmpy_dbeg._posterior.sample import Sample

_ROWS = 10_000  # from the middle of the table
_ALIKE = 0.25  # the share of the changes that chance would bring, and that do not happen
_SURE = 5.0  # standard errors
_SEVERAL = 0.5  # of the columns. A survey listed by place or household has fewer that are alike.


def explain_neighbours(sample: Sample) -> Iterator[Caution]:
    table = sample.model.table
    if table.timeline is None and (columns := alike_columns(table)):
        yield Caution(
            "Neighbouring rows are far more alike than chance allows, in "
            f"{listing((repr(table.names[v]) for v in columns), 12)}. The rows may be sorted, "
            "repeated or a time series. Rows that depend on each other give false edges with "
            "probability near 1.",
            "For a time series or a panel, "
            + either(python="use EGDynamicSearch.", shell="pass --time, --series or --lags."),
        )


def alike_columns(table: Table) -> list[int]:
    """Sorting by a column, or by experiment, does no harm. So chance is judged within those."""
    if table.weights is not None and not table.has_survey_weights:
        return []
    start = max(table.n_rows - _ROWS, 0) // 2
    rows = np.arange(start, min(start + _ROWS, table.n_rows))
    codes = table.codes[:, rows].astype(np.int32)
    for column, gaps in zip(codes, table.gap_rows):
        column[gaps[slice(*gaps.searchsorted([start, start + _ROWS]))] - start] = -1
    # The rows of a block stand together, and agree in all the keys that were found so far.
    is_new = np.diff(table.was_set[:, rows], prepend=True).any(axis=0)
    alike = np.flatnonzero(np.ptp(codes, axis=1)).tolist()
    least = max(_SEVERAL * len(alike), 2)
    while True:
        blocks = is_new.cumsum()
        alike = [v for v in alike if _is_alike(codes[v], blocks)]
        if len(alike) < least:
            return []
        for v in alike:
            is_run = is_new | (np.diff(codes[v], prepend=-2) != 0)
            if is_run.sum() == _cells(codes[v], blocks).max() + 1:
                is_new = is_run
                break
        else:
            return alike


def _cells(codes: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    return pd.factorize(blocks * (codes.max() + 2) + codes)[0]


def _is_alike(codes: np.ndarray, blocks: np.ndarray) -> bool:
    """Against a shuffle within each block, over the observed cells."""
    codes, blocks = codes[codes >= 0], blocks[codes >= 0]
    if len(codes) < 2:
        return False
    cells, sizes = _cells(codes, blocks), np.bincount(blocks)[blocks]
    shares = np.bincount(cells)[cells] / sizes  # per row: of its own state, in its block
    expected = (1 - shares).sum()
    lacking = expected - ((codes[1:] != codes[:-1]) & (blocks[1:] == blocks[:-1])).sum()
    same = np.bincount(blocks, shares)[blocks] / sizes
    variance = (same + same**2 - 2 * shares**2).sum()
    # A rare state that comes twice in a row is many standard errors, and no evidence.
    return bool(lacking > max(_ALIKE * expected, _SURE * np.sqrt(max(variance, 4))))
