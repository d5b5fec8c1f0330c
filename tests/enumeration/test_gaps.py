"""Imputing, against the sum over all completions."""

import numpy as np
import pytest
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_dbeg._sampling.gaps.imputer import Imputer
from pgmpy_dbeg._sampling.ladder.loop import MOVES
from pgmpy_dbeg._sampling.moves.jumps import new_archive
from pgmpy_dbeg._sampling.run.recorder import no_draws
from tests import reference
from tests.helpers import (
    fit_briefly,
    largest_gap,
    marks,
    restored_runs,
)
from tests.sampling.test_gaps import SMALL, impute

TOLERANCE = 0.02


@pytest.mark.parametrize("prior", ["dbeg", "bdeu", "adaptive"])
def test_probabilities_match_the_sum_over_completions(prior):
    search = impute(SMALL, scoring_method=prior, edge_prior=0.4, tol=0.006)
    ess = search.scoring_method_.equivalent_sample_size
    expected = reference.edge_probabilities(SMALL, prior, 0.4, ess=ess)
    dropped = reference.edge_probabilities(SMALL.dropna(), prior, 0.4, ess=ess)
    assert largest_gap(search, expected) < TOLERANCE < largest_gap(search, dropped)
    top = max(reference.posterior(SMALL, prior, 0.4, ess=ess), key=lambda row: row[2])
    drawn = search.posterior_.map_graph()
    assert search.posterior_.probability(lambda g: marks(g) == marks(drawn)) > top[2] - TOLERANCE


@pytest.mark.parametrize("prior", ["dbeg", "bdeu"])
def test_the_collapsed_move_alone_matches(prior):
    """No other move changes the class."""

    def freeze(walker):
        idle = {"kinds": [MOVES.index("jump")], "archive": new_archive(no_draws(), SMALL.shape[1])}
        walker.refit(walker.proposals.replace(n_local=10**6, **idle), np.zeros(1))
        walker._collapsed_rate = 8

    options = {"missing": "impute", "scoring_method": prior, "edge_prior": 0.4}
    search = fit_briefly(SMALL, n_iter=1, warm_start=True, **options)
    with restored_runs(freeze):
        search.set_params(n_iter=50_000).fit(SMALL)
    ess = search.scoring_method_.equivalent_sample_size
    assert largest_gap(search, reference.edge_probabilities(SMALL, prior, 0.4, ess=ess)) < TOLERANCE


def test_one_fixed_completion_fails(monkeypatch):
    monkeypatch.setattr(Imputer, "redraw", lambda *_: None)
    monkeypatch.setattr(Imputer, "move_collapsed", lambda *_: None)
    search = fit_briefly(SMALL, missing="impute", edge_prior=0.4, n_iter=20_000)
    assert largest_gap(search, reference.edge_probabilities(SMALL, "dbeg", 0.4)) > TOLERANCE
    assert not search.converged_


def test_knowledge_interventions_and_weights_match_together():
    data, weights = SMALL.drop(index=[3, 4]), np.array([1, 2, 1, 3, 0, 1, 2, 1, 1, 1, 2, 1])
    set_in = [[2] if row % 3 == 2 else [] for row in range(len(data))]  # once where it is missing
    knowledge = ExpertKnowledge(forbidden_edges=[(1, 0)])
    options = {"scoring_method": "adaptive", "edge_prior": 0.4, "tol": 0.006}
    search = impute(data, set_in, weights, expert_knowledge=knowledge, **options)
    rows = np.repeat(np.arange(len(data)), weights)
    expected = reference.edge_probabilities(
        data.iloc[rows],
        "adaptive",
        0.4,
        is_allowed=lambda dag: (1, 0) not in dag,
        targets=[frozenset(set_in[row]) for row in rows],
        ess=search.scoring_method_.equivalent_sample_size,
    )
    assert largest_gap(search, expected) < TOLERANCE
