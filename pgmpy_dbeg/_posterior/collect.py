"""From what the sampler leaves to one `Sample` per group."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._posterior.diagnostics import Diagnostics
from pgmpy_dbeg._posterior.dispute import find_disputed
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._sampling.run.outcome import Outcome
from pgmpy_dbeg._sampling.sampler import Sampled


def collect(sampled: Sampled, tol: float) -> list[Sample]:
    models, samples = sampled.resumable.models, []
    for model, outcome, scores in zip(models, sampled.outcomes, sampled.scores):
        has_scores = outcome.completions is None and len(models) == 1
        sample = Sample(
            model=model,
            draws=Draws.join(outcome.review.chains),
            best=outcome.best if has_scores else outcome.best.select(slice(0)),
            diagnostics=_diagnose(outcome, model.table, sampled.converged),
            tol=tol,
            completions=outcome.completions,
        )
        is_finished = outcome.n_iter and outcome.stop_reason != "interrupted"
        if is_finished and not model.prior.is_decomposable:
            sample = replace(sample, disputed=find_disputed(sample, scores, outcome.best))
        samples.append(sample)
    return samples


def _diagnose(outcome: Outcome, table: Table, converged: bool) -> Diagnostics:
    review, q = outcome.review, len(table.names)
    errors, n_chains = review.errors, len(review.chains)
    edges = pd.DataFrame(
        {
            "from": table.name_array[errors.edges // q],
            "to": table.name_array[errors.edges % q],
            "probability": errors.probability,
            "mcse": errors.mcse,
            "mcse_within": errors.within,
            "mcse_between": errors.between,
            "rhat": errors.rhat,
            "ess": errors.ess,
        }
    )
    return Diagnostics(
        converged=converged,
        searched_enough=review.searched_enough,
        stop_reason=outcome.stop_reason,
        max_mcse=errors.max_mcse,
        max_rhat=errors.max_rhat,
        min_ess=float(errors.ess.min(initial=errors.n_draws * n_chains)),
        n_chains=n_chains,
        n_iter=outcome.n_iter,
        burn_in=outcome.burn_in,
        n_draws=errors.n_draws,
        acceptance_rates=outcome.rates.acceptance,
        edges=edges.sort_values("mcse", ascending=False, kind="stable", ignore_index=True),
        betas=outcome.rates.betas,
        swap_rates=outcome.rates.swaps,
    )
