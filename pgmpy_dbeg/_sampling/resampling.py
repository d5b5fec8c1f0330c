"""A short run of its own on each random half of the rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from pgmpy_dbeg._greedy.associations import Associations
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.halves import Halves, draw_half
from pgmpy_dbeg._sampling.adaptation.adaptation import Adaptation
from pgmpy_dbeg._sampling.adaptation.searches import Search
from pgmpy_dbeg._sampling.gaps.settling import Settling
from pgmpy_dbeg._sampling.gaps.walker import ImputingWalker
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.chain import Chain
from pgmpy_dbeg._sampling.run.chains import HALF_STREAM
from pgmpy_dbeg._sampling.run.pool import Pool
from pgmpy_dbeg._sampling.run.recorder import no_draws
from pgmpy_dbeg._sampling.run.run import Progress, Settings
from pgmpy_dbeg._sampling.run.walker import LadderWalker
from pgmpy_dbeg._scoring.mixed import imputation_of, predictors_of

_DRAWS = 128  # per half. The average over halves also averages their sampling errors.


class _Half:
    """Searches, one adaptation, and one chain on the cold rung alone.

    A half shares the whole table's associations, which rank pairs, and the choice of the columns
    that predict its gaps. It shares no graph that was found on that table: a chain that started
    from one would stay there, and call it stable.
    """

    def __init__(
        self, problems: list[Problem], scans: list[Associations], settings: Settings, number: int
    ) -> None:
        self._predictors = [predictors_of(p.table, p.scores.prior) for p in problems]
        self._wholes, self._scans, self._fraction = problems, scans, settings.resample_fraction
        self._seed = np.random.SeedSequence(settings.seed, spawn_key=(HALF_STREAM, number))
        self._starts: list[tuple[Adaptation, list[Search | Settling]]] = []
        self._chain: Chain | None = None
        self.draws: list[Draws] = []  # per group
        self.n_iter = self.burn_in = 0

    @property
    def done(self) -> bool:
        return bool(self.draws)

    def steps(self) -> Iterator[None]:
        if self._chain is None:
            self._starts = self._starts or self._begin()
            for _, tasks in self._starts:
                for task in tasks:
                    yield from task.steps()
            self._chain, self._starts = self._new_chain(), []
        chain = self._chain
        yield from chain.steps()
        if not chain.n_warm_up:
            chain.drop_draws()
            chain.length = self.n_iter
            yield from chain.steps()
        for walker in chain.walkers:
            picks = np.arange(1, _DRAWS + 1) * len(walker.draws) // _DRAWS - 1
            self.draws.append(walker.draws.take(picks))
        self._chain = None

    def _begin(self) -> list[tuple[Adaptation, list[Search | Settling]]]:
        rng, starts = np.random.default_rng(self._seed.spawn(1)[0]), []
        for whole, associations, predictors in zip(self._wholes, self._scans, self._predictors):
            half = draw_half(whole.table, self._fraction, rng)
            if predictors and len(half.gaps):
                imputation_of(half, predictors)  # The scores find it there.
            problem = replace(whole, table=half, scores=whole.scores.of_other(half))
            [seed], n_searches = self._seed.spawn(1), 2 - problem.scores.prior.is_modular
            adaptation = Adaptation(problem, associations, seed)
            tasks: list[Search | Settling] = [*adaptation.new_searches(n_searches)]
            if problem.imputes:
                tasks = [Settling(problem, associations, seed)]
            starts.append((adaptation, tasks))
        return starts

    def _new_chain(self) -> Chain:
        for adaptation, (task, *_) in self._starts:
            if isinstance(task, Settling):
                adaptation.problem = task.imputer.frozen()
        problems = [adaptation.problem for adaptation, _ in self._starts]
        chain = Chain("tempered", problems, self._seed.spawn(1)[0])
        for walker, (adaptation, tasks) in zip(chain.walkers, self._starts):
            for task in tasks:
                walker.offer(cast(np.ndarray, task.arcs))
            walker.move_to(walker.best().member(0, walker.problem.q))
            if isinstance(task, Settling):
                cast(ImputingWalker, walker).complete(task.imputer.values, task.arcs)
            adaptation.refit(walker.best(), no_draws(), Pool(1, None, None), effort=1)
            cast(LadderWalker, walker).refit(adaptation.proposals, adaptation.points)
        self.n_iter = chain.first_length
        chain.length = self.burn_in = self.n_iter // 2
        return chain


def resample(
    problems: list[Problem],
    scans: list[Associations],
    settings: Settings,
    earlier: list[Halves],
    pool: Pool,
    progress: Progress,
) -> list[Halves]:
    """Per group, the ``earlier`` halves and ``n_resamples`` more, as far as they get finished."""
    first, n = earlier[0].n_wanted if earlier else 0, settings.n_resamples
    tasks = [_Half(problems, scans, settings, number) for number in range(first, first + n)]
    pool.finish_in_turn(
        tasks, lambda: progress(f"halves, {sum(task.done for task in tasks)} of {n}", None, None)
    )
    finished = [task for task in tasks if task.done]
    reason = "interrupted" if pool.interrupted else "max_time"
    return [
        Halves(
            fraction=settings.resample_fraction,
            n_wanted=first + n,
            draws=(earlier[group].draws if earlier else []) + [t.draws[group] for t in finished],
            n_iter=max([t.n_iter for t in tasks] + [h.n_iter for h in earlier]),
            burn_in=max([t.burn_in for t in tasks] + [h.burn_in for h in earlier]),
            stop_reason="n_iter" if len(finished) == n else reason,
        )
        for group in range(len(problems))
    ]
