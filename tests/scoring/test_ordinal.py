"""The ordinal score: its correlations, its formula, what has an order, and its CPDs' prior."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG

from pgmpy_dbeg import EGScore
from pgmpy_dbeg._scoring.latents import grades, latents_of
from pgmpy_dbeg._scoring.polychoric import polychoric
from pgmpy_dbeg._scoring.thresholds import Scale
from tests import ordinal_reference as reference
from tests.ordinal_reference import measurements, ratings

DATA = ratings()
WORDS = np.array(["never", "rarely", "often", "always"])


def table_of(data, **options):
    return EGScore(data, "ordinal", **options)._table


def latents(data, **options):
    return latents_of(table_of(data, **options))


def assert_same(first, second):
    assert first.size == pytest.approx(second.size, rel=1e-4)
    np.testing.assert_allclose(first.correlations, second.correlations, atol=1e-4)


def test_pairs_match_the_maximum_likelihood():
    data = ratings(3000)
    table = table_of(data)
    codes, counts = zip(*(grades(table, v) for v in range(4)))
    found = polychoric(np.array(codes), np.ones(3000), [Scale.of(c).thresholds for c in counts])
    for u, v in combinations(range(4), 2):
        expected = reference.polychoric(data.iloc[:, u], data.iloc[:, v])
        assert found[u, v] == pytest.approx(expected, abs=0.002)


def test_levels_and_gaps_leave_the_correlations_and_lower_the_size():
    values, data = measurements(40_000), ratings(40_000)
    holed = data.mask(np.random.default_rng(0).random(data.shape) < 0.3)
    found = [latents(values), latents(data), latents(holed, missing="impute")]
    for each in found:
        np.testing.assert_allclose(each.correlations, values.corr(), atol=0.025)
    assert 40_000 > found[0].size > 35_000 > found[1].size > 2 * found[2].size


def test_the_score_matches_the_formula():
    score, found = EGScore(DATA, "ordinal"), latents(DATA)
    for k in range(4):
        for parents in combinations(range(3), k):
            expected = reference.family_score(*found[:2], 3, parents)
            local = score.local_score("d", [DATA.columns[u] for u in parents])
            assert local == pytest.approx(expected)


def test_the_members_of_a_class_score_alike():
    score = pickle.loads(pickle.dumps(EGScore(DATA, "ordinal")))
    chain, fork, collider = (
        score.score(DAG([*map(tuple, arcs.split())]))
        for arcs in ("ac cd db", "ca cd db", "ac dc db")
    )
    assert chain == pytest.approx(fork) and chain > collider + 20


@pytest.mark.parametrize(
    "relabel",
    [
        lambda d: pd.Categorical(WORDS[d], WORDS, ordered=True),
        lambda d: pd.Categorical(-d, [0, -1, -2, -3], ordered=True),
        lambda d: pd.Categorical(d, [2, 0, 3, 1]),
        lambda d: np.array(["-1", "2", "10", "100"])[d],
        lambda d: d**3 / 7,
        lambda d: pd.Timestamp("2020-01-01") + pd.to_timedelta(d, "D"),
        lambda d: pd.cut(d, [-1, 0, 1, 2, 3]),
    ],
    ids=["ordered", "against numbers", "shuffled", "numerals", "floats", "dates", "intervals"],
)
def test_only_the_order_of_levels_counts(relabel):
    assert_same(latents(DATA.assign(d=relabel(DATA["d"]))), latents(DATA))


def test_two_levels_need_no_order_and_declared_states_change_none():
    assert_same(latents(DATA.assign(b=DATA["b"] > 0)), latents(DATA))
    assert_same(latents(DATA.assign(b=np.array(["no", "yes"])[DATA["b"]])), latents(DATA))
    assert_same(latents(DATA, state_names={"d": [3, 9, 0, 2, 1]}), latents(DATA))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_the_alphabet_is_no_order(dtype):
    data = DATA.assign(d=pd.Series(WORDS[DATA["d"]], dtype=dtype))
    with pytest.raises(ValueError, match=r"these have none: 'd'\..*ordered=True"):
        EGScore(data, "ordinal")


@pytest.mark.parametrize("bins", [2, 7, {"a": [-9, 0, 9], "b": 3, "c": 4, "d": "auto"}])
def test_a_measurement_enters_through_its_ranks(bins):
    values = measurements()
    assert_same(latents(values.assign(c=np.exp(values["c"])), bins=bins), latents(values))


@pytest.mark.parametrize("data", [DATA, measurements()], ids=["levels", "measurements"])
def test_counts_are_repeated_rows(data):
    counts = np.arange(len(data)) % 4
    assert_same(latents(data, sample_weight=counts), latents(data.loc[data.index.repeat(counts)]))


def test_survey_weights_have_no_unit_and_cost_rows():
    counts = 1 + 9 * (np.arange(len(DATA)) % 3 == 0)
    small, large = (latents(DATA, sample_weight=counts * k, weight_type="survey") for k in (0.1, 7))
    assert_same(small, large)
    assert small.size / latents(DATA).size == pytest.approx(16 / 34, rel=0.2)


def test_awkward_columns_leave_it_positive_definite():
    rng, odd = np.random.default_rng(0), DATA.index % 2 == 1
    awkward = DATA.assign(copy=DATA["c"], constant=1, even=DATA["a"].mask(odd))
    awkward = awkward.assign(odd=DATA["a"].where(odd), once=DATA.index == 5)
    for data in (awkward, DATA[:2], pd.DataFrame(rng.integers(3, size=(8, 30))), DATA[["a"]]):
        correlations, size, _ = latents(data, missing="impute")
        assert np.linalg.eigvalsh(correlations).min() > 0 and 0 < size <= len(data)
        np.testing.assert_allclose(correlations.diagonal(), 1)


def test_a_rare_column_lowers_the_size_within_a_bound():
    data = pd.DataFrame(np.random.default_rng(0).integers(5, size=(5000, 20)))
    for k in (1, 100):
        assert 0.5 < latents(data.assign(rare=data.index < k)).size / latents(data).size < 0.8


@pytest.mark.filterwarnings("ignore:Missing values count")
def test_refusals():
    with pytest.raises(ValueError, match=r"""gap as a level.*'a'.*"impute" or missing="drop"""):
        EGScore(DATA.assign(a=DATA["a"].mask(DATA.index < 9)), "ordinal")
    with pytest.raises(ValueError, match="cannot honour interventions"):
        EGScore(DATA, "ordinal", interventions=["a", None] * 300)
    with pytest.raises(ValueError, match="does not apply to the ordinal score"):
        EGScore(DATA, "ordinal").asymptotics(["a"])
