"""pgmpy's graphs to matrices and back, and the pgmpy internals that later versions change."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Sequence
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
from pgmpy.base import DAG, PDAG
from pgmpy.causal_discovery._base import _BaseCausalDiscovery

from pgmpy_dbeg._messages import named

BaseCausalDiscovery: Any = _BaseCausalDiscovery


@cache
def variable_elimination() -> Any:
    """pgmpy's class. Importing it is slow, and warns of pgmpy's own use of a deprecated module."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=FutureWarning, module="pgmpy")
        from pgmpy.inference import VariableElimination
    return VariableElimination


def make_dag(arcs: Iterable[Sequence[int]], names: Sequence[Hashable], kind: Any = DAG) -> Any:
    dag = kind()
    dag.add_nodes_from(names)
    dag.add_edges_from([(names[u], names[v]) for u, v in sorted(map(tuple, arcs))])
    return dag


def make_pdag(marks: Iterable[Sequence[int]], names: Sequence[Hashable]) -> PDAG:
    """From (tail, head) pairs, among which an undirected edge stands both ways."""
    pairs = set(map(tuple, marks))
    # The constructor goes through sets of names, whose order would depend on PYTHONHASHSEED.
    pdag = PDAG()
    pdag.add_nodes_from(names)
    pdag.add_edges_from((names[u], names[v]) for u, v in sorted(pairs))
    pdag.directed_edges = {(names[u], names[v]) for u, v in pairs if (v, u) not in pairs}
    pdag.undirected_edges = {(names[u], names[v]) for u, v in pairs if u < v and (v, u) in pairs}
    return pdag


def to_dag(arcs: np.ndarray, names: Sequence[Hashable], kind: Any = DAG) -> Any:
    return make_dag(np.argwhere(arcs).tolist(), names, kind)


def to_pdag(marks: np.ndarray, names: Sequence[Hashable]) -> PDAG:
    return make_pdag(np.argwhere(marks).tolist(), names)


def check_graph(graph: Any, role: str) -> None:
    if not isinstance(graph, nx.DiGraph):
        raise TypeError(
            f"{role} must be a pgmpy DAG, PDAG or Bayesian network. Got a {type(graph).__name__}."
        )


def marks_of(graph: Any, names: Sequence[Hashable], role: str) -> np.ndarray:
    """A graph on some of ``names`` as a boolean matrix, with an undirected edge both ways."""
    check_graph(graph, role)
    position = {name: i for i, name in enumerate(names)}
    unknown = [node for node in graph.nodes if node not in position]
    if unknown:
        raise ValueError(
            f"{role} has nodes that are not in the data: {named(unknown)}. "
            f"The columns are {named(names)}."
        )
    marks = np.zeros((len(names), len(names)), bool)
    for u, v in graph.edges():
        marks[position[u], position[v]] = True
    if marks.diagonal().any():
        looped = (names[i] for i in np.flatnonzero(marks.diagonal()).tolist())
        raise ValueError(f"{role} has an edge from a node to itself: {named(looped)}.")
    return marks
