"""What the posterior's DAGs say to adjust for, as a few sets that stand for them all."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from pgmpy_dbeg._graphs.members import Arc
from pgmpy_dbeg._inference.adjusted.study import Study, Unanswerable
from pgmpy_dbeg._inference.ancestry import Dags, Reach, spread
from pgmpy_dbeg._inference.families import Family, ancestral, parents_in
from pgmpy_dbeg._inference.selection import Pick, spaced
from pgmpy_dbeg._messages import named, spell
from pgmpy_dbeg._posterior.sample import Sample

_DAGS = 1000
_COMPLETIONS = 10
_NEGLIGIBLE = 0.01  # of a standard error: how much closer one more set must bring the DAGs
_DOUBTFUL = 0.1  # the probability that a subgroup is, or is not, an effect

Parents = Mapping[int, tuple[int, ...]]


class Adjustment(NamedTuple):
    columns: tuple[int, ...]
    # The DAG's confounders, as near as they come to each end. These may interact in any way.
    at_cause: tuple[int, ...] = ()
    at_outcome: tuple[int, ...] = ()
    completion: int = 0


class Plan(NamedTuple):
    shares: dict[Adjustment, float]  # They sum to 1, unless there are none.
    upstream: float  # the share of DAGs in which the effect may be other than 0
    unoriented: float  # that in which no path joins the two, and a missed edge could point back
    doubts: list[str]


class Planner:
    def __init__(self, sample: Sample) -> None:
        self._model, rng = sample.model, np.random.default_rng(0)
        draws = spaced(len(sample.draws), _DAGS, rng)
        dags = sample.members(draws, rng)
        if len(sample.disputed):
            dags[::2] = (_turned(sample, arcs, rng) for arcs in dags[::2])
        counts = Counter(zip(map(frozenset, dags), sample.table_numbers(draws).tolist()))
        self._parents: list[Parents] = []
        self._completions: list[int] = []
        picks = []
        for (arcs, completion), n in counts.items():
            parents = parents_in(arcs)
            self._parents += [parents] * n
            self._completions += [completion] * n
            families = [Family(v, parents.get(v, ()), ()) for v in range(sample.model.q)]
            picks.append(Pick(families, completion, n))
        self._dags = Dags(picks)

    def plan(self, study: Study, most: int) -> Plan:
        """Adjust for all that descends neither from the cause nor from the outcome.

        That is valid in the DAG, and holds the confounders whose edges it has missed. What the
        knowledge puts after the cause is left out too, since it may be a missed mediator.
        """
        model, cause, outcome = self._model, study.cause, study.outcome
        table, allowed = model.table, model.space.allowed
        after_cause, after_outcome = (
            self._flags(spread(self._dags.children, {v: self._dags.all})) for v in (cause, outcome)
        )
        is_always_set = table.was_set[table.group[cause]].all()
        may_reach = outcome in breadth_first_order(allowed, cause, return_predecessors=False)
        is_upstream = (~after_outcome[:, cause] | is_always_set) & may_reach
        may_turn = allowed[outcome, cause] and not is_always_set
        is_unoriented = is_upstream & ~after_cause[:, outcome] & may_turn
        is_usable = ~after_cause & ~after_outcome
        if table.timeline is not None and table.timeline.is_static[cause]:
            is_usable &= table.timeline.is_static  # Even the past comes after it.
        is_kept = ~is_upstream | is_usable[:, study.subgroup].all(axis=1)
        doubts = list(_doubt_subgroup(study, is_kept[is_upstream]))
        is_later = allowed[cause] & ~allowed[:, cause]
        dags = np.flatnonzero(is_upstream & is_kept)
        shares = self._representatives(study, is_usable & ~is_later, dags, most)
        return Plan(shares, is_upstream[is_kept].mean(), is_unoriented[is_kept].mean(), doubts)

    def parent(self, cause: int, outcome: int) -> float:
        return self._dags.share(self._dags.parents[outcome].get(cause, 0))

    def _flags(self, reach: Reach) -> np.ndarray:
        """(DAGs, nodes)"""
        packed = b"".join(reach[v].to_bytes(_DAGS // 8, "little") for v in range(self._model.q))
        bits = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little")
        return bits.reshape(-1, _DAGS).T > 0

    def _representatives(
        self, study: Study, sets: np.ndarray, dags: np.ndarray, most: int
    ) -> dict[Adjustment, float]:
        """Two sets are as far apart as the columns in which they differ could confound."""
        if not len(dags):
            return {}
        stakes = study.closeness.prod(axis=0) * np.sqrt(study.weights.sum())
        shares: dict[Adjustment, float] = {}
        for medoid, members in _medoids(sets[dags], stakes, most):
            adjustment = self._adjustment(study, sets[dags[medoid]], self._parents[dags[medoid]])
            has_gaps = any(len(study.table.gap_rows[v]) for v in adjustment.columns)
            n = 1 + has_gaps * (_COMPLETIONS * len(members) // len(dags))
            for dag in dags[members[np.arange(n) * len(members) // n]]:
                key = adjustment._replace(completion=self._completions[dag])
                shares[key] = shares.get(key, 0.0) + len(members) / len(dags) / n
        return shares

    def _adjustment(self, study: Study, is_usable: np.ndarray, parents: Parents) -> Adjustment:
        cause, usable = study.cause, np.flatnonzero(is_usable)
        between = {v: own for v, own in parents.items() if v != cause and not is_usable[v]}
        ends = [parents.get(cause, ()), sorted(ancestral(between, [study.outcome]))]
        ends = [[v for v in end if is_usable[v]] for end in ends]
        # Only a column that shares an ancestor with the other end lies on a back-door path.
        above = [ancestral(parents, end) for end in ends]
        at_cause, at_outcome = (
            tuple(v for v in end if study.table.is_given[v] or ancestral(parents, [v]) & other)
            for end, other in zip(ends, above[::-1])
        )
        spare = study.covariates.affordable(usable, study.closeness.max(axis=0))
        return Adjustment(tuple(sorted({*spare, *at_cause, *ends[1]})), at_cause, at_outcome)


def _turned(sample: Sample, arcs: list[Arc], rng: np.random.Generator) -> list[Arc]:
    """The arcs whose marks hinge on the paper's prior follow a random order that the rest allow."""
    pairs, allowed = set(map(frozenset, sample.disputed.tolist())), sample.model.space.allowed
    fixed = nx.DiGraph([(u, v) for u, v in arcs if {u, v} not in pairs or not allowed[v, u]])
    fixed.add_nodes_from(range(sample.model.q))
    order = nx.lexicographical_topological_sort(fixed, rng.random(len(fixed)).__getitem__)
    place = {v: k for k, v in enumerate(order)}
    return [(u, v) if place[u] < place[v] else (v, u) for u, v in arcs]


