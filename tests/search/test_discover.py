"""`discover` and ``--auto``: from a raw table to an ordinary fitted search."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from sklearn.base import clone

from pgmpy_dbeg import EGMCMCSearch, discover, read_table
from pgmpy_dbeg._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not")
BRIEF = {"n_iter": 200, "burn_in": 200, "n_resamples": 0, "n_jobs": 1, "show_progress": False}
FLAGS = "--n-iter 200 --burn-in 200 --resamples 0 --n-jobs 1".split()
KEPT = ["age", "smokes", "job", "pet", "ill"]
ARROWS = "even a sure arrow may point the wrong way"


def raw_table(n=600):
    rng = np.random.default_rng(0)
    age, smokes = rng.normal(50, 12, n).round(1), rng.random(n) < 0.4
    return pd.DataFrame(
        {
            "serial": rng.permutation(n),
            "age": np.where(rng.random(n) < 0.1, "NA", age.astype(str)),
            "smokes": np.where(smokes, "yes", "no"),
            "job": [f"job {i}" for i in rng.zipf(1.8, n)],
            "pet": np.where(rng.random(n) < 0.3, "x", None),
            "note": [f"seen by us on visit {i}" for i in range(n)],
            "ill": np.where((age - 55) / 6 + 3 * smokes > rng.logistic(size=n), "yes", "no"),
        }
    )


@pytest.fixture(scope="module")
def search():
    raw = raw_table()
    fitted = discover(raw, first="age", last=["ill"], **BRIEF | {"n_resamples": 2})
    pd.testing.assert_frame_equal(raw, raw_table())
    return fitted


@pytest.fixture
def path(tmp_path):
    raw_table().to_csv(file := tmp_path / "raw.csv", index=False)
    return file


def test_it_finds_the_causes(search):
    assert type(search) is EGMCMCSearch and list(search.feature_names_in_) == KEPT
    assert set(search.causal_graph_.edges) == {("age", "ill"), ("smokes", "ill")}
    assert not search.edge_prob_["age"].any() and not search.edge_prob_.loc["ill"].any()


def test_each_choice_is_said(search):
    text, page = str(search.posterior_), search.posterior_.to_html()
    assert "Left out: 'serial' (identifier), 'note' (free text).\n" in text
    assert "Read: 'NA' as missing (in 'age').\n" in text and "A blank is a level: 'pet'.\n" in text
    for head in ("Left out", "Binned", "Rare labels pooled", "Missing values imputed", "Model"):
        assert f"\n{head}" in text and head in page
    assert ARROWS not in text


@pytest.mark.parametrize("is_pickled", [False, True])
def test_new_rows_may_be_raw(search, is_pickled):
    search = pickle.loads(pickle.dumps(search)) if is_pickled else search
    new, posterior = raw_table().head(40), search.posterior_
    new.loc[0, "job"] = "astronaut"
    prepared = search.prepare(new)
    assert list(prepared) == KEPT and prepared["job"][0] == "(other)"
    assert prepared["age"].isna().equals(new["age"] == "NA") and prepared["age"].isna().any()
    pd.testing.assert_frame_equal(search.prepare(prepared), prepared)
    assert (posterior.predict(new, "ill") == new["ill"]).mean() > 0.7
    assert np.isfinite(posterior.score_samples(new)).all()
    filled = posterior.fill(new)
    assert filled["age"].astype(float).notna().all() and filled["job"].equals(new["job"])
    asked = [posterior.query("ill", {"job": job}, seed=0) for job in ("astronaut", "(other)")]
    pd.testing.assert_frame_equal(*asked)
    states = search.to_bayesian_network().states
    assert search.to_bayesian_network(new).states == states and "(other)" in states["job"]


def test_clones_and_refits_make_the_same_choices(search):
    twin = clone(pickle.loads(pickle.dumps(search))).fit(raw_table())
    pd.testing.assert_frame_equal(twin.edge_prob_, search.edge_prob_)
    twin.set_params(warm_start=True, n_resamples=0).fit(raw_table())
    assert twin.posterior_.diagnostics.n_iter == 2 * search.posterior_.diagnostics.n_iter


def test_options_override_the_choices(path, capsys):
    options = {"scoring_method": "adaptive", "show_progress": True, "drop": "pet", "keep": "job"}
    search = discover(path, bins={"serial": 3}, missing={"age": "level"}, **BRIEF | options)
    assert list(search.feature_names_in_) == ["serial", "age", "smokes", "job", "ill"]
    states = search.to_bayesian_network().states
    assert len(states["serial"]) == 3 and len(states["age"]) > 3 and "missing" in states["age"]
    assert set(states["job"]) == set(raw_table()["job"])
    assert "Model: Adaptive prior.\n" in capsys.readouterr().err
    assert ARROWS in str(search.posterior_)


def test_numbers_and_the_text_that_spells_them_are_one_label(tmp_path):
    numbers = raw_table(100)[["smokes", "ill"]].eq("yes").astype({"smokes": int})
    numbers.loc[:9, "smokes"] = -99
    numbers.to_csv(file := tmp_path / "coded.csv", index=False)
    for fitted, new in [(file, numbers), (numbers, read_table(file))]:
        search = discover(fitted, **BRIEF)
        own = search.prepare(numbers if new is not numbers else read_table(file))
        pd.testing.assert_frame_equal(search.prepare(new).set_axis(own.index), own)
        assert own["smokes"].isna().sum() == 10
        asked = [search.posterior_.query("ill", {"smokes": x}, seed=0) for x in (1, 1.0, "1")]
        assert asked[0].equals(asked[1]) and asked[0].equals(asked[2])


def test_a_table_too_large_for_the_time_is_sampled_and_says_so():
    data = pd.DataFrame(np.random.default_rng(0).integers(2, size=(5000, 3)))
    with pytest.warns(UserWarning, match="Only a random 2,000 of the 5,000 rows"):
        search = discover(data, max_time=0.1, **BRIEF)
    assert len(search.scoring_method_.data) == 2000 and "Only a random" in str(search.posterior_)
    assert len(search.prepare(data)) == len(search.posterior_.score_samples(data)) == 5000
    assert len(discover(data, **BRIEF).scoring_method_.data) == 5000


def test_weights_interventions_and_knowledge():
    raw = raw_table().assign(n=2)
    knowledge = ExpertKnowledge(required_edges=[("smokes", "pet")])
    given = {"expert_knowledge": knowledge, "interventions": ["smokes", None] * 300}
    search = discover(raw, sample_weight="n", first=["age", "serial"], **given, **BRIEF)
    assert list(search.feature_names_in_) == KEPT and search.edge_prob_.loc["smokes", "pet"] == 1
    assert "Left out: 'n' (the weights), 'serial' (identifier)" in str(search.posterior_)
    assert search.scoring_method_.sample_weight.sum() == 1200 and not knowledge.forbidden_edges


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"first": "agee"}, "first names variables that are not in the data: 'agee'"),
        ({"first": "age", "last": "age"}, "'age' cannot come both first and last"),
        ({"resamples": 3}, "discover got 'resamples'. Its options are .*'n_resamples'"),
        ({"sheet": 2}, "Only a file takes 'sheet'"),
        ({"drop": KEPT[1:]}, r"needs two columns.*'serial' \(identifier\)"),
        ({"missing": "guess"}, "missing must be one of"),
        ({"bins": [1, 2]}, "bins takes edges per column"),
        (
            {"last": "ill", "expert_knowledge": ExpertKnowledge(temporal_order=[["ill"], ["age"]])},
            "put 'ill' before 'age'",
        ),
    ],
)
def test_faults_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        discover(raw_table(), **options)


def test_the_shell_makes_the_same_choices(search, path, tmp_path, capsys):
    flags = ["--auto", "--first", "age", "--last", "ill", "--out", str(tmp_path), *FLAGS]
    assert main([str(path), *flags]) == 0
    text = capsys.readouterr().out
    assert "Left out: 'serial' (identifier), 'note' (free text)." in text and ARROWS not in text
    edges = pd.read_csv(tmp_path / "edges.csv").query("adjacent > 0.5")
    assert set(zip(edges["from"], edges["to"])) == set(search.causal_graph_.edges)


@pytest.mark.parametrize("flags", [["--groups", "smokes"], ["--lags", "1"]])
def test_auto_serves_groups_and_time_series(path, flags, capsys):
    assert main([str(path), "--auto", "--last", "ill", *flags, *FLAGS]) == 0
    assert "Left out: 'serial' (identifier)" in capsys.readouterr().out


def test_first_needs_no_auto_and_one_tier_points_to_it(tmp_path, capsys):
    raw_table()[["smokes", "ill"]].to_csv(file := str(tmp_path / "two.csv"), index=False)
    assert main([file, *FLAGS]) == 0
    assert (
        f"{ARROWS}. Say which columns come first or last, with --first" in capsys.readouterr().out
    )
    assert main([file, "--first", "ill", "--out", str(tmp_path), *FLAGS]) == 0
    [edge] = pd.read_csv(tmp_path / "edges.csv").to_dict("records")
    assert edge["forward" if edge["from"] == "ill" else "backward"] == 1
    assert main([file, "--tier", "ill"]) == 2 and "use --first" in capsys.readouterr().err
    assert main(["--last", "ill", file]) == 2 and "Name the file before" in capsys.readouterr().err
