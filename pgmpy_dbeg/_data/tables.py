"""From what `fit` is given to one table per group."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd

from pgmpy_dbeg._data.encoding import encode_rows
from pgmpy_dbeg._data.frames import as_frame, to_pandas_frame
from pgmpy_dbeg._data.groups import read_groups, split_rows
from pgmpy_dbeg._data.lagging import Lagging, lag_table
from pgmpy_dbeg._data.states import among
from pgmpy_dbeg._data.table import Table


class Given(NamedTuple):
    """The arguments of `fit`."""

    X: Any
    interventions: Any = None
    sample_weight: Any = None
    groups: Any = None
    lagging: Lagging | None = None


class Tables(NamedTuple):
    whole: Table
    by_group: dict[Hashable, Table]  # Without groups, the whole stands under None.


def read_tables(
    given: Given, earlier: Table | None, state_names: dict[Any, Any], **rules: Any
) -> Tables:
    """The ``rules`` are those of `encode_rows`. States keep the order of an ``earlier`` fit's."""
    frame, interventions = as_frame(given.X), to_pandas_frame(given.interventions, "interventions")
    if given.groups is not None:
        columns = frame.columns
        frame, labels = read_groups(given.groups, frame)
        if isinstance(interventions, pd.DataFrame):  # It may be like X, with the groups' column.
            taken = columns.difference(frame.columns, sort=False)
            interventions = interventions.loc[:, ~interventions.columns.isin(taken)]
    whole, rows = encode_rows(
        frame,
        state_names=among(state_names, frame.columns),
        interventions=interventions,
        sample_weight=given.sample_weight,
        **rules,
    )
    if given.lagging is not None:
        whole = lag_table(whole, rows, given.lagging)
    whole = whole if earlier is None else whole.ordered_like(earlier)
    if given.groups is None:
        return Tables(whole, {None: whole})
    return Tables(whole, {g: whole.rows(own) for g, own in split_rows(labels, rows).items()})
