"""Stand-ins for what pgmpy changes after 1.1."""

import importlib.util

import networkx as nx
import numpy as np
import pytest
from pgmpy.causal_discovery import _base

from pgmpy_dbeg import _pgmpy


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
