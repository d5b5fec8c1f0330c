"""The results that are promised on public data."""

import pandas as pd
import pytest
from pgmpy.base import DAG
from pgmpy.readwrite import BIFReader

from benchmarks import public_data
from pgmpy_dbeg import ConvergenceWarning, EGMCMCSearch, metrics
from pgmpy_dbeg._cli.main import main
from tests.helpers import SHARED, fit, largest_gap, needs_shared

pytestmark = needs_shared


def arcs(name):
    return list(pd.read_csv(SHARED / f"{name}.edges.csv").itertuples(index=False, name=None))


@pytest.fixture
def draw(monkeypatch):
    monkeypatch.setenv("PGMPY_DBEG_DATA", str(SHARED))
    return public_data.sample_network


@pytest.mark.parametrize("name", ["asia", "sachs", "child"])
def test_the_adaptive_prior_finds_the_network(name, draw):
    samples = [draw(name, 5000, seed) for seed in range(3)]
    found = [(truth, fit(data, scoring_method="adaptive").causal_graph_) for data, truth in samples]
    assert sum(metrics.shd(*pair) for pair in found) <= 1.5 * len(found)


@pytest.mark.parametrize("name", ["asia", "child"])
def test_the_papers_prior_warns_where_it_misleads(name, draw):
    with pytest.warns(UserWarning, match="hinges on the paper's prior"):
        fit(draw(name, 5000)[0])


@pytest.mark.filterwarnings("error:The result hinges")
def test_alarm():
    data = pd.read_csv(SHARED / "alarm.csv.gz")
    searches = [fit(data, seed=seed) for seed in range(2)]
    assert all(metrics.shd(DAG(arcs("alarm")), search.causal_graph_) <= 2 for search in searches)
    assert max(largest_gap(a, b.edge_prob_) for a in searches for b in searches) <= 0.05
    graph = fit(data, scoring_method="adaptive").causal_graph_
    assert metrics.shd(DAG(arcs("alarm")), graph) <= 2
    answer = (
        searches[0].posterior_.query("HYP", {"BP": "LOW", "CVP": "HIGH"}, n_draws=200).loc[True]
    )
    rows = data[(data["BP"] == "LOW") & (data["CVP"] == "HIGH")]
    assert answer["mean"] == pytest.approx(rows["HYP"].mean(), abs=0.02)


@pytest.mark.parametrize("party", ["democrat", "republican"])
def test_voting_records(party):
    votes = pd.read_csv(SHARED / "house-votes-84.data", header=None, index_col=0)
    votes = votes[(votes != "?").any(axis=1)].loc[party]
    first, second = (fit(votes, edge_prior=0.05, seed=seed) for seed in range(2))
    assert first.causal_graph_.is_adjacent(5, 8) and second.causal_graph_.is_adjacent(5, 8)
    assert largest_gap(first, second.edge_prob_) <= 0.1


def test_a_slow_run_on_the_votes_finds_the_lesser_mode():
    """It holds an eighth of the mass, and the first batch of searches seldom ends in it."""
    votes = pd.read_csv(SHARED / "house-votes-84.data", header=None, dtype=str)
    for seed in (2, 5):
        search = fit(votes, scoring_method="adaptive", seed=seed)
        assert search.edge_prob_.loc[5, 9] == pytest.approx(0.87, abs=0.07)


@pytest.mark.filterwarnings("ignore:The result hinges")
def test_the_papers_prior_warns_where_its_best_modes_are_too_narrow_to_find():
    """With this seed, the first 128 searches agree on a mode that is 54 nats below the best."""
    data = pd.read_csv(SHARED / "agaricus-lepiota.data", header=None).sample(
        12, axis=1, random_state=0
    )
    with pytest.warns(ConvergenceWarning, match="mode may have been missed"):
        fit(data, seed=8)


def test_sachs():
    data = pd.read_csv(SHARED / "sachs.interventional.txt", sep="\t")
    targets = [data.columns[number - 1] if number else None for number in data.pop("INT")]
    assert len(fit(data, targets).causal_graph_.directed_edges & set(arcs("sachs"))) >= 16


@pytest.mark.filterwarnings("ignore:The result hinges")
def test_sachs_converges_although_few_searches_reach_its_mode():
    data = pd.read_csv(SHARED / "sachs.interventional.txt", sep="\t").drop(columns="INT")
    assert EGMCMCSearch(seed=1, show_progress=False).fit(data).converged_


def test_titanic_is_refused_with_every_culprit():
    with pytest.raises(ValueError, match="do not look categorical") as caught:
        fit(pd.read_csv(SHARED / "titanic_train.csv"))
    columns = pd.read_csv(SHARED / "titanic_train.csv", nrows=0).columns
    culprits = [name for name in columns if repr(name) in str(caught.value)]
    assert culprits == ["PassengerId", "Name", "Age", "Ticket", "Fare", "Cabin"]


def test_titanic_runs_with_bins_and_imputed_gaps():
    data = pd.read_csv(SHARED / "titanic_train.csv")
    data = data.drop(columns=["PassengerId", "Name", "Ticket", "Cabin"])
    search = fit(data, scoring_method="adaptive", bins="auto", missing="impute")
    assert list(search.bin_edges_) == ["Age", "Fare"]
    assert (search.posterior_.predict(data, "Survived") == data["Survived"]).mean() > 0.78


def test_coronary_from_the_command_line(tmp_path):
    assert main([str(SHARED / "coronary.csv"), "--seed", "0", "--out", str(tmp_path)]) == 0
    network = BIFReader(str(tmp_path / "network.bif")).get_model()
    assert network.check_model() and network.states["Pressure"] == ["lt_140", "gt_140"]
