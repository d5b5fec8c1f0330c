"""Measurements, and states that have an order."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pgmpy_dbeg import EGScore
from tests.helpers import fit, fit_briefly


def states(values, bins="auto", **options):
    return EGScore(pd.DataFrame({"x": values}), bins=bins, **options).state_names["x"]


def ages(seed):
    rng = np.random.default_rng(seed)
    age = rng.integers(18, 90, 300)
    flags = rng.random((2, 300)) < 0.05 + 0.9 * (age - 18) / 71
    return pd.DataFrame({"age": age, "glasses": flags[0], "pills": flags[1]})


@pytest.mark.parametrize("prior", ["dbeg", "adaptive"])
def test_whole_numbers_get_a_warning_and_binned_the_right_graph(prior):
    with pytest.warns(UserWarning, match=r'measurements: .age. .*bins="auto"'):
        unbinned = fit(ages(0), scoring_method=prior).causal_graph_
    assert frozenset(["glasses", "pills"]) in map(frozenset, unbinned.edges)
    for seed in range(3):
        graph = fit(ages(seed), scoring_method=prior, bins="auto").causal_graph_
        assert set(map(frozenset, graph.edges)) == {
            frozenset(["age", v]) for v in ("glasses", "pills")
        }


def test_the_refusal_names_bins():
    with pytest.raises(ValueError, match=r'continuous.*bins="auto"'):
        states(np.linspace(0, 1, 50), None)


@pytest.mark.parametrize(
    ("values", "bins", "expected"),
    [
        (range(100), 4, ["<25", "25 to 49", "50 to 74", ">=75"]),
        (np.arange(100) / 10, 2, ["<5", ">=5"]),
        ([f"{x / 10}".replace(".", ",") for x in range(100)], 2, ["<5", ">=5"]),
        ([0] * 60 + [x / 4 for x in range(1, 41)], 3, ["0", ">0 to <5", ">=5"]),
        ([0] * 60 + [*range(1, 41)], 3, ["0", "1 to 19", ">=20"]),
        ([0] * 60 + [x / 4 for x in range(-20, 21)], 3, ["<0", "0", ">0"]),
        ([*range(40)] + [100] * 60, 3, ["<20", "20 to 99", "100"]),
        ([1, 1, 1, 2, 2, 3], {"x": 5}, ["1", "2", "3"]),
        ([f"{x:,}" for x in range(0, 2000, 20)], 2, ["<1000", ">=1000"]),
        ([7] * 5, {"x": "auto"}, ["all"]),
        (range(90), {"x": [0, 18, 65, 120]}, ["<18", "18 to 64", ">=65"]),
        (range(90), {"x": [18, 65]}, ["<18", "18 to 64", ">=65"]),
        ([0.5, 9.5], {"x": [-np.inf, 2.5, 5, np.inf]}, ["<2.5", "2.5 to <5", ">=5"]),
        ([*range(12)] * 9, "auto", [*range(12)]),
        (pd.Categorical([*range(30)] * 9), "auto", [*range(30)]),
    ],
)
def test_states_are_readable_and_in_order(values, bins, expected):
    assert states(values, bins) == expected


def test_more_rows_get_more_bins():
    values = np.random.default_rng(0).normal(size=20_000)
    assert [len(states(values[:n])) for n in (30, 300, 3000, 20_000)] == [3, 5, 9, 10]
    assert len(states(values[:30], sample_weight=[10] * 30)) == 5


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(-1e30, 1e30) | st.integers(-3, 3), min_size=1, max_size=60),
    st.integers(2, 9),
)
def test_no_bin_is_empty_and_the_edges_give_the_same_bins(values, n_bins):
    data = pd.DataFrame({"x": np.array(values, float)})
    table = EGScore(data, bins={"x": n_bins})._table
    assert table.level_counts[0].all() and len({*table.states[0]}) == table.levels[0] <= n_bins
    assert (np.diff(table.codes[0, np.argsort(data["x"])].astype(int)) >= 0).all()
    assert EGScore(data, bins=table.bin_edges())._table.same_as(table)


def test_evidence_and_new_rows_take_raw_values():
    data = ages(0)
    before, search = data.copy(), fit(data, bins={"age": [18, 40, 65, 90]})
    search = pickle.loads(pickle.dumps(search))
    assert data.equals(before)
    assert search.bin_edges_["age"].tolist() == [-np.inf, 40, 65, np.inf]
    for raw, label in [(3, "<40"), (39.9, "<40"), (40, "40 to 64"), (120, ">=65")]:
        answers = (search.posterior_.query("pills", {"age": x}, n_draws=50) for x in (raw, label))
        pd.testing.assert_frame_equal(*answers)
    network = search.to_bayesian_network(data.assign(age=data["age"] + 100))
    assert network.states["age"] == ["<40", "40 to 64", ">=65"]
    assert network.get_state_probability({"age": ">=65"}) > 0.95


@pytest.mark.filterwarnings("ignore:Missing values")
@pytest.mark.slow
def test_gaps_in_a_measurement():
    data = ages(0).assign(age=lambda d: d["age"].mask(d.index < 30))
    search = fit_briefly(data, bins={"age": [50]})
    assert search.to_bayesian_network(data).states["age"] == ["<50", ">=50", "missing"]
    answers = (search.posterior_.query("pills", {"age": x}, n_draws=50) for x in (None, "missing"))
    pd.testing.assert_frame_equal(*answers)
    imputed = fit_briefly(data, bins={"age": [50]}, missing="impute")
    assert imputed.to_bayesian_network(data).states["age"] == ["<50", ">=50"]


def test_an_ordered_category_keeps_its_order():
    order = ["low", "mid", "high"]
    data = pd.DataFrame({"x": pd.Categorical(order[::-1] * 9, order, ordered=True), "y": 0})
    assert fit_briefly(data).to_bayesian_network().states["x"] == order
    assert states(pd.Categorical(order, order), None) == sorted(order)


@pytest.mark.parametrize(
    ("values", "bins", "message"),
    [
        (range(30), 1, "at least 2"),
        (range(30), "many", "at least 2"),
        (range(30), [0, 10], "edges per column"),
        (range(30), {"y": 3}, "bins names variables that are not in the data"),
        (range(30), {"x": [3, 1]}, "rising order"),
        (["a", "b"], {"x": 2}, "has no numbers"),
        ([*map(str, range(30)), "?"], "auto", r"not numbers: '\?'"),
    ],
)
def test_bad_bins_are_refused(values, bins, message):
    with pytest.raises((ValueError, TypeError), match=message):
        states(values, bins)
