"""What `discover` chose, in one line each."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np

from pgmpy_dbeg._data.choices import POOL
from pgmpy_dbeg._messages import listing, named, printable
from pgmpy_dbeg._posterior.sample import Sample

BINNED = "Binned (number of bins)"
_SHOWN = 12


def choice_lines(sample: Sample) -> list[str]:
    return [f"{head}: {text}" for head, text in choices(sample)]


def choices(sample: Sample) -> list[tuple[str, str]]:
    """Each with a heading. There are none for a search that the user set up."""
    return [(head, f"{printable(text)}.") for head, text in _choices(sample) if text]


def _choices(sample: Sample) -> Iterator[tuple[str, str]]:
    table = sample.model.table
    if (made := table.choices) is None:
        return
    names: dict[int, Hashable] = dict(enumerate(table.names))
    if (line := table.timeline) is not None:
        names = {v: table.columns[v][0] for v in np.flatnonzero(line.lag == 0).tolist()}
    left_out = [f"{name!r} ({why})" for name, why in made.left_out.items()]
    yield "Left out", listing(left_out, len(left_out))
    marks: dict[str, list[str]] = {}
    for name, own in made.read_as.items():
        for label, value in own.items():
            marks.setdefault(f"{label!r} as {value or 'missing'}", []).append(repr(name))
    yield "Read", listing((f"{what} (in {listing(at, 3)})" for what, at in marks.items()), _SHOWN)
    binned = (f"{names[v]!r} ({len(own.labels)})" for v, own in table.bins.items() if v in names)
    yield BINNED, listing(binned, _SHOWN)
    pooled = (f"all but {len(kept)} of {name!r}" for name, kept in made.common.items())
    yield f"Rare labels pooled as {POOL!r}", listing(pooled, _SHOWN)
    gaps = sorted(
        (v for v in names if len(table.gap_rows[v])), key=lambda v: -len(table.gap_rows[v])
    )
    shares = (f"{names[v]!r} ({_share(len(table.gap_rows[v]) / table.n_rows)})" for v in gaps)
    yield "Missing values imputed", listing(shares, _SHOWN)
    yield "A blank is a level", named(names[v] for v in table.missing_state if v in names)
    halves = sample.halves and f", with {sample.halves.n_wanted} random halves of the rows"
    yield "Model", f"{sample.model.prior.title}{halves or ''}"


def _share(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"
