import sys
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from pgmpy.base import DAG, PDAG
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_dbeg import simulate
from pgmpy_dbeg._data.clock import read_clock
from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._data.lagging import Lagging, lag_table
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._show.naming import display_names
from pgmpy_dbeg._show.plots import comparison, drawing, graph
from pgmpy_dbeg._show.plots.labels import fit_labels
from pgmpy_dbeg._show.plots.placement import lay_out, lay_out_sample, points_on
from pgmpy_dbeg._show.plots.tiers import tiers_of
from tests.helpers import as_matrix, fit, fit_briefly, weak_table

QUESTION = "To what extent do you agree that $\\frac{{ or $10 more should go to the budget of {}?"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def overlap(artists):
    artists[0].figure.canvas.draw()
    boxes = [artist.get_window_extent().padded(-0.5) for artist in artists]
    return any(a.overlaps(b) for a, b in combinations(boxes, 2))


def heads(ax):
    return [each for each in ax.collections if isinstance(each, PolyCollection)]


def test_the_heat_map_shows_probabilities_and_the_reference(fitted):
    given = plt.subplots()[1]
    assert fitted.posterior_.plot_edge_probabilities(DAG([("a", "c")]), ax=given) is given
    assert np.array_equal(given.images[0].get_array(), fitted.edge_prob_)
    assert given.collections[0].get_offsets().tolist() == [[2, 0]]


def test_edges_differ_by_kind_and_by_probability(fitted):
    ax = fitted.posterior_.plot_graph(PDAG([("a", "c"), ("a", "e"), ("b", "c")], [("c", "d")]))
    sure, unlikely, _, undirected = ax.patches
    assert sure.get_linewidth() > 3 * unlikely.get_linewidth()
    assert sure.get_linestyle() == unlikely.get_linestyle() != undirected.get_linestyle()
    assert len(heads(ax)) == 3


def test_a_cyclic_graph_can_be_drawn(fitted):
    ax = fitted.posterior_.plot_graph(PDAG(list(zip("acdb", "cdba")) + [("b", "c")], []))
    assert len(ax.patches) == 5 and not overlap(ax.texts)


@pytest.fixture(params=["graphviz", "grid"])
def either_layout(request, monkeypatch):
    if request.param == "grid":
        monkeypatch.setitem(sys.modules, "pygraphviz", None)


