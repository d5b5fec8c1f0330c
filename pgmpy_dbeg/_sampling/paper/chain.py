"""The paper's Metropolis-Hastings chain on essential graphs.

It draws uniformly from the perfect operators O(G), and accepts with probability
min(1, m(G') p(G') |O(G)| / (m(G) p(G) |O(G')|)). Cheap bounds on the two counts settle most
decisions; an exact count is made only when the decision depends on it.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from pgmpy_dbeg._compiled.bits import members
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import below, uniform
from pgmpy_dbeg._compiled.struct import Ints, Struct
from pgmpy_dbeg._graphs.operators import (
    OPERATORS,
    Bench,
    apply_if_perfect,
    is_sure,
    kind_of,
    list_operators,
    new_bench,
)
from pgmpy_dbeg._graphs.pdag import Pdag, mark_class, new_pdag
from pgmpy_dbeg._model.space import Space, family_fits
from pgmpy_dbeg._sampling.ladder.replicas import Ladder, keep_if_best
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.recorder import Recorder, has_room, record
from pgmpy_dbeg._sampling.run.walker import Loop, Walker
from pgmpy_dbeg._sampling.state import ACCEPTED, REJECTED, Edit, State, copy_state, rescore


class Census(Struct):
    """An essential graph, and what is known of its number of perfect operators."""

    graph: Pdag
    listed_at: Ints  # per node
    n_listed: int
    least: int
    most: int


class Workshop(Struct):
    bench: Bench
    proposal: State
    first: Census
    second: Census


def new_workshop(problem: Problem) -> Workshop:
    q, empty = problem.q, np.zeros_like(problem.start)
    first, second = (Census(graph=new_pdag(empty), listed_at=np.zeros(q)) for _ in range(2))
    proposal = problem.state_at(empty)
    return Workshop(bench=new_bench(q), proposal=proposal, first=first, second=second)


@kernel
def take_census(census: Census, bench: Bench, exact: bool) -> None:
    """Bound the number of perfect operators, or with ``exact`` count it."""
    census.n_listed = census.least = 0
    for node in range(len(census.listed_at)):
        list_operators(census.graph, node, bench)
        census.listed_at[node] = bench.n_listed
        census.n_listed += bench.n_listed
        for operator in bench.listed[: bench.n_listed]:
            if is_sure(operator) or (
                exact and apply_if_perfect(census.graph, operator, bench, bench.dag, bench.result)
            ):
                census.least += 1
    census.most = census.least if exact else census.n_listed


@kernel
def _propose(current: Census, other: Census, shop: Workshop, stream: np.ndarray) -> int:
    """Draw from the listed operators until one is perfect, and return its kind."""
    while True:
        node, index = 0, below(stream, current.n_listed)
        while index >= current.listed_at[node]:
            index -= current.listed_at[node]
            node += 1
        list_operators(current.graph, node, shop.bench)
        operator = shop.bench.listed[index]
        if apply_if_perfect(current.graph, operator, shop.bench, shop.proposal.dag, other.graph):
            return kind_of(operator)


@kernel
def _is_within(space: Space, state: State) -> bool:
    dag, n_edges = state.dag, 0
    for node in range(len(dag.root)):
        n_edges += dag.n_parents[node]
        if not family_fits(space, node, dag.parents[node], dag.n_parents[node]):
            return False
        for parent in members(dag.parents[node]):
            if not space.allowed[parent, node]:
                return False
    return n_edges <= space.max_edges


@kernel
def is_accepted(current: Census, other: Census, bench: Bench, threshold: float) -> bool:
    """Whether |O(current)| / |O(other)| exceeds the threshold."""
    if current.most <= threshold:
        return False
    take_census(other, bench, False)
    for census in (current, other):
        if current.most <= threshold * other.least or current.least > threshold * other.most:
            break
        if census.least < census.most:
            take_census(census, bench, True)
    return current.least > threshold * other.most


@entry
def advance(
    chain: Ladder, edit: Edit, shop: Workshop, recorder: Recorder, thin: int, until: int
) -> None:
    """Run to iteration ``until``, or until the recorder is full. Stopping changes no result."""
    state, proposal, current, other = chain.states[0], shop.proposal, shop.first, shop.second
    mark_class(state.dag, current.graph)
    take_census(current, shop.bench, False)
    while chain.step < until and has_room(recorder):
        if current.n_listed:  # One variable has no operators.
            kind, outcome = _propose(current, other, shop, chain.stream), REJECTED
            if _is_within(edit.space, proposal):
                rescore(proposal, edit)
                loss = state.log_marginal - proposal.log_marginal
                loss += state.log_prior - proposal.log_prior
                threshold = (1 - uniform(chain.stream)) * math.exp(loss)
                if is_accepted(current, other, shop.bench, threshold):
                    current, other, outcome = other, current, ACCEPTED
                    copy_state(proposal, state)
                    keep_if_best(chain, state)
            chain.outcomes[kind, outcome] += 1
        chain.step += 1
        if chain.step % thin == 0:
            record(recorder, state, edit.space)


class OperatorWalker(Walker):
    moves = OPERATORS

    @property
    def budget(self) -> int:
        return 2_000_000 * 40**2 // max(40, self.problem.q) ** 2 + 6000 * self.problem.q

    def loop(self) -> Loop:
        return partial(advance, self.ladder, self.edit, new_workshop(self.problem))