def _doubt_subgroup(study: Study, is_valid: np.ndarray) -> Iterator[str]:
    names, doubt = study.table.names, 1 - is_valid.mean() if len(is_valid) else 0
    text = (
        f"With probability {doubt:.2f}, the evidence on {named(names[v] for v in study.subgroup)} "
        f"holds an effect of {names[study.cause]!r} or of {names[study.outcome]!r}"
    )
    if doubt > 1 - _DOUBTFUL:
        raise Unanswerable(
            f"{text}. To choose rows by an effect biases the comparison. Give evidence only on "
            "columns that come before the cause."
        )
    if doubt > _DOUBTFUL:
        yield (
            f"{text}. Those graphs were left out. "
            f"If it comes first, say so with {spell('temporal_order')}."
        )


def _medoids(sets: np.ndarray, stakes: np.ndarray, most: int) -> list[tuple[int, np.ndarray]]:
    """Greedily, a few of the rows, each with the rows that are nearest to it."""
    keys = sets @ np.random.default_rng(0).integers(2**48, size=sets.shape[1])
    _, first, which, counts = np.unique(keys, True, True, True)
    lacking = (sets[first] * stakes) @ ~sets[first].T
    distances, shares = lacking + lacking.T, counts / len(sets)
    chosen = [int((distances @ shares).argmin())]
    while len(chosen) < most:
        gains = (distances[chosen].min(axis=0) - distances).clip(min=0) @ shares
        if gains.max() < _NEGLIGIBLE:
            break
        chosen.append(int(gains.argmax()))
    nearest = distances[chosen].argmin(axis=0)[which]
    return [(first[c], np.flatnonzero(nearest == k)) for k, c in enumerate(chosen)]
