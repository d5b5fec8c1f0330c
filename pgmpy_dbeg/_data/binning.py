"""Choosing which columns to bin, and where to cut them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from pgmpy_dbeg._data.bins import Bins
from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.names import Names
from pgmpy_dbeg._data.notation import settle_notation
from pgmpy_dbeg._data.numbers import are_whole
from pgmpy_dbeg._data.scales import Numbers, Scale
from pgmpy_dbeg._data.screening import is_measurement
from pgmpy_dbeg._messages import check_count, spell

_MOST_BINS = 10
_SPIKE = 3  # times the count of the next most frequent values
_PLAY = 0.08  # A cut may move by this share of a bin, to reach a round number.


def choose_bins(
    bins: Any,
    columns: dict[Hashable, Column],
    weights: np.ndarray | None,
) -> dict[Hashable, Bins]:
    """A column of the category dtype is binned only if it is named."""
    if bins is None:
        return {}
    if isinstance(bins, Mapping):
        Names(list(columns)).positions(bins, "bins")
        rules = {
            name: _read_rule(rule, f"{spell('bins')} for {name!r}", columns[name].scale)
            for name, rule in bins.items()
        }
    elif np.ndim(bins) > 0:
        raise TypeError("bins takes edges per column, as in bins={'age': [0, 18, 65, 120]}.")
    else:
        rule = _read_rule(bins, spell("bins"), Numbers())
        rules = {n: rule for n, c in columns.items() if not c.is_category and is_measurement(c)}
    columns = settle_notation(columns, rules)
    return {name: _bins_of(columns[name], name, rule, weights) for name, rule in rules.items()}


def _read_rule(rule: Any, source: str, scale: Scale) -> int | np.ndarray | None:
    """A count, edges, or None for "auto"."""
    if isinstance(rule, str) and rule.lower() == "auto":
        return None
    if np.ndim(rule) == 0:
        return check_count(f'{source}, unless it is "auto" or edges,', rule, 2)
    edges = scale.read_edges(rule)
    if not len(edges) or np.isnan(edges).any() or (edges[1:] <= edges[:-1]).any():
        raise ValueError(f"{source} must be {scale.plural} in rising order. Got {rule!r}.")
    return edges


def _bins_of(
    column: Column, name: Hashable, rule: int | np.ndarray | None, weights: np.ndarray | None
) -> Bins:
    is_number, scale = np.isfinite(column.numbers), column.scale
    values, place = np.unique(column.numbers[is_number], return_inverse=True)
    if not len(values):
        raise ValueError(
            f"Column {name!r} cannot be binned: it has no numbers, and no dates or times in a "
            "form like 2024-01-31 or 08:30."
        )
    if isinstance(rule, np.ndarray):  # An outer edge is a cut only if some values lie beyond it.
        is_cut = np.isfinite(rule)
        if len(rule) > 1:
            is_cut[[0, -1]] = values[0] < rule[0], values[-1] > rule[-1]
        cuts = rule[is_cut]
    else:
        counts = np.bincount(place, column.counts(weights)[is_number])
        cuts = _cuts(values, counts, rule or _suitable_count(counts.sum()), scale)
    return Bins.at(cuts, values, scale)


def _suitable_count(n: float) -> int:
    """What k bins leave unexplained shrinks like 1 / k², and n rows can see 1 / √n."""
    return min(max(round(1.2 * n**0.25), 2), _MOST_BINS)


def _cuts(values: np.ndarray, counts: np.ndarray, n_bins: int, scale: Scale) -> np.ndarray:
    """Up to ``n_bins`` about equally full bins. A spike gets its own, if there are enough."""
    spikes, is_whole = _spikes(counts, n_bins), are_whole(values, scale.unit)
    while len(bounds := sorted({0, len(values), *spikes, *(s + 1 for s in spikes)})) > n_bins + 1:
        spikes.pop()
    parts = [slice(*pair) for pair in pairwise(bounds)]
    shares = np.ones(len(parts), int)
    sizes = np.array([(counts[part].sum(), part.stop - part.start) for part in parts])
    for _ in range(min(n_bins, len(values)) - len(parts)):
        shares[np.argmax(sizes[:, 0] / shares * (shares < sizes[:, 1]))] += 1
    cuts = [
        values[bound]
        if bound in spikes
        else values[bound - 1] + scale.unit
        if is_whole
        else scale.beside(values[bound - 1], 1)
        for bound in bounds[1:-1]
    ]
    for part, share in zip(parts, shares.tolist()):
        cuts += _even_cuts(values[part], counts[part], share, scale)
    return np.unique(np.array(cuts, dtype=float))


def _spikes(counts: np.ndarray, n_bins: int) -> list[int]:
    """The places of values that would fill half a bin and dwarf the others, the largest first."""
    order = np.argsort(-counts, stable=True)
    usual = counts[order[min(n_bins // 2 + 1, len(order) - 1)]]
    least = max(counts.sum() / (2 * n_bins), _SPIKE * usual)
    return [place for place in order[:n_bins].tolist() if counts[place] >= least]


def _even_cuts(values: np.ndarray, counts: np.ndarray, n_bins: int, scale: Scale) -> list[float]:
    """Each cut shares out what is left, since ties can make a bin larger than was meant."""
    cuts = []
    for left in range(n_bins, 1, -1):
        size = counts.sum() / left
        misses = np.abs(np.cumsum(counts[: len(counts) - left + 1]) - size)
        near = np.flatnonzero(misses <= max(misses.min(), _PLAY * size))
        low, high, aim = values[[near[0], near[-1] + 1, misses.argmin() + 1]].tolist()
        cuts.append(next((x for x in scale.round_values(low, high, aim) if low < x <= high), high))
        start = np.searchsorted(values, cuts[-1])
        values, counts = values[start:], counts[start:]
    return cuts