@pytest.mark.parametrize("tiers", [None, np.arange(30) // 12])
def test_boxes_stay_apart_and_any_route_joins_its_two(either_layout, tiers):
    names = ['a" -> b', "<b>", "\\N", "年齢", *(f"name {'m' * (v % 9)}{v}" for v in range(26))]
    marks = np.triu(np.random.default_rng(0).random((30, 30)) < 0.06, 1)
    layout = lay_out(marks, names, as_matrix([(29, 0), (3, 4), (4, 3)], 30), tiers=tiers)
    half = layout.sizes / 2
    assert (layout.centres >= half).all() and (layout.centres + half <= layout.extent).all()
    for u, v in combinations(range(30), 2):
        assert (np.abs(layout.centres[u] - layout.centres[v]) > half[u] + half[v]).any()
        route = layout.route(v, u)
        assert len(route) % 3 == 1 and np.allclose(route, layout.route(u, v)[::-1])
        beyond = np.abs(route[[0, -1]] - layout.centres[[v, u]]) - half[[v, u]]
        assert np.abs(beyond.max(axis=1)).max() < 2


def test_arrows_point_down_and_extra_pairs_do_not_turn_them():
    layout = lay_out(as_matrix([(2, 1), (1, 0)], 3), "abc", as_matrix([(0, 2)], 3))
    assert np.argsort(layout.centres[:, 1]).tolist() == [2, 1, 0] and len(layout.routes) == 3


def test_a_graph_is_drawn_without_graphviz(fitted, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    with pytest.warns(UserWarning, match="without Graphviz.*pip install"):
        ax = fitted.posterior_.plot_graph()
    assert len(ax.patches) == 3 and not overlap(ax.texts)


def test_labels_shrink_with_their_axes():
    layout = lay_out(as_matrix([(0, v) for v in range(1, 6)], 6), [f"name {v}" for v in range(6)])
    left, right = drawing.new_axes(layout, 2)
    drawing.draw(layout, {(0, 1): drawing.Style("red")}, left)
    drawing.draw(layout, {(2, 1): drawing.Style("blue"), (0, 3): drawing.Style("blue")}, right)
    left.figure.set_size_inches(4, 1)
    assert not overlap([*left.texts, *right.texts])
    assert (len(left.patches), len(right.patches)) == (1, 2)


def test_a_comparison_marks_each_kind_of_disagreement():
    directed = as_matrix([(0, 1), (2, 1), (5, 3)], 6) * 0.9
    undirected = as_matrix([(3, 4), (4, 3), (4, 5), (5, 4)], 6) * 0.8
    theirs = as_matrix([(0, 1), (0, 5), (1, 2), (3, 4)], 6)
    sample = sample_of(fit_briefly(weak_table(6)).posterior_)
    sample.shares[:] = directed, undirected
    ax = comparison.plot(sample, theirs, None)
    key = {line.get_color(): line.get_label() for line in ax.get_legend().legend_handles[::-1]}
    assert [key[to_hex(edge.get_edgecolor())] for edge in ax.patches] == [
        "supported, p = 1",
        "doubted: probably no edge (1)",
        "probably the other way (1)",
        "supported, p = 1",  # Its class leaves the edge undirected, which any direction fits.
        *["probable, but not in the graph (2)"] * 2,
    ]
    assert [edge.get_linestyle() == "-" for edge in ax.patches[-2:]] == [False, True]
    ax.figure.canvas.draw()
    assert ax.get_legend().get_window_extent().y0 >= 0


def test_labels_are_shown_in_place_of_names(fitted):
    labels = {"a": "Rain", "c": "Wet grass"}
    for given in (None, DAG([("a", "c")])):
        ax = fitted.posterior_.plot_graph(given, labels=labels)
        assert [text.get_text() for text in ax.texts] == ["Rain", "b", "Wet grass", "d", "e"]
    with pytest.raises(ValueError, match="labels names variables that are not in the data: 'z'"):
        fitted.posterior_.plot_graph(labels={"z": "Snow"})
    with pytest.raises(TypeError, match="labels must be a dict"):
        fitted.posterior_.plot_graph(labels=list("ABCDE"))


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("TrainingTimesLastYear", "TrainingTimes\nLastYear"),
        ("years_since_last_promotion", "years_since_\nlast_promotion"),
        ("Arbeitszufriedenheit", "Arbeitszufriedenheit"),
        ("income above 12345.678", "income above\n12345.678"),
        ("how often in the last month did you feel sad", "how often in …\ndid you feel sad"),
    ],
)
def test_a_name_breaks_only_between_words(name, label):
    assert fit_labels([name], 16, 2) == [label]


@pytest.mark.parametrize(
    ("time", "step", "past"),
    [("Year", 2, "4 years"), ("t", 5, "2 steps"), (None, 1, "2 steps")],
)
def test_times_are_named_in_words(time, step, past):
    frame = pd.DataFrame({"x": [0, 1, 1, 0] * 5, "kind": "a"})
    if time:
        frame[time] = step * frame.index
    frame, clock = read_clock(frame, time, None)
    table = lag_table(encode(frame), frame.index.to_numpy(), Lagging(clock, 2, False))
    kind, first, _, now = display_names(table)
    assert (kind, first, now) == ("kind", f"x ({past} earlier)", "x (now)")


def test_tiers_stand_in_their_order(either_layout, collider):
    knowledge = ExpertKnowledge(temporal_order=[["b"], ["a", "c"], ["e"]])  # d is in none.
    sample = sample_of(fit_briefly(collider, expert_knowledge=knowledge).posterior_)
    marks = sample.estimate("median").marks
    assert tiers_of(sample.model.space, marks).tolist() == [1, 0, 1, 1, 2]
    layout = lay_out_sample(sample, marks, "abcde")
    assert layout.dividers.searchsorted(layout.centres[:, 1]).tolist() == [1, 0, 1, 1, 2]


def test_single_edges_set_no_tiers(collider):
    knowledge = ExpertKnowledge(required_edges=[("a", "c")], forbidden_edges=[("d", "e")])
    sample = sample_of(fit_briefly(collider, expert_knowledge=knowledge).posterior_)
    assert tiers_of(sample.model.space, sample.estimate("median").marks) is None


@pytest.mark.parametrize("tiers", [None, np.repeat([0, 1, 2], [3, 26, 1])])
def test_80_edges_fit_on_a_page_and_pass_no_box(tiers):
    pairs = np.random.default_rng(0).permutation(list(combinations(range(30), 2)))[:80]
    layout = lay_out(
        as_matrix(map(tuple, pairs), 30), [f"item {v}" for v in range(30)], tiers=tiers
    )
    assert (layout.extent < (720, 900)).all()  # On A4, names are then of 6.5 points or more.
    for u, v in pairs.tolist():
        inside = np.abs(points_on(layout.route(u, v))[:, None] - layout.centres) < layout.sizes / 2
        assert set(inside.all(axis=2).nonzero()[1]) <= {u, v}
    if tiers is not None:
        assert (layout.dividers.searchsorted(layout.centres[:, 1]) == tiers).all()


def test_verdicts_differ_without_colour():
    looks = {
        (round(style.line()["linewidth"]), style.is_hollow, style.is_dotted)
        for style in graph._BY_VERDICT.values()
        if style.line()["alpha"] == 1
    }
    assert len(looks) == len(graph._BY_VERDICT) - 1  # The last is pale.


def test_traces(fitted):
    ax = fitted.posterior_.plot_traces("n_edges")
    assert [np.median(line.get_ydata()) for line in ax.lines] == [3] * 4
    with pytest.raises(ValueError, match="statistic must be one of"):
        fitted.posterior_.plot_traces("energy")


@pytest.mark.parametrize(("q", "pattern"), [(37, "VARIABLE{}"), (12, QUESTION)])
@pytest.mark.slow
def test_names_stay_apart_and_are_not_typeset(q, pattern):
    data = simulate(q, 500, seed=0)[0].set_axis([pattern.format(i) for i in range(q)], axis=1)
    posterior = fit_briefly(data, burn_in=20_000).posterior_
    heat_map, graph = posterior.plot_edge_probabilities(), posterior.plot_graph()
    for labels in (heat_map.get_xticklabels(), heat_map.get_yticklabels(), graph.texts):
        assert len({label.get_text() for label in labels}) == q
        assert not overlap(labels) and min(label.get_fontsize() for label in labels) >= 7


def test_one_variable():
    posterior = fit(weak_table(1)).posterior_
    assert len(posterior.plot_graph().texts) == len(posterior.plot_edge_probabilities().images) == 1


def test_a_missing_extra_gives_its_install_command(fitted, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        fitted.posterior_.plot_graph()
