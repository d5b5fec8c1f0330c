"""polars and Arrow tables keep their labels."""

from datetime import date, datetime, timezone

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._data.frames import as_frame

COLUMNS = {
    "day": [date(2024, 1, 31), date(2024, 2, 1), None],
    "moment": [datetime(2024, 1, 31, hour, tzinfo=timezone.utc) for hour in (8, 9, 9)],
    "flag": [False, True, True],
    "gapped flag": [False, True, None],
    "count": [1, 2, 2],
    "gapped count": [1, 2**60 + 1, None],
    "share": [0.5, 1.5, None],
    "word": ["NA", "yes", None],
}


@pytest.mark.filterwarnings("ignore:Missing values")
@pytest.mark.parametrize("make", [pl.DataFrame, pa.table, pa.record_batch])
def test_labels_are_as_written(make):
    table = encode(make(COLUMNS))
    assert list(table.names) == list(COLUMNS)
    for states, values in zip(table.states, COLUMNS.values()):
        expected = [*values[:2], *["missing"] * (None in values)]
        # pandas 2 gives a datetime back as its own subclass, which is equal and hashes the same.
        types = [datetime if type(state) is pd.Timestamp else type(state) for state in states]
        assert states == expected and types == list(map(type, expected))


def test_categories_keep_their_order():
    order, cells = ["low", "mid", "high"], ["high", None, "low"]
    ranked = pd.Series(pd.Categorical(cells, order, ordered=True), name="x")
    for table in (pl.DataFrame({"x": cells}, {"x": pl.Enum(order)}), pa.table(ranked.to_frame())):
        column = as_frame(table)["x"]
        assert column.cat.ordered and list(column.cat.categories) == order
        assert column.cat.codes.tolist() == [2, -1, 0]


def test_a_categorical_column_may_have_many_labels():
    names = [f"id{i}" for i in range(30)]
    for table in (
        pl.DataFrame({"x": names}, {"x": pl.Categorical}),
        pa.table({"x": pa.array(names).dictionary_encode()}),
    ):
        assert sorted(encode(table).states[0]) == sorted(names)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pl.LazyFrame({"x": [1]}), "Collect its rows"),
        (pl.DataFrame({"x": [[1], [2]]}), "cannot be labels"),
        (pl.DataFrame(schema={"x": pl.Int8}), "no rows"),
        (pa.table([[1], [2]], names=["x", "x"]), "'x'"),
    ],
)
def test_an_unusable_table_is_refused(table, message):
    with pytest.raises((TypeError, ValueError), match=message):
        encode(table)
