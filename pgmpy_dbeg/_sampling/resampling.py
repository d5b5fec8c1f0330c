"""A short run of its own on each random half of the rows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pgmpy_dbeg._greedy.survey import Survey
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.halves import Halves, draw_half
from pgmpy_dbeg._sampling.run.chains import new_team
from pgmpy_dbeg._sampling.run.pool import Pool, Stopped
from pgmpy_dbeg._sampling.run.run import Progress, Settings
from pgmpy_dbeg._sampling.run.team import Team
from pgmpy_dbeg._sampling.run.walker import Brief
from pgmpy_dbeg._sampling.target.problem import Problem

_DRAWS = 128  # per half. The average over halves also averages their sampling errors.
_THIN_PER_NODE, _LEAST_THIN = 3, 16
_STREAM = 2**20  # The chains' seeds have smaller keys.


class _Resampler:
    """One worker's halves, one after another, so that it holds one at a time.

    A half shares the whole table's survey, which ranks pairs, but no graph that was found on it:
    a chain that started from one would stay there, and call it stable.
    """

    def __init__(
        self, problems: list[Problem], surveys: list[Survey], settings: Settings, numbers: range
    ) -> None:
        self._problems, self._surveys, self._settings = problems, surveys, settings
        self._waiting = list(numbers)
        self._team: Team | None = None
        self.finished: dict[int, list[Draws]] = {}  # per half, each group's
        self.n_iter = self.burn_in = 0

    @property
    def done(self) -> bool:
        return not self._waiting

    def steps(self) -> Iterator[None]:
        while not self.done:
            team = self._team = self._team or self._begin(self._waiting[0])
            yield from team.steps()
            lead = team.walkers[0]
            if lead.is_sampling:
                self.finished[self._waiting.pop(0)] = [walker.draws for walker in team.walkers]
                self.n_iter, self.burn_in = lead.n_iter, lead.n_iterations - lead.n_iter
                self._team = None
            else:
                team.begin_sampling()
                thin = max(_THIN_PER_NODE * lead.problem.q, _LEAST_THIN) * team.slowness
                for walker in team.walkers:
                    walker.stage.thin, walker.stage.length = thin, thin * _DRAWS
            yield

    def _begin(self, number: int) -> Team:
        rows, chain = np.random.SeedSequence(
            self._settings.seed, spawn_key=(_STREAM, number)
        ).spawn(2)
        rng, problems = np.random.default_rng(rows), []
        for whole in self._problems:
            half = draw_half(whole.table, self._settings.resample_fraction, rng)
            problems.append(replace(whole, table=half, scores=whole.scores.of_other(half)))
        team = new_team("tempered", problems, self._surveys, 4 * _DRAWS, chain)
        team.plan_warm_up(Brief(1, is_for_half=True))
        return team


def resample(
    problems: list[Problem],
    surveys: list[Survey],
    settings: Settings,
    earlier: list[Halves],
    pool: Pool,
    progress: Progress,
) -> list[Halves]:
    """Per group, the ``earlier`` halves and ``n_resamples`` more, as far as they get finished."""
    first = earlier[0].n_wanted if earlier else 0
    numbers = range(first, first + settings.n_resamples)
    shares = (numbers[k :: pool.n_workers] for k in range(pool.n_workers))
    tasks = [_Resampler(problems, surveys, settings, share) for share in shares]

    def report() -> None:
        progress(f"halves, {sum(len(t.finished) for t in tasks)} of {len(numbers)}", None, None)

    with suppress(Stopped):
        pool.finish(tasks, report)
    finished = sorted((k, draws) for task in tasks for k, draws in task.finished.items())
    reason = "interrupted" if pool.interrupted else "max_time"
    return [
        Halves(
            fraction=settings.resample_fraction,
            n_wanted=numbers.stop,
            draws=(earlier[group].draws if earlier else []) + [d[group] for _, d in finished],
            n_iter=max([t.n_iter for t in tasks] + [h.n_iter for h in earlier]),
            burn_in=max([t.burn_in for t in tasks] + [h.burn_in for h in earlier]),
            stop_reason="n_iter" if len(finished) == len(numbers) else reason,
        )
        for group in range(len(problems))
    ]
