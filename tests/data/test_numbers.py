"""Numbers as each country writes them."""

import numpy as np
import pandas as pd
import pytest

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._data.numbers import as_numbers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MARKS = [",.", ".,", " ,", " .", "\u202f,", "\u00a0,", "'.", "’."]  # of thousands, and of decimals


def written(numbers, marks, places=0):
    return [f"{x:,.{places}f}".translate(str.maketrans(",.", marks)) for x in numbers]


@pytest.mark.parametrize("marks", MARKS)
@pytest.mark.parametrize(("low", "high", "places"), [(-5e6, 5e6, 2), (100, 3000, 0), (0, 5000, 3)])
def test_written_numbers_get_the_bins_of_the_numbers(marks, low, high, places):
    numbers = np.random.default_rng(0).uniform(low, high, 60).round(places)
    text = pd.DataFrame({"x": written(numbers, marks, places)})
    assert encode(text, bins="auto").same_as(encode(pd.DataFrame({"x": numbers}), bins="auto"))


@pytest.mark.parametrize(
    ("labels", "numbers"),
    [
        (["1,23,456.5", "12,34,567", "−5"], [123456.5, 1234567, -5]),
        (["1.250", "2,5", 1.125], [1250, 2.5, 1.125]),
        (["1.250", "0.750", "750"], [1.25, 0.75, 750]),
        (["1.125", "750"], [1.125, 750]),
        (["２４．５", "١٬٢٣٤٫٥", "m²"], [24.5, 1234.5, np.nan]),
        (["1,5", "2.5"], [1.5, 2.5]),
        (["1.2.3", "31.01.2024", "1 2", "1,234,5", "1.234 567"], [np.nan] * 5),
    ],
)
def test_what_a_label_is_worth(labels, numbers):
    np.testing.assert_array_equal(as_numbers(pd.Index(labels, dtype=object)), numbers)


@pytest.mark.parametrize(
    ("labels", "read"), [(["750", "1.250"], 1250), (["2.375", "1.250"], 2.375), (["1,250"], 1250)]
)
def test_a_column_in_doubt_says_how_it_is_read(labels, read):
    with pytest.warns(UserWarning, match=f"column 'x'.*thousands separator. It is read as {read}"):
        encode(pd.DataFrame({"x": labels}), bins={"x": 2})


@pytest.mark.parametrize(("marks", "first"), [(".,", "<2000"), (",.", "<2")])
def test_other_measurements_settle_the_doubt(marks, first):
    data = pd.DataFrame(
        {"x": written(range(1000, 3000, 100), ".,"), "y": written(np.arange(20) / 2, marks, 1)}
    )
    table = encode(data, bins=2)
    assert table.states[0][0] == first and table.codes[0].tolist() == [0] * 10 + [1] * 10


def test_a_bins_label_is_not_read_as_thousands():
    table = encode(pd.DataFrame({"x": ["0,5", "1,125", "1,125", "7"]}), bins={"x": 3})
    assert [table.code(0, state) for state in table.states[0]] == [0, 1, 2]


def test_a_date_with_its_year_first_may_have_slashes():
    days = pd.DataFrame({"x": pd.date_range("2024-01-01", periods=60)})
    text = days["x"].dt.strftime("%Y/%m/%d").to_frame()
    assert encode(text, bins=3).same_as(encode(days, bins=3))


def test_counts_in_doubt():
    with pytest.warns(UserWarning, match="In sample_weight, '1.250'"):
        assert encode([["a"], ["b"]], sample_weight=["750", "1.250"]).n_cases == 2000


def test_what_bins_cannot_read_is_named():
    with pytest.raises(ValueError, match="cannot be binned, since values such as '0 kg' are not"):
        encode(pd.DataFrame({"x": [f"{x} kg" for x in range(30)]}), bins="auto")
