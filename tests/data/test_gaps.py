"""A rule for gaps per column."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG

from pgmpy_dbeg import EGScore
from pgmpy_dbeg._data.encoding import check_missing, encode, encode_rows, imputes

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:Dropped")

SURVEY = pd.DataFrame(
    {
        "pet": ["cat", None, "cat", None, None],
        "pay": ["low", "high", None, "low", None],
        "sex": ["f", "m", "f", None, "m"],
    }
)
MIXED = {"pet": "level", ...: "impute"}


def test_levels_and_imputed_gaps_share_a_table():
    score = pickle.loads(pickle.dumps(EGScore(SURVEY, missing=MIXED)))
    table = score._table
    assert score.missing == MIXED
    assert table.states == [["cat", "missing"], ["high", "low"], ["f", "m"]]
    assert [rows.tolist() for rows in table.gap_rows] == [[], [2, 4], [3]]
    assert [counts.tolist() for counts in table.level_counts] == [[2, 3], [1, 2], [2, 2]]
    assert table.decode().isna().equals(SURVEY.isna())

    new = encode(SURVEY.iloc[[4], ::-1], missing=score.missing, known=table)
    assert new.states == table.states and new.codes[0, 0] == 1 and new.gaps.tolist() == [1]


def test_rows_are_dropped_before_their_cases_are_imputed():
    with pytest.warns(UserWarning, match="Dropped 1 of 5 rows for gaps in 'sex'"):
        table, rows = encode_rows(
            SURVEY, missing=MIXED | {"sex": "drop"}, sample_weight=[5, 1, 2, 7, 1]
        )
    assert rows.tolist() == [0, 1, 2, 2, 4] and table.weights.tolist() == [5, 1, 1, 1, 1]


def test_a_row_of_blanks_counts_if_one_of_them_is_a_level():
    assert encode(SURVEY[["pet", "pay"]], missing=MIXED).n_rows == 5


def test_the_score_is_that_of_the_table_with_the_rules_applied():
    graph = DAG([("pet", "pay")])
    by_hand = SURVEY.fillna({"pet": "none"}).dropna()
    assert EGScore(SURVEY, missing={"pet": "LEVEL", ...: "drop"}).score(graph) == pytest.approx(
        EGScore(by_hand).score(graph)
    )


def test_only_levels_that_were_not_asked_for_get_a_warning():
    with pytest.warns(UserWarning, match="'missing', in 'sex'. Gaps"):
        encode(SURVEY, missing={"pet": "level", "pay": "impute"})


@pytest.mark.parametrize("rule", ["impute", "drop"])
def test_a_tick_box_that_would_be_constant_is_named(rule):
    with pytest.warns(UserWarning, match=f"tick box: 'pet'. .*'pet': .level., ...: .{rule}."):
        encode(SURVEY.assign(constant=1), missing=rule)


@pytest.mark.parametrize(
    ("missing", "message"),
    [
        ({"pets": "level"}, "missing names variables that are not in the data: 'pets'"),
        ({"pet": "zero"}, r"missing\['pet'\] must be one of"),
        ({...: np.nan}, r"missing\[\.\.\.\] must be one of"),
        (["level"], "missing must be one of"),
        ({"pay": "error"}, "have missing values: 'pay'. "),
    ],
)
def test_bad_rules_are_refused(missing, message):
    with pytest.raises(ValueError, match=message):
        EGScore(SURVEY, missing=missing)


def test_the_option_is_checked_without_the_data():
    given = {"a": "Impute"}
    assert check_missing("missing", given) == {"a": "impute"} != given
    assert check_missing("missing", "DROP") == "drop"
    options = ("impute", "level", {...: "impute"}, {"impute": "drop"}, {})
    assert list(map(imputes, options)) == [True, False, True, False, False]
