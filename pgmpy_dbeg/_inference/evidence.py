"""What the user says of some columns, as one row of evidence."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from pgmpy_dbeg._data.rows import UNKNOWN
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference.engine import Evidence
from pgmpy_dbeg._messages import listing, named, warn


def read_evidence(
    table: Table,
    evidence: Any = None,
    do: Any = None,
    virtual_evidence: Any = None,
    asked: Sequence[int] = (),
    varied: Sequence[int] = (),
) -> Evidence:
    """The ``asked`` columns may be narrowed down or weighed, but the ``varied`` must stay free."""
    q = len(table.names)
    codes, is_set = np.full((q, 1), UNKNOWN), np.zeros((q, 1), bool)
    fixed, soft = list(varied), []
    for v, state in _entries(table, do, "do"):
        if _is_several(table, v, state):
            raise ValueError(f"do must set {table.names[v]!r} to one state. Got {state!r}.")
        codes[v], is_set[v] = table.code(v, state), True
        fixed.append(v)
    for v, state in _entries(table, evidence, "evidence"):
        if _is_several(table, v, state):
            soft.append((v, _one_of(table, v, state)))
        else:
            codes[v] = table.code(v, state)
            fixed.append(v)
    for v, given in _entries(table, _as_mapping(virtual_evidence), "virtual_evidence"):
        soft.append((v, _likelihood(table, v, given)))
    for used in ([*fixed, *asked], [*fixed, *(v for v, _ in soft)]):
        if twice := [table.names[v] for v in sorted(set(used)) if used.count(v) > 1]:
            raise ValueError(
                f"{named(twice)} may stand only once among the variables that are asked about, "
                "observed and set."
            )
    return Evidence(codes, is_set, dict(soft))


def _entries(table: Table, given: Any, role: str) -> Iterator[tuple[int, Any]]:
    if given is None:
        return iter(())
    if not isinstance(given, Mapping):
        raise TypeError(f"{role} must be a dict from column names to states. Got {given!r}.")
    return zip(table.lookup.positions(given, role), given.values())


def _is_several(table: Table, v: int, state: Any) -> bool:
    """A tuple or an interval can be a label too."""
    if not is_list_like(state) and not isinstance(state, slice | pd.Interval):
        return False
    return not isinstance(state, Hashable) or state not in set(table.states[v])


def _one_of(table: Table, v: int, states: Any) -> np.ndarray:
    if isinstance(states, Mapping):
        raise TypeError(f"Give likelihoods for {table.names[v]!r} as virtual_evidence.")
    labels = _bins_in(table, v, states) if isinstance(states, slice | pd.Interval) else states
    if not (codes := [table.code(v, label) for label in labels]):
        raise ValueError(f"The evidence on {table.names[v]!r} allows no state. Got {states!r}.")
    return np.isin(np.arange(table.levels[v]), codes).astype(float)


def _bins_in(table: Table, v: int, span: slice | pd.Interval) -> list[str]:
    """The labels of the bins that a range reaches into."""
    name = table.names[v]
    if v not in table.bins:
        raise ValueError(
            f"{name!r} is not binned, so it takes no range. List some of its states: "
            f"{named(table.states[v])}."
        )
    bins = table.bins[v]
    labels, ends_at_cuts = bins.within(span, name)
    if not ends_at_cuts:
        warn(
            f"The range of {name!r} ends within a bin, so it was widened to {named(labels)}. "
            f"End it at a cut ({listing(map(bins.scale.text, bins.cuts))}) or at None, or fit "
            "with other bins."
        )
    return labels


def _as_mapping(virtual_evidence: Any) -> Any:
    """pgmpy has a list of CPDs, of one variable each."""
    if not isinstance(virtual_evidence, list | tuple):
        return virtual_evidence
    found = {}
    for cpd in virtual_evidence:
        if len(getattr(cpd, "variables", ())) != 1 or cpd.variables[0] in found:
            raise ValueError(
                "A list of virtual_evidence must hold pgmpy CPDs without parents, one for each "
                f"variable. Got {cpd!r}."
            )
        [name] = cpd.variables
        found[name] = dict(zip(cpd.state_names[name], np.asarray(cpd.values).tolist()))
    return found


def _likelihood(table: Table, v: int, given: Any) -> np.ndarray:
    """Scaled to at most 1. The state of the gaps has 0, unless it is named."""
    source = f"virtual_evidence[{table.names[v]!r}]"
    if not isinstance(given, Mapping | pd.Series):
        raise TypeError(f"{source} must be a dict from states to likelihoods. Got {given!r}.")
    values, seen = np.zeros(table.levels[v]), []
    for state, value in given.items():
        if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
            raise ValueError(f"{source} must hold numbers of at least 0. Got {value!r}.")
        values[code := table.code(v, state)] = value
        seen.append(table.states[v][code])
    if len(set(seen)) < len(seen) or not set(seen) >= set(table.labels(v)):
        raise ValueError(f"{source} must name each state once: {named(table.labels(v))}.")
    if not values.any():
        raise ValueError(f"{source} gives every state the likelihood 0.")
    return values / values.max()
