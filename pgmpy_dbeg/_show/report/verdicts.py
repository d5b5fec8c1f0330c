"""What the report says first: how far the result can be trusted."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from pgmpy_dbeg._inference.cautions import cautions
from pgmpy_dbeg._messages import printable
from pgmpy_dbeg._model.errors import MAX_RHAT, MIN_DRAWS
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show import summary

_STOPS = {
    "n_iter": "The run made its set number of iterations. ",
    "budget": "The run used up its budget. ",
    "max_time": "The run reached its time limit. ",
    "interrupted": "The run was interrupted. ",
}


class Verdict(NamedTuple):
    tone: Literal["good", "neutral", "bad", "bad wide"]
    title: str
    paragraphs: list[str]


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def all_of(sample: Sample) -> list[Verdict]:
    cards = [convergence(sample), prior(sample)]
    if sample.resampled is not None:
        error = sample.resampled.diagnostics.max_mcse
        meaning = (
            "An edge's stability is its probability, averaged over random halves of the rows. Its "
            f"standard error is at most {error:.2f}."
        )
        cards.append(Verdict("neutral", "Stability", [summary.stability(sample), meaning]))
    elif not sample.is_pooled:
        text = summary.NOT_CHECKED.replace("=30", "=30 or --resamples 30")
        cards.append(Verdict("neutral", "Stability not checked", [text]))
    if doubts := cautions(sample):
        cards.append(Verdict("bad wide", "Cautions", list(map(printable, doubts))))
    return cards


def overview(sample: Sample) -> str:
    table, n = sample.model.table, sample.diagnostics.n_chains
    rows = f"{counted(table.n_cases, 'row')}"
    if table.has_survey_weights:
        rows = f"{counted(table.n_rows, 'row')} with survey weights, worth {rows}"
    return (
        f"Fitted to {rows}. "
        f"{counted(len(sample.draws), 'draw')} from "
        f"{f'{n} halves' if sample.is_pooled else counted(n, 'chain')}, with "
        f"{counted(len(sample.classes.counts), 'distinct essential graph')}."
    )


def convergence(sample: Sample) -> Verdict:
    d = sample.diagnostics
    if sample.is_pooled:
        return Verdict("neutral", "Averaged over halves", [summary.stability(sample)])
    figures = (
        f"The largest standard error of an edge's probability is {d.max_mcse:.3f} (limit "
        f"{sample.tol:g}), and the largest R-hat is {d.max_rhat:.2f} (limit {MAX_RHAT})."
    )
    if d.converged:
        return Verdict("good", "Converged", [f"The chains agree. {figures}"])
    if d.n_draws < MIN_DRAWS:
        figures = f"Each chain has only {d.n_draws} of the {MIN_DRAWS} draws needed to tell."
    paragraphs = [_STOPS.get(d.stop_reason, "") + figures]
    if d.n_chains == 1:
        paragraphs.append("One chain cannot show that it has not missed other good graphs.")
    if not d.searched_enough:
        paragraphs.append("Few searches from scratch found graphs this good: better may exist.")
    plausible = np.triu(sample.adjacency >= 0.1)
    if plausible.any():
        paragraphs.append(
            f"The chains agree on {(sample.precise & plausible).sum()} of the "
            f"{counted(plausible.sum(), 'pair')} with a probability of 0.1 or more. The edge "
            'table marks any other as "imprecise".'
        )
    return Verdict("bad", "Not converged", paragraphs)


def prior(sample: Sample) -> Verdict:
    prior, d = sample.model.prior, sample.diagnostics
    text = prior.description.format(ess=prior.ess)
    if len(sample.disputed):
        return Verdict("bad", "The result hinges on the prior", [text])
    if not (prior.is_modular or sample.is_pooled):
        is_checked = d.n_iter and d.stop_reason != "interrupted"
        text += " The fit flagged no such edge." if is_checked else " The run ended before a check."
    return Verdict("good" if prior.name == "adaptive" else "neutral", prior.title, [text])
