import sys
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from pgmpy.base import DAG, PDAG

from pgmpy_dbeg import simulate
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._show.plots import comparison, drawing
from pgmpy_dbeg._show.plots.placement import lay_out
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
    assert type(sure.get_arrowstyle()) is not type(undirected.get_arrowstyle())


def test_a_cyclic_graph_can_be_drawn(fitted):
    ax = fitted.posterior_.plot_graph(PDAG(list(zip("acdb", "cdba")) + [("b", "c")], []))
    assert len(ax.patches) == 5 and not overlap(ax.texts)


@pytest.fixture(params=["graphviz", "grid"])
def either_layout(request, monkeypatch):
    if request.param == "grid":
        monkeypatch.setitem(sys.modules, "pygraphviz", None)


def test_boxes_stay_apart_and_any_route_joins_its_two(either_layout):
    names = ['a" -> b', "<b>", "\\N", "年齢", *(f"name {'m' * (v % 9)}{v}" for v in range(26))]
    marks = np.triu(np.random.default_rng(0).random((30, 30)) < 0.06, 1)
    layout = lay_out(marks, names, as_matrix([(29, 0), (3, 4), (4, 3)], 30))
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
