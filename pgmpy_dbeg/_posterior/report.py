"""The diagnostics as the user sees them, and what to say when they are poor."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import listing
from pgmpy_dbeg._sampling.diagnostics import MAX_RHAT, MIN_DRAWS, measure
from pgmpy_dbeg._sampling.run import Run
from pgmpy_dbeg._sampling.state import ACCEPTED, REJECTED


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """How far a run can be trusted.

    Attributes
    ----------
    converged : bool
        There are several chains, they agree, every standard error is within ``tol``, the run was
        not cut short, and ``searched_enough`` holds.
    searched_enough : bool
        False if so few of warm-up's searches found good graphs that all may have missed a mode.
    stop_reason : {"tol", "n_iter", "budget", "max_time", "interrupted"}
    max_mcse, max_rhat, min_ess : float
        The worst values over the edges. ``max_rhat`` covers the log posterior too.
    n_chains, n_iter, burn_in, n_draws : int
        Iterations after and in warm-up, and stored draws, all per chain.
    edges : pandas.DataFrame
        One row per edge that some draw has, the least precise first: ``from``, ``to``,
        ``probability``, ``mcse`` (the larger of ``mcse_within`` and ``mcse_between``), split
        ``rhat`` and ``ess``.
    acceptance_rates : dict
        Per kind of move, the share accepted of the proposals that would change the graph.
    betas, swap_rates : numpy.ndarray
        Per chain: the inverse temperatures, and the swap rates between neighbouring ones.
    """

    converged: bool
    searched_enough: bool
    stop_reason: str
    max_mcse: float
    max_rhat: float
    min_ess: float
    n_chains: int
    n_iter: int
    burn_in: int
    n_draws: int
    acceptance_rates: dict[str, float]
    edges: pd.DataFrame = field(repr=False)
    betas: np.ndarray = field(repr=False)
    swap_rates: np.ndarray = field(repr=False)


def diagnose(run: Run, table: Table, tol: float) -> Diagnostics:
    q, walkers = run.problem.q, run.sampled_walkers() or run.walkers
    chains = run.chains()
    errors = measure(chains, q)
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
    outcomes = np.sum([walker.chain.outcomes for walker in walkers], axis=0)
    # A run that was cut short in warm-up can leave the chains with ladders of different lengths.
    n_rungs = min(len(walker.betas) for walker in walkers)
    swaps = np.array([walker.chain.swaps[: n_rungs - 1] for walker in walkers])
    with np.errstate(invalid="ignore"):
        rates = outcomes[:, ACCEPTED] / (outcomes[:, ACCEPTED] + outcomes[:, REJECTED])
        swap_rates = swaps[..., 1] / swaps[..., 0]
    has_finished, searched = run.stop_reason in ("tol", "n_iter"), run.has_searched_enough()
    return Diagnostics(
        converged=errors.meet(tol) and len(walkers) > 1 and has_finished and searched,
        searched_enough=searched,
        stop_reason=run.stop_reason,
        max_mcse=errors.max_mcse,
        max_rhat=errors.max_rhat,
        min_ess=float(errors.ess.min(initial=errors.n_draws * len(walkers))),
        n_chains=len(chains),
        n_iter=run.n_iter,
        burn_in=min(w.n_iterations - (w.chain.step if run.n_iter else 0) for w in walkers),
        n_draws=errors.n_draws,
        acceptance_rates=dict(zip(walkers[0].moves, rates.tolist())),
        edges=edges.sort_values("mcse", ascending=False, kind="stable", ignore_index=True),
        betas=np.array([walker.betas[:n_rungs] for walker in walkers]),
        swap_rates=swap_rates,
    )


_ADVICE = {
    "tol": "",
    "n_iter": "Raise n_iter, or leave it None to run until tol is met. ",
    "budget": "Fit again with warm_start=True to go on, or narrow the search with max_indegree, "
    "expert_knowledge or fewer columns. ",
    "max_time": "Raise max_time, or fit again with warm_start=True to go on. ",
    "interrupted": "Fit again with warm_start=True to go on. ",
}


def explain_failure(diagnostics: Diagnostics, tol: float, sampler: str) -> str:
    """The text of the ConvergenceWarning."""
    d = diagnostics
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
