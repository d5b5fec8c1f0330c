"""What a pickle holds, and that those of released versions still open."""

import copy
import gzip
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_dbeg import EGGroupSearch, EGMCMCSearch, EGScore
from tests import reference
from tests.helpers import FIXTURES, fit, fit_briefly, largest_gap, same_draws, weak_table

pytestmark = [
    pytest.mark.filterwarnings("ignore:The chains have not converged"),
    pytest.mark.filterwarnings("ignore:Missing values"),
    pytest.mark.filterwarnings("error:warm_start"),
]


def fixture(name):
    return pickle.loads(gzip.decompress((FIXTURES / name).read_bytes()))


def round_trip(item):
    return pickle.loads(pickle.dumps(item))


CASES, OTHERS = fixture("format-1-cases.pkl.gz")


def assert_within_error(answer, stored):
    """The stored answer had 50 draws. The bounds are four of its standard errors."""
    spread = (answer["upper"] - answer["lower"]).to_numpy()[:, None] / 4
    errors = np.abs(answer.to_numpy() - np.reshape(stored, answer.shape)) / spread
    assert (errors < 4 * np.array([1, 2.7, 2.7]) / np.sqrt(50)).all()


def test_format_1_opens_whole():
    """It holds a short fit with an EGScore, the fitted table, and the score of the estimate."""
    search, data, value = fixture("format-1.pkl.gz")
    assert search.posterior_.edge_probabilities().equals(search.edge_prob_)
    assert search.scoring_method.score(search.causal_graph_) == pytest.approx(value)
    assert search.to_bayesian_network().check_model()
    assert search.posterior_.query(0, n_draws=20)["mean"].sum() == pytest.approx(1)
    search.set_params(warm_start=True, n_iter=30_000).fit(data)
    assert search.posterior_.diagnostics.n_iter == 30_100
    assert largest_gap(search, reference.edge_probabilities(data)) < 0.02


