"""Columns that others determine. Their edges mislead even in a converged run."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import Caution, either, listing, named
from pgmpy_dbeg._posterior.sample import Sample

_ROWS = 5000  # The search for functions and indicators reads so many.
_NEIGHBOURS = 6
_NEARLY = 0.05  # of the errors that guessing the commonest state would make
_TELLING = 20  # cases: fewer may fit a pattern by chance


def explain_redundancy(sample: Sample) -> Iterator[Caution]:
    table = sample.model.table
    names = table.names
    few = thinned(table, _ROWS)
    # A column's past may well be a copy of it, or fix it. Only the present is judged.
    is_now = np.ones(len(names), bool) if table.timeline is None else table.timeline.lag == 0
    copies, indicators = _copies(table, is_now), _indicator_sets(few, is_now)
    # Copies that are tied only to each other do no harm.
    if tied := [
        c for c in copies if np.delete(sample.adjacency[c].sum(axis=0), c).max(initial=0) > 0.5
    ]:
        phrases = (" and ".join(repr(names[v]) for v in alike) for alike in tied)
        yield Caution(
            f"These columns are copies of each other: {listing(phrases)}. The data cannot tell "
            "which of them has an edge. Copies also slow the chains, and can attract false edges "
            "with probability near 1, so keep one of each."
        )
    if indicators:
        sets = "; ".join(named(names[v] for v in columns) for columns in indicators)
        yield Caution(
            f"These columns look like one-hot indicators of one variable each: {sets}. They "
            "exclude each other, which takes edges that say nothing.",
            "Pass each variable as one column of labels"
            + either(python=", as pandas.from_dummies makes it.", shell="."),
        )
    explained = {v for columns in (*copies, *indicators) for v in columns}
    found = {
        v: _determining(few, v, sample.adjacency[v] * is_now)
        for v in np.flatnonzero(is_now & ~table.is_given).tolist()
    }
    phrases = (
        f"{names[v]!r} of {' and '.join(repr(names[u]) for u in given)}"
        for v, given in found.items()
        if given and not {v, *given} <= explained
    )
    if text := listing(phrases, 12):
        yield Caution(
            f"These columns are functions of others, or nearly: {text}. Edges around them can be "
            "false or turned with probability near 1, and may change with the seed. Drop any that "
            "were computed from others."
        )


def thinned(table: Table, most: int) -> Table:
    """Random rows, since evenly spaced ones could fall in step with a pattern."""
    if table.n_rows <= most:
        return table
    return table.rows(np.random.default_rng(0).choice(table.n_rows, most, replace=False))


def _copies(table: Table, among: np.ndarray) -> list[list[int]]:
    """Only columns whose levels are equally frequent are compared in full."""
    kinds: dict[bytes, list[int]] = {}
    alike: dict[int, list[int]] = {}
    for v, counts in enumerate(table.level_counts):
        if among[v] and np.count_nonzero(counts) > 1:
            kinds.setdefault(np.sort(counts[counts > 0]).tobytes(), []).append(v)
    for v in sorted(v for columns in kinds.values() if len(columns) > 1 for v in columns):
        alike.setdefault(hash(pd.factorize(table.codes[v])[0].tobytes()), []).append(v)
    return [columns for columns in alike.values() if len(columns) > 1]


def _determining(table: Table, v: int, adjacency: np.ndarray) -> tuple[int, ...]:
    """The one or two neighbours that nearly fix a column, if any do."""
    near = [u for u in np.argsort(-adjacency, stable=True)[:_NEIGHBOURS] if adjacency[u] > 0.1]
    for size in (1, 2):
        for given in combinations(sorted(near), size):
            if table.levels[[*given, v]].prod() <= 2**20:
                cells = table.counts([*given, v], v).reshape(-1, table.levels[v])
                guessing = cells.sum() - cells.sum(axis=0).max()
                errors = cells.sum() - cells.max(axis=1).sum()
                # The first case of each configuration fits any function.
                room = guessing - 4 * cells.any(axis=1).sum()
                if errors <= _NEARLY * guessing and room >= _TELLING:
                    return given
    return ()


def _indicator_sets(table: Table, among: np.ndarray) -> list[list[int]]:
    """Columns of 0 and 1 that are never 1 together.

    They must cover every row, or share a prefix and lack rows that chance would have given them.
    """
    ones = {
        v: table.codes[v] == states.index(on)
        for v, states in enumerate(table.states)
        for off, on in ((0, 1), ("0", "1"), ("False", "True"), ("0.0", "1.0"))
        if among[v] and len(states) == 2 and {*states} == {off, on}
    }
    prefixes: dict[str, list[int]] = {}
    for v in ones:
        name = str(table.names[v] if table.timeline is None else table.columns[v][0])
        for end in (i for i, sign in enumerate(name) if i and sign in "_.=:-| "):
            prefixes.setdefault(name[:end], []).append(v)
    sets: list[list[int]] = []
    for columns in sorted(prefixes.values(), key=len, reverse=True):
        if len(columns) > 1 and all(v in ones for v in columns):
            flags = np.array([ones[v] for v in columns])
            shares = flags.mean(axis=1)
            together = table.n_cases * (shares.sum() ** 2 - shares @ shares) / 2
            if flags.sum(axis=0).max() == 1 and together > _TELLING / 4:
                sets.append(columns)
                ones = {v: own for v, own in ones.items() if v not in columns}
    for first in list(ones) if table.n_cases >= _TELLING else ():
        columns, covered = [], np.zeros(table.n_rows, bool)
        for v in range(first, len(table.names)):  # With no prefix, they stand side by side.
            if v not in ones or (covered & ones[v]).any():
                break
            columns, covered = [*columns, v], covered | ones[v]
        if len(columns) > 2 and covered.all():
            sets.append(columns)
    return sorted(sets)
