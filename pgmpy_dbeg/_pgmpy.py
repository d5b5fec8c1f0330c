"""pgmpy's graphs to matrices and back, and the pgmpy internals that later versions change."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Sequence
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
from pgmpy import metrics
from pgmpy.base import DAG, PDAG
from pgmpy.causal_discovery import _base

from pgmpy_dbeg._data.names import Names
from pgmpy_dbeg._messages import named

# pgmpy makes it public after 1.1, with no alias.
BaseCausalDiscovery: Any = getattr(_base, "BaseCausalDiscovery", None) or _base._BaseCausalDiscovery
# Versions after 1.1 describe a search by these.
SEARCH_TAGS = {
    "name": "eg_mcmc_search",
    "data_types": ["discrete"],
    "identifiable_graph": "cpdag",
    "requires_target": False,
    "capability:multivariate": True,
    "capability:expert_knowledge": [
        "forbidden_edges",
        "required_edges",
        "search_space",
        "temporal_order",
    ],
    **{f"assumption:{name}": True for name in ("causal_sufficiency", "acyclicity", "faithfulness")},
}


def find_metric(metric: Any, needs_truth: bool, *own_names: str) -> Any:
    """One of pgmpy's, by its name or by default. Versions after 1.1 have no ``get_metrics``."""
    if metric is not None and not isinstance(metric, str):
        return metric
    kinds = (kind for kind in vars(metrics).values() if isinstance(kind, type))
    tags = {kind: getattr(kind, "_tags", {}) for kind in kinds}
    choices = {
        own["name"]: kind
        for kind, own in tags.items()
        if own.get("name") and own.get("requires_true_graph") == needs_truth
    }
    if metric is None:
        return (metrics.SHD if needs_truth else metrics.CorrelationScore)()
    if metric not in choices:
        raise ValueError(f"metric must be one of {named([*choices, *own_names])}. Got {metric!r}.")
    return choices[metric]()


def is_bdeu(score: Any) -> bool:
    """Of either of pgmpy's two modules, but not the subclass BDs, which is another score."""
    return type(score).__name__ == "BDeu" and type(score).__module__.startswith("pgmpy.")


def _has_typed_edges() -> bool:
    """After pgmpy 1.1 a PDAG is no DiGraph, and derives its sets of edges."""
    return isinstance(getattr(PDAG, "directed_edges", None), property)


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
    directed = [(names[u], names[v]) for u, v in sorted(pairs) if (v, u) not in pairs]
    undirected = [(names[u], names[v]) for u, v in sorted(pairs) if u < v and (v, u) in pairs]
    # The constructor goes through sets of names, whose order would depend on PYTHONHASHSEED.
    pdag = PDAG()
    pdag.add_nodes_from(names)
    if _has_typed_edges():
        for edges, kind in ((directed, "->"), (undirected, "--")):
            for u, v in edges:
                pdag.add_edge(u, v, kind)
    else:
        pdag.add_edges_from((names[u], names[v]) for u, v in sorted(pairs))
        pdag.directed_edges, pdag.undirected_edges = set(directed), set(undirected)
    return pdag


def to_dag(arcs: np.ndarray, names: Sequence[Hashable], kind: Any = DAG) -> Any:
    return make_dag(np.argwhere(arcs).tolist(), names, kind)


def to_pdag(marks: np.ndarray, names: Sequence[Hashable]) -> PDAG:
    return make_pdag(np.argwhere(marks).tolist(), names)


def check_graph(graph: Any, role: str) -> None:
    if not isinstance(graph, (nx.DiGraph, PDAG)):
        raise TypeError(
            f"{role} must be a pgmpy DAG, PDAG or Bayesian network. Got a {type(graph).__name__}."
        )


def marks_of(graph: Any, names: Sequence[Hashable], role: str) -> np.ndarray:
    """A graph on some of ``names`` as a boolean matrix, with an undirected edge both ways."""
    check_graph(graph, role)
    position = dict(zip(graph.nodes, Names(names).positions(graph.nodes, role)))
    edges = graph.edges()
    if isinstance(graph, PDAG) and _has_typed_edges():
        undirected = graph.undirected_edges
        edges = [*graph.directed_edges, *undirected, *((v, u) for u, v in undirected)]
    marks = np.zeros((len(names), len(names)), bool)
    for u, v in edges:
        marks[position[u], position[v]] = True
    if marks.diagonal().any():
        looped = (names[i] for i in np.flatnonzero(marks.diagonal()).tolist())
        raise ValueError(f"{role} has an edge from a node to itself: {named(looped)}.")
    return marks
