"""Each reading, against all graphs and cells of a small table."""

from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.factors.discrete import TabularCPD

from pgmpy_dbeg import EGScore
from tests import averaging, reference
from tests.helpers import fit, weak_table

DATA = weak_table(3, 60, seed=1, copying=0.45)
LEVELS = (2, 3, 2)


class Case:
    def __init__(self, prior):
        self.posterior = fit(DATA, scoring_method=EGScore(DATA, prior), tol=0.005).posterior_
        self._model = reference.Marginal(DATA, prior)
        self._dags = list(averaging.weighted_dags(DATA, prior))

    def draws(self, do=()):
        for graph, dag, p in self._dags:
            yield p, dag, averaging.joint_draws(DATA, self._model, graph, dag, 4000, do)

    def means(self, do=()):
        for graph, dag, p in self._dags:
            yield p, averaging.mean_joint(DATA, self._model, graph, dag, do)

    def under_settings(self, cause, outcome, likelihoods):
        """Per DAG: the outcome's distribution as (settings, states, draws)."""
        for p, dag, joint in self.draws([cause]):
            settings = ({cause: state} | likelihoods for state in np.eye(LEVELS[cause]))
            yield (
                p,
                dag,
                np.array([averaging.conditional_draws(joint, outcome, s) for s in settings]),
            )


@pytest.fixture(scope="module", params=["dbeg", "adaptive"])
def case(request):
    return Case(request.param)


def as_graph(dag, q):
    graph = nx.empty_graph(q, nx.DiGraph)
    graph.add_edges_from(dag)
    return graph


@pytest.mark.parametrize(("evidence", "likelihoods"), [(None, {}), ({0: 1}, {0: [0, 1]})])
def test_effect(case, evidence, likelihoods):
    found = case.posterior.effect(1, 2, reference=1, evidence=evidence, level=0.9)
    assert found.index.tolist() == [(0, 0), (0, 1), (2, 0), (2, 1)] and found.index.names == [1, 2]
    settings = list(case.under_settings(1, 2, likelihoods))
    for (x, y), row in found.iterrows():
        parts = [(p, (values[x, y] - values[1, y]).round(12)) for p, _, values in settings]
        signs = [sum(p * np.mean(sign * draws > 0) for p, draws in parts) for sign in (1, -1)]
        assert row.tolist() == pytest.approx([*averaging.summary(parts, 0.9), *signs], abs=0.02)


def test_causes(case):
    found = case.posterior.causes(2)
    assert found["mean"].is_monotonic_decreasing and set(found.index) == {0, 1}
    for cause, row in found.iterrows():
        ancestor, parent, parts = 0, 0, []
        for p, dag, values in case.under_settings(cause, 2, {}):
            ancestor += p * nx.has_path(as_graph(dag, 3), cause, 2)
            parent += p * ((cause, 2) in dag)
            distances = [abs(a - b).sum(axis=0) / 2 for a, b in combinations(values, 2)]
            parts.append((p, np.max(distances, axis=0)))
        assert row.tolist() == pytest.approx(
            [ancestor, parent, *averaging.summary(parts)], abs=0.02
        )


@pytest.mark.parametrize(
    ("variable", "given", "likelihoods"),
    [
        (0, {"evidence": {1: [0, 2]}}, {1: [1, 0, 1]}),
        (1, {"evidence": {1: {1, 2}, 2: 0}}, {1: [0, 1, 1], 2: [1, 0]}),
        (0, {"virtual_evidence": {1: {2: 6, 0: 1, 1: 3}}}, {1: [1, 3, 6]}),
        (1, {"virtual_evidence": [TabularCPD(2, 2, [[0.1], [0.9]])]}, {2: [1, 9]}),
    ],
)
def test_sets_and_likelihoods_as_evidence(case, variable, given, likelihoods):
    parts = [(p, averaging.conditional_draws(j, variable, likelihoods)) for p, _, j in case.draws()]
    for state, row in case.posterior.query(variable, **given).iterrows():
        expected = averaging.summary([(p, draws[state]) for p, draws in parts])
        assert row.tolist() == pytest.approx(expected, abs=0.015)


