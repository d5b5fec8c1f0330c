"""The mixed score's term, against plain references."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from pgmpy_dbeg import EGScore
from tests.helpers import weak_table
from tests.mixed_reference import Logit, additive_term, mixed_term, table_term


def counted(cells, ordered=True):
    """The score of a table of counts. Its columns are 0, 1, ..., and the last is the child."""
    cells = np.array(cells)
    rows = pd.DataFrame(np.argwhere(cells >= 0))
    states = {
        v: list(range(size)) if ordered else list("abc")[:size]
        for v, size in enumerate(cells.shape)
    }
    rows = rows.apply(lambda column: np.array(states[column.name])[column])
    return EGScore(rows, "mixed", state_names=states, sample_weight=cells.ravel())


# Laplace's method takes the posterior for normal, which it is not where a cell is empty.
@pytest.mark.parametrize(
    ("cells", "ordered", "error"),
    [
        ([[30, 10], [15, 25]], True, 0.02),
        ([[20, 5], [12, 11], [4, 18]], True, 0.05),
        ([[20, 5], [4, 18], [12, 11]], False, 0.05),
        ([[[20, 4], [11, 12]], [[9, 10], [3, 21]]], True, 0.05),
        ([[60, 40], [35, 65], [1, 0]], False, 0.4),  # a rare level of the parent
        ([[150, 1], [140, 2]], True, 0.15),  # of the child
        ([[30, 10], [15, 25], [0, 0]], False, 0.05),  # a level that never occurs
        ([[25, 0], [0, 25]], True, 0.15),  # perfect separation
        ([[[20, 0], [9, 8]], [[7, 9], [0, 20]]], True, 0.15),
    ],
)
def test_the_logit_matches_numerical_integration(cells, ordered, error):
    score = counted(cells, ordered)
    *parents, child = score.variables
    term, table = score.local_score(child, parents), table_term(score._table, child, parents)
    found = term + np.log(2 - np.exp(table - term))
    exact = additive_term(score._table, child, parents, Logit.integral)
    assert found == pytest.approx(exact, abs=error)
    assert found == pytest.approx(additive_term(score._table, child, parents), abs=0.05)


def survey(n, seed=0):
    """Ten causes of all kinds, of a grade and of a choice."""
    rng = np.random.default_rng(seed)
    causes = rng.integers([2, 3, 4, 2, 3, 2, 5, 2, 3, 2], size=(n, 10))
    latent = (causes - causes.mean(axis=0)) @ rng.normal(0, 0.5, 10) + rng.logistic(size=n)
    frame = pd.DataFrame(causes)
    frame[[1, 2]] = np.array(list("pqrs"))[causes[:, 1:3]]
    frame[10] = np.digitize(latent, [-2, -1, 0, 2])
    frame[11] = np.where(rng.random(n) < expit(latent), "x", rng.choice(list("yzw"), n))
    return frame


@pytest.mark.parametrize("child", [10, 11, 0])
@pytest.mark.parametrize("kind", ["plain", "counts", "survey", "set"])
def test_the_term_matches_a_plain_laplace_approximation(child, kind):
    data, rng = survey(700), np.random.default_rng(1)
    options = {
        "plain": {},
        "counts": {"sample_weight": rng.integers(1, 9, 700)},
        "survey": {"sample_weight": rng.gamma(3, size=700), "weight_type": "survey"},
        "set": {"interventions": [child if high else None for high in data[6] > 2]},
    }
    score = EGScore(data, "mixed", **options[kind])
    for parents in ([], [1], [2, 6, 8], [v for v in range(12) if v != child]):
        expected = mixed_term(score._table, child, parents)
        assert score.local_score(child, parents) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("seed", [16, 125])
def test_strong_parents_of_a_very_rare_level_do_not_derail_the_fit(seed):
    """With these seeds, an unbounded step gave terms above 10¹¹."""
    rng = np.random.default_rng(seed)
    columns = [y := rng.choice(4, 3000, p=[0.83, 0.12, 0.048, 0.002])]
    for _ in range(6):
        is_noise = rng.random(3000) < rng.uniform(0.1, 0.9)
        noise = rng.choice(4, 3000, p=[0.9, 0.07, 0.025, 0.005])
        columns.append(np.where(is_noise, noise, y * (rng.random(3000) < 0.7)))
    data, parents = pd.DataFrame(np.array([*"abcd"])[np.transpose(columns)]), [*range(1, 7)]
    score = EGScore(data, "mixed")
    expected = mixed_term(score._table, 0, parents)
    assert score.local_score(0, parents) == pytest.approx(expected, abs=0.1)


def test_a_term_depends_on_nothing_that_was_computed_before():
    first, second = (EGScore(survey(300), "mixed") for _ in range(2))
    families = [(10, range(9)), (11, [2, 10]), (0, [1]), (2, [*range(3, 12)])]
    forward = [first.local_score(*family) for family in families]
    assert forward == [second.local_score(*family) for family in families[::-1]][::-1]


def test_huge_counts_keep_their_precision():
    score = counted(np.array([[30, 10], [15, 25]]) * 10**8)
    assert score.local_score(1, [0]) == pytest.approx(mixed_term(score._table, 1, [0]), abs=0.03)


def test_a_family_with_too_many_coefficients_is_a_table_or_nothing():
    labels = np.random.default_rng(0).integers(30, size=(2000, 2))
    data = pd.DataFrame(np.char.add("level ", labels.astype(str)))
    expected = EGScore(data, "adaptive").local_score(0, [1]) - np.log(2)
    assert EGScore(data, "mixed").local_score(0, [1]) == pytest.approx(expected)


def test_a_child_that_is_always_set_scores_nothing():
    score = EGScore(weak_table(3), "mixed", interventions=[1] * 40)
    assert score.local_score(1, [0, 2]) == pytest.approx(0, abs=1e-9)
