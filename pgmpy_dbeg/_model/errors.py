"""How far the draws can be trusted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pgmpy_dbeg._model.draws import Draws

MAX_RHAT = 1.05
MIN_DRAWS = 64  # per chain
_BATCHES = 32  # over all chains


@dataclass(frozen=True)
class Errors:
    """Per edge that some draw has, with an undirected edge counted both ways."""

    edges: np.ndarray  # tail * q + head
    probability: np.ndarray
    within: np.ndarray  # standard error from batch means
    between: np.ndarray  # standard error from the chains' means
    rhat: np.ndarray
    ess: np.ndarray
    score_rhat: float  # of log m + log p
    n_draws: int  # per chain

    @property
    def mcse(self) -> np.ndarray:
        return np.fmax(self.within, self.between)

    @property
    def max_mcse(self) -> float:
        return float(self.mcse.max(initial=0.0))

    @property
    def max_rhat(self) -> float:
        return float(self.rhat.max(initial=self.score_rhat))

    def shortfall(self, tol: float) -> float:
        """About how many times the draws it takes to meet ``tol``. Up to 1, they meet it."""
        if self.n_draws < MIN_DRAWS:
            return np.inf
        return max((self.max_mcse / tol) ** 2, (self.max_rhat**2 - 1) / (MAX_RHAT**2 - 1))


def _split_rhat(means: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """From the means and (uncorrected) variances of half chains, along the first axis."""
    between, within = means.var(axis=0, ddof=1), variances.mean(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(between > 1e-12, np.sqrt(1 + between / within), 1.0)


def _both_ways(codes: np.ndarray, counts: np.ndarray, q: int) -> tuple[np.ndarray, np.ndarray]:
    """From counts per code (the last axis) to counts per edge."""
    forward = codes >> 1
    undirected = np.flatnonzero(codes & 1)
    backward = forward[undirected] % q * q + forward[undirected] // q
    edges, place = np.unique(np.concatenate([forward, backward]), return_inverse=True)
    counts = np.concatenate([counts, counts[:, undirected]], axis=1)
    return edges, np.array([np.bincount(place, row, len(edges)) for row in counts])


def measure(chains: Sequence[Draws], q: int) -> Errors:
    """Estimate the errors from the chains' common length."""
    n_chains, n = len(chains), min(map(len, chains))
    n_batches = max(1, min(2 * max(2, _BATCHES // (2 * n_chains)), n - n % 2))
    bounds = np.arange(n_batches + 1) * n // n_batches
    seen = np.zeros(2 * q * q, bool)
    for draws in chains:
        seen[draws.codes] = True
    codes, place = np.flatnonzero(seen), np.cumsum(seen, dtype=np.int32) - 1
    counts = [
        np.bincount(place[draws.codes[start:stop]], minlength=len(codes))
        for draws in chains
        for start, stop in zip(draws.offsets[bounds[:-1]], draws.offsets[bounds[1:]])
    ]
    edges, totals = _both_ways(codes, np.array(counts), q)
    totals = totals.reshape(n_chains, n_batches, len(edges))
    probability = totals.sum(axis=(0, 1)) / max(1, n * n_chains)
    unknown = np.full(len(edges), np.nan)
    if n_batches < 4:
        return Errors(edges, probability, unknown, unknown, unknown, unknown, np.nan, n)

    batches = totals / np.diff(bounds)[:, None]
    within = np.sqrt(batches.var(axis=1, ddof=1).mean(axis=0) / (n_chains * n_batches))
    between = unknown
    if n_chains > 1:
        between = (totals.sum(axis=1) / n).std(axis=0, ddof=1) / np.sqrt(n_chains)
    halves = batches.reshape(2 * n_chains, n_batches // 2, len(edges)).mean(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        ess = probability * (1 - probability) / np.fmax(within, between) ** 2
    scores = np.array([d.log_posterior[: n - n % 2] for d in chains])
    scores = (scores - scores[0, 0]).round(5).reshape(2 * n_chains, -1)
    return Errors(
        edges=edges,
        probability=probability,
        within=within,
        between=between,
        rhat=_split_rhat(halves, halves * (1 - halves)),
        ess=np.fmin(ess, n * n_chains),
        score_rhat=float(_split_rhat(scores.mean(axis=1), scores.var(axis=1))),
        n_draws=n,
    )
