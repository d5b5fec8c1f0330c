"""Pickles from released versions still open."""

import gzip
import pickle
from pathlib import Path

import pytest

from tests import reference
from tests.helpers import fit, largest_gap, weak_table


def test_format_1_opens_whole():
    """It holds a short fit with an EGScore, the fitted table, and the score of the estimate."""
    stored = (Path(__file__).parent / "data" / "format-1.pkl.gz").read_bytes()
    search, data, value = pickle.loads(gzip.decompress(stored))
    assert search.posterior_.edge_probabilities().equals(search.edge_prob_)
    assert search.scoring_method.score(search.causal_graph_) == pytest.approx(value)
    assert search.to_bayesian_network().check_model()
    assert search.posterior_.query(0, n_draws=20)["mean"].sum() == pytest.approx(1)
    search.set_params(warm_start=True, n_iter=30_000).fit(data)
    assert search.posterior_.diagnostics.n_iter == 30_100
    assert largest_gap(search, reference.edge_probabilities(data)) < 0.02


def test_a_newer_format_is_refused(monkeypatch):
    search = fit(weak_table(2))
    with monkeypatch.context() as patch:
        patch.setattr("pgmpy_dbeg._stored.FORMAT", 99)
        stored = pickle.dumps(search)
    with pytest.raises(ValueError, match="format 99.*Upgrade"):
        pickle.loads(stored)
