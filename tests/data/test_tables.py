"""Tables as users have them."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pgmpy.base import DAG
from pgmpy.inference import VariableElimination
from pgmpy.parameter_estimator import DiscreteMLE

from pgmpy_dbeg import EGScore
from tests import reference
from tests.helpers import collider_table, fit, fit_briefly, largest_gap, weak_table

CODES = weak_table(4, 60).rename(columns=dict(enumerate("wxyz")))
DTYPES = {
    "object": lambda c: c.map({0: "no", 1: "yes", 2: "eh"}).astype(object),
    "mixed objects": lambda c: c.map({0: 7, 1: "7", 2: (1, 2)}.get),
    "string": lambda c: c.astype(str).astype("string"),
    "category": lambda c: c.astype(pd.CategoricalDtype([5, 2, 1, 0])),
    "ordered": lambda c: c.astype(pd.CategoricalDtype([2, 0, 1], ordered=True)),
    "bool": lambda c: c.astype(bool) if c.max() == 1 else c,
    "int": lambda c: (10 - 4 * c).astype("int8"),
    "nullable": lambda c: c.astype("boolean" if c.max() == 1 else "Int64"),
    "arrow": lambda c: c.astype(pd.ArrowDtype(pa.int32())),
    "arrow string": lambda c: c.astype(str).astype(pd.ArrowDtype(pa.string())),
    "interval": lambda c: pd.cut(c, [-1, 0.5, 1.5, 3]),
    "float": lambda c: c.astype(float),
    "date": lambda c: pd.Timestamp("2020-01-01") + pd.to_timedelta(c, "D"),
}


@pytest.fixture(scope="module")
def plain():
    return fit(CODES.astype(str))


@pytest.mark.parametrize("kinds", [[kind] * 4 for kind in DTYPES] + [list(DTYPES)[1::3]], ids=str)
def test_dtypes_change_nothing_and_labels_come_back(plain, kinds):
    data = pd.DataFrame({name: DTYPES[kind](CODES[name]) for name, kind in zip(CODES, kinds)})
    before = data.copy()
    search = fit(data)
    assert search.edge_prob_.equals(plain.edge_prob_)
    pd.testing.assert_frame_equal(data, before)
    evidence = {"w": data["w"].tolist()[0]}
    for network in (search.to_bayesian_network(), search.to_bayesian_network(None, DiscreteMLE())):
        for name in data:
            typed = {(type(label), label) for label in data[name].tolist()}
            assert {(type(state), state) for state in network.states[name]} == typed
        answer = VariableElimination(network).query(["x"], evidence, show_progress=False)
        assert answer.values.sum() == pytest.approx(1)
    assert list(search.posterior_.query("x", evidence, n_draws=50).index) == network.states["x"]
    assert search.score(data) == plain.score(CODES.astype(str))


def test_a_numpy_array(plain):
    search = fit(CODES.to_numpy())
    assert largest_gap(search, plain.edge_prob_) == 0
    assert list(search.causal_graph_.nodes) == ["x0", "x1", "x2", "x3"]


@pytest.mark.parametrize(
    "names",
    [
        [3, 10, 2, 0],
        [("a", 1), ("a", 2), ("b", 1), ("b", 2)],
        pd.MultiIndex.from_product([["a", "b"], [1, 2]]),
        [1, "1", ("t", 2), 2.5],
        ["größe", "年齢", "a b", "$x$"],
    ],
    ids=["int", "tuple", "multi-index", "mixed", "non-ascii"],
)
def test_column_names_and_row_index_are_kept(plain, names):
    index = names if isinstance(names, pd.Index) else pd.Index(names, tupleize_cols=False)
    data, names = CODES.set_axis(index, axis=1).set_axis(["same"] * 60), list(names)
    search = fit(data)
    assert largest_gap(search, plain.edge_prob_) == 0
    assert list(search.causal_graph_.nodes) == list(search.feature_names_in_) == names
    assert list(search.edge_prob_.index) == list(search.adjacency_matrix_.columns) == names
    table = search.posterior_.edge_table()
    assert set(table["from"]) | set(table["to"]) == set(names)
    for estimator in (None, DiscreteMLE()):
        network = search.to_bayesian_network(estimator=estimator)
        assert network.check_model() and list(network.nodes) == names
        answer = VariableElimination(network).query([names[2]], {names[0]: 1}, show_progress=False)
        assert answer.variables == [names[2]]
    assert search.posterior_.query(names[2], do={names[0]: 1}, n_draws=50).index.name == names[2]
    assert search.score(data) == plain.score(CODES)
    score = EGScore(data)
    assert score.score(search.causal_graph_) == EGScore(CODES).score(plain.causal_graph_)
    assert score.local_score(names[0], (names[2],)) == EGScore(CODES).local_score("w", ("y",))
    assert len(score.asymptotics(names[2], names[:2])) == 6


def test_the_order_of_rows_and_columns_does_not_matter(plain):
    shuffled = fit(CODES.sample(frac=1, random_state=0)[list("ywzx")], seed=1).edge_prob_
    assert list(shuffled.columns) == list("ywzx")
    assert (shuffled - plain.edge_prob_).abs().max().max() < 0.03


@pytest.fixture
def gapped():
    data = CODES.astype(object)
    data.loc[:2, "w"] = [np.nan, None, pd.NA]
    return data.assign(y=CODES["y"].astype("Int64").mask(CODES.index % 10 == 2))


def test_gaps_are_one_more_level(gapped):
    with pytest.warns(UserWarning, match="'w', 'y'") as caught:
        search = fit(gapped)
        network = search.to_bayesian_network()
    assert len(caught) == 1
    assert largest_gap(search, fit(gapped.astype(object).fillna("gap")).edge_prob_) == 0
    assert network.states["w"] == [0, 1, "missing"] and network.states["x"] == [0, 1, 2]
    ask = search.posterior_.query
    assert ask("x", {"w": np.nan}, n_draws=50).equals(ask("x", {"w": "missing"}, n_draws=50))


def test_the_state_for_gaps_is_not_a_label_in_use():
    with pytest.warns(UserWarning, match="'missing_'"):
        search = fit(pd.DataFrame({"x": ["missing", None, "here"] * 5}))
    assert search.to_bayesian_network().states["x"] == ["here", "missing", "missing_"]


def test_gaps_can_be_dropped_or_refused(gapped):
    with pytest.warns(UserWarning, match="Dropped 8 of 60 rows"):
        search = fit(gapped, missing="drop")
    assert search.edge_prob_.equals(fit(gapped.dropna()).edge_prob_)
    with pytest.raises(ValueError, match="missing values: 'w', 'y'"):
        fit(gapped, missing="error")
    with pytest.raises(ValueError, match="leaves no rows"):
        fit(gapped.assign(z=None), missing="drop")


def test_a_declared_state_counts_even_if_it_never_occurs():
    data = weak_table(2)
    score = EGScore(data, state_names={1: [2, 1, 0, 9]})
    expected = reference.Marginal(data, levels=[2, 4])(frozenset({(0, 1), (1, 0)}))
    assert score.score(DAG([(0, 1)])) == pytest.approx(expected)
    search = fit(data, scoring_method=score)
    with pytest.raises(ValueError, match="outside its state_names: 5"):
        search.to_bayesian_network(data.replace({1: {2: 5}}))
    cpd = search.to_bayesian_network().get_cpds(1)
    assert cpd.state_names[1] == [2, 1, 0, 9] and (cpd.values > 0).all()
    with pytest.raises(ValueError, match="Column 1 has values outside its state_names: 2"):
        EGScore(data, state_names={1: [0, 1]})
    with pytest.raises(ValueError, match="not in the data: 'z'"):
        EGScore(data, state_names={"z": [0, 1]})


@pytest.mark.filterwarnings("ignore:Missing values")
@pytest.mark.parametrize("sampler", ["tempered", "operators"])
def test_constant_and_empty_columns_stay_isolated(sampler):
    search = fit_briefly(CODES.assign(same="k", none=np.nan), edge_prior=0.5, sampler=sampler)
    both = search.edge_prob_ + search.edge_prob_.T
    assert both[["same", "none"]].to_numpy().sum() == 0 < both["w"].sum()
    assert search.to_bayesian_network().check_model()
    assert search.posterior_.query("same", {"w": 0}, n_draws=20)["mean"].tolist() == [1]


@pytest.mark.parametrize("sampler", ["tempered", "operators"])
@pytest.mark.parametrize(
    "data",
    [CODES[["w"]], CODES.head(2), CODES.head(1), pd.DataFrame({"a": [1] * 5, "b": [2] * 5})],
    ids=["one column", "two rows", "one row", "all constant"],
)
def test_degenerate_tables(data, sampler):
    search = fit(data, sampler=sampler)
    assert search.converged_ and list(search.causal_graph_.nodes) == list(data)
    assert search.to_bayesian_network().check_model()
    assert "EGPosterior" in repr(search.posterior_)


@pytest.mark.slow
def test_identical_columns():
    data = pd.DataFrame(dict.fromkeys(range(4), CODES["x"]))
    assert largest_gap(fit(data), reference.edge_probabilities(data)) < 0.03
    many = fit_briefly(pd.DataFrame(dict.fromkeys(range(25), np.arange(3000) % 2)), burn_in=10_000)
    assert many.to_bayesian_network().check_model() and len(many.posterior_.sample_dags(3)) == 3


def test_measurements_and_identifiers_are_refused_together():
    rng = np.random.default_rng(0)
    height = np.tile(rng.normal(size=25), 3)[:60]
    data = CODES.assign(key=range(60), height=height, text=height.astype(str), half=CODES["x"] / 2)
    with pytest.raises(
        ValueError, match="'key' .identifier.*'height' .contin.*'text'.*bins="
    ) as caught:
        fit(data)
    assert "half" not in str(caught.value)
    kept = data.drop(columns=["key", "text"]).astype({"height": "category"})
    assert fit_briefly(kept).n_features_in_ == 6


def test_a_column_that_can_have_no_edge_is_named():
    with pytest.warns(UserWarning, match=r"allows no edge at 'wide' \(15 levels\)\."):
        search = fit(CODES.assign(wide=np.arange(60) % 15), max_family_cells=20)
    assert search.edge_prob_["wide"].sum() == 0


def test_a_thousand_levels():
    zone = np.arange(30_000) % 1000
    search = fit(pd.DataFrame({"zone": zone, "region": zone // 100}))
    assert search.causal_graph_.undirected_edges == {("zone", "region")}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CODES.head(0), "no rows"),
        (CODES.set_axis(list("wwyz"), axis=1), "duplicate column names: 'w'"),
        (CODES.assign(z=[[1, 2]] * 60), "'z' has cells that cannot be labels"),
        (CODES["w"], "must be a DataFrame"),
        ("table.csv", "must be a DataFrame"),
        (np.zeros((3, 2001), int), "2001 columns. The limit is 2000"),
        (pd.DataFrame({"z": pd.Categorical(range(2001))}), r"limit of 2000 levels: 'z' \(2001\)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("use", [fit, EGScore])
def test_what_is_not_a_table_is_refused(data, message, use):
    with pytest.raises((ValueError, TypeError), match=message):
        use(data)


def test_copies_are_named_if_they_have_other_neighbours():
    data = collider_table().assign(one=1, two=2)
    data = data.assign(again=data["c"] == "no", apart=data["e"] == "yes")
    with pytest.warns(UserWarning, match="copies of each other: 'c' and 'again'. The data"):
        assert fit(data, scoring_method="adaptive").converged_
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit(data.drop(columns="again"), scoring_method="adaptive")


@pytest.mark.filterwarnings("ignore:Missing values")
def test_codes_come_back_in_the_fitted_dtypes():
    data = pd.DataFrame(
        {
            "small": np.array([3, 1, 3], np.int8),
            "flag": [True, False, True],
            "grade": pd.Categorical(["b", None, "a"], ["c", "b", "a"], ordered=True),
            "nullable": pd.array([1, None, 2], "Int64"),
            "day": pd.to_datetime(["2020-01-01", None, "2020-01-02"]),
            "text": ["x", "y", None],
            "mixed": [1, "a", (2, 3)],
        }
    )
    table = pickle.loads(pickle.dumps(EGScore(data)))._table
    for v, name in enumerate(data):
        pd.testing.assert_series_equal(table.as_fitted(v, table.codes[v]), data[name])
