"""A column's states, and their order."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.names import Names
from pgmpy_dbeg._data.numbers import as_numbers
from pgmpy_dbeg._data.scales import Numbers, measure
from pgmpy_dbeg._messages import named

# The number by which a label such as <5, 5-9 or 10+ takes its place.
_LEAD = re.compile(r"\s*([<≤≥>]?)=?\s*([-+−]?[.,]?\d+(?:[.,]\d+|['’\s]\d{3}\b)*)")
_SIDES = {"<": -1, "≤": -1, "≥": 1, ">": 1}


def declared_states(state_names: Any, names: list[Hashable]) -> dict[Hashable, list[Hashable]]:
    if state_names is None:
        return {}
    if not isinstance(state_names, Mapping):
        raise TypeError(f"state_names must map column names to states. Got {state_names!r}.")
    Names(names).positions(state_names, "state_names")
    declared = {}
    for name, states in state_names.items():
        if isinstance(states, str) or not isinstance(states, Iterable):
            raise TypeError(f"state_names[{name!r}] must be a list of states. Got {states!r}.")
        labels = [state for state in states if pd.isna(state) is not True]
        if len(set(labels)) < len(labels):
            raise ValueError(f"state_names[{name!r}] repeats a state: {named(labels)}.")
        declared[name] = sort_labels(labels) if isinstance(states, set | frozenset) else labels
    return declared


def order_states(
    name: Hashable,
    labels: list[Hashable],
    declared: list[Hashable] | None,
    earlier: list[Hashable],
    is_ordered: bool = False,
) -> list[Hashable]:
    expected = set(earlier if declared is None else declared)
    new = [label for label in labels if label not in expected]
    if declared is None:
        return earlier + (new if is_ordered else sort_labels(new))
    if new:
        raise ValueError(
            f"Column {name!r} has values outside its state_names: {named(new)}. "
            f"Its states are {named(declared)}."
        )
    return list(declared)


def sort_labels(labels: list[Any]) -> list[Any]:
    """Rising, where the labels have an order. Text that stands for numbers or times comes first."""
    try:
        labels = sorted(labels)
    except TypeError:
        return sorted(labels, key=lambda label: (type(label).__name__, repr(label)))
    if not all(isinstance(label, str) for label in labels) or not any(map(_LEAD.match, labels)):
        return labels
    scale, numbers = measure(pd.Index(labels, dtype=object))
    leads = [lead.groups("") if (lead := _LEAD.match(label)) else ("", "") for label in labels]
    if isinstance(scale, Numbers) and np.isnan(numbers).any():
        starts = np.where(np.isnan(numbers), [number for _, number in leads], labels)
        numbers = as_numbers(pd.Index(starts, dtype=object))
    sides = np.array([_SIDES.get(sign, 0) for sign, _ in leads])
    return [labels[place] for place in np.lexsort((sides, numbers))]


def unused_label(states: list[Hashable]) -> str:
    label = "missing"
    while label in states:
        label += "_"
    return label


def among(state_names: dict[Any, Any], names: Iterable[Any]) -> dict[Any, Any]:
    """A score may have been built on more columns than are fitted."""
    return {name: state_names[name] for name in names if name in state_names}
