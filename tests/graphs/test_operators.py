"""The paper's chain: its operators and its acceptance rule, taken from the compiled code."""

import numpy as np
import pytest
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_dbeg import ConvergenceWarning, simulate
from pgmpy_dbeg._compiled.bits import unpack
from pgmpy_dbeg._compiled.jit import entry
from pgmpy_dbeg._graphs.dag import new_dag
from pgmpy_dbeg._graphs.meek import essential_graph
from pgmpy_dbeg._graphs.operators import _SURE, apply_if_perfect, list_operators, new_bench
from pgmpy_dbeg._graphs.pdag import new_pdag
from pgmpy_dbeg._sampling.paper.chain import Census, is_accepted, take_census
from tests import reference
from tests.helpers import as_marks, as_matrix, fit, fit_briefly, weak_table


@entry
def _list(graph, node, bench):
    list_operators(graph, node, bench)


@entry
def _apply(graph, operator, bench, dag, result):
    return apply_if_perfect(graph, operator, bench, dag, result)


@entry
def _accepts(current, other, bench, threshold):
    take_census(current, bench, False)
    return is_accepted(current, other, bench, threshold)


class Operators:
    def __init__(self, q):
        empty = np.zeros((q, q), bool)
        self.q, self.bench, self.dag, self.result = q, new_bench(q), new_dag(empty), new_pdag(empty)

    def listed(self, pdag):
        for node in range(self.q):
            _list(pdag, node, self.bench)
            yield from self.bench.listed[: self.bench.n_listed].tolist()

    def results(self, pdag, operators):
        return [
            as_marks(unpack(self.result.out, self.q))
            for operator in operators
            if _apply(pdag, operator, self.bench, self.dag, self.result)
        ]

    def neighbours(self, graph):
        pdag = new_pdag(as_matrix(graph, self.q))
        return self.results(pdag, self.listed(pdag))

    def acceptance(self, graph, other, ratio):
        """The probability of accepting, by bisection on the uniform draw."""
        censuses = [
            Census(graph=new_pdag(as_matrix(g, self.q)), listed_at=np.zeros(self.q))
            for g in (graph, other)
        ]
        low, high = 0.0, 1.0
        for _ in range(50):
            u = (low + high) / 2
            low, high = (u, high) if _accepts(*censuses, self.bench, u / ratio) else (low, u)
        return low


def test_operators_are_those_of_the_definition():
    operators, expected = Operators(4), reference.perfect_operators(4)
    assert (len(expected), sum(map(len, expected.values()))) == (185, 1080)
    for graph, results in expected.items():
        assert sorted(map(sorted, operators.neighbours(graph))) == sorted(map(sorted, results))


@pytest.mark.slow
def test_the_number_of_operators_on_five_nodes():
    operators = Operators(5)
    assert sum(len(operators.neighbours(graph)) for graph in reference.classes(5)) == 91_340


@pytest.mark.parametrize(("q", "seed"), [(9, 0), (12, 1), (12, 2), (70, 3)])
def test_the_shortcut_for_distant_pairs_agrees_with_the_full_test(q, seed):
    arcs = np.triu(np.random.default_rng(seed).random((q, q)) < 1.8 / q, 1)
    operators, pdag = Operators(q), new_pdag(essential_graph(arcs))
    insertions = [
        x << 36 | y << 20 | kind
        for x in range(q)
        for y in range(q)
        for kind in [2] * (x != y) + [0] * (x < y)
    ]
    listed = [operator for operator in operators.listed(pdag) if operator & 7 in (0, 2)]
    assert any(operator & _SURE for operator in listed)
    quick, full = operators.results(pdag, listed), operators.results(pdag, insertions)
    assert sorted(map(sorted, quick)) == sorted(map(sorted, full))


@pytest.mark.slow
def test_the_exact_transition_matrix_leaves_the_posterior_stationary():
    exact = {graph: p for graph, _, p in reference.posterior(weak_table(4, 30))}
    index, operators = {graph: i for i, graph in enumerate(exact)}, Operators(4)
    moves, uncorrected = np.zeros((2, 185, 185))
    for graph, i in index.items():
        neighbours = operators.neighbours(graph)
        for other in neighbours:
            ratio = exact[other] / exact[graph]
            moves[i, index[other]] += operators.acceptance(graph, other, ratio) / len(neighbours)
            uncorrected[i, index[other]] += min(1, ratio) / len(neighbours)
    target = np.array(list(exact.values()))

    def drift(matrix):
        return np.abs(target @ (matrix + np.diag(1 - matrix.sum(axis=1))) - target).max()

    assert drift(moves) < 1e-10
    assert drift(uncorrected) > 1e-4
    assert np.linalg.matrix_power(np.eye(185) + (moves > 0), 30).all()


def test_the_papers_run_starts_from_the_empty_graph():
    data, _ = simulate(10, 500, seed=0)
    with pytest.warns(ConvergenceWarning, match="One chain"):
        search = fit(data, sampler="operators", n_iter=10_000, burn_in=0, n_chains=1)
    diagnostics = search.posterior_.diagnostics
    assert (diagnostics.n_iter, diagnostics.burn_in, diagnostics.n_draws) == (10_000, 0, 10_000)
    assert search.posterior_._draws.n_edges[0] <= 1
    assert len(diagnostics.acceptance_rates) == 7


def test_start_dag_is_honoured():
    data, dag = simulate(10, 500, seed=0)
    search = fit_briefly(data, sampler="operators", n_iter=1, burn_in=0, start_dag=dag)
    assert np.abs(search.posterior_._draws.n_edges - len(dag.edges)).max() <= 1 < len(dag.edges) - 2


def test_what_it_cannot_honour_is_refused_by_name():
    data = weak_table(3)
    with pytest.raises(ValueError, match="cannot honour expert_knowledge"):
        fit(data, sampler="operators", expert_knowledge=ExpertKnowledge(required_edges=[(0, 1)]))
    with pytest.raises(ValueError, match="cannot honour interventions"):
        fit(data, [0] + [None] * 39, sampler="operators")
