"""The way into the sampler: from models to their draws."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._greedy.initialiser import Initialiser
from pgmpy_dbeg._messages import spell, warn
from pgmpy_dbeg._model.building import build_space
from pgmpy_dbeg._model.halves import Halves
from pgmpy_dbeg._model.model import Model
from pgmpy_dbeg._sampling.gaps.imputer import Imputer
from pgmpy_dbeg._sampling.gaps.settling import Settling
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.resampling import resample
from pgmpy_dbeg._sampling.run.chains import Chains, n_parts
from pgmpy_dbeg._sampling.run.checkpoint import Checkpoint, tuning_version
from pgmpy_dbeg._sampling.run.outcome import Outcome, has_converged
from pgmpy_dbeg._sampling.run.pool import Pool, open_pool
from pgmpy_dbeg._sampling.run.run import Progress, Run, Settings
from pgmpy_dbeg._scoring.mixed import completions_of
from pgmpy_dbeg._scoring.priors import make_prior
from pgmpy_dbeg._scoring.scores import FamilyScores

_CHAINS_SHARE = 0.5  # of max_time, before the halves get their turn
_SAME_SCORE = 0.05  # nats


class Resumable(NamedTuple):
    """What a warm start goes on from."""

    models: list[Model]  # per group, with the priors that were used
    has_chosen_prior: bool  # Their sizes are those that a complete choice gave.
    checkpoint: Checkpoint
    halves: list[Halves]  # per group, or none


class Sampled(NamedTuple):
    resumable: Resumable
    outcomes: list[Outcome]  # per group, and then for the relatedness if there are several
    converged: bool
    scores: list[FamilyScores]  # per group, with what the run has cached


def sample(
    models: list[Model], settings: Settings, earlier: Resumable | None, progress: Progress
) -> Sampled:
    """Sample the groups' joint posterior. Go on from ``earlier`` if it is of the same models."""
    scores = FamilyScores(models[0].table, models[0].prior)
    each = [scores, *(scores.of_other(model.table) for model in models[1:])]
    problems = [Problem(own, m.space, m.start, m.table) for own, m in zip(each, models)]
    has_gaps = any(problem.imputes for problem in problems)
    samplers = (settings.sampler, *["tempered"] * (settings.n_resamples > 0))
    load = partial(_load, samplers, models[0].prior.name, has_gaps, len(models) > 1)
    load()
    progress("searching", 0, math.nan)
    n_tasks = max(settings.n_chains, settings.n_resamples)
    with open_pool(settings.n_jobs, n_tasks, load, settings.max_time) as pool:
        problems = [_completed(problem, pool) for problem in problems]
        initialisers = [_initialiser(problem, pool) for problem in problems]
        if settings.chooses_size:
            models = [_with_chosen_prior(*pair, earlier) for pair in zip(models, initialisers)]
        has_chosen = settings.chooses_size and not pool.must_stop
        problems = [replace(p, scores=p.scores.under(m.prior)) for p, m in zip(problems, models)]
        halves: list[Halves] = []
        if earlier is not None and _can_continue(earlier, models, problems, settings):
            chains = Chains.restore(problems, earlier.checkpoint)
            halves = [
                each for each in earlier.halves if each.fraction == settings.resample_fraction
            ]
        else:
            chains = Chains(problems, settings.sampler, settings.n_chains, settings.seed)

        @cache
        def all_halves() -> list[Halves]:
            if not settings.n_resamples:
                return halves
            scans = [initialiser.associations for initialiser in initialisers]
            return resample(problems, scans, settings, halves, pool, progress)

        def interlude() -> None:
            if pool.has_used(_CHAINS_SHARE):
                all_halves()

        outcomes = Run(chains, initialisers, settings, pool, progress, interlude).advance()
        halves = all_halves()
    first, converged = outcomes[0], has_converged(outcomes, settings.tol)
    progress(
        "converged" if converged else f"NOT converged (stopped by: {spell(first.stop_reason)})",
        first.burn_in + first.n_iter,
        max(each.review.errors.max_mcse for each in outcomes),
    )
    resumable = Resumable(models, has_chosen, chains.save(), halves)
    sampled = Sampled(resumable, outcomes, converged, [problem.scores for problem in problems])
    scores.release()
    return sampled


def _completed(problem: Problem, pool: Pool) -> Problem:
    """With gaps, searches and hot rungs work on one completion, which depends on no seed."""
    if not len(problem.table.gaps) or problem.scores.prior.reads_latents:
        return problem
    if not problem.imputes:  # Its score has made completions already.
        return replace(problem, filled=completions_of(problem.table)[0])
    seed = np.random.SeedSequence(0)
    first = _initialiser(Imputer(problem, seed).frozen(), pool)
    settling = Settling(problem, first.associations, seed)
    for _ in takewhile(lambda _: not pool.must_stop, settling.steps()):
        pass
    return settling.imputer.frozen()


def _initialiser(problem: Problem, pool: Pool) -> Initialiser:
    table = problem.table if problem.filled is None else problem.filled
    return Initialiser(table, problem.scores, problem.space, pool)


def _with_chosen_prior(model: Model, initialiser: Initialiser, earlier: Resumable | None) -> Model:
    """A warm start keeps a choice that was completed."""
    for known in earlier.models if earlier and earlier.has_chosen_prior else ():
        if (chosen := replace(model, prior=known.prior)).same_as(known):
            return chosen
    return replace(model, prior=initialiser.choose_prior())


def _can_continue(
    earlier: Resumable, models: list[Model], problems: list[Problem], settings: Settings
) -> bool:
    run, n_positions = earlier.checkpoint, settings.n_chains * n_parts(len(models))
    shape = (run.sampler, len(run.positions), len(earlier.models))
    if shape != (settings.sampler, n_positions, len(models)) or not all(
        model.same_as(known) for model, known in zip(models, earlier.models)
    ):
        warn("warm_start: the data, model or chains have changed, so the run starts anew.")
    elif run.tuning_version != tuning_version() and not _scores_alike(problems, run):
        warn(
            "warm_start: this version's score differs from the stored one, so the run starts anew."
        )
    else:
        return True
    return False


def _scores_alike(problems: list[Problem], run: Checkpoint) -> bool:
    """Whether the chains' best graphs score as they did. Drawn gaps leave a graph no one score."""
    return all(
        math.isclose(
            problem.as_draw(position.best.member(0, problem.q)).log_marginal[0],
            position.best.log_marginal[0],
            abs_tol=_SAME_SCORE,
        )
        for group, problem in enumerate(problems)
        if not problem.imputes
        for position in run.positions[group :: n_parts(len(problems))]
    )


@cache
def _load(samplers: tuple[str, ...], prior: str, has_gaps: bool, has_groups: bool) -> None:
    """Compile or load the kernels before the clock starts, and while Ctrl-C still raises."""
    rows = [[0, 1], [1, 0], [0, None if has_gaps else 0]]
    table, pool = encode(pd.DataFrame(rows), missing="impute"), Pool(1, None, None)
    problem = Problem(FamilyScores(table, make_prior(prior)), *build_space(table), table)
    problems = [_completed(problem, pool)] * (1 + has_groups)
    initialisers = [_initialiser(problems[0], pool)] * len(problems)
    for sampler in samplers:
        chains, settings = Chains(problems, sampler, 1, 0), Settings(sampler, 1, 1, 0, 0.5)
        Run(chains, initialisers, settings, pool, lambda *_: None).advance()
