"""A DAG with its scores, and the one place where a change to it is accepted or undone.

The cold rung's target is m(G) p(G) / |G| over the allowed DAGs, where G is the DAG's class. Summed
over a class's members, that is the class's posterior. `ladder.rungs` gives the other rungs'.

The surrogate's score treats every parent as compelled. The *excess* is what log m has beyond that,
which is 0 except under the "dbeg" prior.
"""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import copy, members
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import uniform
from pgmpy_dbeg._compiled.shared import address_of, shared
from pgmpy_dbeg._compiled.struct import Flags, FloatMatrix, Floats, IntMatrix, Ints, Struct
from pgmpy_dbeg._graphs.class_size import CliqueTree, log_orientations, new_clique_tree
from pgmpy_dbeg._graphs.dag import Dag, copy_dag, find_via, has_path, is_arc, new_dag, toggle_arc
from pgmpy_dbeg._model.space import Space, family_fits
from pgmpy_dbeg._scoring.family import Scorer, family_term

REJECTED, ACCEPTED, UNCHANGED = range(3)


class State(Struct):
    dag: Dag
    term: Floats  # per node: its share of log m
    excess: Floats  # per node: its term less what it would be with every parent compelled
    log_size: Floats  # per node: its component's share of log |G| if it is a root, else 0
    log_marginal: float
    log_prior: float  # relative to the empty graph
    n_edges: int


class Edit(Struct):
    """One thread's means of changing a state: the target, and a journal to undo the change."""

    scorer: Scorer
    space: Space
    tree: CliqueTree
    arcs: IntMatrix  # the toggled (tail, head)
    n_arcs: int
    touched: Ints  # nodes whose labels were looked at
    n_touched: int
    old_root: Ints  # -1 for a node that is not in `touched`
    old_via: Ints
    is_head: Flags
    is_queued: Flags
    is_recounted: Flags
    queue: Ints
    pending: FloatMatrix  # the new `term`, `excess` and `log_size`, per node
    beta: float
    excess_beta: float
    evenness: float
    is_acyclic: int  # whether proposals are known to be
    settle: int
    is_apart: int  # whether the target follows the gaps or other groups, so that no graph is best


def new_edit(scorer: Scorer, space: Space) -> Edit:
    q = len(space.levels)
    return Edit(
        scorer=scorer,
        space=space,
        tree=new_clique_tree(q),
        settle=address_of(_settle),
        **dict.fromkeys(("beta", "excess_beta", "evenness"), 1.0),
        arcs=np.empty((64 * q, 2), np.int64),  # room for all candidate parents
        old_root=np.full(q, -1),
        pending=np.empty((3, q)),
        **{name: np.empty(2 * q, np.int64) for name in ("touched", "old_via", "queue")},
        **{name: np.zeros(q, bool) for name in ("is_head", "is_queued", "is_recounted")},
    )


def new_state(arcs: np.ndarray, edit: Edit) -> State:
    q = len(arcs)
    term, excess, log_size = np.zeros((3, q))
    state = State(dag=new_dag(arcs, edit.space.group), term=term, excess=excess, log_size=log_size)
    _initialise(state, edit)
    return state


@kernel
def _term(scorer: Scorer, dag: Dag, node: int) -> float:
    return family_term(scorer, node, dag.parents[node], dag.parents[dag.root[node]])


@kernel
def _excess(scorer: Scorer, dag: Dag, node: int, term: float) -> float:
    if scorer.is_modular or dag.root[node] == node:
        return 0.0
    return term - family_term(scorer, node, dag.parents[node], dag.parents[node])


@kernel
def rescore(state: State, edit: Edit) -> None:
    """Compute log m, log p and the number of edges from the labelled DAG."""
    state.log_marginal = state.log_prior = 0.0
    state.n_edges = 0
    for node in range(len(state.term)):
        state.term[node] = 0.0
        refresh_term(state, edit.scorer, node)
        for parent in members(state.dag.parents[node]):
            state.log_prior += edit.space.log_odds[parent, node]
            state.n_edges += 1


@entry
def _initialise(state: State, edit: Edit) -> None:
    rescore(state, edit)
    for node in range(len(state.term)):
        if state.dag.root[node] == node:
            state.log_size[node] = log_orientations(state.dag, edit.tree, node)


@kernel
def copy_state(source: State, target: State) -> None:
    copy_dag(source.dag, target.dag)
    copy(source.term, target.term)
    copy(source.excess, target.excess)
    copy(source.log_size, target.log_size)
    target.log_marginal, target.log_prior = source.log_marginal, source.log_prior
    target.n_edges = source.n_edges


@kernel
def refresh_term(state: State, scorer: Scorer, node: int) -> None:
    """After a change in the data of the node's family."""
    term = _term(scorer, state.dag, node)
    state.log_marginal += term - state.term[node]
    state.term[node], state.excess[node] = term, _excess(scorer, state.dag, node, term)


@kernel
def change(state: State, edit: Edit, tail: int, head: int) -> None:
    """Toggle one arc as part of a proposal. `decide` or `withdraw` must follow."""
    toggle_arc(state.dag, tail, head)
    edit.arcs[edit.n_arcs, 0], edit.arcs[edit.n_arcs, 1] = tail, head
    edit.n_arcs += 1


@kernel
def withdraw(state: State, edit: Edit) -> int:
    """Undo the proposal."""
    for i in range(edit.n_arcs):
        toggle_arc(state.dag, edit.arcs[i, 0], edit.arcs[i, 1])
    for node in edit.touched[: edit.n_touched]:
        state.dag.root[node], state.dag.via[node] = edit.old_root[node], edit.old_via[node]
    _forget(edit)
    return REJECTED


