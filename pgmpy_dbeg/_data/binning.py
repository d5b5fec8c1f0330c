"""Choosing which columns to bin, and where to cut them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from pgmpy_dbeg._data.bins import Bins, just_above
from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.names import Names
from pgmpy_dbeg._data.numbers import are_whole
from pgmpy_dbeg._data.screening import is_measurement
from pgmpy_dbeg._messages import check_count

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
        rules = {name: _read_rule(rule, f"bins[{name!r}]") for name, rule in bins.items()}
    elif np.ndim(bins) > 0:
        raise TypeError("bins takes edges per column, as in bins={'age': [0, 18, 65, 120]}.")
    else:
        rule = _read_rule(bins, "bins")
        rules = {n: rule for n, c in columns.items() if not c.is_category and is_measurement(c)}
    return {name: _bins_of(columns[name], name, rule, weights) for name, rule in rules.items()}


def _read_rule(rule: Any, source: str) -> int | np.ndarray | None:
    """A count, edges, or None for "auto"."""
    if isinstance(rule, str) and rule.lower() == "auto":
        return None
    if np.ndim(rule) == 0:
        return check_count(f'{source}, unless it is "auto" or edges,', rule, 2)
    try:
        edges = np.array(rule, dtype=float)
    except (TypeError, ValueError):
        edges = np.zeros(0)
    if (
        edges.ndim != 1
        or not len(edges)
        or np.isnan(edges).any()
        or (edges[1:] <= edges[:-1]).any()
    ):
        raise ValueError(f"{source} must be numbers in rising order. Got {rule!r}.")
    return edges


def _bins_of(
    column: Column, name: Hashable, rule: int | np.ndarray | None, weights: np.ndarray | None
) -> Bins:
    is_number = np.isfinite(column.numbers)
    values, place = np.unique(column.numbers[is_number], return_inverse=True)
    if not len(values):
        raise ValueError(f"Column {name!r} cannot be binned: it has no numbers.")
    if isinstance(rule, np.ndarray):  # An outer edge is a cut only if some values lie beyond it.
        is_cut = np.isfinite(rule)
        if len(rule) > 1:
            is_cut[[0, -1]] = values[0] < rule[0], values[-1] > rule[-1]
        return Bins.at(rule[is_cut], values)
    counts = np.bincount(place, column.counts(weights)[is_number])
    return Bins.at(_cuts(values, counts, rule or _suitable_count(counts.sum())), values)


def _suitable_count(n: float) -> int:
    """What k bins leave unexplained shrinks like 1 / k², and n rows can see 1 / √n."""
    return min(max(round(1.2 * n**0.25), 2), _MOST_BINS)


def _cuts(values: np.ndarray, counts: np.ndarray, n_bins: int) -> np.ndarray:
    """Up to ``n_bins`` about equally full bins. A spike gets its own, if there are enough."""
    spikes, is_whole = _spikes(counts, n_bins), are_whole(values)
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
        else values[bound - 1] + 1
        if is_whole
        else just_above(values[bound - 1])
        for bound in bounds[1:-1]
    ]
    for part, share in zip(parts, shares.tolist()):
        cuts += _even_cuts(values[part], counts[part], share)
    return np.unique(np.array(cuts, dtype=float))


def _spikes(counts: np.ndarray, n_bins: int) -> list[int]:
    """The places of values that would fill half a bin and dwarf the others, the largest first."""
    order = np.argsort(-counts, stable=True)
    usual = counts[order[min(n_bins // 2 + 1, len(order) - 1)]]
    least = max(counts.sum() / (2 * n_bins), _SPIKE * usual)
    return [place for place in order[:n_bins].tolist() if counts[place] >= least]


def _even_cuts(values: np.ndarray, counts: np.ndarray, n_bins: int) -> list[float]:
    """Each cut shares out what is left, since ties can make a bin larger than was meant."""
    cuts = []
    for left in range(n_bins, 1, -1):
        size = counts.sum() / left
        misses = np.abs(np.cumsum(counts[: len(counts) - left + 1]) - size)
        near = np.flatnonzero(misses <= max(misses.min(), _PLAY * size))
        aim = values[misses.argmin() + 1]
        cuts.append(_round_number(values[near[0]], values[near[-1] + 1], aim))
        values, counts = values[values >= cuts[-1]], counts[values >= cuts[-1]]
    return cuts


def _round_number(low: float, high: float, aim: float) -> float:
    """Above ``low`` and at most ``high``: a number with the fewest digits, near ``aim``."""
    low, high = float(low), float(high)
    if low < 0 <= high:
        return 0.0
    first = -math.ceil(math.log10(max(abs(low), abs(high))))
    for digits in range(first, first + 17):
        for number in (round(float(aim), digits), round(low / 2 + high / 2, digits)):
            if low < number <= high:
                return number
    return high
