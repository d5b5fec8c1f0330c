"""A table as integer codes, with the labels that they stand for."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable

from pgmpy_dbeg._data.bins import Bins
from pgmpy_dbeg._data.choices import Choices
from pgmpy_dbeg._data.interventions import group_flags
from pgmpy_dbeg._data.names import Names
from pgmpy_dbeg._data.states import declared_states, order_states
from pgmpy_dbeg._data.timeline import Timeline
from pgmpy_dbeg._data.weights import at_effective_size
from pgmpy_dbeg._messages import named, spell


@dataclass(frozen=True, eq=False)
class Table:
    """A categorical table. Column v of row i has the label ``states[v][codes[v, i]]``."""

    columns: pd.Index
    states: list[list[Hashable]]
    codes: np.ndarray
    missing_state: dict[int, str]  # The label that stands for a gap, in columns that have one.
    group: np.ndarray  # Columns that were set in the same rows share a group.
    was_set: np.ndarray  # (groups, rows)
    weights: np.ndarray | None = None  # per row: counts as integers, survey weights as floats
    bins: dict[int, Bins] = field(default_factory=dict)
    # Cells that are to be imputed, as rising places in the flat codes. Each is of one case.
    gaps: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    is_filled: bool = False  # whether the gaps hold a completion
    types: list[pd.Index] = field(default_factory=list)  # per column: no labels, but their dtype
    # Per binned column and row, its place among `Bins.values`, or -1 for a gap.
    ranks: dict[int, np.ndarray] = field(default_factory=dict)
    base_counts: list[np.ndarray] | None = None  # the `level_counts` of a table that this is from
    timeline: Timeline | None = None  # if its rows are the steps of series
    choices: Choices | None = None  # if `discover` has made any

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
        """Per column, over the observed cells of all rows."""
        return self.base_counts or [
            self._tally(codes, slice(None), size) - self._tally(codes, rows, size)
            for codes, size, rows in zip(self.codes, self.levels, self.gap_rows)
        ]

    @cached_property
    def gap_rows(self) -> list[np.ndarray]:
        """Per column."""
        starts = np.searchsorted(self.gaps, np.arange(1, len(self.names)) * self.n_rows)
        return np.split(self.gaps % self.n_rows, starts)

    @cached_property
    def lookup(self) -> Names:
        return Names(self.names)

    @cached_property
    def is_given(self) -> np.ndarray:
        """Per column: it has no parents and no score, like the past, and yet it was observed."""
        if self.timeline is None:
            return np.zeros(len(self.names), bool)
        return np.asarray(self.was_set.all(axis=1))[self.group]

    @property
    def n_rows(self) -> int:
        return self.codes.shape[1]

    @property
    def n_cases(self) -> int:
        return self.n_rows if self.weights is None else round(self.weights.sum())

    @property
    def has_survey_weights(self) -> bool:
        return self.weights is not None and self.weights.dtype.kind == "f"

    def filled(self, values: np.ndarray) -> Table:
        """A completion: the gaps hold ``values``, and still count as unobserved."""
        codes = self.codes.copy()
        codes.put(self.gaps, values)
        return replace(self, codes=codes, is_filled=True, base_counts=self.level_counts)

    def rows(self, which: np.ndarray) -> Table:
        """Some of the rows, with all of the states."""
        is_gap = np.zeros(self.codes.shape, bool)
        is_gap.put(self.gaps, True)
        merged, was_set = group_flags(self.was_set[:, which])
        return replace(
            self,
            group=merged[self.group],
            codes=np.ascontiguousarray(self.codes[:, which]),
            was_set=was_set,
            weights=None if self.weights is None else at_effective_size(self.weights[which]),
            ranks={v: ranks[which] for v, ranks in self.ranks.items()},
            base_counts=None,
            gaps=np.flatnonzero(is_gap[:, which]),
            timeline=self.timeline and replace(self.timeline, series=self.timeline.series[which]),
        )

    def some_cases(self, n_cases: int) -> Table:
        """A random sample, the same each time."""
        rng = np.random.default_rng(0)
        if self.weights is None:
            return self.rows(rng.choice(self.n_rows, n_cases, replace=False))
        weights = rng.multinomial(n_cases, self.weights / self.weights.sum())
        return replace(self, weights=weights, gaps=self.gaps[:0]).rows(weights > 0)

    def bin_edges(self) -> dict[Hashable, np.ndarray]:
        return {self.names[v]: bins.edges for v, bins in self.bins.items()}

    def measurements(self, column: int) -> np.ndarray | None:
        """Per row, a binned column's own value on its bins' scale, if it was kept. A gap is NaN."""
        if column not in self.ranks or self.bins[column].values is None:
            return None
        return np.append(self.bins[column].numbers, np.nan)[self.ranks[column]]

    def labels(self, column: int) -> list[Hashable]:
        """The column's states, without the one for gaps."""
        return [state for state in self.states[column] if state != self.missing_state.get(column)]

    def label_codes(self, column: int) -> list[int]:
        """The codes of its `labels`."""
        gap = self.missing_state.get(column)
        return [code for code, state in enumerate(self.states[column]) if state != gap]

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
            places = places[codes]
            places[self.gap_rows[v]] = -1
            columns[v] = pd.Categorical.from_codes(places, labels)
        return pd.DataFrame(columns).set_axis(self.columns, axis=1)

    def as_fitted(self, column: int, codes: np.ndarray) -> pd.Series:
        """Codes as labels, in the dtype that the column had. The state of the gaps is NaN."""
        labels, dtype = self.labels(column), self.types[column].dtype if self.types else None
        if column in self.bins:
            dtype = pd.CategoricalDtype(labels, ordered=True)
        elif isinstance(dtype, pd.CategoricalDtype):  # States may have been declared beside them.
            kinds = dict.fromkeys([*dtype.categories, *labels])
            dtype = pd.CategoricalDtype(pd.Index(kinds, tupleize_cols=False), dtype.ordered)
        index = pd.Index(labels, tupleize_cols=False)
        with suppress(TypeError, ValueError):  # Declared states may not suit the dtype.
            if dtype is not None and index.astype(dtype).tolist() == labels:
                index = index.astype(dtype)
        places = pd.Index(labels, tupleize_cols=False).get_indexer(self.state_index(column))
        values = pd.api.extensions.take(index.array, places[codes], allow_fill=True)
        series = pd.Series(values, name=self.names[column])
        return series.astype(object) if pd.api.types.is_object_dtype(index) else series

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
        return replace(self, states=states, codes=codes, base_counts=None)

    def ordered_like(self, other: Table) -> Table:
        """With the other's order of states, if that is all in which their states differ."""
        pairs = zip(self.names, self.states, other.states)
        turned = {name: new for name, old, new in pairs if old != new and {*old} == {*new}}
        return self.with_states(turned) if turned and self.names == other.names else self

    def recoded(self, column: int, values: pd.Series) -> pd.Series:
        """New values, with the marks of gaps and the rare labels read as in the fit."""
        return values if self.choices is None else self.choices.recode(self.names[column], values)

    def code(self, column: int, label: Any) -> int:
        """The code of a label, or of a value's bin. NaN and None name the state of the gaps."""
        if self.choices is not None and is_hashable(label) and label not in {*self.states[column]}:
            label = self.choices.label(self.names[column], label)
        if column in self.bins:
            value = pd.Series([label], dtype=object, name=self.names[column])
            [label] = self.bins[column].labels_of(value, self.missing_state.get(column))
        if column in self.missing_state and pd.isna(label) is True:
            label = self.missing_state[column]
        if label is pd.NA or label not in self.states[column]:
            raise ValueError(
                f"{label!r} is not a state of {self.names[column]!r}. "
                f"Its states are {named(self.states[column])}."
            )
        return self.states[column].index(label)

    def counts(self, columns: list[int], child: int) -> np.ndarray:
        """The table of ``columns``, one axis each, over the rows where ``child`` was not set.

        Unless the gaps are filled, a row with one in these columns is left out.
        """
        shape = self.levels[columns]
        if np.prod(shape, dtype=float) > 2**28:
            raise ValueError(
                f"The table of {named(self.names[v] for v in columns)} is too large to hold. "
                f"Lower {spell('max_family_cells')} or {spell('max_indegree')}."
            )
        cells = np.ravel_multi_index(tuple(self.codes[columns]), shape)
        kept = ~self.was_set[self.group[child]] | self.is_given[child]
        for v in () if self.is_filled else columns:
            kept[self.gap_rows[v]] = False
        return self._tally(cells, kept, shape.prod()).reshape(shape)

    def _tally(self, cells: np.ndarray, rows: np.ndarray | slice, size: Any) -> np.ndarray:
        if self.weights is None:
            return np.bincount(cells[rows], None, size)
        return np.bincount(cells[rows], self.weights[rows], size).astype(self.weights.dtype)

    def same_as(self, other: Table, in_ranks: bool = False) -> bool:
        arrays = ("codes", "group", "was_set", "weights", "gaps")
        pairs = [(getattr(self, name), getattr(other, name)) for name in arrays]
        pairs += [(ranks, other.ranks.get(v)) for v, ranks in self.ranks.items() if in_ranks]
        if self.timeline and other.timeline:
            pairs.append((self.timeline.series, other.timeline.series))
        is_named_alike = (self.names, self.states) == (other.names, other.states)
        return is_named_alike and all(np.array_equal(*pair) for pair in pairs)
