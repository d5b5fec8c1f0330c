"""What `discover` chose, in one line each."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np

from pgmpy_dbeg._data.choices import POOL, Choices
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import listing, named, printable
from pgmpy_dbeg._model.model import Model
from pgmpy_dbeg._posterior.sample import Sample

BINNED = "Binned (number of bins)"


def choices(model: Model, n_halves: int) -> list[tuple[str, str]]:
    """Each with a heading. There are none for a search that the user set up."""
    if model.table.choices is None:
        return []
    halves = f", with {n_halves} random halves of the rows" * bool(n_halves)
    found = [*_of_table(model.table, model.table.choices), ("Model", model.prior.title + halves)]
    return [(head, f"{printable(text)}.") for head, text in found if text]


def choices_of(sample: Sample) -> list[tuple[str, str]]:
    return choices(sample.model, sample.halves.n_wanted if sample.halves else 0)


def _of_table(table: Table, made: Choices) -> Iterator[tuple[str, str]]:
    names: dict[int, Hashable] = dict(enumerate(table.names))
    if (line := table.timeline) is not None:
        names = {v: table.columns[v][0] for v in np.flatnonzero(line.lag == 0).tolist()}
    left_out = [f"{name!r} ({why})" for name, why in made.left_out.items()]
    yield "Left out", listing(left_out, len(left_out))
    marks: dict[str, list[str]] = {}
    for name, own in made.read_as.items():
        for label, value in own.items():
            marks.setdefault(f"{label!r} as {repr(value) if value else 'missing'}", []).append(
                repr(name)
            )
    yield "Read", listing((f"{what} (in {listing(at, 3)})" for what, at in marks.items()))
    binned = (f"{names[v]!r} ({len(own.labels)})" for v, own in table.bins.items() if v in names)
    yield BINNED, listing(binned)
    pooled = (f"all but {len(kept)} of {name!r}" for name, kept in made.common.items())
    yield f"Rare labels pooled as {POOL!r}", listing(pooled)
    gaps = sorted(
        (v for v in names if len(table.gap_rows[v])), key=lambda v: -len(table.gap_rows[v])
    )
    shares = (f"{names[v]!r} ({_share(len(table.gap_rows[v]) / table.n_rows)})" for v in gaps)
    yield "Missing values imputed", listing(shares)
    yield "A blank is a level", named(names[v] for v in table.missing_state if v in names)


def _share(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"
