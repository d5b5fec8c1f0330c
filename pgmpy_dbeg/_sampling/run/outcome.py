"""What a run has to show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pgmpy_dbeg._model.completions import Completions
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.errors import Errors
from pgmpy_dbeg._sampling.run.walker import Walker
from pgmpy_dbeg._sampling.target.state import ACCEPTED, REJECTED


@dataclass(frozen=True, eq=False)
class Review:
    """The draws at one moment, and how far they can be trusted."""

    chains: list[Draws]  # equally long
    errors: Errors
    searched_enough: bool


@dataclass(frozen=True, eq=False)
class Rates:
    """How the moves fared. See `Diagnostics`."""

    acceptance: dict[str, float]
    betas: np.ndarray
    swaps: np.ndarray


@dataclass(frozen=True, eq=False)
class Outcome:
    stop_reason: str
    review: Review
    best: Draws  # each chain's best graph
    completions: Completions | None
    n_iter: int
    burn_in: int
    rates: Rates


def has_converged(outcomes: list[Outcome], tol: float) -> bool:
    """Groups depend on each other, so they converge together or not at all."""
    return all(
        outcome.stop_reason in ("tol", "n_iter")
        and len(outcome.review.chains) > 1
        and outcome.review.errors.meet(tol)
        and outcome.review.searched_enough
        for outcome in outcomes
    )


def equally_long(chains: list[Draws]) -> list[Draws]:
    n = min(map(len, chains))
    return [d if len(d) == n else d.select(np.arange(n) * len(d) // n) for d in chains]


def rates_of(walkers: list[Walker]) -> Rates:
    outcomes = np.sum([walker.chain.outcomes for walker in walkers], axis=0)
    # A run that was cut short in warm-up can leave the chains with ladders of different lengths.
    n_rungs = min(len(walker.betas) for walker in walkers)
    swaps = np.array([walker.chain.swaps[: n_rungs - 1] for walker in walkers])
    with np.errstate(invalid="ignore"):
        accepted = outcomes[:, ACCEPTED] / (outcomes[:, ACCEPTED] + outcomes[:, REJECTED])
        return Rates(
            acceptance=dict(zip(walkers[0].moves, accepted.tolist())),
            betas=np.array([walker.betas[:n_rungs] for walker in walkers]),
            swaps=swaps[..., 1] / swaps[..., 0],
        )
