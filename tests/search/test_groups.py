"""Related groups, learnt together."""

import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from pgmpy_dbeg import ConvergenceWarning, EGGroupSearch
from tests.helpers import collider_table, marks, weak_table

TABLES = [weak_table(3, n, seed, c) for n, seed, c in [(40, 1, 0.45), (25, 2, 0.3), (30, 3, 0.1)]]


def stacked(tables):
    return pd.concat([t.assign(site=f"g{k}") for k, t in enumerate(tables)], ignore_index=True)


def fit(data, groups="site", given=(), **options):
    search = EGGroupSearch(**{"seed": 0, "show_progress": False, **options})
    return search.fit(data, groups=groups, **dict(given))


def fit_briefly(data, groups="site", given=(), **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return fit(data, groups, given, **{"n_iter": 1024, "burn_in": 1000, **options})


@pytest.fixture(scope="module")
def sites():
    """Two alike, and one with its columns in other roles."""
    other = collider_table(600, 3).set_axis(list("cdeba"), axis=1)
    data = stacked([collider_table(600, 1), collider_table(600, 2), other])
    return fit(data, scoring_method="adaptive")


def test_the_odd_group_out_is_found(sites):
    assert marks(sites.causal_graphs_["g0"]) == {("a", "c"), ("b", "c"), ("c", "d")}
    assert marks(sites.to_bayesian_network("g2")) == {("c", "e"), ("d", "e"), ("e", "b")}
    related = sites.relatedness_
    assert related.loc["g0", "g1"] > 0.6 and related.loc[["g0", "g1"], "g2"].max() < 0.3
    differences = sites.differences("g0", "g2").set_index(["from", "to"])
    assert np.allclose(differences.sum(axis=1), 1)
    assert differences.loc[("a", "c"), "only_a"] > 0.9 < differences.loc[("c", "e"), "only_b"]
    assert differences["neither"].iloc[:6].max() < 0.1


def test_the_plot_has_one_layout_and_marks_what_differs(sites):
    figure = sites.plot_graphs()
    assert [ax.get_title() for ax in figure.axes] == ["g0", "g1", "g2"]
    places = [{text.get_text(): text.get_position() for text in ax.texts} for ax in figure.axes]
    assert places[0] == places[1] == places[2] and len(places[0]) == 5
    sizes = [len({*map(frozenset, graph.edges)}) for graph in sites.causal_graphs_.values()]
    assert [len(ax.lines) for ax in figure.axes] == sizes  # No edge is in all three.
    alike = fit_briefly(stacked([collider_table(600, 1)] * 2))
    assert not any(ax.lines for ax in alike.plot_graphs().axes)
    plt.close("all")


def test_a_pickle_opens_whole(sites):
    stored = pickle.dumps(sites)
    restored = pickle.loads(stored)
    assert b"pgmpy_dbeg._" not in stored
    assert restored.relatedness_.equals(sites.relatedness_)
    assert restored.differences("g1", "g2").equals(sites.differences("g1", "g2"))
    assert repr(restored.posteriors_) == repr(sites.posteriors_)
    assert clone(sites).get_params() == sites.get_params()


@pytest.mark.filterwarnings("ignore:The chains have not converged")
@pytest.mark.slow
def test_a_warm_start_continues_exactly_and_with_other_tuning(monkeypatch):
    data = stacked(TABLES)
    stored = pickle.dumps(fit_briefly(data, n_iter=4096, warm_start=True))
    whole = fit_briefly(data, n_iter=8192)
    continued = pickle.loads(stored).fit(data, groups="site")
    assert continued.differences("g0", "g2").equals(whole.differences("g0", "g2"))
    assert continued.relatedness_.equals(whole.relatedness_)
    monkeypatch.setattr("pgmpy_dbeg.__version__", "9")
    later = pickle.loads(stored).fit(data, groups="site")
    assert later.posteriors_["g2"].diagnostics.n_iter == 8192
    assert np.abs(later.relatedness_ - whole.relatedness_).max(axis=None) < 0.2


def test_levels_and_bins_are_common_to_all_groups():
    data = pd.DataFrame({"size": np.arange(80) / 2, "colour": ["red"] * 50 + ["red", "blue"] * 15})
    search = fit_briefly(data, [0] * 40 + [1] * 40, {"sample_weight": [2] * 80}, bins=2)
    for group in (0, 1):
        states = search.to_bayesian_network(group).states
        assert states == {"size": ["<20", ">=20"], "colour": ["blue", "red"]}


def test_a_run_that_is_cut_short_warns_and_keeps_every_group():
    with pytest.warns(ConvergenceWarning, match="least precise group.*relatedness"):
        search = fit(stacked(TABLES), max_time=1e-3)
    assert not any(posterior.diagnostics.converged for posterior in search.posteriors_.values())
    assert len(search.differences("g0", "g1")) == 3


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (None, "needs groups"),
        ("place", "groups names variables that are not in the data"),
        ([0, 1], "one label for each of the 40 rows"),
        ([0] * 40, "only one group"),
        ([0, 1] * 19 + [None, 1], "rows have no group: 38"),
        (np.arange(40) % 9, "9 groups, and the limit is 8"),
    ],
)
def test_bad_groups_are_refused(groups, message):
    with pytest.raises(ValueError, match=message):
        fit(TABLES[0], groups)


def test_other_mistakes_are_named(sites):
    with pytest.raises(ValueError, match="'g7' is not a group"):
        sites.differences("g0", "g7")
    with pytest.raises(ValueError, match="leave these groups no rows: 1"):
        fit(TABLES[0], [0, 1] * 20, {"sample_weight": [1, 0] * 20})
    with pytest.raises(TypeError, match="edge_prior must be one number"):
        fit(stacked(TABLES), edge_prior=pd.DataFrame(np.zeros((3, 3))))