def test_score_samples(case):
    joint = sum(p * means for p, means in case.means())
    rows = pd.DataFrame(np.ndindex(3, 4, 3)).replace({0: 2, 1: 3, 2: 2}, np.nan)
    expected = [
        joint[tuple(slice(None) if np.isnan(x) else int(x) for x in row)].sum()
        for row in rows.to_numpy()
    ]
    assert case.posterior.score_samples(rows).tolist() == pytest.approx(np.log(expected), abs=0.02)


def test_the_most_probable_fill(case):
    rows = pd.DataFrame(np.ndindex(3, 4, 3)).replace({0: 2, 1: 3, 2: 2}, np.nan)
    filled, draws = case.posterior.fill(rows), list(case.draws())
    for i, v in np.argwhere(rows.isna()):
        given = rows.loc[i].dropna().astype(int).to_dict()
        shares = sum(p * averaging.conditional_mean(joint, v, given) for p, _, joint in draws)
        assert shares[int(filled.loc[i, v])] > shares.max() - 0.02


def shares_of_cells(frame):
    cells = np.ravel_multi_index(frame.to_numpy(int).T, LEVELS)
    return np.bincount(cells, minlength=12).reshape(LEVELS) / len(frame)


def test_imputations_are_joint_and_differ_as_much_as_the_posterior(case):
    rows = pd.DataFrame({0: np.nan, 1: np.nan, 2: [1] * 500})
    found = np.array([shares_of_cells(f)[..., 1] for f in case.posterior.fill(rows, 200, seed=0)])
    parts = [(p, joint[:, :, 1] / joint[:, :, 1].sum(axis=(0, 1))) for p, _, joint in case.draws()]
    mean, square = (sum(p * (draws**k).mean(axis=-1) for p, draws in parts) for k in (1, 2))
    assert found.mean(axis=0) == pytest.approx(mean, abs=0.02)
    spread = np.sqrt(square - mean**2 + (mean - square) / len(rows))
    assert found.std(axis=0) == pytest.approx(spread, rel=0.25)


@pytest.mark.parametrize(("do", "evidence"), [({}, {}), ({1: 2}, {}), ({0: 1}, {1: [0, 2]})])
def test_simulate(case, do, evidence):
    allowed = np.ones(LEVELS)
    for v, states in (do | evidence).items():
        allowed *= np.isin(np.indices(LEVELS)[v], states)
    expected = sum(p * joint * allowed / (joint * allowed).sum() for p, joint in case.means(do))
    rows = case.posterior.simulate(50_000, do=do, evidence=evidence, seed=0)
    assert shares_of_cells(rows) == pytest.approx(expected, abs=0.01)
    assert shares_of_cells(rows.head(3000)) == pytest.approx(expected, abs=0.03)


def is_valid(graph, cause, outcome, nodes):
    """By listing every path."""
    causal = list(nx.all_simple_paths(graph, cause, outcome))
    below = {v: {v} | nx.descendants(graph, v) for v in graph}
    if any(below[v] & nodes for path in causal for v in path[1:]):
        return False
    for path in nx.all_simple_paths(graph.to_undirected(), cause, outcome):
        is_open = (
            bool(below[v] & nodes) if {(u, v), (w, v)} <= set(graph.edges) else v not in nodes
            for (u, v), (_, w) in pairwise(pairwise(path))
        )
        if path not in causal and all(is_open):
            return False
    return True


@pytest.mark.parametrize(("cause", "outcome"), [(1, 2), (2, 3), (3, 0)])
def test_adjustment_sets(cause, outcome):
    data = weak_table(4, 150, seed=2, copying=0.4)
    dags = [
        (p, as_graph(dag, 4)) for _, dag, p in averaging.weighted_dags(data, "dbeg") if p > 1e-5
    ]
    others = set(range(4)) - {cause, outcome}
    expected = {
        frozenset(nodes): sum(p * is_valid(g, cause, outcome, set(nodes)) for p, g in dags)
        for size in range(3)
        for nodes in combinations(others, size)
    }
    found = fit(data, tol=0.005).posterior_.adjustment_sets(cause, outcome)
    shares = [p for _, p in found]
    assert shares == pytest.approx([expected[frozenset(nodes)] for nodes, _ in found], abs=0.02)
    assert shares == sorted(shares, reverse=True)
    for nodes, p in expected.items():  # What is left out is no better than one of its subsets.
        assert max((q for kept, q in found if kept <= nodes), default=0) > p - 0.03
