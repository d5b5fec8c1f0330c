"""The compiled graph algorithms against their definitions."""

from collections import Counter
from itertools import combinations
from math import factorial, lgamma, log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from pgmpy_dbeg._graphs.class_size import log_class_size, new_clique_tree
from pgmpy_dbeg._graphs.dag import new_dag
from pgmpy_dbeg._graphs.meek import essential_graph
from pgmpy_dbeg._graphs.members import Members, split_class
from pgmpy_dbeg._graphs.pdag import consistent_extension
from tests import reference
from tests.helpers import as_marks, as_matrix

quick = settings(max_examples=150, deadline=None, derandomize=True, database=None)


def log_size(arcs):
    return log_class_size(new_dag(arcs), new_clique_tree(len(arcs)))


@st.composite
def dags(draw, most=9):
    """Mostly moral, so that classes are large: parents tend to come from one node's family."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    q = rng.integers(2, most + 1)
    arcs = np.zeros((q, q), bool)
    for v in range(1, q):
        last = rng.integers(v)
        arcs[:, v] = arcs[:, last] & (rng.random(q) < 0.7)
        arcs[last, v] = True
        arcs[:v, v] ^= rng.random(v) < 0.04
    order = rng.permutation(q)
    return arcs[np.ix_(order, order)]


@pytest.mark.slow
def test_every_class_on_five_nodes():
    for graph, members in reference.classes(5).items():
        arcs = as_matrix(members[len(members) // 2], 5)
        assert as_marks(essential_graph(arcs)) == graph
        assert log_size(arcs) == pytest.approx(log(len(members)), abs=1e-12)


@quick
@given(dags())
def test_class_size_of_larger_graphs(arcs):
    assert log_size(arcs) == pytest.approx(log(len(reference.members_by_reversal(as_marks(arcs)))))


def test_class_size_is_quick_for_large_cliques():
    q = 100
    complete = np.triu(np.ones((q, q), bool), 1)
    assert log_size(complete) == pytest.approx(lgamma(q + 1))
    complete[q - 2, q - 1] = False  # He, Jia and Yu (2015), theorem 3.
    assert log_size(complete) == pytest.approx(log(2 * factorial(q - 1) - factorial(q - 2)))


@quick
@given(dags(7), st.integers(0, 2**32))
def test_knowledge_gives_the_shared_orientations_and_the_share(arcs, seed):
    allowed = arcs | (np.random.default_rng(seed).random(arcs.shape) < 0.8)
    members = reference.members_by_reversal(as_marks(arcs))
    kept = [dag for dag in members if all(allowed[arc] for arc in dag)]
    assert as_marks(essential_graph(arcs, allowed=allowed)) == frozenset().union(*kept)
    share = Members(allowed).log_share(split_class(arcs, np.zeros(len(arcs), int)))
    assert share == pytest.approx(log(len(kept) / len(members)), abs=1e-9)


@quick
@given(st.lists(st.sampled_from(range(4)), min_size=10, max_size=10))
def test_an_extension_is_found_exactly_when_there_is_one(states):
    graph = frozenset(
        mark
        for (u, v), state in zip(combinations(range(5), 2), states)
        for mark in [(u, v)] * (state & 1) + [(v, u)] * (state >> 1)
    )
    arcs, stuck = consistent_extension(as_matrix(graph, 5))
    found = set(reference.extensions(graph))
    assert stuck.any() == (not found)
    assert not found or as_marks(arcs) in found


@pytest.mark.parametrize("banned", [None, (2, 1)])
def test_members_are_drawn_uniformly(banned):
    dag = frozenset({(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4), (2, 5), (3, 5)})
    members = Members(~as_matrix([banned] if banned else [], 6))
    parts, rng = split_class(as_matrix(dag, 6), np.zeros(6, int)), np.random.default_rng(0)
    counts = Counter(frozenset(members.draw(parts, rng)) for _ in range(10_000))
    assert set(counts) == {m for m in reference.members_by_reversal(dag) if banned not in m}
    assert chisquare(list(counts.values())).pvalue > 0.001
