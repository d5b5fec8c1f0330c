"""The latents' margins and correlations, where cells are missing at random."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from pgmpy_dbeg._scoring.normal_em import NormalEM
from pgmpy_dbeg._scoring.polychoric import LARGEST
from pgmpy_dbeg._scoring.thresholds import Scale
from pgmpy_dbeg._scoring.unmeasured import rows_in_common

_CLASSES = 10  # per unit of a prediction's mean or variance. Cells in one class count as alike.
_STEEPEST = 12.0  # of a probit, per standard deviation of its column's scores
_TERMS = 48  # of Mehler's series
_HALVINGS = 18


class Estimate(NamedTuple):
    counts: list[np.ndarray]  # per column, as they would be without gaps
    correlations: np.ndarray
    n_rows: np.ndarray  # per pair: those that measure it


def estimate_with_gaps(
    codes: np.ndarray, counts: list[np.ndarray], weights: np.ndarray
) -> Estimate:
    """``codes`` and the observed ``counts`` are as `grades` gives them. No column is constant."""
    scores = [scale.means / np.sqrt(scale.kept) for scale in map(Scale.of, counts)]
    values = np.array([np.append(own, 0)[column] for own, column in zip(scores, codes)]).T
    is_gap = codes.T == [len(own) for own in counts]
    n_rows, normal = rows_in_common(values, ~is_gap, weights), NormalEM(values, is_gap, weights)
    means, variances = normal.predictions()
    values[is_gap] = means[is_gap]
    covariance, whole = normal.covariance - _covariance(values, weights), list(counts)
    for v in np.flatnonzero(is_gap.any(axis=0)):
        whole[v], bends = _probit(codes[v], scores[v], means[:, v], variances[:, v], weights)
        values[is_gap[:, v], v] += bends[is_gap[:, v]]
    covariance += _covariance(values, weights)
    sizes = np.array([own.sum() for own in counts])
    found = _latent_correlations(covariance, scores, whole, np.minimum.outer(sizes, sizes))
    return Estimate(whole, found, n_rows)


def _covariance(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.cov(values, rowvar=False, aweights=weights, ddof=0)


def _probit(
    codes: np.ndarray,
    scores: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """A column's counts with its gaps shared out, and per row, how far its score bends off a line.

    Scores are bounded, so their linear prediction goes wrong where few cells were observed. This is
    a cumulative probit on that prediction, which matches the observed counts and covariance.
    """
    keys = (means * _CLASSES).round() + 1000 * (variances * _CLASSES).round()
    which = np.unique(keys, return_inverse=True)[1]
    table = np.zeros((which.max() + 1, len(scores) + 1))
    np.add.at(table, (which, codes), weights)
    x, doubt = (np.bincount(which, weights * each) / table.sum(1) for each in (means, variances))
    seen, sizes = table[:, :-1], table[:, :-1].sum(axis=1)
    x, doubt = x - np.average(x, weights=sizes), doubt - doubt.min()
    below, moment = seen.sum(axis=0).cumsum()[:-1] / sizes.sum(), x @ seen @ scores

    def shares(slope: float) -> np.ndarray:
        spread = np.sqrt(1 + slope**2 * doubt)[:, None]  # A row with other gaps predicts less.
        cuts = ndtri(below) * np.sqrt(1 + slope**2 * np.average(x**2 + doubt, weights=sizes))
        reach, last = np.ones_like(cuts), np.zeros_like(cuts)
        for _ in range(100):  # Newton's method. A step that overshoots is halved.
            z = (cuts - slope * x[:, None]) / spread
            step = (below * sizes.sum() - sizes @ ndtr(z)) / (sizes @ (_density(z) / spread) + 1e-9)
            reach = np.where(step * last < 0, np.abs(last) / 2, reach)
            cuts += (last := step.clip(-reach, reach))
            if np.abs(last).max() < 1e-5:
                break
        return np.diff(ndtr(z), prepend=0, append=1).clip(0)

    def excess(slope: float) -> float:
        return (x * sizes) @ shares(slope) @ scores - moment

    slope = 0.0
    if moment > 1e-6 * sizes.sum():
        slope = _STEEPEST if excess(_STEEPEST) < 0 else brentq(excess, 0, _STEEPEST, xtol=1e-4)
    fitted = shares(slope)
    expected = fitted @ scores
    line = x * ((x * sizes) @ expected) / max(x**2 @ sizes, 1e-9)
    return seen.sum(axis=0) + table[:, -1] @ fitted, (expected - line)[which]


def _latent_correlations(
    covariance: np.ndarray, scores: list[np.ndarray], counts: list[np.ndarray], sizes: np.ndarray
) -> np.ndarray:
    """Those that give the scores their correlations, under `polychoric`'s prior 1 - ρ²."""
    spread = np.sqrt([_covariance(*each) for each in zip(scores, counts)])
    wanted = (covariance / np.outer(spread, spread)).clip(-LARGEST, LARGEST)
    terms = np.array([_hermite(*each) for each in zip(scores, counts)]).T / spread
    pull, found = 2 * (1 - wanted**2) ** 2 / sizes, np.zeros_like(wanted)
    for halving in range(1, _HALVINGS):
        value, slope = np.zeros((2, *found.shape))
        for term in terms[::-1]:  # Horner's rule
            value += np.outer(term, term)
            slope = slope * found + value
            value *= found
        rises = (wanted - value) * np.abs(slope) > pull * found / (1 - found**2)
        found += np.where(rises, LARGEST, -LARGEST) / 2**halving
    np.fill_diagonal(found, 1)
    return found


def _hermite(scores: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """A score as a function of its latent, in the orthonormal Hermite polynomials.

    Two scores have the covariance Σ a_j b_j ρ^j, from j = 1 (Mehler 1866).
    """
    cuts = Scale.of(counts).thresholds[1:-1]
    jumps = np.diff(scores) * _density(cuts)
    terms, before, now = [], np.zeros_like(cuts), np.ones_like(cuts)
    for j in range(1, _TERMS + 1):
        terms.append(jumps @ now / np.sqrt(j))
        before, now = now, (cuts * now - np.sqrt(j - 1) * before) / np.sqrt(j)
    return np.array(terms)


def _density(x: np.ndarray) -> np.ndarray:
    return np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi)
