"""From what the sampler leaves to one `Sample` per group."""

from __future__ import annotations

from dataclasses import replace

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import Caution
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._posterior.diagnostics import Diagnostics, diagnose
from pgmpy_dbeg._posterior.dispute import find_disputed
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._sampling.run.outcome import Outcome
from pgmpy_dbeg._sampling.sampler import Sampled, Settings


def collect(sampled: Sampled, settings: Settings, notes: list[Caution]) -> list[Sample]:
    models, samples = sampled.resumable.models, []
    for k, (model, outcome) in enumerate(zip(models, sampled.outcomes)):
        has_scores = outcome.completions is None and len(models) == 1
        sample = Sample(
            model=model,
            draws=Draws.join(outcome.review.chains),
            best=outcome.best if has_scores else outcome.best.select(slice(0)),
            diagnostics=_diagnose(outcome, model.table, sampled.converged),
            tol=settings.tol,
            notes=list(dict.fromkeys(notes)),
            halves=sampled.resumable.halves[k] if sampled.resumable.halves else None,
            completions=outcome.completions,
        )
        is_finished = outcome.n_iter and outcome.stop_reason != "interrupted"
        if is_finished and not model.prior.is_modular:
            sample = replace(
                sample, disputed=find_disputed(sample, sampled.scores[k], outcome.best)
            )
        samples.append(sample)
    return samples


def _diagnose(outcome: Outcome, table: Table, converged: bool) -> Diagnostics:
    return diagnose(
        table,
        outcome.review.errors,
        len(outcome.review.chains),
        converged=converged,
        searched_enough=outcome.searched_enough,
        stop_reason=outcome.stop_reason,
        n_iter=outcome.n_iter,
        burn_in=outcome.burn_in,
        acceptance_rates=outcome.acceptance_rates,
        betas=outcome.betas,
        swap_rates=outcome.swap_rates,
    )
