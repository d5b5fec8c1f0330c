"""The order of a column's states."""

import pickle

import numpy as np
import pandas as pd
import pytest

from pgmpy_dbeg import EGScore, read_table
from pgmpy_dbeg._data.encoding import encode
from tests.helpers import fit


@pytest.mark.parametrize(
    "states",
    [
        ["-2", "-1", "0", "1", "2", "10"],
        ["-0,5", "0,25", "2", "10,5"],
        ["2", "1e1", "1,000.5"],
        ["01", "1", "2", "10", "-", "NA", "refused"],
        ["0", "1-2", "3", "4 to 9", "10+"],
        ["<5", "5-9", "10-14", "15", ">15"],
        ["8:30", "10:00", "later"],
        ["2023-12-31", "2024-01-02", "2024-01-10"],
        ["B", "a", "a10", "a2"],
    ],
)
def test_text_is_sorted_by_the_value_that_it_stands_for(states):
    for dtype in (object, "category"):
        assert encode(pd.DataFrame({"x": states[::-1]}, dtype=dtype)).states == [states]


def test_numbers_from_a_file_give_the_answers_of_numbers(tmp_path):
    rng = np.random.default_rng(0)
    x = rng.integers(-2, 3, 300)
    numbers = pd.DataFrame({"x": x, "y": np.where(x + rng.normal(size=300) > 0, 10, 2)})
    numbers.to_csv(tmp_path / "table.csv", index=False)
    text = read_table(tmp_path / "table.csv", keep="y")
    assert text["y"].cat.categories.tolist() == ["2", "10"]
    ours, theirs = (fit(each).posterior_.effect("x", "y") for each in (text, numbers))
    assert ours.index.tolist() == [tuple(map(str, each)) for each in theirs.index]
    np.testing.assert_allclose(ours, theirs)


def test_a_pickle_keeps_the_order_that_it_has():
    states = {"x": ["1", "10", "2"]}
    score = EGScore(pd.DataFrame(states), state_names=states)
    assert pickle.loads(pickle.dumps(score)).state_names == states
