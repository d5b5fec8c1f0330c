"""What each column of a raw table is taken for."""

import numpy as np
import pandas as pd
import pytest

from pgmpy_dbeg._data.choices import POOL
from pgmpy_dbeg._search.choosing.columns import Wishes, choose

N = 1200


def beside(values, name="x", **wishes):
    """The choices for one column, among others that are plain."""
    rng = np.random.default_rng(99)
    frame = pd.DataFrame({"a": rng.integers(2, size=N), "b": rng.normal(size=N), name: values})
    return choose(frame, None, Wishes(**wishes))


def words(rng, size):
    return [" ".join(rng.choice(list("abcdefgh"), size)) for _ in range(N)]


def dates(rng):
    return pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(900, size=N), "D")


NO_VARIABLES = {
    "row numbers": (lambda r: np.arange(1, N + 1), "row numbers"),
    "row numbers as text": (lambda r: np.arange(N).astype(str), "row numbers"),
    "shuffled": (lambda r: r.permutation(N) + 5000, "identifier"),
    "a sample of a numbering": (lambda r: r.choice(20 * N, N, replace=False), "identifier"),
    "a few rows twice": (lambda r: r.permutation(np.r_[: N - 10, :10]), "identifier"),
    "account numbers": (lambda r: r.integers(10**9, 10**10, N), "identifier"),
    "sparse and sorted": (lambda r: np.sort(r.choice(10**7, N, replace=False)), "identifier"),
    "text": (lambda r: [f"P-{i:04}" for i in r.permutation(N)], "identifier"),
    "categories": (lambda r: pd.Categorical(r.permutation(N)), "identifier"),
    "repeated text": (
        lambda r: [f"S{i}" for i in r.integers(200, size=N)],
        "labels, with few rows",
    ),
    "sentences": (lambda r: words(r, 9), "free text"),
    "local dates": (lambda r: dates(r).strftime("%d/%m/%Y"), "dates in another form"),
    "dates in words": (lambda r: dates(r).strftime("%b %d, %Y"), "dates in another form"),
    "constant": (lambda r: np.ones(N), "constant"),
    "empty": (lambda r: np.full(N, np.nan), "empty"),
    "only marks": (lambda r: ["NA"] * N, "empty"),
    "mostly missing": (lambda r: np.where(np.arange(N) % 4, np.nan, r.random(N)), "75% missing"),
    "lists": (lambda r: [[i] for i in range(N)], "its cells are not labels"),
}
MEASUREMENTS = {
    "normal": lambda r: r.normal(size=N),
    "uniform": lambda r: r.random(N),
    "distinct incomes": lambda r: r.permutation(np.unique(r.lognormal(14, 1, 2 * N) // 1))[:N],
    "sorted incomes": lambda r: np.sort(r.lognormal(14, 1, N) // 1),
    "grams": lambda r: r.normal(3400, 500, N) // 1,
    "even amounts": lambda r: r.integers(20_000, size=N),
    "percentiles": lambda r: r.integers(1, 101, N),
    "sorted counts": lambda r: np.sort(r.geometric(0.1, N)),
    "mostly zero": lambda r: r.lognormal(5, 1, N).round(2) * (r.random(N) < 0.1),
    "years": lambda r: np.repeat(np.arange(1961, 2021), N // 60),
    "dates": lambda r: dates(r).strftime("%Y-%m-%d"),
    "text with marks": lambda r: np.where(r.random(N) < 0.1, "NA", r.random(N).astype(str)),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", NO_VARIABLES)
def test_what_is_no_variable_is_left_out(kind, seed):
    make, reason = NO_VARIABLES[kind]
    left_out = beside(make(np.random.default_rng(seed))).choices.left_out
    assert list(left_out) == ["x"] and reason in left_out["x"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", MEASUREMENTS)
def test_a_measurement_is_binned(kind, seed):
    assert beside(MEASUREMENTS[kind](np.random.default_rng(seed))).measurements == ["b", "x"]


@pytest.mark.parametrize("name", ["id", "PatientID", "hh_id", "caseid", "SEQN", "Subject", "uid"])
def test_a_name_tells_an_identifier(name):
    values = np.random.default_rng(0).geometric(0.01, N)
    assert beside(values, name).choices.left_out == {name: "identifier"}


@pytest.mark.parametrize("name", ["paid", "uric_acid", "lipid", "covid", "width", "n_subjects"])
def test_a_name_may_only_look_like_one(name):
    assert name in beside(np.random.default_rng(0).geometric(0.01, N), name).measurements


@pytest.mark.parametrize("name", ["year", "class_rank"])
def test_times_and_ranks_may_count_the_rows_off(name):
    assert name in beside(np.arange(N), name).measurements


@pytest.mark.parametrize("is_shuffled", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_clusters_are_told_from_doses_by_how_the_other_columns_follow_them(seed, is_shuffled):
    rng, x = np.random.default_rng(seed), np.repeat(np.arange(1, 61), N // 60)
    x = rng.permutation(x) if is_shuffled else x
    noise = rng.normal(size=N)
    for y, expected in [
        (rng.normal(size=61)[x] + noise, {"x": "identifier"}),
        (rng.integers(2, size=61)[x], {"x": "identifier"}),
        (np.sin(x / 10) + noise / 3, {}),
        (x // 5, {}),
    ]:
        assert choose(pd.DataFrame({"x": x, "y": y}), None, Wishes()).choices.left_out == expected


def test_copies_are_left_out_unless_they_are_wanted():
    rng = np.random.default_rng(0)
    wage, sex = rng.lognormal(size=N), rng.integers(2, size=N)
    frame = pd.DataFrame({"wage": wage, "sex": sex, "log": np.log(wage), "inverse": 1 / wage})
    frame = frame.assign(word=np.array(["m", "f"])[sex], other=rng.random(N))
    copies = dict.fromkeys(["log", "inverse"], "a copy of 'wage'") | {"word": "a copy of 'sex'"}
    assert choose(frame, None, Wishes()).choices.left_out == copies
    assert [*choose(frame, None, Wishes(wanted=["log"])).choices.left_out] == [
        "wage",
        "inverse",
        "word",
    ]


def test_rare_labels_are_pooled_and_codes_are_labels():
    values = np.random.default_rng(0).zipf(1.5, N)
    for name, given in [("x", [f"job {i}" for i in values]), ("job_code", values)]:
        choices, measured, _ = beside(given, name)
        recoded = choices.recode(name, pd.Series(given))
        assert measured == ["b"] and 5 < recoded.nunique() <= 20
        assert set(recoded[values <= 3]) == set(np.array(given)[values <= 3])
        assert set(recoded[values > 100]) == {POOL}


def test_counts_decide_which_labels_are_common():
    frame = pd.DataFrame({"a": [0, 1] * 30, "x": [f"v{i // 2}" for i in range(60)]})
    counts = np.where(np.arange(60) >= 54, 100, 1)
    assert choose(frame, counts, Wishes()).choices.common == {"x": ["v27", "v28", "v29"]}


def test_marks_and_bounds_are_read():
    ages = [*map(str, np.random.default_rng(0).integers(18, 89, N - 4))]
    read_as = beside([*ages, "89 or older", "refused", "-99", "?"]).choices.read_as
    assert read_as == {"x": {"89 or older": "89", "refused": None, "-99": None, "?": None}}
    assert not beside(np.resize(["+", "-"], N)).choices.read_as
    assert not beside(np.resize([-9, -1, 4], N)).choices.read_as


def test_spellings_are_merged_unless_they_are_all_the_difference():
    answers = np.resize(["yes", "no", "yes", "Yes "], N)
    assert beside(answers).choices.read_as == {"x": {"Yes ": "yes"}}
    assert not beside(answers, merges=False).choices.read_as
    assert not beside(np.resize(["AA", "Aa", "aa"], N)).choices.read_as


def test_a_tick_box_is_kept_however_few_tick_it():
    choices, _, boxes = beside(np.where(np.arange(N) % 9, None, "x"))
    assert boxes == ["x"] and not choices.left_out


@pytest.mark.parametrize("wish", ["labels", "binned", "needed"])
def test_the_user_has_the_last_word(wish):
    choices, measured, _ = beside(np.arange(N), **{wish: ["x"]})
    assert not choices.left_out and not choices.common
    assert ("x" in measured) == (wish != "labels")
