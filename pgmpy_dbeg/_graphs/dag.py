"""A DAG as bit sets, labelled with the chain components of its essential graph."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import (
    copy,
    empty_sets,
    fill,
    has,
    is_subset,
    members,
    n_common,
    pack,
    toggle,
    unpack,
)
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.struct import Ints, Struct, WordMatrix, Words


class Dag(Struct):
    """A member of an equivalence class.

    Each chain component has one source in the DAG, its root. The compelled parents of a node are
    the parents of its root, and its other parents lie in its component.
    """

    parents: WordMatrix
    children: WordMatrix
    n_parents: Ints
    root: Ints
    via: Ints  # the node's last parent in its component, or -1 for a root
    group: Ints  # nodes of different groups were set in different rows
    stack: Ints
    seen: Words


def new_dag(arcs: np.ndarray, group: np.ndarray | None = None) -> Dag:
    """A labelled `Dag` from an acyclic boolean matrix (row = from, column = to)."""
    q = len(arcs)
    dag = Dag(
        parents=pack(arcs.T),
        children=pack(arcs),
        n_parents=arcs.sum(axis=0),
        root=np.arange(q),
        via=np.full(q, -1),
        group=np.zeros(q, np.int64) if group is None else group,
        stack=np.empty(q, np.int64),
        seen=empty_sets(1, q)[0],
    )
    _label(dag)
    return dag


def arcs_of(dag: Dag) -> np.ndarray:
    """The boolean matrix of a `Dag`."""
    return unpack(dag.children, len(dag.root))


@kernel
def is_arc(dag: Dag, tail: int, head: int) -> bool:
    return has(dag.parents[head], tail)


@kernel
def is_adjacent(dag: Dag, a: int, b: int) -> bool:
    return is_arc(dag, a, b) or is_arc(dag, b, a)


@kernel
def toggle_arc(dag: Dag, tail: int, head: int) -> None:
    """Add the arc, or remove it if it is there. The labels are left as they were."""
    dag.n_parents[head] += -1 if is_arc(dag, tail, head) else 1
    toggle(dag.parents[head], tail)
    toggle(dag.children[tail], head)


@kernel
def copy_dag(source: Dag, target: Dag) -> None:
    for node in range(len(source.root)):
        copy(source.parents[node], target.parents[node])
        copy(source.children[node], target.children[node])
    copy(source.n_parents, target.n_parents)
    copy(source.root, target.root)
    copy(source.via, target.via)


@kernel
def has_path(dag: Dag, source: int, target: int) -> bool:
    """Whether a directed path leads from source to target."""
    fill(dag.seen, 0)
    dag.stack[0] = target
    size = 1
    while size:
        size -= 1
        parents = dag.parents[dag.stack[size]]
        if has(parents, source):
            return True
        for parent in members(parents):
            if not has(dag.seen, parent):
                toggle(dag.seen, parent)
                dag.stack[size] = parent
                size += 1
    return False


@kernel
def find_via(dag: Dag, node: int) -> int:
    """The parent whose component the node joins, or -1. Its parents' roots must be right.

    That parent x has all the node's other parents as its own, and the node has all of x's
    compelled parents.
    """
    parents = dag.parents[node]
    for x in members(parents):
        if n_common(parents, dag.parents[x]) == dag.n_parents[node] - 1:
            if dag.group[x] == dag.group[node] and is_subset(dag.parents[dag.root[x]], parents):
                return x
            break
    return -1


@kernel
def label(dag: Dag) -> None:
    """Find every node's component from scratch."""
    waiting, queue = dag.via, dag.stack  # A node's count is spent before its label is written.
    size = 0
    for node in range(len(queue)):
        waiting[node] = dag.n_parents[node]
        if waiting[node] == 0:
            queue[size] = node
            size += 1
    done = 0
    while done < size:
        node = queue[done]
        done += 1
        dag.via[node] = via = find_via(dag, node)
        dag.root[node] = node if via < 0 else dag.root[via]
        for child in members(dag.children[node]):
            waiting[child] -= 1
            if waiting[child] == 0:
                queue[size] = child
                size += 1


@entry
def _label(dag: Dag) -> None:
    label(dag)
