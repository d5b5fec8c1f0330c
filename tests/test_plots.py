import sys
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pgmpy.base import DAG, PDAG

from pgmpy_dbeg import simulate
from tests.helpers import fit, fit_briefly, weak_table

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
    ax = fitted.posterior_.plot_graph(PDAG([("a", "c"), ("a", "e")], [("c", "d")]))
    sure, unlikely, undirected = ax.patches
    assert sure.get_linewidth() > 3 * unlikely.get_linewidth()
    assert sure.get_linestyle() == unlikely.get_linestyle() != undirected.get_linestyle()
    assert type(sure.get_arrowstyle()) is not type(undirected.get_arrowstyle())


def test_a_cyclic_graph_can_be_drawn(fitted):
    ax = fitted.posterior_.plot_graph(PDAG(list(zip("abcd", "bcda")), []))
    assert len(ax.patches) == 4 and not overlap(ax.texts)


def test_traces(fitted):
    ax = fitted.posterior_.plot_traces("n_edges")
    assert [np.median(line.get_ydata()) for line in ax.lines] == [3] * 4
    with pytest.raises(ValueError, match="statistic must be one of"):
        fitted.posterior_.plot_traces("energy")


@pytest.mark.parametrize(("q", "pattern"), [(37, "VARIABLE{}"), (12, QUESTION)])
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
