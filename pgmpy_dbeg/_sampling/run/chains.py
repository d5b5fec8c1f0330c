"""A run's chains: what they show at one moment, and what a warm start goes on from."""

from __future__ import annotations

from dataclasses import fields
from functools import cached_property
from typing import Any, cast

import numpy as np

from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.errors import measure
from pgmpy_dbeg._sampling.adaptation import modes
from pgmpy_dbeg._sampling.adaptation.adaptation import Adaptation
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.chain import Chain
from pgmpy_dbeg._sampling.run.checkpoint import Checkpoint, Position, freeze, thaw, tuning_version
from pgmpy_dbeg._sampling.run.outcome import Outcome, Review, outcome_of
from pgmpy_dbeg._sampling.run.stopping import FAR
from pgmpy_dbeg._sampling.run.walker import LadderWalker

HALF_STREAM, SEARCH_STREAM, GAP_STREAM = range(2**20, 2**20 + 3)  # The chains have smaller keys.


class Chains:
    """What is listed per *part* has the groups, and then their relatedness if there are several."""

    def __init__(self, problems: list[Problem], sampler: str, n_chains: int, seed: Any) -> None:
        root = np.random.SeedSequence(seed)
        self.problems, self.sampler, self._entropy = problems, sampler, root.entropy
        self.each = [Chain(sampler, problems, own) for own in root.spawn(n_chains)]
        self.is_warming = True  # The latest round is warm-up.
        self.adaptations: list[Adaptation] = []  # per group
        self.n_adaptations = self.adapted_at = 0  # The latter counts warm-up too.
        self.tried: set[int] = set()  # modes that a chain was moved to

    @classmethod
    def restore(cls, problems: list[Problem], checkpoint: Checkpoint) -> Chains:
        """With another version's tuning, they adapt again and go on from their last draws."""
        flat, size = checkpoint.positions, n_parts(len(problems))
        if checkpoint.tuning_version == tuning_version():
            return thaw(checkpoint.tuning, _shared(problems, flat))
        chains = cls(problems, checkpoint.sampler, len(flat) // size, flat[0].stream.tolist())
        for k, chain in enumerate(chains.each):
            chain.resume(flat[k * size : (k + 1) * size])
        chains.is_warming = not chains.n_iter
        return chains

    def save(self) -> Checkpoint:
        self.forget_reviews()
        positions = [position for chain in self.each for position in chain.positions()]
        if not all(each.associations.is_complete for each in self.adaptations):
            return Checkpoint(self.sampler, positions, "", b"")
        tuning = freeze(self, _shared(self.problems, positions))
        return Checkpoint(self.sampler, positions, tuning_version(), tuning)

    def seed(self, *key: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._entropy, spawn_key=key)

    def walkers(self, group: int) -> list[LadderWalker]:
        return cast(list[LadderWalker], [chain.walkers[group] for chain in self.each])

    def bests(self, part: int) -> Draws:
        return Draws.join([chain.parts[part].best() for chain in self.each])

    @property
    def _sampled(self) -> list[Chain]:
        """Those that have draws. A run that is cut short may not have reached them all."""
        return [chain for chain in self.each if len(chain.walkers[0].draws)]

    @property
    def n_iter(self) -> int:
        return min((chain.n_iter for chain in self._sampled), default=0)

    @cached_property
    def reviews(self) -> list[Review]:
        """Per part. Before any sampling, each chain has only its best graph."""
        reviews, n_groups = [], len(self.problems)
        for part in range(n_parts(n_groups)):
            draws = [chain.parts[part].draws for chain in self._sampled]
            draws = draws or [chain.parts[part].best() for chain in self.each]
            n = min(map(len, draws))
            draws = [d if len(d) == n else d.select(np.arange(n) * len(d) // n) for d in draws]
            q = self.problems[0].q if part < n_groups else n_groups
            reviews.append(Review(draws, measure(draws, q)))
        return reviews

    def forget_reviews(self) -> None:
        vars(self).pop("reviews", None)

    def have_arrived(self, group: int) -> bool:
        """Whether enough searches have ended among the draws."""
        problem, walkers, review = self.problems[group], self.walkers(group), self.reviews[group]
        ends = self.adaptations[group].ends
        if walkers[0].is_apart:  # The searches have another target than the draws.
            latest = (problem.as_draw(walker.current().member(0, problem.q)) for walker in walkers)
            return modes.have_arrived(problem, ends, Draws.join(list(latest)).log_posterior, None)
        drawn = max((draws.log_posterior for draws in review.chains), key=np.mean)
        errors = review.errors if review.errors.max_mcse <= FAR else None
        return modes.have_arrived(problem, ends, drawn, errors)

    def has_searched(self) -> bool:
        if not self.adaptations:
            return self.sampler == "operators"
        return all(map(self.have_arrived, range(len(self.problems))))

    def lacking_mode(self) -> Draws | None:
        """With gaps or groups, no score says which modes are weighty."""
        if not self.adaptations or self.walkers(0)[0].is_apart:
            return None
        ends, top = self.adaptations[0].ends, self.bests(0).log_posterior.max()
        return modes.lacking(ends, top, self.reviews[0].errors, self.tried, self.problems[0].q)

    def move_to_modes(self) -> None:
        """Chains that are far behind go to the best graph, and one goes to a mode that all lack."""
        walkers, q, mode = self.walkers(0), self.problems[0].q, self.lacking_mode()
        if not self.adaptations or walkers[0].is_apart:
            return
        found = Draws.join([self.adaptations[0].ends, self.bests(0)])
        top = found.take(np.array([found.log_posterior.argmax()]))
        for walker in walkers:
            if len(walker.draws) and modes.is_left_behind(walker.best(), walker.draws, top):
                walker.move_to(top.member(0, q))
        if mode is not None:
            self.tried.add(int(mode.identity[0]))
            walkers[len(self.tried) % len(walkers)].settle_at(mode.member(0, q))

    def outcomes(self, reason: str) -> list[Outcome]:
        facts = {
            "stop_reason": reason,
            "searched_enough": self.has_searched() and self.lacking_mode() is None,
            "n_iter": self.n_iter,
        }
        return [
            outcome_of(self._sampled or self.each, part, review, best=self.bests(part), **facts)
            for part, review in enumerate(self.reviews)
        ]


def n_parts(n_groups: int) -> int:
    return n_groups + (n_groups > 1)


def _shared(problems: list[Problem], positions: list[Position]) -> list[Any]:
    """What the tuning refers to, and need not hold again."""
    arrays = [getattr(p.draws, part.name) for p in positions for part in fields(Draws)]
    return [*(part for p in problems for part in (p, p.table, p.space)), *arrays]
