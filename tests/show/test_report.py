"""The report as text."""

import dataclasses
import html
import json
import pickle
import re
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_dbeg import EGDynamicSearch, EGMCMCSearch, EGPosterior, EGScore
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._show.report.observed import FEWEST, withheld
from pgmpy_dbeg._show.trust import meanings
from tests.helpers import fit, fit_briefly, weak_table


def report(search, **options):
    return search.posterior_.to_html(**options)


def data_of(page):
    return json.loads(re.search(r'"application/json">(.*?)</script>', page)[1])[0]


def sections(page):
    """The text under each heading."""
    parts = re.split("</?h2>", re.search("<main>(.*)</main>", page, re.S)[1])
    parts = [re.sub("</?(wbr|bdi)>", "", part) for part in parts]
    texts = [" ".join(html.unescape(re.sub("<[^>]*>", " ", part)).split()) for part in parts]
    return {"top": texts[0]} | dict(zip(texts[1::2], texts[2::2]))


def test_the_page_is_ascii_and_names_no_other_file(fitted):
    page = report(fitted)
    assert page.isascii() and not re.search(r"https?:|\b(src|href)=|url\(|@import", page)


@pytest.mark.filterwarnings("ignore:The graph takes")
def test_it_opens_with_the_drivers_and_ends_with_the_diagnostics(fitted):
    found = sections(report(fitted, target="c", title="Wet <grass>"))
    assert list(found)[1:4] == ["What drives c", "The most probable edges", "Cautions"]
    assert list(found)[-1].startswith("Diagnostics") and found["top"].startswith("Wet <grass>")
    drivers = fitted.posterior_.drivers("c")
    for name in "ab":
        sizes = (100 * drivers.loc[name, ["mean", "lower", "upper", "crude"]]).map("{:+.0f}".format)
        assert "{} yes rather than no {} {} to {} {}".format(name, *sizes) in found["What drives c"]
    assert "2 variables have a clear effect" in found["What drives c"]
    assert re.search("may follow from it.* d yes", found["What drives c"])
    assert "No variable is clearly a cause" in sections(report(fitted, target="e"))["What drives e"]
    assert "a → c b → c c → d" in found["The most probable edges"]
    with pytest.raises(ValueError, match="target names variables that are not in the data: 'z'"):
        report(fitted, target="z")
    with pytest.raises(TypeError, match="title must be text"):
        report(fitted, title=3)


def test_a_numeric_target_is_in_its_units():
    rng = np.random.default_rng(0)
    dose = rng.integers(2, size=600)
    data = pd.DataFrame({"dose": dose, "kg": 70 + 5 * dose + rng.normal(size=600)})
    knowledge = ExpertKnowledge(temporal_order=[["dose"], ["kg"]])
    search = fit_briefly(data, scoring_method="adaptive", bins=4, expert_knowledge=knowledge)
    plain = data.groupby("dose")["kg"].mean().diff()[1]
    assert f"the mean of kg is {plain:.1f} higher" in report(search, target="kg")


