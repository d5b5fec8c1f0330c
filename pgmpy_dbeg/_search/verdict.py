"""Judging a run, and what to say when it has not converged."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import listing
from pgmpy_dbeg._model.errors import MAX_RHAT, MIN_DRAWS
from pgmpy_dbeg._posterior.diagnostics import Diagnostics
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._sampling.run.outcome import Outcome


def has_converged(outcomes: list[Outcome], tol: float) -> bool:
    """Groups depend on each other, so they converge together or not at all."""
    return all(
        outcome.stop_reason in ("tol", "n_iter")
        and len(outcome.review.chains) > 1
        and outcome.review.errors.meet(tol)
        and outcome.review.searched_enough
        for outcome in outcomes
    )


def diagnose(outcome: Outcome, table: Table, converged: bool) -> Diagnostics:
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


_ADVICE = {
    "tol": "",
    "n_iter": "Raise n_iter, or leave it None to run until tol is met. ",
    "budget": "Fit again with warm_start=True to go on, or narrow the search with max_indegree, "
    "expert_knowledge or fewer columns. ",
    "max_time": "Raise max_time, or fit again with warm_start=True to go on. ",
    "interrupted": "Fit again with warm_start=True to go on. ",
}


def explain_failure(sample: Sample, sampler: str) -> str:
    """The text of the ConvergenceWarning."""
    d, tol = sample.diagnostics, sample.tol
    text = f"The chains have not converged (stopped by: {d.stop_reason}). "
    if d.n_draws < MIN_DRAWS:
        text += f"Each has only {d.n_draws} of the {MIN_DRAWS} draws needed to tell. "
    else:
        text += (
            f"The largest standard error is {d.max_mcse:.3f} (tol={tol:g}), and the largest R-hat "
            f"is {d.max_rhat:.2f} (at most {MAX_RHAT}). "
        )
    worst = d.edges[d.edges["mcse"] > 0].head(5)
    if len(worst):
        rows = zip(*(worst[column].tolist() for column in ("from", "to", "probability", "mcse")))
        phrases = (f"{u!r} -> {v!r} ({p:.2f} +/- {error:.3f})" for u, v, p, error in rows)
        text += f"The least certain edges are {listing(phrases)}. "
    plausible = np.triu(sample.adjacency >= 0.1)
    if (n_precise := (sample.precise & plausible).sum()) > 0:
        text += (
            f"The chains agree within tol on {n_precise} of the {plausible.sum()} pairs with a "
            "probability of 0.1 or more: see the column 'precise' of posterior_.edge_table(). "
        )
    if not d.searched_enough:
        text += (
            "Few searches from scratch found graphs as good as the draws, so a mode may have been "
            "missed: leave n_iter, burn_in and max_time at None, or raise burn_in. "
        )
    if d.n_chains == 1 and d.stop_reason not in ("max_time", "interrupted"):
        text += "One chain cannot show that it has not missed a mode: use n_chains=4. "
    if sampler == "operators":
        text += 'sampler="tempered" mixes much faster. '
    return text + _ADVICE[d.stop_reason] + "See posterior_.diagnostics."
