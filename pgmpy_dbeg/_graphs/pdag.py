"""A partially directed graph as bit sets, and Dor and Tarsi's consistent extension of it."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import bit, copy, fill, has, members, pack, toggle, unpack
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.struct import Struct, WordMatrix
from pgmpy_dbeg._graphs.dag import Dag, arcs_of, new_dag, toggle_arc


class Pdag(Struct):
    """Marks in both directions. An undirected edge is a mark each way."""

    into: WordMatrix  # per node: the tails of the marks that point at it
    out: WordMatrix


def new_pdag(marks: np.ndarray) -> Pdag:
    return Pdag(into=pack(marks.T), out=pack(marks))


@kernel
def has_mark(graph: Pdag, tail: int, head: int) -> bool:
    return has(graph.out[tail], head)


@kernel
def set_mark(graph: Pdag, tail: int, head: int, present: bool) -> None:
    if has_mark(graph, tail, head) != present:
        toggle(graph.out[tail], head)
        toggle(graph.into[head], tail)


@kernel
def copy_pdag(source: Pdag, target: Pdag) -> None:
    for node in range(len(source.out)):
        copy(source.into[node], target.into[node])
        copy(source.out[node], target.out[node])


@kernel
def mark_class(dag: Dag, graph: Pdag) -> None:
    """Write the essential graph of a labelled DAG."""
    for node in range(len(dag.root)):
        copy(dag.parents[node], graph.into[node])
        copy(dag.children[node], graph.out[node])
    for node in range(len(dag.root)):
        for parent in members(dag.parents[node]):
            if dag.root[parent] == dag.root[node]:
                set_mark(graph, node, parent, True)


@kernel
def _can_be_last(graph: Pdag, node: int, left: np.ndarray) -> bool:
    """Whether all its edges among ``left`` can point at the node without a new v-structure."""
    into, out = graph.into[node], graph.out[node]
    for i in range(len(left)):
        if out[i] & ~into[i] & left[i]:
            return False
    for other in members(out):
        if has(left, other):
            for i in range(len(left)):
                apart = into[i] & left[i] & ~(graph.into[other, i] | graph.out[other, i])
                if i == other >> 6:
                    apart &= ~bit(other)
                if apart:
                    return False
    return True


@kernel
def extend(graph: Pdag, dag: Dag) -> bool:
    """Write a DAG with the graph's arrows and v-structures, unlabelled, if there is one.

    If there is none, ``dag.seen`` holds the nodes that could not be ordered.
    """
    q, left = len(graph.out), dag.seen
    fill(left, 0)
    fill(dag.n_parents, 0)
    for node in range(q):
        toggle(left, node)
        fill(dag.parents[node], 0)
        fill(dag.children[node], 0)
    n_left, before = q, q + 1
    while 0 < n_left < before:
        before = n_left
        for node in range(q - 1, -1, -1):
            if has(left, node) and _can_be_last(graph, node, left):
                toggle(left, node)
                n_left -= 1
                for parent in members(graph.into[node]):
                    if has(left, parent):
                        toggle_arc(dag, parent, node)
    return n_left == 0


@entry
def _extend(graph: Pdag, dag: Dag) -> bool:
    return extend(graph, dag)


def consistent_extension(marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The arcs of an extension, and a mask of the nodes in the way: none if it exists."""
    dag = new_dag(np.zeros_like(marks))
    _extend(new_pdag(marks), dag)
    return arcs_of(dag), unpack(dag.seen, len(marks))
