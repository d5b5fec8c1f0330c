"""A DAG on a lagged table as pgmpy's ``DynamicBayesianNetwork``."""

from __future__ import annotations

from typing import Any

import numpy as np
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DynamicBayesianNetwork

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference.families import Family, families_in
from pgmpy_dbeg._inference.parameters import Parameters
from pgmpy_dbeg._messages import listing, named, warn
from pgmpy_dbeg._posterior.sample import Sample

_START_SIZE = 8.0  # the cases that all steps count for, as a prior on the first
_NEARLY_NEVER = 1e-15  # pgmpy's belief propagation would divide 0 by 0.


def dynamic_network(sample: Sample, arcs: np.ndarray) -> Any:
    """Every variable has an edge from its own past, and one that never changes copies that.

    pgmpy's ``simulate`` drops a node that has no edge, and its ``forward_inference`` is right only
    if the edges between the slices leave and reach the same variables. States are numbered, since
    ``simulate`` takes labels for numbers from the third slice on.
    """
    table, line = sample.model.table, sample.model.table.timeline
    assert line is not None
    if far := [(u, v) for u, v in np.argwhere(arcs) if line.lag[u] > 1]:
        edges = listing((f"{table.names[u]!r} -> {table.names[v]!r}" for u, v in far), 5)
        raise ValueError(
            f"pgmpy's DynamicBayesianNetwork holds edges of one lag at most, and the estimate has "
            f"{edges}. Use forecast, or fit with lags=1."
        )
    names, lag, network = [node[0] for node in table.columns], line.lag, DynamicBayesianNetwork()
    cpds, parameters = [], Parameters(sample.tables, sample.model.prior)
    if renumbered := {name: None for name, states in zip(names, table.states) if _mislead(states)}:
        warn(
            "pgmpy's dynamic networks need the states 0, 1, ..., so the numbers in "
            f"{named(renumbered)} stand for others now. The labels are in "
            'network.nodes[name, 0]["states"].'
        )

    def add(columns: list[int], slices: list[int], weights: np.ndarray) -> None:
        *parents, child = [(names[v], t) for v, t in zip(columns, slices)]
        network.add_edges_from((parent, child) for parent in parents)
        values = (weights / weights.sum(axis=-1, keepdims=True)).reshape(-1, weights.shape[-1]).T
        cpds.append(TabularCPD(child, len(values), values, parents, weights.shape[:-1]))
        network.nodes[child]["states"] = list(table.states[columns[-1]])

    for family in families_in(sample, [(u, v) for u, v in np.argwhere(arcs).tolist()]):
        if lag[child := family.child]:
            continue
        scope, size = list(family.scope), table.levels[child]
        within = [v for v in scope if not lag[v]]
        slices = [1 - int(lag[v]) for v in scope]
        weights = start = parameters.mean_table(family)
        if line.is_static[child]:  # pgmpy repeats a slice's own edges in the other.
            copies = (np.eye(size) + _NEARLY_NEVER).reshape(size, *[1] * len(family.parents), size)
            add([child, *scope], [0, *slices], np.broadcast_to(copies, (size, *weights.shape)))
        else:
            start = _start_weights(table, parameters, within)
            if child - line.n_changing not in scope:
                scope, slices, weights = [child, *scope], [0, *slices], np.stack([weights] * size)
            add(scope, slices, weights)
        add(within, [0] * len(within), start)
    network.add_cpds(*cpds)
    return network


def _mislead(states: list[Any]) -> bool:
    """Whether a label is the number of another state."""
    return any(state in range(len(states)) and state != k for k, state in enumerate(states))


def _start_weights(table: Table, parameters: Parameters, scope: list[int]) -> np.ndarray:
    """The series' first steps may be few, so their prior is the same table over all steps."""
    line = table.timeline
    assert line is not None
    overall = parameters.mean_table(Family(scope[-1], tuple(scope[:-1]), ()))
    earliest = [v if line.is_static[v] else v - line.lags * line.n_changing for v in scope]
    counts = table.rows(line.is_first).counts(earliest, earliest[-1])
    return counts + _START_SIZE * overall
