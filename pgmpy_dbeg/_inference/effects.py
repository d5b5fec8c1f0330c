"""What setting a variable does to another, from draws that all its settings share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.rows import UNKNOWN
from pgmpy_dbeg._inference.ancestry import Dags
from pgmpy_dbeg._inference.engine import Engine, Evidence
from pgmpy_dbeg._inference.query import answer, networks_for, summarise
from pgmpy_dbeg._inference.selection import Selector
from pgmpy_dbeg._posterior.sample import Sample

_DRAWS = 10_000
_DRAWS_FOR_CAUSES = 4000
_LEVEL_FOR_CAUSES = 0.95


def effect(
    sample: Sample, cause: int, outcome: int, reference: int, evidence: Evidence, level: float
) -> pd.DataFrame:
    """Where the cause has no bearing, all settings take the same steps and differ by exactly 0."""
    table = sample.model.table
    settings = _setting([(cause, x) for x in range(table.levels[cause])], evidence)
    values, _ = answer(sample, settings, [outcome], _DRAWS, np.random.default_rng(0))
    differences = np.concatenate(values - values[reference], axis=1)
    columns = summarise(differences, level)
    columns["p_positive"] = (differences > 0).mean(axis=0)
    columns["p_negative"] = (differences < 0).mean(axis=0)
    others = np.repeat(np.arange(len(values)) != reference, table.levels[outcome])
    frame = pd.DataFrame(columns, table.joint_index([cause, outcome]))[others]
    return frame.set_axis(frame.index.remove_unused_levels())


def causes(sample: Sample, outcome: int) -> pd.DataFrame:
    table, selector, rng = sample.model.table, Selector(sample, outcome), np.random.default_rng(0)
    q, picks = len(table.names), selector.picks(True, rng)
    dags = Dags(picks)
    above, others = dags.ancestors([outcome]), [v for v in range(q) if v != outcome]
    # Nobody sets a variable to be missing.
    pairs = [(v, x) for v in others if above[v] for x in table.label_codes(v)]
    settings = _setting(pairs, Evidence(np.full((q, 1), UNKNOWN)))
    owners, parts = np.array([v for v, _ in pairs], int), []
    with Engine(table.levels, is_rough=True) as engine:
        whole = engine.ask(settings, np.array([[outcome]]))
        for network in networks_for(whole, selector, picks, _DRAWS_FOR_CAUSES, rng):
            # Only the outcome's ancestors change anything. One that is always set has no family.
            rows = np.isin(owners, [v for family in network.families for v in family.scope])
            values = engine.ask(settings.rows(rows), np.array([[outcome]])).marginals(network)
            parts.append(_largest_distances(values, owners[rows], q))
    columns = {
        "ancestor": [dags.share(above[v]) for v in others],
        "parent": [dags.share(dags.parents[outcome][v]) for v in others],
        **summarise(np.concatenate(parts)[:, others], _LEVEL_FOR_CAUSES),
    }
    frame = pd.DataFrame(columns, table.columns[others], dtype=float)
    return frame.sort_values(["mean", "ancestor"], ascending=False, kind="stable")


def _setting(pairs: Sequence[tuple[int, int]], evidence: Evidence) -> Evidence:
    """The evidence once for each (node, state), with that node set."""
    codes = evidence.repeated(len(pairs)).codes
    is_set = np.zeros(codes.shape, bool)
    for row, (v, state) in enumerate(pairs):
        codes[v, row], is_set[v, row] = state, True
    return Evidence(codes, is_set, evidence.likelihoods)


def _largest_distances(values: np.ndarray, owners: np.ndarray, q: int) -> np.ndarray:
    """(sets, nodes): in total variation, between two rows of ``values`` that have one owner."""
    largest = np.zeros((q, values.shape[1]))
    for gap in range(1, np.bincount(owners).max(initial=0)):  # An owner's rows stand together.
        rows = np.flatnonzero(owners[gap:] == owners[:-gap])
        np.maximum.at(largest, owners[rows], np.abs(values[rows + gap] - values[rows]).sum(2) / 2)
    return largest.T