def test_only_the_diagnostics_speak_of_python(collider):
    data = collider.assign(e=collider["e"].mask(collider.index < 9)).rename(columns={"e": "e. x=1"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = sections(report(fit(data, n_iter=10, burn_in=500, max_family_cells=5)))
    diagnostics = found.pop("Diagnostics, for the analyst")
    assert 'missing="impute"' in diagnostics and "n_iter" in diagnostics
    assert "provisional" in found["top"] and "'e. x=1'. Gaps can then" in found["Cautions"]
    assert "The limit of 5 cells in a variable's table" in found["Cautions"]
    assert not re.search(r"\w[=_]\w|R-hat", " ".join(found.values()).replace("x=1", ""))


def test_the_edges_are_those_of_the_edge_table_and_sorted_by_trust(small):
    edges = pd.DataFrame(data_of(small.to_html())["edges"])
    edges[["from", "to"]] = edges[["from", "to"]].map("abcde".__getitem__)
    table = small.edge_table().query("adjacent >= 0.05").set_index(["from", "to"])
    found = edges.set_index(["from", "to"]).loc[table.index]
    columns = ["adjacent", "forward", "backward", "undirected", "stability"]
    assert len(edges) == len(table) and np.allclose(found[columns], table[columns], atol=0.0051)
    assert "" in set(table["verdict"]) and "doubtful" in repr(small)
    assert found["verdict"].equals(table["verdict"].replace("", "doubtful"))
    assert edges["verdict"].map(list(meanings(sample_of(small))).index).is_monotonic_increasing


def test_a_pair_that_only_the_halves_have_is_named_but_not_listed(small):
    sample = dataclasses.replace(sample_of(small))
    sample.shares[:, [2, 3], [3, 2]] = 0
    page = EGPosterior(sample).to_html()
    assert {2, 3} not in [{edge["from"], edge["to"]} for edge in data_of(page)["edges"]]
    assert sections(page)["All edges"].endswith("other edges take their place. c — d")


def test_under_the_mixed_score_only_ordered_pairs_have_a_sign():
    rng = np.random.default_rng(0)
    dose, site = rng.integers(3, size=(2, 600))
    is_ill = rng.random(600) < 0.6 - 0.25 * dose + 0.3 * (site == 1)
    data = pd.DataFrame({"dose": dose, "site": np.array(list("nes"))[site], "ill": is_ill})
    page = report(fit_briefly(data, scoring_method="mixed"), target="ill")
    found = data_of(page)
    assert {e["from"] + e["to"]: e["sign"] for e in found["edges"][:2]} == {2: "−", 3: ""}
    assert "other parents held fixed" in sections(page)["How to read the edges"]
    model = found["shifts"]["0"]["moves"][0]["first"][0]["model"]
    assert model[1] == pytest.approx(is_ill[dose == 0].mean(), abs=0.04)


def test_the_diagnostics(fitted):
    page, sample = report(fitted), sample_of(fitted.posterior_)
    assert ">Converged<" in page and "flagged no such edge" in page and "provisional" not in page
    page = EGPosterior(dataclasses.replace(sample, disputed=np.array([[0, 2]]))).to_html()
    assert ">The result hinges on the prior<" in page
    assert [(e["from"], e["to"]) for e in data_of(page)["edges"] if e["note"]] == [(0, 2)]
    page = report(fit_briefly(weak_table(3), scoring_method="adaptive", n_chains=1))
    assert ">Not converged<" in page and "One chain" in page and ">Adaptive prior<" in page
    assert {edge["note"] for edge in data_of(page)["edges"]} == {"imprecise"}


def test_groups_have_one_page_and_their_own_name_them(sites):
    found = sections(sites.to_html())
    pair = sites.differences("<b>south", "north").iloc[0]
    chances = pair["only_a"] + pair["only_b"], pair["both"] + pair["only_a"], 1
    row = "<b>south north c — d {:.2f} {:.2f} {:.2f}".format(*chances)
    assert row in found["Where the groups differ"]
    assert found["The most probable edges"].endswith("a → c b → c")
    assert {"Graph of group north", "Graph of group <b>south"} <= set(found)
    for search in (sites, pickle.loads(pickle.dumps(sites))):
        assert "<title>Sites: group north<" in search.posteriors_["north"].to_html(title="Sites")


def test_a_panel_has_its_times_in_words_and_counts_people():
    flags = np.random.default_rng(0).integers(2, size=(2, 40, 8))
    data = pd.DataFrame({"id": np.arange(320) // 8, "year": np.arange(320) % 8})
    data = data.assign(x=flags[0].ravel(), twin=flags[0].ravel(), y=flags[0].cumsum(1).ravel() > 2)
    data["rare"] = data["id"] < FEWEST - 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        inner = EGMCMCSearch(scoring_method="adaptive", seed=0, show_progress=False, n_iter=2000)
        page = report(EGDynamicSearch(inner).fit(data, time="year", series="id"), target="y")
    text, nodes = " ".join(sections(page).values()), data_of(page)["nodes"]
    assert "y (1 year earlier) → y (now)" in text and "'x (now)' and 'twin (now)'" in text
    assert "('" not in text
    assert [node["base"] for node in nodes] == ["Shares of 40 series", *["Shares of 280 rows"] * 6]
    assert data_of(page)["shifts"]["0"]["moves"][1] is None  # 28 rows, but 4 people


def test_distributions_count_weights_and_imputed_gaps():
    table = weak_table(2)
    search = EGMCMCSearch(seed=0, show_progress=False, tol=0.1)
    page = report(search.fit(table, sample_weight=1 + 2 * table[0]))
    counts = np.bincount(table[0]) * (1, 3)
    assert data_of(page)["nodes"][0]["shares"] == pytest.approx(counts / counts.sum(), abs=1e-5)
    assert f"2 variables and {counts.sum()} rows" in page
    table[1] = table[1].where(table.index >= 5)
    node = data_of(report(fit_briefly(table, missing="impute")))["nodes"][1]
    assert node["base"] == "Shares of 40 rows, with 5 gaps imputed"


def test_a_state_moves_the_variables_that_depend_on_it(fitted, collider):
    shifts, query = data_of(report(fitted))["shifts"], fitted.posterior_.query
    moves = shifts["0"]["moves"][1]
    assert [each["node"] for each in moves["first"]] == [2, 3]
    assert shifts["4"]["moves"][0]["first"] == []
    model, counts = (
        query("d", {"a": "yes"})["mean"],
        pd.crosstab(collider["a"], collider["d"]).iloc[1],
    )
    assert moves["first"][1]["model"] == pytest.approx(model.tolist(), abs=0.012)
    assert np.allclose(moves["first"][1]["rows"], np.c_[counts / counts.sum(), counts], atol=1e-4)
    assert moves["rows"] == counts.sum()


def test_the_rows_shares_are_weighted_and_leave_out_gaps_and_experiments():
    table, rng = weak_table(3, 400, copying=0.6), np.random.default_rng(0)
    table[1], weights = table[1].where(table.index % 10 > 0), rng.uniform(0.2, 3, 400)
    settings = [[2] * (row >= 300) for row in range(400)]
    options = {"sample_weight": weights, "weight_type": "survey", "missing": "impute"}
    page = report(fit_briefly(table, settings, scoring_method="adaptive", **options), target=1)
    own = table.assign(weight=weights)[:300].loc[lambda rows: rows[0] == 1].groupby(1)["weight"]
    expected = np.c_[own.sum() / own.sum().sum(), own.size()]
    assert np.allclose(
        data_of(page)["shifts"]["0"]["moves"][1]["first"][0]["rows"], expected, atol=1e-4
    )


def test_no_small_cell_is_shown_or_follows_from_a_total():
    rng = np.random.default_rng(0)
    for _ in range(200):
        people = rng.geometric(0.05, rng.integers(2, 7, 2)) - 1
        hidden, is_small = withheld(people), (people > 0) & (people < FEWEST)
        assert hidden[is_small].all() and hidden.any() == is_small.any()
        assert 1 not in {*hidden.sum(axis=0), *hidden.sum(axis=1)}


def test_small_cells_are_not_in_the_file():
    cells = (
        [(0, 0)] * 40 + [(1, 1)] * 40 + [(2, 0)] * 30 + [(2, 1)] * 20 + [(0, 1)] * 2 + [(1, 0)] * 7
    )
    data = pd.DataFrame(cells).sample(frac=1, random_state=0)
    shifts = data_of(report(fit_briefly(data)))["shifts"]
    assert shifts["0"]["moves"][0]["first"][0]["rows"] == [None, None]
    assert shifts["1"]["moves"][1]["first"][0]["rows"] == [None, None, [0.322581, 20]]


def test_shifts_leave_out_crowded_columns_and_states_that_never_occur():
    table = weak_table(2, 4000).assign(crowded=pd.Categorical(np.arange(4000) % 40))
    score = EGScore(table, "adaptive", 0.01, state_names={0: [0, 1, 2]})
    shifts = data_of(report(fit_briefly(table, scoring_method=score)))["shifts"]
    assert list(shifts) == ["0", "1"] and shifts["0"]["moves"][2] is None


def test_one_variable_and_no_plot_extra(monkeypatch):
    for module in ("pygraphviz", "matplotlib"):
        monkeypatch.setitem(sys.modules, module, None)
    page = report(fit_briefly(weak_table(1), scoring_method="bdeu"))
    assert "among 1 variable<" in page and "BDeu" in page and "For a clearer layout" in page
    assert data_of(page)["edges"] == []
