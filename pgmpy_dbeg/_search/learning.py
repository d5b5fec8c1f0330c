"""From a table and options to a fitted model."""

from __future__ import annotations

import dataclasses
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._greedy.scout import Scout
from pgmpy_dbeg._messages import warn
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.model import Model
from pgmpy_dbeg._posterior.posterior import EGPosterior
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._sampling.run.pool import Pool, open_pool
from pgmpy_dbeg._sampling.run.run import Run, Settings
from pgmpy_dbeg._sampling.target.problem import Problem
from pgmpy_dbeg._scoring.prior import make_prior
from pgmpy_dbeg._scoring.score import family_scores
from pgmpy_dbeg._search.dispute import find_disputed
from pgmpy_dbeg._search.fit import Fit, among
from pgmpy_dbeg._search.options import Options
from pgmpy_dbeg._search.progress import ProgressLine
from pgmpy_dbeg._search.space import build_space
from pgmpy_dbeg._search.verdict import diagnose


def learn(X: Any, interventions: Any, options: Options, earlier: Fit | None) -> Fit:
    """Sample the posterior. With ``earlier``, go on from it if it is of the same model."""
    frame, settings = as_frame(X), options.settings
    table = encode(
        frame,
        state_names=among(options.state_names, frame.columns),
        missing=options.missing,
        interventions=interventions,
    )
    space, start = build_space(table, **options.space)
    scores, load_kernels = family_scores(table, options.prior), partial(_load, options.sampler)
    load_kernels()
    with (
        ProgressLine(options.show_progress, settings.tol) as line,
        open_pool(settings.n_jobs, options.n_chains, load_kernels, settings.max_time) as pool,
    ):
        scout, model = Scout(table, scores, space, pool), Model(table, options.prior, space)
        has_chosen = options.chooses_size
        if has_chosen:
            model, has_chosen = _with_chosen_prior(model, scout, pool, earlier)
        problem = Problem(scores.under(model.prior), space, start, table.n_rows)
        if earlier is not None and _can_continue(earlier, model, options):
            run = Run.restore(problem, earlier.checkpoint)
        else:
            seeds = np.random.SeedSequence(options.seed).spawn(options.n_chains)
            run = Run(problem, options.sampler, seeds)
        outcome = run.advance(settings, pool, scout, line.report)
        diagnostics = diagnose(outcome, table, settings.tol)
        line.finish(diagnostics)
    sample = Sample(
        model, Draws.join(outcome.review.chains), outcome.best, diagnostics, settings.tol
    )
    if model.prior.name == "dbeg" and outcome.n_iter and not pool.interrupted:
        sample = dataclasses.replace(sample, disputed=find_disputed(sample, scores))
    scores.release()
    return Fit(
        posterior=EGPosterior(sample),
        estimate=sample.estimate(options.point_estimate),
        checkpoint=run.save(),
        return_type=options.return_type,
        missing=options.missing,
        state_names=options.state_names,
        has_chosen_prior=has_chosen,
    )


def _with_chosen_prior(
    model: Model, scout: Scout, pool: Pool, earlier: Fit | None
) -> tuple[Model, bool]:
    """Also says whether the choice was completed. A warm start keeps one that was."""
    if earlier is not None and earlier.has_chosen_prior:
        chosen = dataclasses.replace(model, prior=earlier.model.prior)
        if chosen.same_as(earlier.model):
            return chosen, True
    return dataclasses.replace(model, prior=scout.choose_prior()), not pool.must_stop


def _can_continue(earlier: Fit, model: Model, options: Options) -> bool:
    run = earlier.checkpoint
    same_chains = (run.sampler, len(run.positions)) == (options.sampler, options.n_chains)
    if same_chains and model.same_as(earlier.model):
        return True
    warn("warm_start: the data, model or chains have changed, so the run starts anew.")
    return False


@cache
def _load(sampler: str) -> None:
    """Compile or load the kernels before the clock starts, and while Ctrl-C still raises."""
    table = encode(pd.DataFrame(np.eye(2, dtype=int)))
    space, start = build_space(table)
    scores = family_scores(table, make_prior("dbeg"))
    run = Run(Problem(scores, space, start, 2), sampler, [np.random.SeedSequence(0)])
    pool = Pool(1, None, None)
    scout = Scout(table, scores, space, pool)
    scout.find_graph()
    run.advance(Settings(1, 8, 0.5, None, 1), pool, scout, lambda *_: None)
