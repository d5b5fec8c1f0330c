"""The one place where a table becomes integer codes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pgmpy_dbeg._data.interventions import group_interventions
from pgmpy_dbeg._messages import check_choice, listing, named, warn

MAX_VARIABLES = 2000
MAX_LEVELS = 2000
MISSING_CHOICES = ("level", "drop", "error")
_FEW_LEVELS = 20  # Up to here, any values pass as labels.


class NotCategoricalError(ValueError):
    """Its advice is for Python. The command line gives its own after `finding`."""

    def __init__(self, finding: str) -> None:
        super().__init__(finding)
        self.finding = finding

    def __str__(self) -> str:
        return (
            f"{self.finding} Bin them (pd.qcut or pd.cut) or drop them. To keep one as it is, give "
            "it the category dtype."
        )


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
    def _positions(self) -> dict[Hashable, int]:
        return {name: position for position, name in enumerate(self.names)}

    @property
    def n_rows(self) -> int:
        return self.codes.shape[1]

    def positions(self, names: Iterable[Hashable], source: str) -> list[int]:
        """The columns' numbers. ``source`` says, in an error, where the names came from."""
        names = list(names)
        unknown = [n for n in names if not pd.api.types.is_hashable(n) or n not in self._positions]
        if unknown:
            raise ValueError(
                f"{source} names variables that are not in the data: {named(unknown)}. "
                f"The columns are {named(self.names)}."
            )
        return [self._positions[name] for name in names]

    def labels(self, column: int) -> list[Hashable]:
        """The column's states, without the one for gaps."""
        return [state for state in self.states[column] if state != self.missing_state.get(column)]

    def state_index(self, column: int) -> pd.Index:
        return pd.Index(self.states[column], name=self.names[column], tupleize_cols=False)

    def square(self, values: np.ndarray) -> pd.DataFrame:
        """A matrix with the columns' names on both axes."""
        return pd.DataFrame(values, index=self.columns.copy(), columns=self.columns.copy())

    def with_states(self, state_names: Any) -> Table:
        """The same rows, with the states of some columns declared anew."""
        states, codes = list(self.states), self.codes.copy()
        for name, declared in _declared_states(state_names, self.names).items():
            v = self._positions[name]
            seen = [self.states[v][code] for code in np.unique(codes[v])]
            if v in self.missing_state and self.missing_state[v] not in declared:
                declared.append(self.missing_state[v])
            states[v] = _states(name, seen, declared, [])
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


def as_frame(data: Any) -> pd.DataFrame:
    """A DataFrame, a pgmpy ``Dataset`` or a 2-D array, as a DataFrame of a usable shape."""
    if isinstance(getattr(data, "data", None), pd.DataFrame):
        data = data.data
    if sparse.issparse(data):
        raise TypeError("Sparse data is not supported. Pass a DataFrame or a dense array.")
    if not isinstance(data, pd.DataFrame):
        array = np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)
        if array.ndim != 2:
            raise ValueError(
                "The data must be a DataFrame, a pgmpy Dataset or a 2-D array. "
                f"Got a {type(data).__name__} with {array.ndim} dimensions."
            )
        names = getattr(data, "columns", [f"x{i}" for i in range(array.shape[1])])
        data = pd.DataFrame(array, columns=list(names))
    if data.shape[1] == 0:
        raise ValueError(
            f"The data has 0 feature(s) (shape={data.shape}) while a minimum of 1 is required."
        )
    if len(data) == 0:
        raise ValueError("The data has no rows.")
    if data.shape[1] > MAX_VARIABLES:
        raise ValueError(f"The data has {data.shape[1]} columns. The limit is {MAX_VARIABLES}.")
    if data.columns.has_duplicates:
        repeated = data.columns[data.columns.duplicated()].unique().tolist()
        raise ValueError(f"The data has duplicate column names: {named(repeated)}.")
    if any(pd.isna(name) is True for name in data.columns):
        raise ValueError("A column's name is None or NaN, which a graph cannot have as a node.")
    return data


