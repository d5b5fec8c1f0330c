"""What to say when a run has not converged."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._messages import listing
from pgmpy_dbeg._model.errors import MAX_RHAT, MIN_DRAWS
from pgmpy_dbeg._posterior.sample import Sample

_ADVICE = {
    "tol": "",
    "n_iter": "Raise n_iter, or leave it None to run until tol is met. ",
    "budget": "They need more than a run may take unasked. Set max_time to allow more, or narrow "
    "the search with max_indegree, expert_knowledge or fewer columns. "
    "Fit again with warm_start=True to go on. ",
    "max_time": "Raise max_time, or fit again with warm_start=True to go on. ",
    "interrupted": "Fit again with warm_start=True to go on. ",
}


def explain_failure(sample: Sample) -> str:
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
            "Searches from scratch seldom found graphs as good as the draws, or found good ones "
            "that the draws lack, so a mode may have been missed. "
        )
        if d.stop_reason in ("tol", "n_iter"):
            text += "Leave n_iter and burn_in at None, or raise burn_in. "
    if d.n_chains == 1 and d.stop_reason not in ("max_time", "interrupted"):
        text += "One chain cannot show that it has not missed a mode: use n_chains=4. "
    if "pair" not in d.acceptance_rates:  # It was the paper's chain.
        text += 'sampler="tempered" mixes much faster. '
    return text + _ADVICE[d.stop_reason] + "See posterior_.diagnostics."
