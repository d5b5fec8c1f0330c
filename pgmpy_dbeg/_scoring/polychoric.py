"""The correlations of latent normals, from each pair's table (Olsson 1979)."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from numba import types
from scipy.special import ndtr

from pgmpy_dbeg._compiled.jit import entry
from pgmpy_dbeg._compiled.struct import Floats, Ints, Struct

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
LARGEST = 0.995
_STEPS, _PRECISION = 30, 1e-4
_BLOCK = 16_384  # rows, so that their weights stay in the cache


class _Grades(Struct):
    codes: Annotated[np.ndarray, types.uint8[:, ::1]]  # A gap has the code after the last.
    weights: Floats
    start: Ints  # per column: its first threshold among all


@entry
def _count(grades: _Grades, v: int, tables: np.ndarray) -> None:
    """Column v's tables with all earlier ones, side by side."""
    for first in range(0, len(grades.weights), _BLOCK):
        weights, own = grades.weights[first : first + _BLOCK], grades.codes[v][first:]
        for u in range(v):
            other, start = grades.codes[u][first:], np.uint64(grades.start[u])
            for i in range(len(weights)):
                tables[own[i], start + other[i]] += weights[i]


def polychoric(codes: np.ndarray, weights: np.ndarray, thresholds: list[np.ndarray]) -> np.ndarray:
    """Each pair's estimate, from the rows that have both. The matrix may be indefinite.

    ``codes`` rise with the latent, and a column's ``thresholds`` run from -FAR to FAR.
    """
    start = np.cumsum([0, *map(len, thresholds)])
    grades = _Grades(codes=codes, weights=weights, start=start)
    joined, matrix = np.concatenate(thresholds), np.eye(len(codes))
    for v in range(1, len(codes)):
        tables = np.zeros((len(thresholds[v]), start[v]))
        _count(grades, v, tables)
        tables[:, start[1 : v + 1] - 1] = 0  # These hold the gaps, as the last row does.
        found = _maximise(tables[:-1], thresholds[v][:, None], joined[: start[v]], start[: v + 1])
        matrix[v, :v] = matrix[:v, v] = found
    return matrix


def _maximise(tables: np.ndarray, h: np.ndarray, k: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Fisher scoring in the angle, asin ρ, for all the pairs at once.

    The prior 1 - ρ² keeps a table with an empty corner from ±1. A step that overshoots is halved.
    """
    owner = np.repeat(np.arange(len(start) - 1), np.diff(start))
    is_cell = np.append(owner[1:] == owner[:-1], False)

    def per_cell(corners: np.ndarray) -> np.ndarray:
        return np.diff(np.diff(corners, axis=0), append=0) * is_cell

    def per_pair(cells: np.ndarray) -> np.ndarray:
        return np.add.reduceat(cells.sum(axis=0), start[:-1])

    def slope(angle: np.ndarray) -> np.ndarray:
        """Of the bivariate normal's distribution function (Plackett 1954)."""
        return np.exp((h * k * np.sin(angle) - squares) / np.cos(angle) ** 2) / (2 * np.pi)

    squares, apart, n = (h * h + k * k) / 2, ndtr(h) * ndtr(k), per_pair(tables)
    angles, last = np.zeros((2, len(n)))
    reach, most = np.full(len(n), 0.5), np.arcsin(LARGEST)
    for _ in range(_STEPS):
        angle = angles[owner]
        slopes = slope((1 + _NODES[:, None, None]) / 2 * angle)
        cells = per_cell(apart + np.einsum("i,ijk->jk", _WEIGHTS / 2, slopes) * angle)
        change = per_cell(slope(angle))
        relative = change / (np.maximum(cells, 0) + 1e-9)
        gradient = per_pair(tables * relative) - 2 * np.tan(angles)
        step = gradient / (n * per_pair(change * relative) + 2 / np.cos(angles) ** 2)
        reach = np.where(step * last < 0, np.abs(last) / 2, reach)
        last = np.clip(angles + np.clip(step, -reach, reach), -most, most) - angles
        angles = angles + last
        if np.abs(last).max() < _PRECISION:
            break
    return np.sin(angles)
