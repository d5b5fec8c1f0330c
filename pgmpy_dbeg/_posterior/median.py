"""The projected median graph. Ties go by column order, and required edges are never given up."""

from __future__ import annotations

import networkx as nx
import numpy as np

from pgmpy_dbeg._graphs.pdag import consistent_extension
from pgmpy_dbeg._model.space import Space, families_fit


def project_median(directed: np.ndarray, undirected: np.ndarray, space: Space) -> np.ndarray:
    """A DAG in the median graph's class, from the probabilities of u → v and of u - v.

    It has the pairs that are adjacent with probability above one half, as far as the limits allow.
    Each has its marks above one half, or failing those, its most probable state.
    """
    probability = directed + undirected
    adjacent = (probability + directed.T).round(12)
    marks = probability > 0.5
    unmarked = (adjacent > 0.5) & ~(marks | marks.T)
    is_first = (directed > directed.T) | np.triu(directed == directed.T)
    marks |= unmarked & (is_first | (undirected >= np.maximum(directed, directed.T)))
    strength = probability + space.required
    _break_cycles(marks, strength, space.allowed)
    return _within_limits(_extension(marks, strength), adjacent + space.required, space)


def project_threshold(probability: np.ndarray, space: Space) -> np.ndarray:
    """The paper's rule: only the marks above one half, and an arrow in a cycle is dropped."""
    marks, strength = probability > 0.5, probability + space.required
    _break_cycles(marks, strength, np.zeros_like(marks))
    return _within_limits(_extension(marks, strength), strength, space)


def _extension(marks: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """While undirected edges cannot be oriented without a new v-structure, they are pointed at the
    childless node for which the marks that this gives up are least probable.
    """
    arcs, stuck = consistent_extension(marks)
    while stuck.any():
        among = marks & stuck & stuck[:, None]
        childless = np.flatnonzero(stuck & ~(among & ~among.T).any(axis=1))
        node = childless[np.argmin((strength * among)[childless].max(axis=1))]
        marks[node, among[node]] = False
        arcs, stuck = consistent_extension(marks)
    return arcs


def _within_limits(arcs: np.ndarray, strength: np.ndarray, space: Space) -> np.ndarray:
    """Families over a limit, and then the graph if over ``max_edges``, lose their weakest edges."""
    while len(crowded := np.flatnonzero(~families_fit(space, arcs))):
        arcs[np.where(arcs, strength, np.inf)[:, crowded].argmin(axis=0), crowded] = False
    tails, heads = np.nonzero(arcs)
    excess = np.argsort(-strength[tails, heads], kind="stable")[space.max_edges :]
    arcs[tails[excess], heads[excess]] = False
    return arcs


def _break_cycles(marks: np.ndarray, strength: np.ndarray, may_turn_to: np.ndarray) -> None:
    """Take arrows from the most probable down. One that would close a cycle turns, or goes."""
    arrows = np.argwhere(marks & ~marks.T).tolist()
    kept = nx.empty_graph(len(marks), nx.DiGraph)
    for tail, head in sorted(arrows, key=lambda arrow: -strength[arrow[0], arrow[1]]):
        if nx.has_path(kept, head, tail):  # That path makes the turned arrow a mere shortcut.
            marks[tail, head], marks[head, tail] = False, may_turn_to[head, tail]
        else:
            kept.add_edge(tail, head)
