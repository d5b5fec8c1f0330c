"""The seven operators on essential graphs (He, Jia and Yu 2013; Chickering 2002).

To apply one is to change its marks, take a consistent extension and take that DAG's essential
graph. It is *perfect* if the extension exists, the graph changes, and the inverse operator applies
to the result and leads back.
"""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import empty_sets, fill, has, is_subset, members, toggle
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.struct import Ints, Struct, WordMatrix
from pgmpy_dbeg._graphs.dag import Dag, label, new_dag
from pgmpy_dbeg._graphs.pdag import (
    Pdag,
    copy_pdag,
    extend,
    has_mark,
    mark_class,
    new_pdag,
    set_mark,
)

OPERATORS = ("InsertU", "DeleteU", "InsertD", "DeleteD", "MakeV", "RemoveV", "ReverseD")
INSERT_U, DELETE_U, INSERT_D, DELETE_D, MAKE_V, REMOVE_V, REVERSE_D = range(7)

# The state of a pair (x, y): none, x → y, x ← y or x - y. Each operator needs one state and leaves
# another: between x and y, or for the v-structure operators between each of them and z.
_NONE, _FORWARD, _BACKWARD, _UNDIRECTED = range(4)
_BEFORE = np.array([_NONE, _UNDIRECTED, _NONE, _FORWARD, _UNDIRECTED, _FORWARD, _FORWARD])
_AFTER = np.array([_UNDIRECTED, _NONE, _FORWARD, _NONE, _FORWARD, _UNDIRECTED, _BACKWARD])
_SURE = 8  # A flag on an operator that is known to be perfect.


class Bench(Struct):
    """Working space. An operator is packed as x << 36 | y << 20 | z << 4 | flag | kind."""

    listed: Ints
    n_listed: int
    trial: Pdag
    result: Pdag
    dag: Dag
    sets: WordMatrix


def new_bench(q: int) -> Bench:
    empty = np.zeros((q, q), bool)
    return Bench(
        listed=np.empty(2 * q + q * q // 2, np.int64),
        trial=new_pdag(empty),
        result=new_pdag(empty),
        dag=new_dag(empty),
        sets=empty_sets(2, q),
    )


@kernel
def kind_of(operator: int) -> int:
    return operator & 7


@kernel
def is_sure(operator: int) -> bool:
    return operator & _SURE != 0


@kernel
def _state(graph: Pdag, x: int, y: int) -> int:
    return int(has_mark(graph, x, y)) + 2 * int(has_mark(graph, y, x))


@kernel
def _turn(graph: Pdag, x: int, y: int, before: int, after: int) -> bool:
    applies = _state(graph, x, y) == before
    set_mark(graph, x, y, after & 1 != 0)
    set_mark(graph, y, x, after & 2 != 0)
    return applies


@kernel
def _apply(graph: Pdag, operator: int, invert: bool, dag: Dag, result: Pdag) -> bool:
    """Write the essential graph that the operator or its inverse leads to, and a member of it."""
    kind, x, y, z = (
        kind_of(operator),
        operator >> 36,
        operator >> 20 & 0xFFFF,
        operator >> 4 & 0xFFFF,
    )
    before, after = (_AFTER[kind], _BEFORE[kind]) if invert else (_BEFORE[kind], _AFTER[kind])
    copy_pdag(graph, result)
    if kind == MAKE_V or kind == REMOVE_V:
        applies = _turn(result, x, z, before, after) and _turn(result, y, z, before, after)
    else:
        applies = _turn(result, x, y, before, after)
    if not (applies and extend(result, dag)):
        return False
    label(dag)
    mark_class(dag, result)
    return True


@kernel
def _equal(first: Pdag, second: Pdag) -> bool:
    for node in range(len(first.out)):
        for i in range(first.out.shape[1]):
            if first.out[node, i] != second.out[node, i]:
                return False
    return True


@kernel
def apply_if_perfect(graph: Pdag, operator: int, bench: Bench, dag: Dag, result: Pdag) -> bool:
    """Test the definition. If it holds, ``result`` and its member ``dag`` are the new class."""
    if not _apply(graph, operator, False, dag, result) or _equal(graph, result):
        return False
    return is_sure(operator) or (
        _apply(result, operator, True, bench.dag, bench.trial) and _equal(graph, bench.trial)
    )


@kernel
def _add(bench: Bench, kind: int, x: int, y: int, z: int) -> None:
    bench.listed[bench.n_listed] = x << 36 | y << 20 | z << 4 | kind
    bench.n_listed += 1


@kernel
def _look_around(graph: Pdag, y: int, bench: Bench) -> None:
    """Find the nodes on semi-directed paths from y, and those that share a neighbour with it."""
    reached, near, stack = bench.sets[0], bench.sets[1], bench.dag.stack
    fill(reached, 0)
    toggle(reached, y)
    stack[0], size = y, 1
    while size:
        size -= 1
        for node in members(graph.out[stack[size]]):
            if not has(reached, node):
                toggle(reached, node)
                stack[size] = node
                size += 1
    fill(near, 0)
    for side in (graph.into[y], graph.out[y]):
        for node in members(side):
            for i in range(len(near)):
                near[i] |= graph.into[node, i] | graph.out[node, i]


@kernel
def list_operators(graph: Pdag, y: int, bench: Bench) -> None:
    """List the operators at y that may be perfect. Each operator of the graph belongs to one node.

    Most are insertions between nodes with no common neighbour, and need no test. Such an edge
    x → y closes no cycle unless a semi-directed path leads from y to x. It stays directed if either
    node has a parent and is undirected otherwise, and deleting it leads back.
    """
    _look_around(graph, y, bench)
    bench.n_listed = 0
    y_has_parents = not is_subset(graph.into[y], graph.out[y])
    for x in range(len(graph.out)):
        state = _state(graph, x, y)
        if state == _FORWARD:
            _add(bench, DELETE_D, x, y, 0)
            _add(bench, REVERSE_D, x, y, 0)
        elif state == _UNDIRECTED and x < y:
            _add(bench, DELETE_U, x, y, 0)
        elif state != _NONE or x == y:
            continue
        elif has(bench.sets[1], x):
            _add(bench, INSERT_D, x, y, 0)
            if x < y:
                _add(bench, INSERT_U, x, y, 0)
        elif has(bench.sets[0], x):
            continue
        elif y_has_parents or not is_subset(graph.into[x], graph.out[x]):
            _add(bench, INSERT_D | _SURE, x, y, 0)
        elif x < y:
            _add(bench, INSERT_U | _SURE, x, y, 0)
    for a in members(graph.into[y]):
        for b in members(graph.into[y]):
            if (
                a < b
                and _state(graph, a, b) == _NONE
                and _state(graph, a, y) == _state(graph, b, y)
            ):
                _add(bench, MAKE_V if has_mark(graph, y, a) else REMOVE_V, a, b, y)
