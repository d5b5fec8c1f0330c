"""Refusing what is not a categorical table."""

from __future__ import annotations

from collections.abc import Container, Hashable

import numpy as np

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.frames import MAX_VARIABLES
from pgmpy_dbeg._data.numbers import are_whole
from pgmpy_dbeg._messages import Caution, caution, either, listing, named, spell

MAX_LEVELS = 2000
_FEW_LEVELS = 20  # Up to here, any values pass as labels.
FEW_NUMBERS = 12  # Beyond, numbers are more likely a measurement than codes.


def is_measurement(column: Column) -> bool:
    """Whether it has many numbers or times, and hardly another label (such as "NA")."""
    return len(column.labels) > FEW_NUMBERS and np.isfinite(column.numbers).mean() > 0.9


def screen(
    columns: dict[Hashable, Column],
    exempt: Container[Hashable],
    weights: np.ndarray | None,
    counts: list[Hashable],
) -> None:
    """Refuse what cannot be labels, and warn of what hardly is. ``counts`` may be weights."""
    refused, doubted, numbered = {}, {}, []
    if weights is not None and (weights.dtype.kind == "f" or (weights == 1).all()):
        weights = None  # Under survey weights, each row is one case.
    for name, column in columns.items():
        if name in exempt:
            continue
        size, is_numeric = len(column.labels), is_measurement(column)
        # Beside counts, a label of one row stands for many cases, and still only names that row.
        names_rows = (
            weights is not None and len(columns) > 1 and size > 0.9 * (column.codes >= 0).sum()
        )
        if size > _FEW_LEVELS and is_numeric and not are_whole(column.numbers):
            refused[name] = f"{name!r} (continuous, {size} values)"
        elif size > _FEW_LEVELS and (names_rows or 2 * size > column.counts(weights).sum()):
            refused[name] = f"{name!r} (identifier-like, {size} values)"
        elif names_rows and size == len(column.codes) > 3 and len(columns) > 2:
            numbered.append(name)
        elif is_numeric and name not in counts:
            doubted[name] = f"{name!r} ({size} values)"
    binning = f"Pass {spell('bins', 'auto')} to bin"
    keeping = "To keep one as it is, " + either(
        python="give it the category dtype.", shell="pass --keep COLUMN."
    )
    if hinted := [name for name in counts if name in refused]:
        raise ValueError(str(count_hint(hinted)))
    if refused:
        found = listing(refused.values(), MAX_VARIABLES)
        advice = f"{binning} the numbers and dates, and {spell('drop')} the rest."
        if not any(is_measurement(columns[name]) for name in refused):
            unread = [columns[name].values[~np.isfinite(columns[name].numbers)] for name in refused]
            advice = (
                f"They cannot be binned, since values such as {named(x[0] for x in unread)} are "
                "not numbers, or dates in a form like 2024-01-31. Convert or drop the columns."
            )
        raise ValueError(f"These columns do not look categorical: {found}. {advice} {keeping}")
    if counts:
        caution(*count_hint(counts))
    if numbered:
        caution(
            f"These columns have another label in every row of counts: {named(numbered)}. An "
            "identifier gets edges to all other columns, and hides theirs, so drop it.",
            keeping,
        )
    if doubted:
        caution(
            f"These columns look like measurements: {listing(doubted.values())}. Each value counts "
            "as a level, so they may get no edges, and their effects may be joined to each other.",
            f"{binning} them. {keeping}",
        )


def count_hint(names: list[Hashable]) -> Caution:
    remedy = either(python="it as sample_weight, and not as a column", shell="--weights COLUMN")
    return Caution(
        f"The other columns list each combination once, so {named(names)} may hold counts.",
        f"If so, pass {remedy}.",
    )
