"""The projected median graph."""

from __future__ import annotations

import networkx as nx
import numpy as np

from pgmpy_dbeg._graphs.pdag import consistent_extension
from pgmpy_dbeg._model.space import Space, families_fit


def project_median(probability: np.ndarray, space: Space) -> np.ndarray:
    """A DAG in the class of the projected median graph.

    It is a consistent extension of the marks with probability above one half. Where there is none,
    or it breaks a limit, the least probable marks are given up first, in three steps:

    1. Arrows are taken from the most probable down, and one that would close a cycle is dropped.
    2. While the undirected edges cannot be oriented without a new v-structure, they are pointed at
       the childless node for which the marks that this gives up are least probable.
    3. Families over a limit, and then the graph if over ``max_edges``, lose their weakest edges.

    Ties go by column order, and required edges are never given up. A forbidden mark has
    probability 0, so no step can bring one in.
    """
    strength = probability + space.required
    marks = probability > 0.5
    _drop_cycles(marks, strength)
    arcs, stuck = consistent_extension(marks)
    while stuck.any():
        among = marks & stuck & stuck[:, None]
        childless = np.flatnonzero(stuck & ~(among & ~among.T).any(axis=1))
        node = childless[np.argmin((strength * among)[childless].max(axis=1))]
        marks[node, among[node]] = False
        arcs, stuck = consistent_extension(marks)

    while len(crowded := np.flatnonzero(~families_fit(space, arcs))):
        arcs[np.where(arcs, strength, np.inf)[:, crowded].argmin(axis=0), crowded] = False
    tails, heads = np.nonzero(arcs)
    excess = np.argsort(-strength[tails, heads], kind="stable")[space.max_edges :]
    arcs[tails[excess], heads[excess]] = False
    return arcs


def _drop_cycles(marks: np.ndarray, strength: np.ndarray) -> None:
    arrows = np.argwhere(marks & ~marks.T).tolist()
    kept = nx.empty_graph(len(marks), nx.DiGraph)
    for tail, head in sorted(arrows, key=lambda arrow: -strength[arrow[0], arrow[1]]):
        if nx.has_path(kept, head, tail):
            marks[tail, head] = False
        else:
            kept.add_edge(tail, head)
