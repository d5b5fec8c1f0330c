"""How a measurement's values are read: dates, times, durations, commas and narrow floats."""

import pickle
from datetime import date, datetime, time, timedelta
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pgmpy_dbeg import EGScore
from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._data.numbers import as_written
from pgmpy_dbeg._data.rows import prepare
from pgmpy_dbeg._stored.table import from_format_2, from_format_3, read_table, write_table
from tests.helpers import fit

DAYS = pd.date_range("2024-01-01", "2024-12-31")
QUARTERS = ["<2024-04-01", "2024-04-01 to 2024-06-30", "2024-07-01 to 2024-09-30", ">=2024-10-01"]
MINUTES = pd.date_range("2024-01-01", periods=144, freq="10min")
CLOCK = ["<06:00", "06:00 to <12:00", "12:00 to <18:00", ">=18:00"]
STAYS = pd.to_timedelta(range(96), "h")
LENGTHS = ["<1 day", "1 day to <2 days", "2 days to <3 days", ">=3 days"]


def binned(values, rule=4):
    """After a pickle's round trip."""
    score = EGScore(pd.DataFrame({"x": values}), bins={"x": rule})
    return pickle.loads(pickle.dumps(score))._table


def bins_of(table, values):
    """The same by all three ways in which values reach a fitted table."""
    frame = pd.DataFrame({"x": values})
    labels = prepare(table, frame)["x"].tolist()
    assert labels == [table.states[0][code] for code in encode(frame, known=table).codes[0]]
    assert labels == [table.states[0][table.code(0, value)] for value in values]
    return labels


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (DAYS, QUARTERS),
        (DAYS.as_unit("s"), QUARTERS),
        (DAYS.date, QUARTERS),
        (DAYS.strftime("%Y-%m-%d"), QUARTERS),
        (DAYS.strftime("%Y-%m-%dT%H:%M:%SZ"), QUARTERS),
        (DAYS.tz_localize("America/New_York"), QUARTERS),
        (DAYS.to_period("M"), QUARTERS),
        (DAYS.strftime("%Y-%m"), QUARTERS),
        (pd.Categorical(DAYS), QUARTERS),
        (pd.arrays.ArrowExtensionArray(pa.array(DAYS.date)), QUARTERS),
        (MINUTES.time, CLOCK),
        (MINUTES.strftime("%H:%M"), CLOCK),
        (STAYS, LENGTHS),
        (list(map(str, STAYS)), LENGTHS),
        (list(map(str, STAYS.to_pytimedelta())), LENGTHS),
        ([stay.isoformat() for stay in STAYS], LENGTHS),
        ([f"{hours}:00:00" for hours in range(96)], LENGTHS),
        (
            pd.to_timedelta(range(20), "D"),
            ["<5 days", "5 days to 9 days", "10 days to 14 days", ">=15 days"],
        ),
        (
            STAYS - pd.Timedelta(days=2),
            ["<-1 day", "-1 day to <00:00", "00:00 to <1 day", ">=1 day"],
        ),
        (
            [*STAYS[:1]] * 99 + [*STAYS[1:73]],
            ["00:00", ">00:00 to <1 day", "1 day to <2 days", ">=2 days"],
        ),
    ],
)
def test_times_get_bins_that_read_as_times(values, expected):
    table = binned(values)
    assert table.states == [expected]
    assert bins_of(table, expected) == expected
    assert binned(values, table.bin_edges()["x"]).same_as(table)


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
def test_auto_bins_dates_and_without_it_they_get_a_warning(make):
    data = make({"x": [*DAYS.date] * 3})
    assert encode(data, bins=4).states == [QUARTERS]
    assert encode(data, bins="auto").levels == [7]
    with pytest.warns(UserWarning, match="look like measurements: 'x'"):
        encode(data)


def test_a_day_of_admission_gets_its_edge():
    rng = np.random.default_rng(0)
    day = rng.integers(100, size=600)
    data = pd.DataFrame({"day": DAYS[day], "flu": rng.random(600) < 0.1 + 0.008 * day})
    search = fit(data, bins="auto")
    assert search.edge_prob_.loc["day", "flu"] > 0.99
    early, late = (
        search.posterior_.query("flu", {"day": raw}, n_draws=50).loc[True, "mean"]
        for raw in ("2024-01-03", date(2024, 4, 5))
    )
    assert early < 0.3 and late > 0.7


def test_edges_and_new_values_take_any_form():
    table = binned(DAYS, [date(2024, 1, 1), "2024-03-01", np.datetime64("2024-06-01"), np.inf])
    low, mid, high = table.states[0]
    assert mid == "2024-03-01 to 2024-05-31"
    assert table.bin_edges()["x"][1:-1].tolist() == [datetime(2024, 3, 1), datetime(2024, 6, 1)]
    raw = ["2024-02-29 23:59:59.9", pd.Timestamp("2024-03-01"), "9999-12-31", date(1066, 10, 14)]
    assert bins_of(table, raw) == [low, mid, high, low]
    assert bins_of(binned(STAYS), ["23:59", timedelta(1), "PT72H", "-1 day, 23:00:00"]) == [
        LENGTHS[i] for i in (0, 1, 3, 0)
    ]
    assert bins_of(binned(MINUTES.time), ["5:59:59", time(6)]) == CLOCK[:2]


