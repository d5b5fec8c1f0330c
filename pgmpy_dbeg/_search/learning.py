"""From tables and options to fitted models."""

from __future__ import annotations

import dataclasses
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.encoding import encode, encode_rows
from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._greedy.scout import Scout
from pgmpy_dbeg._messages import warn
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.model import Model
from pgmpy_dbeg._posterior.posterior import EGPosterior
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._sampling.gaps.imputer import Imputer
from pgmpy_dbeg._sampling.gaps.settling import settle
from pgmpy_dbeg._sampling.run.chains import Chains, n_parts
from pgmpy_dbeg._sampling.run.checkpoint import Checkpoint
from pgmpy_dbeg._sampling.run.outcome import Outcome, Review
from pgmpy_dbeg._sampling.run.pool import Pool, open_pool
from pgmpy_dbeg._sampling.run.run import Run, Settings
from pgmpy_dbeg._sampling.target.problem import Problem
from pgmpy_dbeg._scoring.counts import distinct_rows
from pgmpy_dbeg._scoring.prior import make_prior
from pgmpy_dbeg._scoring.score import family_scores
from pgmpy_dbeg._search.dispute import find_disputed
from pgmpy_dbeg._search.fit import Fit, among
from pgmpy_dbeg._search.options import Options
from pgmpy_dbeg._search.progress import ProgressLine
from pgmpy_dbeg._search.space import build_space
from pgmpy_dbeg._search.verdict import diagnose, has_converged


class Learnt(NamedTuple):
    fits: list[Fit]  # per group
    checkpoint: Checkpoint
    relatedness: Review | None = None  # if there are several


def read_table(
    X: Any, options: Options, interventions: Any, sample_weight: Any
) -> tuple[Table, np.ndarray]:
    """See `encode_rows`."""
    frame = as_frame(X)
    return encode_rows(
        frame,
        state_names=among(options.state_names, frame.columns),
        missing=options.missing,
        interventions=interventions,
        bins=options.bins,
        sample_weight=sample_weight,
    )


def learn(whole: Table, tables: list[Table], options: Options, earlier: Learnt | None) -> Learnt:
    """Sample the posterior of the ``tables``, one per group, that make up the ``whole``.

    With ``earlier``, go on from it if it is of the same models.
    """
    settings, earlier_fits = options.settings, earlier.fits if earlier else []
    scores = family_scores(tables[0], options.prior)
    problems: list[Problem] = []
    for table in tables:
        own = scores.of_other(distinct_rows(table)) if problems else scores
        problems.append(Problem(own, *build_space(table, whole, **options.space), table))
    load_kernels = partial(_load, options.sampler, len(whole.gaps) > 0, len(tables) > 1)
    load_kernels()
    with (
        ProgressLine(options.show_progress, settings.tol) as line,
        open_pool(settings.n_jobs, options.n_chains, load_kernels, settings.max_time) as pool,
    ):
        scouts = [_scout(problem, pool) for problem in problems]
        models = [Model(problem.table, options.prior, problem.space) for problem in problems]
        if options.chooses_size:
            models = [_with_chosen_prior(*pair, earlier_fits) for pair in zip(models, scouts)]
        has_chosen = options.chooses_size and not pool.must_stop
        problems = [
            dataclasses.replace(problem, scores=problem.scores.under(model.prior))
            for problem, model in zip(problems, models)
        ]
        if earlier is not None and _can_continue(earlier, models, options):
            run = Run.restore(problems, earlier.checkpoint)
        else:
            seeds = np.random.SeedSequence(options.seed).spawn(options.n_chains)
            run = Run(problems, Chains(options.sampler, seeds))
        outcomes = run.advance(settings, pool, scouts, line.report)
        converged = has_converged(outcomes, settings.tol)
        line.finish(outcomes, converged)
    fits = []
    for model, problem, outcome in zip(models, problems, outcomes):
        sample = _sample(model, outcome, converged, settings.tol, len(tables) > 1)
        if model.prior.name == "dbeg" and outcome.n_iter and not pool.interrupted:
            disputed = find_disputed(sample, problem.scores, outcome.best)
            sample = dataclasses.replace(sample, disputed=disputed)
        fits.append(
            Fit(
                posterior=EGPosterior(sample),
                estimate=sample.estimate(options.point_estimate),
                return_type=options.return_type,
                missing=options.missing,
                state_names=options.state_names,
                has_chosen_prior=has_chosen,
            )
        )
    scores.release()
    return Learnt(fits, run.save(), outcomes[-1].review if len(tables) > 1 else None)


def _scout(problem: Problem, pool: Pool) -> Scout:
    """With gaps, it works on a completion of its own, which depends on no seed."""
    if len(problem.table.gaps):
        imputer = Imputer(problem, np.random.SeedSequence(0))
        first = Scout(imputer.completion(), imputer.frozen().scores, problem.space, pool)
        settle(imputer, first.survey, pool)
        return Scout(imputer.completion(), imputer.frozen().scores, problem.space, pool)
    return Scout(problem.table, problem.scores, problem.space, pool)


def _sample(model: Model, outcome: Outcome, converged: bool, tol: float, is_group: bool) -> Sample:
    has_scores = outcome.completions is None and not is_group
    return Sample(
        model=model,
        draws=Draws.join(outcome.review.chains),
        best=outcome.best if has_scores else outcome.best.select(slice(0)),
        diagnostics=diagnose(outcome, model.table, converged),
        tol=tol,
        completions=outcome.completions,
    )


def _with_chosen_prior(model: Model, scout: Scout, earlier: list[Fit]) -> Model:
    """A warm start keeps a choice that was completed."""
    for fit in earlier:
        chosen = dataclasses.replace(model, prior=fit.model.prior)
        if fit.has_chosen_prior and chosen.same_as(fit.model):
            return chosen
    return dataclasses.replace(model, prior=scout.choose_prior())


def _can_continue(earlier: Learnt, models: list[Model], options: Options) -> bool:
    run, n_positions = earlier.checkpoint, options.n_chains * n_parts(len(models))
    shape = (run.sampler, len(run.positions), len(earlier.fits))
    if shape == (options.sampler, n_positions, len(models)):
        if all(model.same_as(fit.model) for model, fit in zip(models, earlier.fits)):
            return True
    warn("warm_start: the data, model or chains have changed, so the run starts anew.")
    return False


@cache
def _load(sampler: str, has_gaps: bool, has_groups: bool) -> None:
    """Compile or load the kernels before the clock starts, and while Ctrl-C still raises."""
    rows = [[0, 1], [1, 0], [0, None if has_gaps else 0]]
    table, pool = encode(pd.DataFrame(rows), missing="impute"), Pool(1, None, None)
    problem = Problem(family_scores(table, make_prior("dbeg")), *build_space(table), table)
    scout, n_groups = _scout(problem, pool), 1 + has_groups
    scout.find_graph()
    run = Run([problem] * n_groups, Chains(sampler, [np.random.SeedSequence(0)]))
    run.advance(Settings(1, 16, 0.5, None, 1), pool, [scout] * n_groups, lambda *_: None)
