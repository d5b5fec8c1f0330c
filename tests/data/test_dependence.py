"""Pairs whose edge max_family_cells rules out."""

import numpy as np
import pandas as pd
import pytest

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._messages import noting
from pgmpy_dbeg._model.building import build_space

pytestmark = pytest.mark.filterwarnings("ignore:max_family_cells")


def places(n, copying, seed=0, levels=100, skew=0.0):
    rng = np.random.default_rng(seed)
    shares = np.arange(1, levels + 1) ** -skew
    home, other = rng.choice(levels, (2, n), p=shares / shares.sum())
    work = np.where(rng.random(n) < copying, home, other)
    return pd.DataFrame({"home": home, "work": work, "sex": np.arange(n) % 2}).astype("category")


def cautions(table, max_family_cells="auto", **limits):
    with noting() as noted:
        build_space(table, max_family_cells=max_family_cells, **limits)
    return list(map(str, noted))


def test_a_dependent_pair_is_named():
    table = encode(places(600, 0.4))
    [text] = cautions(table)
    assert "6000 cells" in text and "an edge between 'home' and 'work' (" in text
    assert not cautions(table, None)
    banned = table.square(np.array([[0, 0, 0.1], [0, 0, 0.1], [0.1, 0.1, 0]]))
    assert not cautions(table, edge_prior=banned)


@pytest.mark.parametrize("skew", [0.0, 1.0, 2.0])
@pytest.mark.parametrize("n", [100, 2000, 30_000])
def test_independent_pairs_are_not(n, skew):
    for seed in range(5):
        table = encode(places(n, 0, seed, skew=skew))
        assert not cautions(table, 2 * table.levels.max())


def test_a_long_table_is_judged_by_rows_from_all_over():
    data = pd.concat([places(25_000, 0), places(25_000, 0.5)])
    assert cautions(encode(data), 1000)


def test_counts_are_cases_but_survey_weights_are_not():
    data, weights = places(300, 0), np.tile([1, 1, 1, 1, 1, 1, 1, 1, 1, 500], 30)
    assert cautions(encode(data, sample_weight=weights), 1000)
    assert not cautions(encode(data, sample_weight=weights, weight_type="survey"), 1000)


def test_shared_gaps_and_shared_interventions_are_no_dependence():
    data = places(900, 0)
    data.iloc[:300, :2] = np.nan
    assert not cautions(encode(data, missing="impute"), 1000)
    was_set = [["home", "work"]] * 300 + [None] * 600
    assert not cautions(encode(data.fillna(0), interventions=was_set), 1000)
    assert cautions(encode(data.fillna(0)), 1000)


def test_pairs_beyond_those_tested_are_counted():
    data = pd.DataFrame(np.random.default_rng(0).integers(10, size=(200, 40))).assign(
        flag=[0, 1] * 100
    )
    [text] = cautions(encode(data), 50)
    assert "between 280 pairs that were not tested" in text
