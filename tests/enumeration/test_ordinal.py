"""The samplers under the ordinal score, against brute-force enumeration."""

from functools import cache

import numpy as np
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from scipy.special import softmax

from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._scoring.latents import latents_of
from tests import reference
from tests.helpers import as_matrix, fit, largest_gap
from tests.ordinal_reference import family_score, ratings

DATA = ratings(70, seed=1, slope=0.6).set_axis(range(4), axis=1)


def enumerated(search, is_allowed=lambda dag: True, targets=()):
    latents = latents_of(sample_of(search.posterior_).model.table)
    term = cache(lambda v, parents: family_score(*latents[:2], v, parents))
    scored, graphs, weights = set(range(4)).difference(*targets), [], []
    for members in reference.classes(4, targets).values():
        if allowed := [*filter(is_allowed, members)]:
            dag = allowed[0]
            score = sum(term(v, tuple(u for u, w in sorted(dag) if w == v)) for v in scored)
            weights.append(score + len(dag) * np.log(1 / 3) + np.log(len(allowed) / len(members)))
            graphs.append(as_matrix(frozenset().union(*allowed), 4))
    expected = np.tensordot(softmax(weights), graphs, 1)
    assert ((expected > 0.1) & (expected < 0.9)).sum() >= 2
    return expected


@pytest.mark.parametrize("sampler", ["tempered", "operators"])
def test_edge_probabilities_match(sampler):
    search = fit(DATA, scoring_method="ordinal", sampler=sampler, tol=0.005)
    assert largest_gap(search, enumerated(search)) < 0.02


def test_gaps_and_knowledge_match():
    data = DATA.mask(np.random.default_rng(0).random(DATA.shape) < 0.1)
    knowledge = ExpertKnowledge(required_edges=[(2, 3)], forbidden_edges=[(2, 0)])
    options = {"missing": "impute", "expert_knowledge": knowledge, "tol": 0.005}
    search = fit(data, scoring_method="ordinal", **options)
    expected = enumerated(search, lambda dag: (2, 3) in dag and (2, 0) not in dag)
    assert largest_gap(search, expected) < 0.02


def test_a_column_that_is_set_in_every_row_matches():
    search = fit(DATA, [0] * len(DATA), scoring_method="ordinal", tol=0.005)
    expected = enumerated(search, targets=(frozenset({0}),))
    assert largest_gap(search, expected) < 0.02
