"""New rows from the posterior predictive, and the conditional distributions that they show."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.rows import UNKNOWN
from pgmpy_dbeg._inference.engine import Engine, Evidence
from pgmpy_dbeg._inference.selection import Selector, new_seed, shares_of
from pgmpy_dbeg._posterior.sample import Sample

_PART_CELLS = 2**20
_CELLS_FOR_CONDITIONALS = 2**23
_ROWS_FOR_CONDITIONALS = 20_000, 200_000  # at least and at most


class Conditionals(NamedTuple):
    """The columns' states stand one after another on every axis."""

    starts: np.ndarray  # per column, and one more: the place of its first state
    marginal: np.ndarray
    given: np.ndarray  # [i, j] is the probability of j given i; NaN if no row had i
    n_rows: np.ndarray  # that had each state: given[i] has errors of at most 0.5 / √n_rows[i]


def simulate(sample: Sample, n: int, evidence: Evidence, rng: np.random.Generator) -> pd.DataFrame:
    table = sample.model.table
    parts = [np.zeros((len(table.names), 0), np.int16), *_draw(sample, n, evidence, rng)]
    codes = np.concatenate(parts, axis=1)[:, rng.permutation(n)]
    frame = pd.DataFrame({v: table.as_fitted(v, column) for v, column in enumerate(codes)})
    return frame.set_axis(table.columns.copy(), axis=1)


def conditionals(sample: Sample, chosen: list[int]) -> Conditionals:
    """Each chosen column's distribution given each state of each other, from simulated rows."""
    q, levels = sample.model.q, sample.model.table.levels
    starts = np.cumsum([0, *levels[chosen]])
    n = int(np.clip(_CELLS_FOR_CONDITIONALS // q, *_ROWS_FOR_CONDITIONALS))
    parts = _draw(sample, n, Evidence(np.full((q, 1), UNKNOWN)), np.random.default_rng(0))
    counts = cross_counts(np.concatenate([codes[chosen] for codes in parts], 1), levels[chosen])
    n_rows = counts.diagonal()
    given = counts / np.where(n_rows > 0, n_rows, np.nan)[:, None]
    return Conditionals(starts, n_rows / n, given, n_rows.astype(int))


def cross_counts(
    codes: np.ndarray, levels: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """How many rows have each two states. The columns' states stand one after another."""
    starts, counts = levels.cumsum() - levels, np.zeros((levels.sum(),) * 2)
    for rows in np.array_split(np.arange(codes.shape[1]), 1 + codes.size // _PART_CELLS):
        flags = np.zeros((len(rows), len(counts)), np.float32)
        roots = 1 if weights is None else np.sqrt(weights[rows, None])
        np.put_along_axis(flags, codes[:, rows].T + starts, roots, axis=1)
        counts += flags.T @ flags
    return counts


def _draw(
    sample: Sample, n: int, evidence: Evidence, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Codes, graph after graph. To draw a row from the CPDs' means is to draw CPDs for it alone."""
    selector, most = Selector(sample), max(_PART_CELLS // sample.model.q, 1)
    picks = selector.picks(evidence.is_causal, rng, max(n, 1))
    with Engine(sample.model.table.levels) as engine:
        for pick, n_rows in zip(picks, rng.multinomial(n, shares_of(picks)).tolist()):
            for done in range(0, n_rows, most):
                question = engine.ask(evidence.repeated(min(most, n_rows - done)))
                network = selector.with_means(pick)._replace(seed=new_seed(rng))
                yield question.draw(network).astype(np.int16)
