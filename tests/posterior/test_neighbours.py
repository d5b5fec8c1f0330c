"""The caution about rows that resemble the row before them."""

import numpy as np
import pandas as pd
import pytest

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._posterior.neighbours import alike_columns
from tests.helpers import fit_briefly, skewed_table, weak_table

CLEAN = weak_table(6, 1500, copying=0.6)


def sticky(n, q=3):
    flips = np.random.default_rng(0).random((n, q)) < 0.2
    return pd.DataFrame(flips.cumsum(axis=0) % 2)


def test_a_time_series_is_pointed_to_the_dynamic_search():
    with pytest.warns(UserWarning, match="in 0, 1, 2. The rows may be sorted, repeated or a time"):
        posterior = fit_briefly(sticky(300), n_jobs=1).posterior_
    assert "EGDynamicSearch" in posterior.cautions[-1]


def test_repeated_rows_and_long_series_are_found():
    assert len(alike_columns(encode(CLEAN.loc[CLEAN.index.repeat(2)]))) == 6
    gapped = sticky(50_000).mask(np.random.default_rng(1).random((50_000, 3)) < 0.1)
    assert alike_columns(encode(gapped, missing="impute")) == [0, 1, 2]


@pytest.mark.parametrize("n", [10, 40, 200, 2000])
def test_independent_rows_are_not(n):
    assert not any(alike_columns(encode(skewed_table(3, n, seed))) for seed in range(30))


def test_harmless_orders_are_not():
    for keys in ([2], [3, 0], list(CLEAN)):
        assert not alike_columns(encode(CLEAN.sort_values(keys)))
    experiment, was_set = CLEAN.copy(), [[0, 1, 2]] * 750 + [None] * 750
    experiment.iloc[:750, :3] = 0
    assert alike_columns(encode(experiment))
    assert not alike_columns(encode(experiment, interventions=was_set))
    clustered = CLEAN.assign(town=np.arange(1500) // 50 % 5, size=np.arange(1500) // 50 % 3)
    assert not alike_columns(encode(clustered))