@kernel
def _forget(edit: Edit) -> None:
    for node in edit.touched[: edit.n_touched]:
        edit.old_root[node] = -1
        edit.is_head[node] = edit.is_recounted[node] = False
    edit.n_arcs, edit.n_touched = 0, 0


@kernel
def _touch(dag: Dag, edit: Edit, node: int) -> None:
    if edit.old_root[node] < 0:
        edit.old_root[node], edit.old_via[node] = dag.root[node], dag.via[node]
        edit.touched[edit.n_touched] = node
        edit.n_touched += 1


@kernel
def _relabel(dag: Dag, edit: Edit) -> None:
    """Spread the change down through children, until the labels settle."""
    q, size = len(dag.root), 0
    for i in range(edit.n_arcs):
        head = edit.arcs[i, 1]
        if not edit.is_head[head]:
            edit.is_head[head] = edit.is_queued[head] = True
            edit.queue[size] = head
            size += 1
    front = 0
    while size:
        node = edit.queue[front]
        front = front + 1 if front + 1 < q else 0
        size -= 1
        edit.is_queued[node] = False
        _touch(dag, edit, node)
        dag.via[node] = via = find_via(dag, node)
        root = node if via < 0 else dag.root[via]
        if edit.is_head[node] or edit.is_head[root] or root != dag.root[node]:
            dag.root[node] = root
            for child in members(dag.children[node]):
                if not edit.is_queued[child]:
                    edit.is_queued[child] = True
                    edit.queue[front + size - (q if front + size >= q else 0)] = child
                    size += 1


@kernel
def _prior_gain(state: State, edit: Edit) -> float:
    """The proposal's change in log p, which is -inf for a cycle and outside the space."""
    dag, space = state.dag, edit.space
    gain, n_edges = 0.0, state.n_edges
    for i in range(edit.n_arcs):
        tail, head = edit.arcs[i, 0], edit.arcs[i, 1]
        if is_arc(dag, tail, head):
            fits = family_fits(space, head, dag.parents[head], dag.n_parents[head])
            if not (fits and space.allowed[tail, head]):
                return -np.inf
            if not edit.is_acyclic and has_path(dag, head, tail):
                return -np.inf
            gain += space.log_odds[tail, head]
            n_edges += 1
        elif space.required[tail, head]:
            return -np.inf
        else:
            gain -= space.log_odds[tail, head]
            n_edges -= 1
    return gain if n_edges <= space.max_edges else -np.inf


@kernel
def decide(state: State, edit: Edit, stream: np.ndarray, log_hastings: float) -> int:
    """Accept or undo the proposal.

    ``log_hastings`` is the log of the probability of proposing the way back over the way there.
    """
    least = math.log(1 - uniform(stream)) - log_hastings
    return ACCEPTED if _settle(edit, state, least, 1) > -np.inf else REJECTED


@kernel
def force(state: State, edit: Edit) -> bool:
    """Accept the proposal if it is an allowed DAG."""
    return _settle(edit, state, -np.inf, 1) > -np.inf


@kernel
def probe(state: State, edit: Edit) -> float:
    """Undo the proposal, and return what it would add to the log target."""
    return _settle(edit, state, -np.inf, 0)


@shared("settle")
def _settle(edit: Edit, state: State, least: float, keeps: int) -> float:
    """The proposal's gain in the log target, or -inf if that is below ``least``."""
    dag, prior_gain = state.dag, _prior_gain(state, edit)
    if prior_gain == -np.inf:
        withdraw(state, edit)
        return prior_gain
    _relabel(dag, edit)
    terms, excesses, log_sizes = edit.pending[0], edit.pending[1], edit.pending[2]
    gain, excess_gain, margin = 0.0, 0.0, 0.0
    n_relabelled = edit.n_touched
    for node in edit.touched[:n_relabelled]:
        terms[node], excesses[node] = state.term[node], state.excess[node]
        new_root = dag.root[node]
        if edit.is_head[node] or edit.is_head[new_root] or new_root != edit.old_root[node]:
            if edit.is_head[node] or not edit.scorer.is_modular:
                terms[node] = _term(edit.scorer, dag, node)
            excesses[node] = _excess(edit.scorer, dag, node, terms[node])
            gain += terms[node] - state.term[node]
            excess_gain += excesses[node] - state.excess[node]
            for root in (edit.old_root[node], new_root):
                if not edit.is_recounted[root]:
                    _touch(dag, edit, root)
                    edit.is_recounted[root] = True
                    margin += edit.evenness * state.log_size[root]

    # New components can only lower the margin, so counting stops as soon as it is spent.
    margin += edit.beta * (gain - excess_gain) + edit.excess_beta * excess_gain + prior_gain
    for node in edit.touched[: edit.n_touched]:
        if edit.is_recounted[node] and margin >= least:
            log_sizes[node] = 0.0
            if dag.root[node] == node:
                log_sizes[node] = log_orientations(dag, edit.tree, node)
            margin -= edit.evenness * log_sizes[node]
    if not (keeps and margin >= least):
        withdraw(state, edit)
        return margin if margin >= least else -np.inf

    for i in range(edit.n_arcs):
        state.n_edges += 1 if is_arc(dag, edit.arcs[i, 0], edit.arcs[i, 1]) else -1
    for i in range(edit.n_touched):
        node = edit.touched[i]
        if i < n_relabelled:
            state.term[node], state.excess[node] = terms[node], excesses[node]
        if edit.is_recounted[node]:
            state.log_size[node] = log_sizes[node]
    state.log_marginal += gain
    state.log_prior += prior_gain
    _forget(edit)
    return margin
