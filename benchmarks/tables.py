"""Markdown tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """The table's lines, each as soon as its row is ready."""
    yield f"| {' | '.join(header)} |"
    yield "|---" * len(header) + "|"
    for row in rows:
        yield f"| {' | '.join(map(str, row))} |"


def mean_with_error(values: Iterable[float]) -> str:
    """The mean and its standard error, leaving out NaN. A dash stands for no value at all."""
    series = pd.Series(values).dropna()
    if len(series) < 2:
        return f"{series.mean():.1f}" if len(series) else "–"
    return f"{series.mean():.1f} ({series.sem():.1f})"
