"""A table as plain values, and back."""

from __future__ import annotations

from dataclasses import asdict

import pandas as pd

from pgmpy_dbeg._data.bins import Bins
from pgmpy_dbeg._data.choices import Choices
from pgmpy_dbeg._data.scales import Numbers, Times
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._data.timeline import Timeline
from pgmpy_dbeg._format import Plain, attributes, values

_TABLE = "states codes missing_state group was_set weights gaps ranks".split()
_BINS = ("cuts", "labels")
_TIMELINE = ("lags", "step", "n_static", "n_changing", "series")


def write_index(index: pd.Index) -> Plain:
    plain = {"labels": index.tolist(), "names": list(index.names), "dtype": str(index.dtype)}
    if isinstance(index, pd.MultiIndex):
        plain["dtype"] = "multi"
    elif isinstance(index, pd.CategoricalIndex):
        plain |= {"categories": index.categories.tolist(), "ordered": bool(index.ordered)}
    return plain


def read_index(plain: Plain) -> pd.Index:
    labels, names, dtype = plain["labels"], plain["names"], plain["dtype"]
    if dtype == "multi":
        return pd.MultiIndex.from_tuples(labels, names=names)
    if dtype == "category":
        dtype = pd.CategoricalDtype(plain["categories"], plain["ordered"])
    try:
        return pd.Index(labels, dtype=dtype, name=names[0], tupleize_cols=False)
    except (TypeError, ValueError, ImportError, NotImplementedError):  # Another pandas wrote it.
        return pd.Index(labels, name=names[0], tupleize_cols=False)


def _write_bins(bins: Bins) -> Plain:
    own = None
    if bins.values is not None:  # They may be as many as the rows, so they stay an array.
        own = write_index(bins.values[:0]) | {"labels": bins.values.to_numpy()}
    return attributes(bins, _BINS) | {"scale": asdict(bins.scale), "values": own}


def _read_bins(plain: Plain) -> Bins:
    scale = Times if "kind" in plain["scale"] else Numbers
    own = None if plain["values"] is None else read_index(plain["values"])
    return Bins(scale=scale(**plain["scale"]), values=own, **values(plain, _BINS))


def write_table(table: Table) -> Plain:
    return {
        "columns": write_index(table.columns),
        "bins": {v: _write_bins(each) for v, each in table.bins.items()},
        "types": list(map(write_index, table.types)),
        "timeline": table.timeline and attributes(table.timeline, _TIMELINE),
        "choices": table.choices and asdict(table.choices),
        **attributes(table, _TABLE),
    }


def read_table(plain: Plain) -> Table:
    return Table(
        columns=read_index(plain["columns"]),
        bins={v: _read_bins(each) for v, each in plain["bins"].items()},
        types=list(map(read_index, plain["types"])),
        timeline=plain["timeline"] and Timeline(**values(plain["timeline"], _TIMELINE)),
        choices=plain["choices"] and Choices(**plain["choices"]),
        **values(plain, _TABLE),
    )


def from_format_2(plain: Plain) -> Plain:
    bins = {v: each | {"scale": {"commas": None}} for v, each in plain["bins"].items()}
    return plain | {"bins": bins, "types": [], "ranks": {}, "timeline": None}


def from_format_3(plain: Plain) -> Plain:
    bins = {v: each | {"values": None} for v, each in plain["bins"].items()}
    return plain | {"bins": bins, "choices": None}
