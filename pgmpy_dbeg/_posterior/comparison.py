"""Someone's graph, set against the posterior."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._graphs.meek import essential_graph
from pgmpy_dbeg._graphs.pdag import consistent_extension
from pgmpy_dbeg._pgmpy import marks_of
from pgmpy_dbeg._posterior.sample import Sample

_MARKS = np.array(["none", "->", "<-", "--"])


def comparable_marks(sample: Sample, graph: Any) -> np.ndarray:
    """A graph's marks, less the directions that no data could tell, as in the draws.

    A direction stays if the interventions or the knowledge bear on it. A graph that no DAG extends
    stays as it is.
    """
    space = sample.model.space
    marks = marks_of(graph, sample.model.table.names, "graph")
    arcs, stuck = consistent_extension(marks)
    if stuck.any():
        return marks
    return marks | (essential_graph(arcs, space.group, space.allowed) & space.allowed.T)


def compare(sample: Sample, graph: Any) -> pd.DataFrame:
    theirs, ours = comparable_marks(sample, graph), sample.estimate("median").marks
    adjacent, (directed, undirected) = sample.adjacency, sample.shares
    u, v = np.nonzero(np.triu(theirs | theirs.T | ours | ours.T | (adjacent > 0.5), 1))
    forward = 2 * (theirs & ~theirs.T) + (ours & ~ours.T)
    u, v = np.where(forward[v, u] > forward[u, v], (v, u), (u, v))
    chances = np.array([1 - adjacent[u, v], directed[u, v], directed[v, u], undirected[u, v]])
    names = sample.model.table.name_array
    columns = {"from": names[u], "to": names[v]}
    for whose, marks in (("theirs", theirs), ("ours", ours)):
        kind = marks[u, v] + 2 * marks[v, u]
        columns |= {whose: _MARKS[kind], f"p_{whose}": kind.choose(chances)}
    pairs = pd.DataFrame(columns | {"adjacent": adjacent[u, v]})
    return pairs.sort_values("p_theirs", kind="stable", ignore_index=True)
