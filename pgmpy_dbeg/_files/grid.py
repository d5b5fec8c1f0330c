"""Rows of text cells, held as codes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pgmpy_dbeg._files.cells import Row

_BLOCK = 2**11  # rows that fit the cache


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows that hold anything. They may differ in length."""

    labels: np.ndarray  # of strings, which may repeat; the last is ""
    codes: np.ndarray  # per cell, row after row
    lines: np.ndarray  # per row, from here on
    starts: np.ndarray
    widths: np.ndarray
    reaches: np.ndarray  # the width, less the empty cells at the end

    @classmethod
    def of(
        cls,
        labels: list[str],
        codes: np.ndarray,
        lines: np.ndarray,
        ends: np.ndarray,
        widths: np.ndarray,
    ) -> Grid:
        """``ends`` has the place after the last cell of each row."""
        texts, starts = np.array([*labels, ""], object), ends - widths
        is_empty, reaches, rows = texts == "", widths.copy(), np.flatnonzero(widths)
        while len(rows):
            rows = rows[is_empty[codes[starts[rows] + reaches[rows] - 1]]]
            reaches[rows] -= 1
            rows = rows[reaches[rows] > 0]
        return cls(texts, codes, lines, starts, widths, reaches).part(reaches > 0)

    @classmethod
    def of_sheet(cls, rows: list[list[str]]) -> Grid:
        codes, labels = pd.factorize(np.array([cell for row in rows for cell in row], object))
        widths = np.array([len(row) for row in rows], int)
        return cls.of(labels.tolist(), codes, np.arange(1, len(rows) + 1), widths.cumsum(), widths)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, row: int) -> Row:
        codes = self.codes[self.starts[row] :][: self.widths[row]]
        return int(self.lines[row]), self.labels[codes].tolist()

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def part(self, rows: slice | np.ndarray) -> Grid:
        per_row = ("lines", "starts", "widths", "reaches")
        return replace(self, **{name: getattr(self, name)[rows] for name in per_row})

    def columns(self, width: int) -> Iterator[tuple[np.ndarray, list[str]]]:
        """The codes and labels of each. Every row must be that wide."""
        rows = np.lib.stride_tricks.sliding_window_view(self.codes, width)
        turned = np.empty((width, len(self)), np.min_scalar_type(len(self.labels)))
        for i in range(0, len(self), _BLOCK):
            turned[:, i : i + _BLOCK] = rows[self.starts[i : i + _BLOCK]].T
        for cells in turned:
            codes, used = pd.factorize(cells, size_hint=2**10)
            yield codes.astype(np.min_scalar_type(len(used))), self.labels[used].tolist()

    def lines_like(self, cells: list[str]) -> list[int]:
        """Those that begin with these cells. Every row must be that wide."""
        rows = self
        for v, cell in enumerate(cells):
            rows = rows.part((self.labels == cell)[rows.codes[rows.starts + v]])
            if not len(rows):
                break
        return rows.lines.tolist()
