"""What to say when a run has not converged."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._messages import either, listing, spell
from pgmpy_dbeg._model.errors import MAX_RHAT, MIN_DRAWS
from pgmpy_dbeg._posterior.sample import Sample


def way_to_go_on() -> str:
    return either(python=" Fit again with warm_start=True to go on.")


def advice(stop_reason: str) -> str:
    remedy = {
        "n_iter": f" Raise {spell('n_iter')}, or leave it out to run until {spell('tol')} is met.",
        "budget": f" They need more than a run may take unasked. Set {spell('max_time')} to allow "
        f"more, or narrow the search with fewer columns, {spell('max_indegree')}"
        + either(python=" or expert_knowledge.", shell=", --forbid or --tier."),
        "max_time": f" Raise {spell('max_time')}.",
    }
    return remedy.get(stop_reason, "") + way_to_go_on() * (stop_reason not in ("tol", "n_iter"))


def explain_failure(sample: Sample) -> str:
    """The text of the ConvergenceWarning."""
    d, tol = sample.diagnostics, sample.tol
    text = f"The chains have not converged (stopped by: {spell(d.stop_reason)}). "
    if d.n_draws < MIN_DRAWS:
        text += f"Each has only {d.n_draws} of the {MIN_DRAWS} draws needed to tell. "
    else:
        text += (
            f"The largest standard error is {d.max_mcse:.3f} ({spell('tol', tol)}), and the "
            f"largest R-hat is {d.max_rhat:.2f} (at most {MAX_RHAT}). "
        )
    worst = d.edges[d.edges["mcse"] > 0].head(5)
    if len(worst):
        rows = zip(*(worst[column].tolist() for column in ("from", "to", "probability", "mcse")))
        phrases = (f"{u!r} -> {v!r} ({p:.2f} +/- {error:.3f})" for u, v, p, error in rows)
        text += f"The least certain edges are {listing(phrases)}. "
    plausible = np.triu(sample.adjacency >= 0.1)
    if (n_precise := (sample.precise & plausible).sum()) > 0:
        text += (
            f"The chains agree within {spell('tol')} on {n_precise} of the {plausible.sum()} pairs "
            "with a probability of 0.1 or more: see the column 'precise' of "
            + either(python="posterior_.edge_table(). ", shell="the edge table. ")
        )
    if not d.searched_enough:
        text += (
            "Searches from scratch seldom found graphs as good as the draws, or found good ones "
            "that the draws lack, so a mode may have been missed. "
        )
        if d.stop_reason in ("tol", "n_iter"):
            text += (
                f"Compare fits with another {spell('seed')}, and with neither {spell('n_iter')} "
                f"nor {spell('burn_in')} set. "
            )
    if d.n_chains == 1 and d.stop_reason not in ("max_time", "interrupted"):
        text += f"One chain cannot show that it has not missed a mode: use {spell('n_chains', 4)}. "
    if "pair" not in d.acceptance_rates:  # It was the paper's chain.
        text += f"{spell('sampler', 'tempered')} mixes much faster. "
    return text.rstrip() + advice(d.stop_reason) + either(python=" See posterior_.diagnostics.")
