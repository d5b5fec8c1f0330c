"""Private objects as named plain values and arrays, and back. These names are the stored format."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from pgmpy_dbeg._data.bins import Bins
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._format import Plain
from pgmpy_dbeg._model.completions import Completions
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.model import Model
from pgmpy_dbeg._model.space import Space
from pgmpy_dbeg._sampling.run.checkpoint import Checkpoint, Position
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.priors import make_prior

_TABLE = ("states", "codes", "missing_state", "group", "was_set", "weights", "gaps")
_BINS = ("cuts", "labels")
_PRIOR = ("name", "ess")
_SPACE = ("log_odds", "log_empty", "allowed", "required", "max_parents", "max_edges", "max_cells")
_DRAWS = ("codes", "n_edges", "identity", "log_marginal", "log_prior")
_POSITION = ("stream", "thin", "n_iter", "burn_in", "fresh_peaks")
_POSITION_DRAWS = ("current", "best", "draws")
_CHECKPOINT = ("sampler", "tuning_version", "tuning")


def _attributes(item: Any, names: Iterable[str]) -> Plain:
    return {name: getattr(item, name) for name in names}


def _values(plain: Plain, names: Iterable[str]) -> Plain:
    return {name: plain[name] for name in names}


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


def write_table(table: Table) -> Plain:
    bins = {v: _attributes(each, _BINS) for v, each in table.bins.items()}
    return {"columns": write_index(table.columns), "bins": bins} | _attributes(table, _TABLE)


def read_table(plain: Plain) -> Table:
    bins = {v: Bins(**_values(each, _BINS)) for v, each in plain["bins"].items()}
    return Table(columns=read_index(plain["columns"]), bins=bins, **_values(plain, _TABLE))


def write_prior(prior: Prior) -> Plain:
    return _attributes(prior, _PRIOR)


def read_prior(plain: Plain) -> Prior:
    return make_prior(plain["name"], plain["ess"])


def write_model(model: Model) -> Plain:
    return {
        "table": write_table(model.table),
        "prior": write_prior(model.prior),
        "space": _attributes(model.space, _SPACE),
    }


def read_model(plain: Plain) -> Model:
    table = read_table(plain["table"])
    space = Space(levels=table.levels, group=table.group, **_values(plain["space"], _SPACE))
    return Model(table, read_prior(plain["prior"]), space, space.required)


def write_draws(draws: Draws) -> Plain:
    return _attributes(draws, _DRAWS)


def read_draws(plain: Plain) -> Draws:
    return Draws(**_values(plain, _DRAWS))


def write_completions(completions: Completions | None) -> Plain | None:
    if completions is None:
        return None
    return {"values": completions.values, "graphs": write_draws(completions.graphs)}


def read_completions(plain: Plain | None) -> Completions | None:
    return None if plain is None else Completions(plain["values"], read_draws(plain["graphs"]))


def write_checkpoint(checkpoint: Checkpoint) -> Plain:
    chains = [
        _attributes(position, _POSITION)
        | {name: write_draws(getattr(position, name)) for name in _POSITION_DRAWS}
        | {"completions": write_completions(position.completions)}
        for position in checkpoint.positions
    ]
    return _attributes(checkpoint, _CHECKPOINT) | {"chains": chains}


def _read_position(plain: Plain) -> Position:
    draws: Plain = {name: read_draws(plain[name]) for name in _POSITION_DRAWS}
    return Position(
        completions=read_completions(plain["completions"]), **_values(plain, _POSITION) | draws
    )


def read_checkpoint(plain: Plain) -> Checkpoint:
    positions = [_read_position(chain) for chain in plain["chains"]]
    return Checkpoint(positions=positions, **_values(plain, _CHECKPOINT))
