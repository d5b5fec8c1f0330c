"""polars and Arrow tables keep their labels."""

from datetime import date, datetime, timezone

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._data.tables import Given, read_tables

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
        (pa.table({"x": pa.array([1, 10**8], pa.date32())}), "'x' has .* beyond the year 9999"),
        (
            pa.table({"x": pa.array([10**8], pa.date32())}).to_pandas(types_mapper=pd.ArrowDtype),
            "9999",
        ),
        (pl.DataFrame({"x": [1, 10**7]}).cast(pl.Date), "'x' has .* beyond the year 9999"),
        (pl.DataFrame(schema={"x": pl.Int8}), "no rows"),
        (pa.table([[1], [2]], names=["x", "x"]), "'x'"),
    ],
)
def test_an_unusable_table_is_refused(table, message):
    with pytest.raises((TypeError, ValueError), match=message):
        encode(table)


def arrow_backed(table):
    return table.to_pandas(types_mapper=pd.ArrowDtype)


def tables(X, **arguments):
    return read_tables(Given(X, **arguments), None, {})


SHUFFLED = pd.DataFrame({"x0": [0, 0, 1, 1], "x1": [0, 1, 0, 1]}, [0, 3, 2, 1])


@pytest.mark.parametrize(
    "make", [pd.DataFrame, np.asarray, lambda X: X.values.tolist(), pa.table, pl.from_pandas]
)
def test_rows_without_labels_match_by_position(make):
    whole, by_group = tables(
        make(SHUFFLED),
        sample_weight=pd.Series([40, 10, 20, 30], SHUFFLED.index),
        interventions=pd.Series([None, "x1", None, None], SHUFFLED.index),
        groups=pd.Series(list("aabb"), SHUFFLED.index),
    )
    assert whole.names == ["x0", "x1"]
    assert whole.was_set[whole.group[1]].tolist() == [False, True, False, False]
    assert [table.weights.tolist() for table in by_group.values()] == [[40, 10], [20, 30]]


def test_a_frame_that_we_numbered_has_labels_once_it_is_shuffled():
    frame = as_frame(SHUFFLED.to_numpy()).iloc[[1, 0, 3, 2]]
    weights = pd.Series([1, 2, 3, 4], [0, 1, 2, 3])
    assert encode(frame, sample_weight=weights).weights.tolist() == [2, 1, 4, 3]


@pytest.mark.parametrize(
    "interventions",
    [
        pl.DataFrame({"x1": [False, True, False, False], "site": False}),
        pa.table({"x1": [False, True, False, False]}),
        pl.Series([None, "x1", None, None]),
        pa.array([[], ["x1"], None, []]),
    ],
)
def test_interventions_may_be_polars_or_arrow(interventions):
    X = SHUFFLED.assign(site=list("aabb"))
    whole = tables(X, interventions=interventions, groups="site").whole
    assert np.argwhere(whole.was_set[whole.group]).tolist() == [[1, 1]]


@pytest.mark.parametrize("make", [pa.array, lambda v: pa.chunked_array([v]), pl.Series])
def test_groups_may_be_polars_or_arrow(make):
    assert list(tables(SHUFFLED, groups=make(list("bbaa"))).by_group) == ["a", "b"]
    with pytest.raises(ValueError, match="have no group: 3"):
        tables(SHUFFLED, groups=make(["a", None, "b", "b"]))


FLOATS = pa.array([0.5, np.nan, None, 1.5])


@pytest.mark.parametrize(
    "values",
    [
        pd.arrays.FloatingArray(np.array([0.5, np.nan, 0, 1.5]), np.arange(4) == 2),
        pd.arrays.ArrowExtensionArray(FLOATS),
        pd.arrays.ArrowExtensionArray(FLOATS.dictionary_encode(null_encoding="encode")),
    ],
)
def test_nan_is_a_gap_in_any_dtype(values):
    table = encode(pd.DataFrame({"x": values, "y": 0}), missing="impute")
    assert table.states[0] == [0.5, 1.5] and table.gaps.tolist() == [1, 2]
    assert table.codes[0, [0, 3]].tolist() == [0, 1]


@pytest.mark.parametrize("make", [pa.table, arrow_backed])
def test_a_dictionary_is_a_category(make):
    labels = [f"id{i}" for i in range(30, 0, -1)]
    chunks = [
        pa.DictionaryArray.from_arrays(pa.array(range(15), pa.uint8()), part, ordered=True)
        for part in (labels[:15], labels[15:])
    ]
    table = encode(make(pa.table({"x": pa.chunked_array(chunks)})))
    assert table.states == [labels] and table.codes.tolist() == [[*range(30)]]


@pytest.mark.parametrize("make", [pa.table, arrow_backed])
def test_intervals_and_periods_survive_arrow(make):
    frame = pd.DataFrame(
        {
            "cut": pd.cut([9, 1, 5], [0, 3, 6, 10]),
            "span": pd.interval_range(0, 3),
            "month": pd.period_range("2020-01", periods=3, freq="M"),
        }
    )
    assert encode(make(pa.table(frame))).same_as(encode(frame))


@pytest.mark.skipif(not hasattr(pl, "Extension"), reason="needs a later polars")
def test_intervals_survive_polars_with_their_gaps():
    frame = pd.DataFrame({"cut": pd.cut([9, 1, 50], [0, 3, 10]), "y": 0})
    assert encode(pl.from_pandas(frame), missing="impute").same_as(encode(frame, missing="impute"))


@pytest.mark.skipif(not hasattr(pl, "Int128"), reason="needs a later polars")
@pytest.mark.filterwarnings("ignore:Missing values")
def test_integers_may_have_128_bits():
    table = pl.DataFrame({"x": [1, 2**100], "y": [2**100, None]}, dict.fromkeys("xy", pl.Int128))
    assert encode(table).states == [[1, 2**100], [2**100, "missing"]]
