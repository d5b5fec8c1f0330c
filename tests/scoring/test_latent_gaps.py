"""The ordinal score where cells are missing at random."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from pgmpy_dbeg import EGScore
from pgmpy_dbeg._scoring.latent_gaps import estimate_with_gaps
from pgmpy_dbeg._scoring.latents import grades, latents_of
from pgmpy_dbeg._scoring.normal_em import NormalEM
from pgmpy_dbeg._scoring.unmeasured import completed
from tests.helpers import fit, marks

CHAIN = 0.7 ** np.abs(np.subtract.outer(range(3), range(3)))
QUARTILES = [-0.6745, 0, 0.6745]


def chain(n, cuts=QUARTILES):
    """a - b - c, and a number per row to decide its gaps."""
    rng = np.random.default_rng(0)
    values = rng.multivariate_normal(np.zeros(3), CHAIN, n, method="cholesky")
    return pd.DataFrame(np.digitize(values, cuts), columns=[*"abc"]), rng.random(n)


def blank(data, **rows):
    return data.assign(**{name: data[name].mask(where) for name, where in rows.items()})


def latents(data, **options):
    return latents_of(EGScore(data, "ordinal", missing="impute", **options)._table)


def ordinal(data):
    return fit(data, scoring_method="ordinal", missing="impute")


@pytest.fixture(scope="module")
def normal():
    """The rows count so often that the ridge is nothing."""
    rng = np.random.default_rng(0)
    values = rng.multivariate_normal([0.3, 0, -0.2], CHAIN, 120, method="cholesky")
    is_gap = rng.random(values.shape) < 0.2 + 0.4 * (values[:, :1] > 0)
    is_gap[:, 0] = False
    return values, is_gap, NormalEM(values * ~is_gap, is_gap, np.full(120, 1e6))


def test_em_reaches_the_maximum_likelihood(normal):
    values, is_gap, found = normal

    def unpack(x):
        root = np.zeros((3, 3))
        root[np.tril_indices(3)] = x[3:]
        return x[:3], root @ root.T

    def loss(x):
        (mean, covariance), total = unpack(x), 0
        for seen in np.unique(~is_gap, axis=0):
            rows = values[(is_gap != seen).all(axis=1)][:, seen]
            total -= multivariate_normal.logpdf(rows, mean[seen], covariance[seen][:, seen]).sum()
        return total

    mean, covariance = unpack(minimize(loss, [0, 0, 0, 1, 0, 1, 0, 0, 1]).x)
    np.testing.assert_allclose(found.mean, mean, atol=1e-3)
    np.testing.assert_allclose(found.covariance, covariance, atol=1e-3)


def test_each_cell_is_predicted_from_the_others_that_its_row_has(normal):
    values, is_gap, found = normal
    (means, variances), covariance = found.predictions(), found.covariance
    for row, v in np.ndindex(30, 3):
        given = ~is_gap[row] & (np.arange(3) != v)
        slopes = np.linalg.solve(covariance[given][:, given], covariance[given, v])
        mean = found.mean[v] + slopes @ (values[row] - found.mean)[given]
        variance = covariance[v, v] - slopes @ covariance[given, v]
        assert (means[row, v], variances[row, v]) == pytest.approx((mean, variance), abs=1e-5)


def test_the_ridge_of_a_wide_table_leaves_the_correlations_their_size():
    rng = np.random.default_rng(0)
    values = (rng.normal(size=(80, 1)) + rng.normal(size=(80, 60))) / np.sqrt(2)
    is_gap = rng.random(values.shape) < 0.3
    ratios = NormalEM(values * ~is_gap, is_gap, np.ones(80)).covariance / np.cov(values.T, ddof=0)
    assert ratios.mean() == pytest.approx(1, abs=0.04)
    assert ratios.diagonal().mean() == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("cuts", [QUARTILES, [0], np.linspace(-2, 2, 11)], ids=len)
@pytest.mark.parametrize("gapped", ["b", "bc"])
def test_gaps_that_depend_on_another_column_leave_correlations_and_margins(cuts, gapped):
    data, chance = chain(30_000, cuts)
    rows = (data["a"] > len(cuts) // 2) & (chance < 0.8)
    holed = blank(data, **dict.fromkeys(gapped, rows))
    table = EGScore(holed, "ordinal", missing="impute")._table
    np.testing.assert_allclose(latents_of(table).correlations, CHAIN, atol=0.045)
    codes, counts = zip(*(grades(table, v) for v in range(3)))
    margin = estimate_with_gaps(np.array(codes), counts, np.ones(30_000)).counts[1]
    np.testing.assert_allclose(margin / 30_000, np.bincount(data["b"]) / 30_000, atol=0.015)


def test_such_gaps_leave_the_graph_and_the_cpds():
    data, chance = chain(2000)
    search = ordinal(blank(data, b=(data["a"] > 1) & (chance < 0.9)))
    assert {*map(frozenset, marks(search.causal_graph_))} == {frozenset("ab"), frozenset("bc")}
    assert search.edge_prob_.loc["a", "c"] < 0.3 and not search.posterior_.cautions
    assert search.posterior_.query("b")["mean"].tolist() == pytest.approx([0.25] * 4, abs=0.03)


@pytest.mark.parametrize("overlap", [0, 0.01])
def test_a_split_questionnaire_gives_a_caution_and_no_collider(overlap):
    data, chance = chain(2000)
    with pytest.warns(UserWarning, match="Too few rows show these pairs.*: 'a' - 'c'\\. "):
        search = ordinal(blank(data, a=chance < 0.5 - overlap, c=chance >= 0.5))
    assert search.edge_prob_.loc["b", ["a", "c"]].min() > 0.8 > 4 * search.edge_prob_.loc["a", "c"]


def test_a_question_that_follows_one_answer_does_not_measure_that_pair():
    data, _ = chain(2000, [0])
    measured = latents(blank(data, b=data["a"] > 0)).measured
    assert measured[0, 1] < 1e-6 and measured[1, 2] >= 1 <= measured[0, 2]


def test_few_rows_keep_a_clear_departure_and_lose_one_that_may_be_noise():
    n_rows, needed = np.full((3, 3), 1000.0), np.full((3, 3), 1000.0)
    for n, given, expected in [(0, 0.9, 0.49), (10, 0.79, 0.52), (500, 0.19, 0.25)]:
        found = CHAIN.copy()
        n_rows[0, 2], n_rows[2, 0], found[0, 2], found[2, 0] = n, n, given, given
        assert completed(found, n_rows, needed)[0] == pytest.approx([1, 0.7, expected])


def test_a_few_gaps_change_little_and_counts_are_repeated_rows():
    data, chance = chain(1000, [-1, 0.5, 1.2])
    gapped = blank(data, a=chance < 0.003, b=chance > 0.997, c=data.index == 0)
    np.testing.assert_allclose(latents(gapped).correlations, latents(data).correlations, atol=0.015)
    gapped, counts = blank(data, b=chance < 0.3), np.arange(1000) % 3
    weighted, repeated = (
        latents(gapped, sample_weight=counts),
        latents(gapped.loc[data.index.repeat(counts)[::-1]]),
    )
    np.testing.assert_allclose(weighted.correlations, repeated.correlations, atol=1e-6)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_small_table_gives_positive_definite_correlations(seed):
    rng = np.random.default_rng(seed)
    n, q = rng.choice([3, 10, 60, 400]), rng.integers(2, 9)
    values = rng.normal(size=(n, 1)) * rng.choice([0, 1, 100], q) + rng.normal(size=(n, q))
    data = pd.DataFrame(values).rank(pct=True).pow(rng.choice([1, 30], q))
    is_gap = rng.random((n, q)) < rng.choice([0, 0.3, 0.95], q)
    is_gap[:, -1] |= values[:, 0] > 0
    is_gap[0] = False
    found = latents((data * rng.choice([1, 2, 6], q)).round().mask(is_gap))
    assert np.linalg.eigvalsh(found.correlations)[0] > 0 and 0 < found.size <= n
