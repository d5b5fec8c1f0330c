"""The graphs of a lagged table: what time rules out, and what a variable's name stands for.

On a table without a timeline, all of these leave things as they are.
"""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from pgmpy_dbeg._data.table import Table


def against_time(table: Table) -> dict[str, np.ndarray]:
    """The banned arcs, under the reason for each ban."""
    if (line := table.timeline) is None:
        return {}
    return {
        "into the past": np.tile(line.lag > 0, (len(line.lag), 1)),
        "into a column that never changes": (~line.is_static[:, None] | table.is_given)
        & line.is_static,
    }


def node_of(name: Any, table: Table) -> Any:
    """A variable stands for its node in the present. An unknown name is left for the error."""
    if table.timeline is None or name in table.lookup:
        return name
    return node if (node := (name, table.timeline.lags)) in table.lookup else name


def edges_by_node(edges: list[Any], table: Table, at_every_lag: bool) -> list[Any]:
    """Each edge is moved in time to end in the present, since the model is the same at all times.

    One from a variable starts at every lag, or else at the least that it can.
    """
    if (line := table.timeline) is None:
        return edges
    static = {node[0] for node in table.columns[: line.n_static]}

    def known(end: Any) -> Any:  # A column that never changes is one node at any slice.
        is_static = isinstance(end, tuple) and len(end) == 2 and end[0] in static
        return node_of(end[0] if is_static else end, table)

    found = []
    for tail, head in edges:
        start, end = known(tail), known(head)
        if start not in table.lookup or end not in table.lookup:
            found.append((start, end))
        elif start == (tail, line.lags) or start[0] in static:
            nodes = [(start[0], line.lags - lag) for lag in range(line.lags + 1)]
            end = (end[0], line.lags)
            nodes = [node for node in nodes if node in table.lookup and node != end]
            found += [(node, end) for node in nodes[: None if at_every_lag else 1]]
        else:
            shift = line.lags - max(start[1], end[1])
            found.append(((start[0], start[1] + shift), (end[0], end[1] + shift)))
    return found


def start_by_node(dag: Any, table: Table) -> Any:
    """It need not list the nodes that have no edge."""
    if table.timeline is None or not isinstance(dag, nx.DiGraph):
        return dag
    graph = nx.DiGraph(edges_by_node(list(dag.edges), table, at_every_lag=False))
    graph.add_nodes_from([*table.names, *(node_of(name, table) for name in dag)])
    return graph


def chances_by_node(frame: pd.DataFrame, table: Table, default: float) -> pd.DataFrame:
    """A frame by variable holds at every lag. Its diagonal is for a variable's own past."""
    if table.timeline is None:
        return frame
    variables = [node[0] for node in table.columns]
    if not all(axis.is_unique and {*axis} == {*variables} for axis in frame.axes):
        return frame
    chances = (
        frame.loc[variables, variables].set_axis(table.columns).set_axis(table.columns, axis=1)
    )
    is_own = np.array([[a == b for a in variables] for b in variables])
    # A diagonal that is only filled in, as the plain search allows, must not ban the own past.
    return chances.mask(is_own & (chances.isna() | chances.isin([0, 1])), default)
