"""Fitting the CPDs of a DAG."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pgmpy.factors.discrete import TabularCPD
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.parameter_estimator import DiscreteParameterEstimator

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._graphs.dag import new_dag
from pgmpy_dbeg._inference.parameters import Family, Parameters
from pgmpy_dbeg._pgmpy import to_dag
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.fitting import check_size

_FEW = 16  # completions that one of pgmpy's estimators gets, since they are slow

_Cpd = tuple[list[int], np.ndarray]
"""The parents, and the table with one row per state of the child."""


def check_estimator(estimator: Any) -> None:
    if estimator is not None and not isinstance(estimator, DiscreteParameterEstimator):
        raise TypeError(
            "estimator must be an instance from pgmpy.parameter_estimator, such as DiscreteMLE() "
            f"or DiscreteBayesianEstimator(). Got {estimator!r}."
        )


def fit_network(arcs: np.ndarray, tables: list[Table], prior: Prior, estimator: Any) -> Any:
    """Each CPD is fitted on the rows where its variable was not set, and averaged over tables."""
    table = tables[0]
    for child in () if prior.is_dirichlet else range(len(arcs)):
        check_size(table, [*np.flatnonzero(arcs[:, child]).tolist(), child])
    if estimator is None:
        cpds = _posterior_means(arcs, tables, prior)
    else:
        fits = [_estimate(arcs, each, estimator) for each in tables[:: 1 + len(tables) // _FEW]]
        cpds = {v: (fits[0][v][0], np.mean([fit[v][1] for fit in fits], axis=0)) for v in fits[0]}
    names = table.names
    network = to_dag(arcs, names, DiscreteBayesianNetwork)
    for child, (parents, values) in sorted(cpds.items()):
        network.add_cpds(
            TabularCPD(
                names[child],
                len(values),
                values,
                evidence=[names[v] for v in parents],
                evidence_card=table.levels[parents].tolist(),
                state_names={names[v]: list(table.states[v]) for v in (child, *parents)},
            )
        )
    return network


def _posterior_means(arcs: np.ndarray, tables: list[Table], prior: Prior) -> dict[int, _Cpd]:
    cpds, parameters = {}, Parameters(tables, prior)
    for child, root in enumerate(new_dag(arcs, tables[0].group).root.tolist()):
        parents, compelled = (tuple(np.flatnonzero(arcs[:, v]).tolist()) for v in (child, root))
        means = parameters.mean_table(Family(child, parents, compelled))
        cpds[child] = list(parents), means.reshape(-1, means.shape[-1]).T
    return cpds


def coded_frame(table: Table) -> tuple[pd.DataFrame, list[Hashable]]:
    """The table in a form that all of pgmpy takes: categories of codes, under string names.

    Names that have to be replaced keep their order, which gives the layout of ``pseudo_counts``.
    """
    names: list[Any] = table.names
    if not all(isinstance(name, str) for name in names):
        try:
            order = sorted(range(len(names)), key=names.__getitem__)
        except TypeError:
            order = list(range(len(names)))
        names = [f"v{rank:05d}" for rank in np.argsort(order)]
    columns = {name: pd.Categorical(codes.astype(int)) for name, codes in zip(names, table.codes)}
    return pd.DataFrame(columns), names


def _estimate(arcs: np.ndarray, table: Table, estimator: Any) -> dict[int, _Cpd]:
    frame, names = coded_frame(table)
    rename = dict(zip(table.names, names))
    estimator = copy.copy(estimator)
    for option, value in list(vars(estimator).items()):
        if isinstance(value, Mapping) and not option.startswith("_"):
            setattr(estimator, option, {rename.get(key, key): item for key, item in value.items()})
    estimator.state_names = {name: list(range(size)) for name, size in zip(names, table.levels)}

    cpds = {}
    for group, was_set in enumerate(table.was_set):
        children = np.flatnonzero(table.group == group).tolist()
        model = to_dag(arcs, names, DiscreteBayesianNetwork)
        counts = {} if table.weights is None else {"sample_weight": table.weights[~was_set]}
        fitted = estimator.fit(model, frame[~was_set], **counts).parameters_ if children else []
        for cpd in fitted:
            child, *parents = (names.index(name) for name in cpd.variables)
            if child in children:
                cpds[child] = parents, np.asarray(cpd.get_values())
    return cpds