def test_dates_are_cut_on_the_clock_of_the_fitted_zone():
    table = binned(DAYS.tz_localize("America/New_York"))
    raw = ["2024-04-01T03:59Z", "2024-04-01T06:00+02:00", "2024-03-31 23:59", "2024-04-01"]
    assert bins_of(table, raw) == QUARTERS[:2] * 2


@pytest.mark.parametrize(
    ("values", "stray", "message"),
    [
        (DAYS, 5, "not dates without a time zone: 5"),
        (DAYS, "2024-02-30", "not dates"),
        (DAYS, "01/02/2024", "not dates"),
        (DAYS, "2024-02-01T00:00Z", "without a time zone"),
        (MINUTES.time, "25:00", "not times of day"),
        (STAYS, "2024-01-01", "not durations"),
        (range(30), "2024-01-01", "not numbers"),
        (["1,250", "2,500", "900"], "0,5", "not numbers: '0,5'"),
    ],
)
def test_a_value_of_another_kind_is_refused(values, stray, message):
    with pytest.raises(ValueError, match=message):
        binned(values).code(0, stray)


def test_a_range_of_dates_names_its_bins():
    bins = binned(DAYS).bins[0]
    assert bins.within(slice("2024-04-01", date(2024, 10, 1)), "x") == (QUARTERS[1:3], True)
    assert bins.within(slice(None, "2024-04-02"), "x") == (QUARTERS[:2], False)
    with pytest.raises(ValueError, match="needs two dates"):
        bins.within(slice(1, 2), "x")
    spiked = binned([*STAYS[:1]] * 99 + [*STAYS[1:73]]).bins[0]
    assert spiked.within(pd.Interval(STAYS[0], STAYS[24]), "x") == ([">00:00 to <1 day"], True)


def test_edges_of_another_kind_are_refused():
    with pytest.raises(ValueError, match="must be dates .*in rising order"):
        binned(DAYS, [10, 20])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.sampled_from(
        [st.dates(), st.datetimes(), st.times(), st.timedeltas(timedelta(-9), timedelta(9))]
    ).flatmap(lambda kind: st.lists(kind, min_size=1, max_size=30)),
    st.integers(0, 30),
    st.integers(2, 6),
)
def test_no_bin_of_times_is_empty_and_text_gives_the_same(values, spike, n_bins):
    values = sorted(values + values[:1] * spike)
    table = binned(pd.Series(values, dtype=object), n_bins)
    assert table.level_counts[0].all() and (np.diff(table.codes[0].astype(int)) >= 0).all()
    assert binned(list(map(str, values)), n_bins).same_as(table)
    assert bins_of(table, table.states[0]) == table.states[0]


def test_times_have_numbers_and_ranks_in_their_order():
    column = Column.of(pd.Series(["10:00", "9:30", None, "23:00"]))
    assert np.isfinite(column.numbers).all() and column.ranks().tolist() == [1, 0, -1, 2]


@pytest.mark.filterwarnings("error::UserWarning")
def test_dates_are_not_taken_for_counts():
    encode(pd.DataFrame(product("ab", "cd")).assign(day=DAYS[:4]))


@pytest.mark.parametrize(
    ("fitted", "expected"),
    [(["0,05", "2,31"], 0), (["1,100", "5"], 1), (["0.05", "2.31"], 1), ([0.05, 2.31], 1)],
)
def test_the_fit_decides_what_a_comma_is(fitted, expected):
    table = binned(fitted, [2])
    company = "7" if "1,100" in fitted else "0,5"
    for values in (["1,250"], ["1,250", company]):
        assert bins_of(table, values)[0] == table.states[0][expected]


@pytest.mark.filterwarnings("ignore:Dropped")
def test_dropped_rows_do_not_change_what_a_comma_is():
    data = pd.DataFrame({"x": ["0,5", "1,250", "3,125"], "y": [None, 0, 1]})
    assert encode(data, bins={"x": [2]}, missing="drop").codes[0].tolist() == [0, 1]


def test_bins_of_format_2_read_values_as_they_did():
    plain = write_table(binned([0.05, 2.31], [0.7, 2]))
    del plain["bins"][0]["scale"]
    table = read_table(from_format_3(from_format_2(plain)))
    rows = (["1,250"], ["1,250", "0,5"], np.float32([0.7]))
    codes = [encode(pd.DataFrame({"x": values}), known=table).codes[0, 0] for values in rows]
    assert codes == [2, 1, 0]


@pytest.mark.parametrize("dtype", ["float16", "float32", "Float32", "float32[pyarrow]", "category"])
def test_a_narrow_float_at_an_edge_is_in_the_bin_above(dtype):
    values = pd.Series([0.05, 0.1, 0.7, 0.9, 1.5], dtype="float32").astype(dtype)
    for edges in ([0.1, 0.7, 0.9], np.float32([0.1, 0.7, 0.9])):
        table = binned(values, edges)
        assert table.states == [["<0.1", "0.1 to <0.7", "0.7 to <0.9", ">=0.9"]]
        assert table.codes.tolist() == [[0, 1, 2, 3, 3]]
    assert bins_of(table, np.float32([0.7])) == ["0.7 to <0.9"]


def test_a_float32_is_the_decimal_that_it_prints_as():
    rng = np.random.default_rng(0)
    values = np.float32([0, np.inf, *rng.normal(size=9999) * 10.0 ** rng.integers(-20, 20, 9999)])
    assert as_written(values).tolist() == [float(str(value)) for value in values]
