"""A first look at the data: which columns go together, alone or only in groups.

It depends on no seed, and holds no graph, so all chains may use it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations
from typing import Any, Protocol

import numpy as np

from pgmpy_dbeg._compiled.bits import empty_sets, single_sets
from pgmpy_dbeg._compiled.random import repeat_by_weight
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._model.space import Space, family_values
from pgmpy_dbeg._scoring.dirichlet import Adaptive
from pgmpy_dbeg._scoring.family import Scorer
from pgmpy_dbeg._scoring.scores import FamilyScores

_PLAUSIBLE = -6.0  # An edge that costs more nats than this is not worth favouring.
# The budget of the scan for interactions, per number of parents. docs/method.md states it.
_MAX_COLUMNS = {2: 180, 3: 48}
_MAX_WORK, _MIN_ROWS = 2**26, 1024  # sets times rows
_LEAD = 2.0  # nats over every subset
_FAINT, _LIKELY = -11.0, -4.0  # leads of a couple: the least that counts, and the most that weighs
_COUPLES = 512  # entries per column
_TWINNED = 0.75  # Twins explain more than this share of each other.


class Workers(Protocol):
    """Threads that share a deadline."""

    n_workers: int

    @property
    def must_stop(self) -> bool: ...

    def each(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]: ...


def for_each(
    nodes: range, function: Callable[[int, Scorer], None], scores: FamilyScores, workers: Workers
) -> None:
    """Until the time is up. Each thread has a scorer of its own."""

    def work(first: int) -> None:
        scorer = scores.scorer()
        for node in nodes[first :: workers.n_workers]:
            if not workers.must_stop:
                function(node, scorer)

    workers.each(work, range(workers.n_workers))


@dataclass(frozen=True, eq=False)
class Associations:
    affinity: np.ndarray  # per node, a weight on the others that falls with their rank as a parent
    hinted: np.ndarray  # in rising order: the nodes of the next field's rows
    hints: np.ndarray  # boolean rows: parents that help together, and not with one missing
    sequence: np.ndarray  # the nodes, in an order that does not depend on that of the columns
    twins: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), int))  # near copies
    is_complete: bool = True  # False if it was stopped
    # In rising order: (child * q + a) * q + b for parents a < b, repeated by their weight.
    couples: np.ndarray = field(default_factory=lambda: _as_couples([], 0))

    def hints_for(self, node: int) -> np.ndarray:
        return self.hints[self.hinted == node]


def affinity_at(rank: Any) -> Any:
    """Of a plausible parent. It falls slowly, since a single parent's gain is a rough guide."""
    return np.float32(1 / (3 + rank))


def scan_associations(
    table: Table, scores: FamilyScores, space: Space, workers: Workers
) -> Associations:
    q = len(space.levels)
    empty = family_values(scores.scorer(), space, np.arange(q), empty_sets(q, q))
    gains, singles = np.full((q, q), -np.inf, np.float32), single_sets(q)  # of an edge alone

    def scan(node: int, scorer: Scorer) -> None:
        others = np.flatnonzero((space.allowed[node] | space.allowed[:, node])[:node])
        gains[node, others] = family_values(scorer, space, node, singles[others]) - empty[node]

    for_each(range(q), scan, scores, workers)
    gains = np.maximum(gains, gains.T)
    strongest = np.maximum(gains.max(axis=1), _PLAUSIBLE)
    sequence = np.argsort(np.float32(strongest + 1e-3 * empty), stable=True)
    rank = np.argsort(np.lexsort((np.broadcast_to(np.argsort(sequence), gains.shape), -gains)))
    strength = np.where(gains > _PLAUSIBLE, 1.0, 0.01) * (gains > -np.inf)
    loosest = sequence[(space.allowed | space.allowed.T).any(axis=1)[sequence]]
    of_two, of_three = (
        _interactions(table, scores, space, loosest[:most], size, workers)
        for size, most in _MAX_COLUMNS.items()
    )
    groups = [group for lead, group in of_two[:q] + of_three[:q] if lead > _LEAD]
    return Associations(
        (strength * affinity_at(rank)).astype(np.float32),
        *_as_hints(groups, space),
        sequence,
        np.argwhere(np.triu(gains > np.maximum(-_TWINNED * np.minimum.outer(empty, empty), 0))),
        not workers.must_stop,
        _as_couples(of_two, q),
    )


