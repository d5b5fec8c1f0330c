"""One row's question, and the part of a network that it depends on."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import fill
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.struct import Flags, FloatMatrix, Ints, Struct
from pgmpy_dbeg._inference.kernels.cpds import Cpds, scope_of


class Case(Struct):
    """Per node, unless stated."""

    state: Ints  # negative if unknown
    is_set: Flags
    targets: Ints  # the nodes whose joint distribution is wanted
    is_soft: Flags  # Where it is unknown, it has a likelihood.
    likelihoods: FloatMatrix
    order: Ints  # the nodes, with parents before their children
    counts: Flags  # The answer depends on its CPD.
    is_free: Flags  # It is unknown, and the answer depends on it.
    is_waiting: Flags  # working space


def new_case(is_soft: np.ndarray, likelihoods: np.ndarray, n_targets: int) -> Case:
    q = len(is_soft)
    return Case(
        **{name: np.zeros(q, np.int64) for name in ("state", "order")},
        **{name: np.zeros(q, bool) for name in ("is_set", "counts", "is_free", "is_waiting")},
        targets=np.zeros(n_targets, np.int64),
        is_soft=is_soft,
        likelihoods=likelihoods,
    )


@kernel
def sort_nodes(cpds: Cpds, case: Case) -> None:
    fill(case.is_waiting, True)
    done = 0
    while done < len(case.order):
        for v in range(len(case.order)):
            is_next = case.is_waiting[v]
            for parent in cpds.scopes[scope_of(cpds, v)][:-1]:
                is_next = is_next and not case.is_waiting[parent]
            if is_next:
                case.order[done], case.is_waiting[v] = v, False
                done += 1


@kernel
def prune(cpds: Cpds, case: Case) -> None:
    """Keep the ancestors of the evidence and of the targets: all else sums to 1."""
    for v in range(len(case.order)):
        case.counts[v] = case.state[v] >= 0 or case.is_soft[v]
    for v in case.targets:
        case.counts[v] = True
    for v in case.order[::-1]:
        scope = cpds.scopes[scope_of(cpds, v)]
        case.counts[v] = case.counts[v] and len(scope) > 0 and not case.is_set[v]
        case.is_free[v] = case.counts[v] and case.state[v] < 0
        if case.counts[v]:
            for u in scope:
                case.counts[u] = True
    if len(case.targets):
        _keep_linked(cpds, case)


@kernel
def _keep_linked(cpds: Cpds, case: Case) -> None:
    """CPDs that no path of unknown nodes joins to a target give only a constant factor."""
    for v in range(len(case.order)):
        case.is_waiting[v], case.counts[v], case.is_free[v] = case.counts[v], False, False
    for v in case.targets:
        case.is_free[v] = True
    has_grown = True
    while has_grown:
        has_grown = False
        for v in case.order[::-1]:
            if not case.is_waiting[v]:
                continue
            for u in cpds.scopes[scope_of(cpds, v)]:
                case.counts[v] |= case.is_free[u]
            if case.counts[v]:
                case.is_waiting[v] = False
                for u in cpds.scopes[scope_of(cpds, v)]:
                    if case.state[u] < 0 and not case.is_free[u]:
                        case.is_free[u] = has_grown = True