def encode(
    data: Any,
    *,
    state_names: Mapping[Hashable, Iterable[Hashable]] | None = None,
    missing: str = "level",
    interventions: Any = None,
    known: Table | None = None,
) -> Table:
    """Check a table and turn it into codes. The user's objects are only read.

    With ``known``, the result has that table's columns and at least its states, and gives no
    warnings: the user has had them.
    """
    frame = as_frame(data)
    missing = check_choice("missing", missing, MISSING_CHOICES)
    group, was_set = group_interventions(interventions, frame)
    if known is not None:
        absent = [name for name in known.names if name not in frame.columns]
        if absent:
            raise ValueError(f"The data lacks columns that were fitted: {named(absent)}.")
        order = [frame.columns.get_loc(name) for name in known.names]
        frame, group = frame.iloc[:, order], group[order]
    names = frame.columns.tolist()
    declared = _declared_states(state_names, names)

    columns = [_factorize(frame.iloc[:, v], name) for v, name in enumerate(names)]
    if known is None:
        exempt = [isinstance(dtype, pd.CategoricalDtype) for dtype in frame.dtypes]
        _refuse_measurements(
            {n: c for n, c, e in zip(names, columns, exempt) if not e and n not in declared}
        )
    gapped = [name for name, (codes, _) in zip(names, columns) if codes.min() < 0]
    if gapped and missing == "error":
        raise ValueError(
            f"These columns have missing values: {named(gapped)}. Fill them, or pass "
            'missing="level" or missing="drop".'
        )
    if gapped and missing == "drop":
        complete = np.logical_and.reduce([codes >= 0 for codes, _ in columns])
        if not complete.any():
            raise ValueError(f'missing="drop" leaves no rows. The gaps are in {named(gapped)}.')
        warn(f"Dropped {(~complete).sum()} of {len(frame)} rows for gaps in {named(gapped)}.")
        was_set = was_set[:, complete]
        for v, (codes, labels) in enumerate(columns):
            codes, kept = pd.factorize(codes[complete])
            columns[v] = codes, labels[kept]

    sizes = [len(declared.get(name, labels)) for name, (_, labels) in zip(names, columns)]
    if max(sizes) > MAX_LEVELS:
        crowded = (f"{n!r} ({size})" for n, size in zip(names, sizes) if size > MAX_LEVELS)
        raise ValueError(
            f"These columns have more than the limit of {MAX_LEVELS} levels: {listing(crowded)}. "
            "Merge their rare levels, or drop them."
        )

    all_states, missing_state = [], {}
    all_codes = np.empty((len(names), was_set.shape[1]), np.uint16)
    for v, (name, (codes, labels)) in enumerate(zip(names, columns)):
        earlier = known.states[v] if known is not None else []
        states = _states(name, labels.tolist(), declared.get(name), earlier)
        if known is not None and v in known.missing_state:
            missing_state[v] = known.missing_state[v]
        elif codes.min() < 0:
            missing_state[v] = _unused_label(states)
        if v in missing_state and missing_state[v] not in states:
            states.append(missing_state[v])
        place = {state: code for code, state in enumerate(states)}
        recode = [*(place[label] for label in labels.tolist()), place.get(missing_state.get(v), 0)]
        all_codes[v] = np.array(recode, np.uint16)[codes]  # A gap's -1 takes the last entry.
        all_states.append(states)
    if missing_state and known is None:
        warn(
            f"Missing values count as one more level, {named(dict.fromkeys(missing_state.values()))}"
            f', in {listing(map(repr, gapped), MAX_VARIABLES)}. missing="drop" drops those rows.'
        )
    return Table(frame.columns.copy(), all_states, all_codes, missing_state, group, was_set)


def _factorize(column: pd.Series, name: Hashable) -> tuple[np.ndarray, pd.Index]:
    """Codes, with -1 for a gap, and the labels that occur."""
    if column.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: column {name!r} must hold labels.")
    if column.dtype == np.float16:  # pandas has no index for these.
        column = column.astype(float)
    try:
        codes, labels = pd.factorize(column)
    except (TypeError, NotImplementedError) as error:
        raise TypeError(
            f"Column {name!r} has cells that cannot be labels, such as lists or dicts: each "
            "argument must be a string, a number or another hashable value."
        ) from error
    return codes.astype(np.min_scalar_type(-len(labels) - 1)), labels


def _refuse_measurements(columns: dict[Hashable, tuple[np.ndarray, pd.Index]]) -> None:
    findings = []
    for name, (codes, labels) in columns.items():
        if len(labels) <= _FEW_LEVELS:
            continue
        if _has_fractions(labels):
            findings.append(f"{name!r} (continuous, {len(labels)} values)")
        elif 2 * len(labels) > (codes >= 0).sum():
            findings.append(f"{name!r} (identifier-like, {len(labels)} values)")
    if findings:
        found = listing(findings, MAX_VARIABLES)
        raise NotCategoricalError(f"These columns do not look categorical: {found}.")


def _has_fractions(labels: pd.Index) -> bool:
    """Whether the labels are numbers, perhaps written as text, and not all whole."""
    kind = pd.api.types.infer_dtype(labels)
    if kind == "string":
        values = pd.to_numeric(labels.astype(object).str.replace(",", "."), errors="coerce")
    elif kind in ("floating", "mixed-integer-float", "decimal"):
        values = labels
    else:
        return False
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    is_number = np.isfinite(numbers)  # A column of measurements may have a label like "NA" in it.
    return bool(is_number.mean() > 0.9 and (numbers[is_number] % 1).any())


def _declared_states(state_names: Any, names: list[Hashable]) -> dict[Hashable, list[Hashable]]:
    if state_names is None:
        return {}
    if not isinstance(state_names, Mapping):
        raise TypeError(f"state_names must map column names to states. Got {state_names!r}.")
    unknown = [name for name in state_names if name not in names]
    if unknown:
        raise ValueError(f"state_names names variables that are not in the data: {named(unknown)}.")
    declared = {}
    for name, states in state_names.items():
        if isinstance(states, str) or not isinstance(states, Iterable):
            raise TypeError(f"state_names[{name!r}] must be a list of states. Got {states!r}.")
        labels = [state for state in states if pd.isna(state) is not True]
        if len(set(labels)) < len(labels):
            raise ValueError(f"state_names[{name!r}] repeats a state: {named(labels)}.")
        declared[name] = _sorted(labels) if isinstance(states, set | frozenset) else labels
    return declared


def _states(
    name: Hashable, labels: list[Hashable], declared: list[Hashable] | None, earlier: list[Hashable]
) -> list[Hashable]:
    expected = set(earlier if declared is None else declared)
    new = [label for label in labels if label not in expected]
    if declared is None:
        return earlier + _sorted(new)
    if new:
        raise ValueError(
            f"Column {name!r} has values outside its state_names: {named(new)}. "
            f"Its states are {named(declared)}."
        )
    return list(declared)


def _sorted(labels: list[Any]) -> list[Hashable]:
    """In pgmpy's order, where the labels have one."""
    try:
        return sorted(labels)
    except TypeError:
        return sorted(labels, key=lambda label: (type(label).__name__, repr(label)))


def _unused_label(states: list[Hashable]) -> str:
    label = "missing"
    while label in states:
        label += "_"
    return label
