"""The mean and covariance of columns with gaps, by EM for a normal distribution."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_CELLS = 2**20  # of the arrays for one batch of rows
_CYCLES = 20  # of three steps each
_PRECISION = 0.01  # in standard errors of a correlation


class Predictions(NamedTuple):
    """Of every cell, from the other cells that its row has. They are (rows, columns)."""

    means: np.ndarray
    variances: np.ndarray


class _Batch(NamedTuple):
    """Rows that have equally many gaps."""

    rows: slice
    patterns: np.ndarray  # (patterns, gaps): the columns that are lacking
    which: np.ndarray  # per row: its pattern


class NormalEM:
    """The columns should have variances near 1.

    Each observed cell is given noise of the variance ``ridge``, which is taken off again at the
    end. That steadies the regressions of a wide table, and biases nothing if the gaps are
    independent of the cells: with much noise, this becomes the pairwise estimate.
    """

    def __init__(self, values: np.ndarray, is_gap: np.ndarray, weights: np.ndarray) -> None:
        n, q = weights.sum(), values.shape[1]
        self._order = np.lexsort([*np.packbits(is_gap, axis=1).T, is_gap.sum(axis=1)])
        self._values, self._shares = values[self._order], weights[self._order] / n
        self._batches = list(_batches(is_gap[self._order]))
        self._noise = np.eye(q) * q / n
        state = np.vstack([np.eye(q) + self._noise, np.zeros(q)])  # the covariance, then the mean
        for _ in range(_CYCLES):  # SQUAREM (Varadhan and Roland 2008)
            second = self._step(first := self._step(state))
            change, bend = first - state, second - 2 * first + state
            reach = float(np.linalg.norm(change) / (np.linalg.norm(bend) + 1e-12))
            while reach > 1.01:
                leap = state + 2 * reach * change + reach**2 * bend
                if np.linalg.eigvalsh(leap[:-1] - second[:-1] / 2)[0] > 0:
                    second = self._step(leap)
                    break
                reach = (reach + 1) / 2
            state = second
            if np.abs(change).max() < _PRECISION / np.sqrt(n):
                break
        self._state = state
        self.mean, self.covariance = state[-1], state[:-1] - self._noise

    def predictions(self) -> Predictions:
        precision, found = np.linalg.inv(self._state[:-1]), np.empty((2, *self._values.shape))
        for batch, centred, spreads in self._completed(self.mean, precision):
            links = precision[batch.patterns]
            own = precision.diagonal() - ((spreads @ links) * links).sum(axis=1)
            np.put_along_axis(own, batch.patterns, 1 / spreads.diagonal(0, 1, 2), axis=1)
            variances = 1 / own[batch.which]
            means = self.mean + centred - centred @ precision * variances
            found[:, self._order[batch.rows]] = means, variances
        return Predictions(*found)

    def _completed(
        self, mean: np.ndarray, precision: np.ndarray
    ) -> Iterator[tuple[_Batch, np.ndarray, np.ndarray]]:
        """With the centred rows, whose gaps hold their means, and each pattern's covariance."""
        for batch in self._batches:
            gaps, centred = batch.patterns[batch.which], self._values[batch.rows] - mean
            spreads = np.linalg.inv(_blocks(precision, batch.patterns))
            np.put_along_axis(centred, gaps, 0, axis=1)
            pulls = np.take_along_axis(centred @ precision, gaps, axis=1)
            means = -np.einsum("ijk,ik->ij", spreads[batch.which], pulls)
            np.put_along_axis(centred, gaps, means, axis=1)
            yield batch, centred, spreads

    def _step(self, state: np.ndarray) -> np.ndarray:
        mean, precision, q = state[-1], np.linalg.inv(state[:-1]), state.shape[1]
        noisy = precision @ self._noise @ precision
        shift, (scatter, unseen, passed_on) = np.zeros(q), np.zeros((3, q, q))
        for batch, centred, spreads in self._completed(mean, precision):
            shares = self._shares[batch.rows]
            shift += shares @ centred
            scatter += (centred.T * shares) @ centred
            places = (batch.patterns[:, :, None] * q + batch.patterns[:, None]).ravel()
            weighted = spreads * np.bincount(batch.which, shares)[:, None, None]
            np.add.at(unseen.reshape(-1), places, weighted.ravel())
            carried = weighted @ _blocks(noisy, batch.patterns) @ spreads
            np.add.at(passed_on.reshape(-1), places, carried.ravel())
        # A gap has no noise of its own, but its mean takes on that of the cells it is made from.
        lost = unseen @ precision @ self._noise
        scatter += unseen + self._noise - lost - lost.T + passed_on - np.outer(shift, shift)
        return np.vstack([(scatter + scatter.T) / 2, mean + shift])


def _blocks(matrix: np.ndarray, patterns: np.ndarray) -> np.ndarray:
    return matrix.take(patterns[:, :, None] * len(matrix) + patterns[:, None])


def _batches(is_gap: np.ndarray) -> Iterator[_Batch]:
    """The rows are sorted by their number of gaps, and then by their pattern."""
    sizes, start = is_gap.sum(axis=1), 0
    while start < len(sizes):
        k = int(sizes[start])
        most = max(_CELLS // (is_gap.shape[1] * max(k, 1)), 1)
        rows = slice(start, start := min(start + most, int(sizes.searchsorted(k, "right"))))
        is_new = np.append(True, np.diff(is_gap[rows], axis=0).any(axis=1))
        patterns = is_gap[rows][is_new].nonzero()[1].reshape(is_new.sum(), k)
        yield _Batch(rows, patterns, is_new.cumsum() - 1)
