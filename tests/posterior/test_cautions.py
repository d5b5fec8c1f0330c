"""The doubts about a result, and where they show."""

import html
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge

from tests.helpers import collider_table, fit

COINS = pd.DataFrame([(0, 0)] * 26 + [(0, 1)] * 24 + [(1, 0)] * 24 + [(1, 1)] * 26)


def cautions_of(data, *arguments, **options):
    """They are the warnings, and stand in the summary, the report and a pickle."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        posterior = fit(data, *arguments, **{"scoring_method": "adaptive", **options}).posterior_
    found = posterior.cautions
    assert sorted(found) == sorted(str(warning.message) for warning in caught)
    assert pickle.loads(pickle.dumps(posterior)).cautions == found
    page = html.unescape(posterior.to_html())
    assert all(text in repr(posterior) and text in page for text in found)
    return " ".join(found)


def test_a_clean_table_has_none(fitted):
    assert cautions_of(collider_table(), n_resamples=5) == ""
    for shown in (repr(fitted.posterior_), fitted.posterior_.to_html()):
        assert "was not checked" in shown and "n_resamples=30" in shown


def test_those_from_before_and_after_sampling_are_kept(collider):
    data = collider.assign(twin=collider["c"], e=collider["e"].mask(collider.index < 9))
    text = cautions_of(data, n_iter=10, burn_in=500)
    assert "not converged" in text and "'c' and 'twin'" in text and "one more level" in text


@pytest.mark.parametrize(("noise", "is_named"), [(0, True), (0.01, True), (0.1, False)])
def test_a_function_of_two_columns_is_named(noise, is_named):
    a, b, other, flips = np.random.default_rng(0).random((4, 1500))
    data = pd.DataFrame({"a": 3 * a, "b": 3 * b}).astype(int)
    data["sum"] = np.where(flips < noise, (5 * other).astype(int), data["a"] + data["b"])
    assert ("'sum' of 'a' and 'b'" in cautions_of(data)) == is_named


@pytest.mark.parametrize(
    "how", [{}, {"drop_first": True}, {"dtype": int, "prefix": "", "prefix_sep": ""}], ids=str
)
def test_one_hot_columns_are_named(how):
    rng = np.random.default_rng(0)
    colours = pd.DataFrame({"eye_colour": rng.choice(["blue", "brown", "dark_green"], 300)})
    dummies = pd.get_dummies(colours, **how)
    ticks = pd.DataFrame(rng.random((300, 2)) < 0.3, columns=["owns_cat", "owns_dog"])
    text = cautions_of(dummies.join(ticks))
    assert f"one variable each: {', '.join(map(repr, dummies))}." in text
    assert "owns" not in text and "functions" not in text


def test_survey_weights_that_are_passed_as_counts_are_pointed_out():
    assert 'weight_type="survey"' in cautions_of(COINS, None, np.full(100, 5000))
    assert cautions_of(COINS, None, np.full(100, 5000), weight_type="survey") == ""
    assert cautions_of(COINS.drop_duplicates(), None, [2600, 2400, 2400, 2600]) == ""


def test_a_weak_edge_is_sure_in_this_sample_only():
    data = pd.DataFrame([(0, 0), (1, 1)] * 290 + [(0, 1), (1, 0)] * 210, columns=["a", "b"])
    data["c"] = data["d"] = np.arange(1000) // 2 % 2
    options = {"scoring_method": "dbeg", "n_resamples": 20, "resample_fraction": 0.15}
    assert "lack the edges 'a' - 'b'" in cautions_of(data, **options)
    with pytest.warns(UserWarning, match="unstable"):
        posterior = fit(data, **options).posterior_
    edges = posterior.edge_table().set_index(["from", "to"])
    weak, copies = (
        pair if pair in edges.index else pair[::-1] for pair in (("a", "b"), ("c", "d"))
    )
    assert edges.loc[weak, "verdict"] == "this sample only"
    assert edges.loc[copies, ["stability", "verdict"]].tolist() == [1, "stable"]
    assert "1 stable" in repr(posterior) and "1 this sample only" in repr(posterior)


def test_a_network_that_misses_a_pair_of_the_rows(collider, fitted):
    assert fitted.posterior_.cautions == ()
    knowledge = ExpertKnowledge(
        forbidden_edges=[(u, v) for w in "abc" for u, v in ("d" + w, w + "d")]
    )
    with pytest.warns(UserWarning, match="network misses how some columns go together") as caught:
        fit(collider, scoring_method="adaptive", expert_knowledge=knowledge)
    [text] = (str(each.message) for each in caught)
    pattern = r"Where '(.)' is '(\w+)', '(.)' is '(\w+)' in (\d+)% of the rows.* says (\d+)%"
    u, x, v, y, seen, expected = re.search(pattern, text).groups()
    assert {u, v} == {"c", "d"} and "'e'" not in text
    assert int(seen) == round(100 * (collider.loc[collider[u] == x, v] == y).mean())
    assert int(expected) == pytest.approx(100 * (collider[v] == y).mean(), abs=3)
