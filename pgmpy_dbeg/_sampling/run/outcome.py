"""What a run has to show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pgmpy_dbeg._model.completions import Completions
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.errors import Errors
from pgmpy_dbeg._sampling.ladder.replicas import POSSIBLE, SWAPPED, TRIED
from pgmpy_dbeg._sampling.ladder.rungs import BETA, ORDER_BETA
from pgmpy_dbeg._sampling.run.chain import Chain
from pgmpy_dbeg._sampling.run.walker import Walker
from pgmpy_dbeg._sampling.state import ACCEPTED, REJECTED


@dataclass(frozen=True, eq=False)
class Review:
    """The draws at one moment, and how far they can be trusted."""

    chains: list[Draws]  # equally long
    errors: Errors


@dataclass(frozen=True, eq=False)
class Outcome:
    """One part's. See `Diagnostics`."""

    stop_reason: str
    review: Review
    searched_enough: bool
    best: Draws  # each chain's best graph
    completions: Completions | None
    n_iter: int
    burn_in: int
    acceptance_rates: dict[str, float]
    betas: np.ndarray
    swap_rates: np.ndarray


def outcome_of(chains: list[Chain], part: int, review: Review, **facts: Any) -> Outcome:
    walkers = [chain.walkers[part % len(chain.walkers)] for chain in chains]
    ladders, completions = [walker.ladder for walker in walkers], None
    if part < len(chains[0].walkers) and walkers[0].problem.imputes:
        own = (chain.positions()[part].completions for chain in chains)
        completions = Completions.join(list(filter(None, own)))
    outcomes = np.sum([each.outcomes for each in ladders], axis=0)
    swaps = np.array([each.swaps for each in ladders])
    with np.errstate(invalid="ignore"):
        accepted = outcomes[:, ACCEPTED] / (outcomes[:, ACCEPTED] + outcomes[:, REJECTED])
        return Outcome(
            review=review,
            completions=completions,
            burn_in=min(chain.n_warm_up for chain in chains),
            acceptance_rates=dict(zip(walkers[0].moves, accepted.tolist())),
            betas=np.array([each.rungs[:, BETA] * each.rungs[:, ORDER_BETA] for each in ladders]),
            swap_rates=swaps[..., SWAPPED] / swaps[..., TRIED],
            **facts,
        )


def rejections(walkers: Sequence[Walker]) -> np.ndarray:
    """Per rung and the next, among the swaps that were possible: no spacing helps the others."""
    swaps = np.sum([walker.ladder.swaps for walker in walkers], axis=0)
    with np.errstate(invalid="ignore"):
        return 1 - swaps[:, SWAPPED] / swaps[:, POSSIBLE]


def has_converged(outcomes: list[Outcome], tol: float) -> bool:
    """Groups depend on each other, so they converge together or not at all."""
    return all(
        outcome.stop_reason in ("tol", "n_iter")
        and len(outcome.review.chains) > 1
        and outcome.review.errors.shortfall(tol) <= 1
        and outcome.searched_enough
        for outcome in outcomes
    )
