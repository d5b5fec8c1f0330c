"""Times, steps and the lagged table."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from pgmpy_dbeg._data.clock import read_clock
from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._data.lagging import Lagging
from pgmpy_dbeg._data.tables import Given, read_tables
from pgmpy_dbeg._model.halves import draw_half


def lagged(data, time=None, series=None, lags=1, draws_gaps=True, **rules):
    frame, clock = read_clock(as_frame(data), time, series)
    return read_tables(
        Given(frame, lagging=Lagging(clock, lags, False, draws_gaps)), None, {}, **rules
    ).whole


def words(table):
    return ["".join(row) for row in table.decode().astype(str).to_numpy()]


def dates(frequency, start="2023-01-31", **more):
    return pd.date_range(start, periods=6, freq=frequency, **more)


@pytest.mark.parametrize(
    ("times", "step"),
    [
        (np.arange(1980, 2010, 5), "5"),
        (np.arange(6.0) - 3, "1"),
        (2**62 + np.arange(6), "1"),
        (pd.Categorical(["8", "9", "10", "11", "12", "13"]), "1"),
        (dates("D").date, "1 day"),
        (dates("2W").astype(str), "2 weeks"),
        (dates("15min"), "15 minutes"),
        (dates("ME"), "1 month"),
        (dates("QS"), "3 months"),
        (dates("BME", "2023-03-01"), "1 month"),
        (dates("BQE", "2022-01-01"), "3 months"),
        (dates("BMS"), "1 month"),
        (dates("WOM-3FRI"), "1 month"),
        (dates("4W", "2023-01-15"), "4 weeks"),
        (dates("W", "2020-12-15").strftime("%G-W%V"), "1 week"),
        (["2020w51", "2020w52", "2021w1", "2021w2", "2021w3", "2021w4"], "1 week"),
        (["2020h2", "2021h1", "2021h2", "2022h1", "2022h2", "2023h1"], "6 months"),
        ([f"2020m{month}" for month in range(7, 13)], "1 month"),
        (dates("D", "2023-03-24", tz="Europe/Rome").astype(str), "1 day"),
        (dates("h", "2023-10-29", tz="Europe/Rome").astype(str), "1 hour"),
        (dates("YE"), "1 year"),
        ([pd.Timestamp("2023-01-30") + pd.DateOffset(months=k) for k in range(6)], "1 month"),
        (dates("MS").strftime("%Y-%m"), "1 month"),
        (dates("D", "2023-03-24", tz="Europe/Rome"), "1 day"),
        (dates("h", "2023-10-29", tz="Europe/Rome"), "1 hour"),
        (pd.period_range("2020", periods=6, freq="Y"), "1 year"),
        (pd.period_range("2020", periods=6, freq="Q").astype(str), "3 months"),
        (pd.to_timedelta(np.arange(6), "s"), "1 second"),
        (pd.Categorical(list("zyxwvu"), list("zyxwvu"), ordered=True), "1 level"),
    ],
)
def test_the_step_is_found_and_a_skipped_one_breaks_the_series(times, step):
    data = pd.DataFrame({"t": times, "x": list("abcdef")}).iloc[[4, 0, 5, 1, 2]]
    table = lagged(data, "t")
    assert (table.timeline.step, words(table)) == (step, ["ab", "bc", "ef"])


PANEL = pd.DataFrame(
    {
        "id": [1, 1, 1, 2, 2, 2, 2],
        "t": [1, 2, 3, 4, 5, 6, 7],
        "x": list("abcdefg"),
        "sex": list("FFFMMMM"),
    }
)


def test_no_past_comes_from_another_series():
    table = lagged(PANEL.sample(frac=1, random_state=0), "t", "id", lags=2)
    assert table.names == [("sex", 2), ("x", 0), ("x", 1), ("x", 2)]
    assert words(table) == ["Fabc", "Mdef", "Mefg"]
    assert table.counts([0], 0).tolist() == [1, 1]  # once per series
    assert table.states[1] == table.states[3] == list("abcdefg")


def test_a_wide_panel_gets_the_hint_to_reshape_it():
    wide = pd.DataFrame({"id": [1, 2, 3], "x_2020": list("aab"), "x_2021": list("abb")})
    with pytest.raises(ValueError, match="too few steps.*wide_to_long"):
        lagged(wide, series="id")


def test_other_ways_to_give_the_same_panel():
    expected = words(lagged(PANEL, "t", "id"))
    mixed = PANEL.drop(columns="t").iloc[[0, 3, 1, 4, 5, 2, 6]]
    assert words(lagged(mixed, series="id")) == expected
    assert words(lagged(PANEL.set_index(["id", "t"]), "t", "id")) == expected
    assert words(lagged(pl.DataFrame(PANEL.to_dict("list")), "t", "id")) == expected
    assert words(lagged(PANEL.assign(site=PANEL["id"], id=0), "t", ["site", "id"])) == expected


def test_bins_are_the_same_at_every_lag():
    table = lagged(pd.DataFrame({"x": np.arange(100.0) ** 2}), lags=2, bins=4)
    assert table.bins[0] is table.bins[2]
    assert np.array_equal(table.codes[0, 2:], table.codes[2, :-2])


@pytest.mark.filterwarnings("ignore:Dropped", "ignore:Missing values count")
def test_gaps():
    data = pd.DataFrame({"x": ["a", "b", None, "c", "d"], "y": list("uvuvu")})
    assert words(lagged(data, missing="drop")) == ["aubv", "cvdu"]
    assert lagged(data).missing_state == {0: "missing", 2: "missing"}
    with pytest.raises(ValueError, match="cannot fill the gaps in 'x'.*several rows.*mixed"):
        lagged(data, missing="impute")
    table = lagged(data, missing="impute", draws_gaps=False)
    assert [rows.tolist() for rows in table.gap_rows] == [[2], [], [1], []]


def test_a_gap_is_no_change_in_a_column_that_stays():
    columns = {"id": "111222333", "x": "abababaab", "sex": "-ff m-m ---", "once": "u-- v-- u--"}
    data = pd.DataFrame({name: [*text.replace(" ", "")] for name, text in columns.items()})
    table = lagged(data.mask(data == "-"), series="id", missing="impute", draws_gaps=False)
    assert table.names[0] == ("sex", 1) and table.timeline.n_static == 1
    assert "".join(table.decode()["sex", 1].astype(object).fillna("-")) == "ffmm--"


@pytest.mark.parametrize(
    ("changes", "lags", "message"),
    [
        ({"t": [1, 2, 2, 4, 5, 6, 7]}, 1, "same time and series: 1 and 2"),
        ({"t": [0, 7, 14, 0, 7, 14, 24]}, 1, "irregular. The step is 7, .* apart: 5 and 6"),
        ({"t": [1, 2, 3, 4, 5, 6, 6.5]}, 1, "whole number.*'t' has 6.5"),
        ({"t": [1, 2, 3, 4, 5, None, 7]}, 1, "no time: 5"),
        ({"id": [1, 1, 1, None, 2, 2, 2]}, 1, "no series: 3"),
        ({}, 3, "too few steps: with lags=3.*longest series has 4"),
        ({}, 30, "too few steps"),
        ({"id": range(7)}, 1, "too few steps.*longest series has 1"),
        ({"x": "a"}, 1, "No column changes"),
    ],
)
def test_errors_name_the_rows_or_the_cause(changes, lags, message):
    with pytest.raises(ValueError, match=message):
        lagged(PANEL.assign(**changes), "t", "id", lags)


def test_mostly_skipped_steps_get_a_caution():
    data = pd.DataFrame({"t": np.cumsum([1, 1, 1, 2, 3, 4, 5, 6]), "x": [0, 1] * 4})
    with pytest.warns(UserWarning, match="only 2 of the 8 rows"):
        lagged(data, "t")


def test_halves_are_whole_series_or_long_blocks():
    rng, x = np.random.default_rng(0), np.arange(1201) % 1200
    panel = lagged(pd.DataFrame({"id": x[:1200] // 30, "x": x[:1200] % 2}), series="id")
    sizes = np.bincount(draw_half(panel, 0.5, rng).timeline.series)
    assert sizes[sizes > 0].tolist() == [29] * 20
    single = lagged(pd.DataFrame({"x": pd.Categorical(x)}))
    blocks = np.bincount(draw_half(single, 0.5, rng).codes[0] // 60)
    assert blocks[blocks > 0].tolist() == [60] * 10
