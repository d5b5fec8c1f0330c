"""Stand-ins for what pgmpy changes after 1.1."""

import importlib.util

import networkx as nx
import numpy as np
import pytest
from pgmpy.causal_discovery import _base
from skbase.base import BaseObject

from pgmpy_dbeg import EGMCMCSearch, _pgmpy


class TypedPDAG(nx.MultiGraph):
    def add_edge(self, u, v, edge_type):
        super().add_edge(u, v, typed=(u, v, edge_type))

    def _of_type(self, wanted):
        return {(u, v) for *_, (u, v, kind) in self.edges(data="typed") if kind == wanted}

    directed_edges = property(lambda self: self._of_type("->"))
    undirected_edges = property(lambda self: self._of_type("--"))


@pytest.fixture
def later(monkeypatch):
    monkeypatch.setattr(_base, "BaseCausalDiscovery", type("Renamed", (), {}), raising=False)
    monkeypatch.delattr(_base, "_BaseCausalDiscovery")
    monkeypatch.delattr("pgmpy.metrics.get_metrics")
    monkeypatch.setattr("pgmpy.base.PDAG", TypedPDAG)
    module = importlib.util.module_from_spec(_pgmpy.__spec__)
    _pgmpy.__spec__.loader.exec_module(module)
    return module


def test_the_renamed_base_class_is_found(later):
    assert later.BaseCausalDiscovery.__name__ == "Renamed"


def test_typed_edges_are_written_and_read(later):
    marks = np.array([[0, 1, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0]], bool)
    graph = later.to_pdag(marks, list("abcd"))
    assert (graph.directed_edges, graph.undirected_edges) == ({("c", "b")}, {("a", "b")})
    assert list(graph.nodes) == list("abcd")
    assert (later.marks_of(graph, list("abcd"), "graph") == marks).all()


def test_metrics_are_found_without_get_metrics(later):
    assert type(later.find_metric(None, False)).__name__ == "CorrelationScore"
    assert type(later.find_metric("fisher_c", False)).__name__ == "FisherC"
    with pytest.raises(ValueError, match="'SHD'.*Got 'fisher_c'"):
        later.find_metric("fisher_c", True)


def test_a_base_class_with_tags_reads_ours():
    later = type("Search", (BaseObject,), {"_tags": EGMCMCSearch._tags})
    assert later.get_class_tag("data_types") == ["discrete"]
    assert later.get_class_tag("identifiable_graph") == "cpdag"
