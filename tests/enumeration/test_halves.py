"""Stabilities, against the average of the enumerated posteriors of all halves."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge

from tests import reference
from tests.enumeration.test_groups import SLAB
from tests.helpers import fit
from tests.search import test_groups

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DISTINCT = pd.DataFrame([(0, 0, 0), (1, 1, 1), (0, 1, 1), (1, 2, 0)])
COUNTS = [4, 3, 1, 2]
DATA = DISTINCT.loc[DISTINCT.index.repeat(COUNTS)].reset_index(drop=True)
HALVES = list(combinations(range(10), 5))


def averaged(search, data, halves, targets=None, **restrictions):
    score = search.scoring_method_
    each = [
        reference.edge_probabilities(
            data.loc[list(rows)].reset_index(drop=True),
            score.prior,
            targets=targets and [frozenset(targets[row]) for row in rows],
            ess=score.equivalent_sample_size,
            whole=data,
            **restrictions,
        )
        for rows in halves
    ]
    return np.mean(each, axis=0)


def check(search, expected):
    """Within four of the standard errors that it reports, which the whole table's is not."""
    error = search.posterior_.resampled.diagnostics.max_mcse
    assert np.abs(search.edge_stability_.to_numpy() - expected).max() < 4 * error < 0.08
    assert np.abs(search.edge_prob_.to_numpy() - expected).max() > 0.08


@pytest.mark.parametrize("prior", ["dbeg", "adaptive"])
def test_stabilities_match_the_average_over_all_halves(prior):
    search = fit(DATA, scoring_method=prior, n_resamples=250)
    check(search, averaged(search, DATA, HALVES))


def test_halves_of_counts_are_halves_of_the_cases():
    search = fit(DISTINCT, None, COUNTS, scoring_method="bdeu", n_resamples=250, edge_prior=0.5)
    check(search, averaged(search, DATA, HALVES, edge_prior=0.5))


def test_gaps_knowledge_and_interventions_match_together():
    data = DATA.mask(np.arange(30).reshape(10, 3) == 4)
    targets = [[2] if row in (0, 5) else [] for row in range(10)]
    options = {"missing": "impute", "expert_knowledge": ExpertKnowledge(forbidden_edges=[(1, 0)])}
    search = fit(data, targets, n_resamples=200, **options)
    halves = [rows for rows in HALVES if (0 in rows) != (5 in rows)]
    check(search, averaged(search, data, halves, targets, is_allowed=lambda d: (1, 0) not in d))


def test_groups_match_the_average_over_halves_of_each():
    tables = [DISTINCT.loc[rows].reset_index(drop=True) for rows in ([0, 0, 1, 3], [0, 1, 1, 3])]
    search = test_groups.fit(test_groups.stacked(tables), edge_prior=0.3, n_resamples=150)
    marginals = [
        [
            reference.summed_over_gaps(t.loc[list(rows)], "dbeg", whole=t)
            for rows in combinations(range(4), 2)
        ]
        for t in tables
    ]
    each = [
        reference.group_posterior([a, b], 3, 0.3, SLAB)[0]
        for a in marginals[0]
        for b in marginals[1]
    ]
    found = np.array(list(search.edge_stabilities_.values()))
    assert np.abs(found - np.mean(each, axis=0)).max() < 0.04
    assert np.abs(found - np.array(list(search.edge_probs_.values()))).max() > 0.08