@pytest.mark.parametrize("stored_again", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_format_1_gives_the_answers_that_it_gave(name, stored_again):
    search, facts = pickle.loads(CASES[name]["search"]), CASES[name]["facts"]
    search = round_trip(search) if stored_again else search
    posterior = search.posterior_
    found = {
        "edge_prob": posterior.edge_probabilities().to_numpy(),
        "edges": sorted(search.causal_graph_.edges()),
        "map": sorted(posterior.map_graph().edges()),
        "top": [(sorted(graph.edges()), share) for graph, share in posterior.top_graphs(3)],
        "dags": [sorted(dag.edges()) for dag in posterior.sample_dags(3, seed=0)],
        "diagnostics": {key: getattr(posterior.diagnostics, key) for key in facts["diagnostics"]}
        | {"edges": posterior.diagnostics.edges.to_dict("list")},
    }
    np.testing.assert_equal(found, {key: facts[key] for key in found})
    assert_within_error(posterior.query(1), facts["query"])
    for cpd in search.to_bayesian_network().cpds:
        assert cpd.values == pytest.approx(facts["cpds"][cpd.variable])
    assert "EGPosterior over 4 variables" in repr(posterior)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_format_1_goes_on_with_its_draws(name):
    case = CASES[name]
    search, data = pickle.loads(case["search"]), pd.DataFrame(case["data"])
    before, n_iter = (
        search.posterior_._traces()["log_marginal"],
        case["facts"]["diagnostics"]["n_iter"],
    )
    search.set_params(warm_start=True, n_iter=500, max_time=None)
    posterior = search.fit(data, interventions=case["interventions"]).posterior_
    assert posterior.diagnostics.n_iter == n_iter + 500
    assert (posterior._traces()["log_marginal"][:, :n_iter] == before[:, :n_iter]).all()
    search.set_params(n_iter=40_000).fit(data, interventions=case["interventions"])
    afresh = copy.copy(search).set_params(warm_start=False)
    assert (
        largest_gap(search, afresh.fit(data, interventions=case["interventions"]).edge_prob_) < 0.04
    )


def test_the_other_objects_of_format_1():
    posterior, diagnostics, unfitted, score = (
        round_trip(pickle.loads(OTHERS[name]))
        for name in ("posterior", "diagnostics", "unfitted", "score")
    )
    assert (posterior.edge_probabilities() == CASES["tempered"]["facts"]["edge_prob"]).all(
        axis=None
    )
    assert type(diagnostics) is type(posterior.diagnostics) and diagnostics.n_iter == 300
    assert unfitted.get_params() == EGMCMCSearch(max_edges=3, tol=0.05).get_params()
    assert unfitted.get_metadata_routing().fit.requests["interventions"] is True
    assert score.local_score(0, [1, 2]) == pytest.approx(OTHERS["local_score"])
    assert (score.prior, score.state_names[0], len(score.data)) == ("bdeu", [0, 1, 2], 60)


def assert_same_answers(search, stored):
    """The numbers depend on every stored part."""
    if isinstance(search, EGGroupSearch):
        posterior, network = search.posteriors_["b"], search.to_bayesian_network("b")
        more = [search.relatedness_, search.differences("a", "c").iloc[:, 2:]]
    else:
        posterior, network, more = search.posterior_, search.to_bayesian_network(), []
    edges, query = posterior.edge_probabilities(), posterior.query("1", {"x": 1.5})
    parts = [edges, search.bin_edges_["x"], *more, *(cpd.values for cpd in network.cpds)]
    drawn = slice(edges.size, edges.size + query.size)
    assert_within_error(query, stored[drawn])
    exact = np.concatenate([np.ravel(part) for part in parts])
    assert exact == pytest.approx(np.delete(stored, drawn))


@pytest.mark.parametrize("name", ["level", "impute", "groups"])
def test_format_2_gives_the_answers_that_it_gave_and_goes_on(name):
    data, cases, score, value = fixture("format-2.pkl.gz")
    search = pickle.loads(cases[name]["search"])
    assert_same_answers(search, cases[name]["answers"])
    search.set_params(warm_start=True).fit(pd.DataFrame(data), **cases[name]["given"])
    posterior = search.posteriors_["a"] if name == "groups" else search.posterior_
    assert posterior.diagnostics.n_iter == 512
    assert pickle.loads(score).local_score("x3", ["x0"]) == pytest.approx(value)


def exact_answers(fitted):
    """They depend on the draws, the halves and the table."""
    search = getattr(fitted, "estimator_", fitted)
    posterior = search.posterior_
    tables = [search.edge_prob_, posterior.resampled.edge_probabilities()]
    tables += [posterior.edge_table(strength=True)["strength"].fillna(0)]
    return np.concatenate([np.ravel(table) for table in tables]), posterior.cautions


@pytest.mark.parametrize("name", ["survey", "ordinal", "classifier", "dynamic"])
def test_format_3_gives_the_answers_that_it_gave(name):
    stored, numbers, n_cautions = fixture("format-3.pkl.gz")[name]
    found, cautions = exact_answers(pickle.loads(stored))
    assert found == pytest.approx(numbers) and len(cautions) == n_cautions


@pytest.mark.parametrize("name", ["ordinal", "adaptive with gaps"])
def test_format_3_goes_on_with_its_draws(name):
    stored, data = fixture("format-3-cases.pkl.gz")[name]
    search = pickle.loads(stored).set_params(warm_start=True).fit(pd.DataFrame(data))
    assert search.posterior_.diagnostics.n_iter == 256


def test_draws_under_a_score_that_was_since_corrected_are_not_kept():
    stored, data = fixture("format-3-cases.pkl.gz")["ordinal with gaps"]
    search = round_trip(pickle.loads(stored)).set_params(warm_start=True)
    with pytest.warns(UserWarning, match="warm_start: this version's score differs"):
        search.fit(pd.DataFrame(data))
    assert search.posterior_.diagnostics.n_iter == 128


def test_the_notes_of_format_3_keep_their_words_and_part_with_their_advice():
    stored, cautions = fixture("format-3-cases.pkl.gz")["notes"]
    posterior = round_trip(pickle.loads(stored))
    assert cautions[-1] in posterior.cautions
    assert "edges that are not there.</li>" in posterior.to_html()


@pytest.mark.parametrize("name", ["adaptive", "mixed"])
def test_format_4_gives_the_answers_that_it_gave(name):
    stored, numbers, values, effect = fixture("format-4.pkl.gz")[name]
    search = pickle.loads(stored)
    assert exact_answers(search)[0] == pytest.approx(numbers)
    found = search.posterior_.adjusted_effect("a", "x", scale="mean")
    assert found["crude"].to_numpy() == pytest.approx(effect)
    filled = search.posterior_.fill(pd.DataFrame({"x": [None] * 20}), 1, seed=0)[0]["x"]
    assert 3 < filled.nunique() and set(filled) <= set(values)


def test_bins_from_before_format_4_fill_gaps_from_the_given_rows():
    search = pickle.loads(fixture("format-2.pkl.gz")[1]["level"]["search"])
    values = search.bin_edges_["x"][1:-1] + 0.001
    rows = pd.DataFrame({"x": [*values, values[0] - 9, *[None] * 40]})
    for each in (search, round_trip(search)):
        assert set(each.posterior_.fill(rows, 1, seed=0)[0]["x"]) == set(rows["x"].dropna())


@pytest.mark.parametrize(
    "values",
    [
        pd.Series(np.arange(60) / 7, dtype="float32"),
        pd.Series(np.arange(60) / 7, dtype="float16"),
        pd.Series(range(60), dtype="Int64"),
        pd.Series([f"{i},5" for i in range(60)]),
        pd.Series(pd.date_range("2020-01-01", periods=60, tz="Europe/Paris")),
    ],
    ids=lambda values: str(values.dtype),
)
def test_a_binned_columns_values_come_back_as_they_were(values):
    data = pd.DataFrame({"x": values, "y": np.arange(60) % 2})
    posterior, rows = fit_briefly(data, bins=3).posterior_, data.assign(x=values.where(data.y == 0))
    [before], [after] = (each.fill(rows, 1, seed=0) for each in (posterior, round_trip(posterior)))
    pd.testing.assert_frame_equal(before, after)
    assert set(after["x"]) <= set(values) and after["x"].nunique() > 30


def test_a_table_of_edge_priors_comes_back_as_it_was():
    chances = pd.DataFrame([[0, 0.1], [0.1, np.nan]], ["b", "a"], pd.Index(["b", "a"], name="v"))
    pd.testing.assert_frame_equal(round_trip(EGMCMCSearch(edge_prior=chances)).edge_prior, chances)


def stored_objects():
    data = weak_table(4).rename(columns=str)
    knowledge = ExpertKnowledge(forbidden_edges=[("0", "1")])
    search = fit_briefly(data, expert_knowledge=knowledge)
    search.posterior_.top_graphs()  # It fills caches.
    return [search, search.posterior_, search.posterior_.diagnostics, EGScore(data.to_numpy())]


def test_a_warm_start_keeps_the_order_of_states_that_it_had():
    """Format 1 sorted an ordered category's states as text."""
    order = ["low", "mid", "high"]
    data = weak_table(2).replace({1: dict(enumerate(order))})
    search = fit_briefly(data, warm_start=True)
    search.fit(data.astype({1: pd.CategoricalDtype(order, ordered=True)}))
    assert search.posterior_.diagnostics.n_iter == 4000


def test_a_pickle_names_only_public_classes_and_no_pandas_of_ours():
    others = [pickle.loads(stored) for stored, *_ in fixture("format-3.pkl.gz").values()]
    for item in stored_objects() + others:
        stored, modules = pickle.dumps(item), set()

        class Spy(pickle.Unpickler):
            def find_class(self, module, name, modules=modules):
                modules.add(module)
                return super().find_class(module, name)

        assert type(Spy(io.BytesIO(stored)).load()) is type(item)
        foreign = {module for module in modules if not module.startswith("numpy")}
        assert foreign <= {"builtins", "pgmpy_dbeg", "pgmpy.causal_discovery.ExpertKnowledge"}
        assert b"pgmpy_dbeg._" not in stored and b"pandas" not in stored


def test_the_format_number_is_checked_first():
    for item in stored_objects():
        state, blank = item.__getstate__(), object.__new__(type(item))
        with pytest.raises(ValueError, match="format 99.*Upgrade"):
            blank.__setstate__({"_format": 99, "a new part": 1})
        for name in state:
            with pytest.raises(ValueError, match="damaged: it lacks"):
                blank.__setstate__({key: state[key] for key in state if key != name})


@pytest.mark.parametrize(
    "columns",
    [
        pd.RangeIndex(3, name="item"),
        pd.Index(["a", 1, ("b", 2)], tupleize_cols=False),
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["x", "y"]),
        pd.CategoricalIndex(list("abc"), categories=list("dcba"), ordered=True),
        pd.date_range("2020-01-01", periods=3, tz="UTC")._with_freq(None),
    ],
    ids=lambda columns: type(columns).__name__,
)
def test_columns_come_back_as_they_were(columns):
    search = fit_briefly(weak_table(3).set_axis(columns, axis=1))
    restored = round_trip(search)
    pd.testing.assert_frame_equal(restored.edge_prob_, search.edge_prob_)
    assert restored.causal_graph_ == search.causal_graph_


def test_what_the_user_has_changed_is_kept():
    search = fit_briefly(weak_table(3))
    search.note = search.posterior_.note = "mine"
    search.causal_graph_.add_node("added")
    restored = round_trip(search)
    assert restored.note == restored.posterior_.note == "mine" and "added" in restored.causal_graph_


@pytest.mark.parametrize("sampler", ["tempered", "operators"])
def test_another_versions_tuning_is_made_again_and_the_draws_stay(sampler, monkeypatch):
    data = weak_table(4, 30, seed=4, copying=0.25)
    search = fit(data, n_iter=1000, warm_start=True, sampler=sampler)
    before, state = search.posterior_, search.__getstate__()
    state["fit"]["run"]["tuning"] = b"what another version wrote"
    monkeypatch.setattr("pgmpy_dbeg.__version__", "99")
    restored = object.__new__(EGMCMCSearch)
    restored.__setstate__(state)
    after = restored.fit(data).posterior_
    assert after.diagnostics.n_iter == 2000
    assert after.diagnostics.burn_in == before.diagnostics.burn_in
    assert (after._traces()["n_edges"][:, :1000] == before._traces()["n_edges"]).all()
    assert same_draws(round_trip(restored).fit(data), restored.fit(data))
