"""The sampler under the mixed score, against brute-force enumeration."""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from scipy.special import softmax

from pgmpy_dbeg._results.posterior import sample_of
from tests import reference
from tests.helpers import as_matrix, fit, largest_gap, marks, skewed_table
from tests.mixed_reference import mixed_term

DATA = skewed_table(4, 90, seed=1)
CASES = {
    "plain": (None, None, lambda dag: True),
    "interventions": ([1] * 20 + [None] * 70, None, lambda dag: True),
    "knowledge": (
        None,
        ExpertKnowledge(required_edges=[(2, 3)], forbidden_edges=[(1, 0)]),
        lambda dag: (2, 3) in dag and (1, 0) not in dag,
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_marks_members_and_the_best_class_match(case):
    interventions, knowledge, is_allowed = CASES[case]
    search = fit(DATA, interventions, scoring_method="mixed", expert_knowledge=knowledge, tol=0.005)
    table = sample_of(search.posterior_).model.table
    term = cache(lambda v, parents: mixed_term(table, v, parents))
    logs, graphs = {}, {}
    for members in reference.classes(4, (frozenset({1}),) if interventions else ()).values():
        allowed = [*filter(is_allowed, members)]
        for dag in allowed:
            score = sum(term(v, tuple(u for u, w in sorted(dag) if w == v)) for v in range(4))
            logs[dag] = score + len(dag) * np.log(1 / 3) - np.log(len(members))
            graphs[dag] = frozenset().union(*allowed)
    shares, classes = dict(zip(logs, softmax(list(logs.values())))), Counter()
    for dag, share in shares.items():
        classes[graphs[dag]] += share

    expected = sum(share * as_matrix(graph, 4) for graph, share in classes.items())
    assert ((expected > 0.1) & (expected < 0.9)).sum() >= 2
    assert largest_gap(search, expected) < 0.02
    assert marks(search.posterior_.map_graph()) == classes.most_common(1)[0][0]
    drawn = np.mean([as_matrix(dag.edges, 4) for dag in search.posterior_.sample_dags(4000, 0)], 0)
    assert drawn == pytest.approx(
        sum(p * as_matrix(dag, 4) for dag, p in shares.items()), abs=0.035
    )