@lru_cache(maxsize=2)
def _subsets(n: int, size: int) -> np.ndarray:
    """Of range(n). Those of range(m) come first, for every m."""
    return np.array(list(combinations(range(n - 1, -1, -1), size))[::-1])


def _interactions(
    table: Table,
    scores: FamilyScores,
    space: Space,
    columns: np.ndarray,
    size: int,
    workers: Workers,
) -> list[tuple[float, list[int]]]:
    """Groups in which ``size`` parents explain a child and no fewer do, by falling lead.

    Such a dependence shows whichever member is the child, so one try per group is enough.
    """
    q, n_sets = len(space.levels), math.comb(len(columns), size + 1)
    if n_sets == 0 or size > space.max_parents or scores.prior.reads_latents:
        return []
    scores, n_rows = scores.under(Adaptive()), max(_MAX_WORK // n_sets, _MIN_ROWS)
    if n_rows < scores.rows.codes.shape[1]:  # Stacked completions have more rows than the table.
        scores = scores.of_other(table.some_cases(min(n_rows, table.n_rows)))
    singles, subsets = single_sets(q)[columns], _subsets(_MAX_COLUMNS[size], size)
    found: list[tuple[float, list[int]]] = []

    def scan(last: int, scorer: Scorer) -> None:
        sets, child = subsets[: math.comb(last, size)], int(columns[last])
        sets, leads = _pure_sets(scorer, space, child, singles[:last], sets)
        kept = np.flatnonzero(leads > (_FAINT if size == 2 else _LEAD))
        kept = kept[np.argsort(-leads[kept], stable=True)[:q]]
        found.extend([(-leads[i], [child, *columns[sets[i]].tolist()]) for i in kept])

    for_each(range(size, len(columns)), scan, scores, workers)
    return [(-x, group) for x, group in sorted(found)]


def _pure_sets(
    scorer: Scorer, space: Space, child: int, singles: np.ndarray, sets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The sets of which no subset with one member less leads its own, and their own leads."""

    def values(members: np.ndarray) -> np.ndarray:
        return family_values(scorer, space, child, singles[members].sum(axis=1))

    empty = values(np.zeros((1, 0), int))[0]
    alone = np.maximum(values(np.arange(len(singles))[:, None]), empty)
    if sets.shape[1] == 2:
        sets = sets[(alone[sets] == empty).all(axis=1)]
    else:
        pairs = _subsets(_MAX_COLUMNS[2], 2)[: math.comb(len(singles), 2)]
        leading = np.zeros((len(singles),) * 2, bool)
        leading[tuple(pairs.T)] = values(pairs) > alone[pairs].max(axis=1)
        a, b, c = sets.T
        sets = sets[~(leading[a, b] | leading[a, c] | leading[b, c])]
    return sets, values(sets) - alone[sets].max(axis=1)


def _as_couples(found: list[tuple[float, list[int]]], q: int) -> np.ndarray:
    """Each member of a group of three as the child of the others. Code 0 stands for none."""
    if not found:
        return np.zeros(1, int)
    leads, groups = zip(*found)
    codes = np.sort(groups)[:, [[0, 1, 2], [1, 0, 2], [2, 0, 1]]] @ [q * q, q, 1]
    weights = np.exp(np.minimum(leads, _LIKELY)).repeat(3)
    return np.sort(codes.ravel()[repeat_by_weight(weights, _COUPLES * min(q, _MAX_COLUMNS[2]))])


def _as_hints(groups: list[list[int]], space: Space) -> tuple[np.ndarray, np.ndarray]:
    """Each member of a group as the child of the others, where that is allowed."""
    families = sorted((child, [v for v in g if v != child]) for g in groups for child in g)
    families = [(child, rest) for child, rest in families if space.allowed[rest, child].all()]
    children = np.array([child for child, _ in families], int)
    hints = space.required.T[children]
    for row, (_, parents) in zip(hints, families):
        row[parents] = True
    return children, hints
