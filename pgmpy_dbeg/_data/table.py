"""A table as integer codes, with the labels that they stand for."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.names import Names
from pgmpy_dbeg._data.states import declared_states, order_states
from pgmpy_dbeg._messages import named


@dataclass(frozen=True, eq=False)
class Table:
    """A categorical table. Column v of row i has the label ``states[v][codes[v, i]]``."""

    columns: pd.Index
    states: list[list[Hashable]]
    codes: np.ndarray
    missing_state: dict[int, str]  # The label that stands for a gap, in columns that have one.
    group: np.ndarray  # Columns that were set in the same rows share a group.
    was_set: np.ndarray  # (groups, rows)

    @cached_property
    def names(self) -> list[Hashable]:
        return self.columns.tolist()

    @cached_property
    def name_array(self) -> np.ndarray:
        return np.fromiter(self.names, object, len(self.names))

    @cached_property
    def levels(self) -> np.ndarray:
        return np.array([len(states) for states in self.states])

    @cached_property
    def level_counts(self) -> list[np.ndarray]:
        """Per column, over all rows."""
        return [np.bincount(codes, minlength=size) for codes, size in zip(self.codes, self.levels)]

    @cached_property
    def lookup(self) -> Names:
        return Names(self.names)

    @property
    def n_rows(self) -> int:
        return self.codes.shape[1]

    def labels(self, column: int) -> list[Hashable]:
        """The column's states, without the one for gaps."""
        return [state for state in self.states[column] if state != self.missing_state.get(column)]

    def state_index(self, column: int) -> pd.Index:
        return pd.Index(self.states[column], name=self.names[column], tupleize_cols=False)

    def joint_index(self, columns: list[int]) -> pd.Index:
        """Every combination of the columns' states, the last column's changing fastest."""
        indexes = [self.state_index(column) for column in columns]
        return indexes[0] if len(indexes) == 1 else pd.MultiIndex.from_product(indexes)

    def square(self, values: np.ndarray) -> pd.DataFrame:
        """A matrix with the columns' names on both axes."""
        return pd.DataFrame(values, index=self.columns.copy(), columns=self.columns.copy())

    def decode(self) -> pd.DataFrame:
        """The rows, as categories. Gaps are NaN again."""
        columns = {}
        for v, codes in enumerate(self.codes):
            labels = pd.Index(self.labels(v), tupleize_cols=False)
            places = labels.get_indexer(self.state_index(v))  # -1 for the state of the gaps
            columns[v] = pd.Categorical.from_codes(places[codes], labels)
        return pd.DataFrame(columns).set_axis(self.columns, axis=1)

    def with_states(self, state_names: Any) -> Table:
        """The same rows, with the states of some columns declared anew."""
        states, codes = list(self.states), self.codes.copy()
        for name, declared in declared_states(state_names, self.names).items():
            [v] = self.lookup.positions([name], "state_names")
            seen = [self.states[v][code] for code in np.unique(codes[v])]
            if v in self.missing_state and self.missing_state[v] not in declared:
                declared.append(self.missing_state[v])
            states[v] = order_states(name, seen, declared, [])
            place = {state: code for code, state in enumerate(states[v])}
            codes[v] = np.array([place.get(state, 0) for state in self.states[v]])[codes[v]]
        return replace(self, states=states, codes=codes)

    def code(self, column: int, label: Any) -> int:
        """The code of a label. NaN and None name the state of the gaps."""
        if column in self.missing_state and pd.isna(label) is True:
            label = self.missing_state[column]
        if label is pd.NA or label not in self.states[column]:
            raise ValueError(
                f"{label!r} is not a state of {self.names[column]!r}. "
                f"Its states are {named(self.states[column])}."
            )
        return self.states[column].index(label)

    def counts(self, columns: list[int], child: int) -> np.ndarray:
        """The table of ``columns``, one axis each, over the rows where ``child`` was not set."""
        shape = self.levels[columns]
        if np.prod(shape, dtype=float) > 2**28:
            raise ValueError(
                f"The table of {named(self.names[v] for v in columns)} is too large to hold. "
                "Lower max_family_cells or max_indegree."
            )
        cells = np.ravel_multi_index(tuple(self.codes[columns]), shape)
        kept = cells[~self.was_set[self.group[child]]]
        return np.bincount(kept, minlength=shape.prod()).reshape(shape)

    def same_as(self, other: Table) -> bool:
        arrays = ("codes", "group", "was_set")
        return (self.names, self.states) == (other.names, other.states) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in arrays
        )
