"""The orientations that all allowed members of a class share."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import empty_sets, fill, has, members, toggle, unpack
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._graphs.dag import Dag, arcs_of, is_adjacent, is_arc, new_dag


@kernel
def _is_directed(dag: Dag, loose: np.ndarray, tail: int, head: int) -> bool:
    return is_arc(dag, tail, head) and not has(loose[head], tail)


@kernel
def _is_forced(dag: Dag, loose: np.ndarray, a: int, b: int) -> bool:
    """Whether one of Meek's rules orients a - b. It can only do so as the DAG does, a → b."""
    for c in members(dag.parents[a]):
        if not has(loose[a], c) and not is_adjacent(dag, c, b):
            return True  # Rule 1
    for c in members(dag.parents[b]):
        if has(loose[b], c) or not is_adjacent(dag, a, c):
            continue
        if _is_directed(dag, loose, a, c):
            return True  # Rule 2
        # Rule 3 needs a v-structure at b, and the essential graph has applied it to all of those.
        for d in members(dag.parents[c]):
            if not has(loose[c], d) and is_adjacent(dag, a, d) and not is_adjacent(dag, d, b):
                return True  # Rule 4
    return False


@kernel
def find_loose_parents(dag: Dag, allowed: np.ndarray, loose: np.ndarray) -> None:
    """Write, per node, the parents that are its children in another allowed member."""
    changed = False
    for node in range(len(dag.root)):
        fill(loose[node], 0)
        if dag.root[node] != node:
            for parent in members(dag.parents[node]):
                if dag.root[parent] == dag.root[node]:
                    if allowed[node, parent]:
                        toggle(loose[node], parent)
                    else:
                        changed = True
    while changed:
        changed = False
        for node in range(len(dag.root)):
            for parent in members(loose[node]):
                if _is_forced(dag, loose, parent, node):
                    toggle(loose[node], parent)
                    changed = True


@entry
def _find_loose_parents(dag: Dag, allowed: np.ndarray, loose: np.ndarray) -> None:
    find_loose_parents(dag, allowed, loose)


def essential_graph(
    arcs: np.ndarray, group: np.ndarray | None = None, allowed: np.ndarray | None = None
) -> np.ndarray:
    """The marks of a DAG's class: a boolean matrix that has an undirected edge both ways."""
    q = len(arcs)
    dag, loose = new_dag(arcs, group), empty_sets(q, q)
    _find_loose_parents(dag, np.ones((q, q), bool) if allowed is None else allowed, loose)
    return arcs_of(dag) | unpack(loose, q)
