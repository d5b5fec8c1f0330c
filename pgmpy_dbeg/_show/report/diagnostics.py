"""The report's last section, for the analyst: how the run went."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from pgmpy_dbeg._inference.cautions import cautions
from pgmpy_dbeg._model.errors import MAX_RHAT, MIN_DRAWS
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show import summary
from pgmpy_dbeg._show.plots.engines import has_graphviz
from pgmpy_dbeg._show.report.doubts import with_names
from pgmpy_dbeg._show.report.markup import Markup, counted, tag
from pgmpy_dbeg._show.report.subject import Subject

_STOPS = {
    "n_iter": "The run made its set number of iterations. ",
    "budget": "The run used up its budget. ",
    "max_time": "The run reached its time limit. ",
    "interrupted": "The run was interrupted. ",
}


class _Card(NamedTuple):
    tone: Literal["good", "neutral", "bad"]
    title: str
    paragraphs: list[str]


def diagnostics(subject: Subject) -> Markup:
    parts = [tag("h2", "Diagnostics, for the analyst")]
    for heading, sample in subject.headed():
        cards = (
            tag(f"div.card.{tone}", tag("strong", title), *(tag("p", text) for text in texts))
            for tone, title, texts in _cards(sample)
        )
        parts += [heading, tag("p.quiet", _draws(sample)), tag("div.cards", *cards)]
        if messages := [tag("p", with_names(subject, text)) for text in cautions(sample)]:
            parts.append(tag("details", tag("summary", "The warnings in full"), *messages))
    if not has_graphviz():
        parts.append(
            tag("p", "For a clearer layout, make the report with the plot extra installed.")
        )
    return tag("section.diagnostics", *parts)


def _cards(sample: Sample) -> list[_Card]:
    cards = [_convergence(sample), _prior(sample)]
    if sample.resampled is not None:
        error = sample.resampled.diagnostics.max_mcse
        meaning = (
            "An edge's stability is its probability, averaged over random halves of the rows. Its "
            f"standard error is at most {error:.2f}."
        )
        cards.append(_Card("neutral", "Stability", [summary.stability(sample), meaning]))
    elif not sample.is_pooled:
        cards.append(_Card("neutral", "Stability not checked", [summary.not_checked()]))
    return cards


def _draws(sample: Sample) -> str:
    n = sample.diagnostics.n_chains
    return (
        f"{counted(len(sample.draws), 'draw')} from "
        f"{f'{n} halves' if sample.is_pooled else counted(n, 'chain')}, with "
        f"{counted(len(sample.classes.counts), 'distinct essential graph')}."
    )


def _convergence(sample: Sample) -> _Card:
    d = sample.diagnostics
    if sample.is_pooled:
        return _Card("neutral", "Averaged over halves", [summary.stability(sample)])
    figures = (
        f"The largest standard error of an edge's probability is {d.max_mcse:.3f} (limit "
        f"{sample.tol:g}), and the largest R-hat is {d.max_rhat:.2f} (limit {MAX_RHAT})."
    )
    if d.converged:
        return _Card("good", "Converged", [f"The chains agree. {figures}"])
    if d.n_draws < MIN_DRAWS:
        figures = f"Each chain has only {d.n_draws} of the {MIN_DRAWS} draws needed to tell."
    paragraphs = [_STOPS.get(d.stop_reason, "") + figures]
    if d.n_chains == 1:
        paragraphs.append("One chain cannot show that it has not missed other good graphs.")
    if not d.searched_enough:
        paragraphs.append("Searches from scratch do not confirm these graphs: better may exist.")
    plausible = np.triu(sample.adjacency >= 0.1)
    if plausible.any():
        paragraphs.append(
            f"The chains agree on {(sample.precise & plausible).sum()} of the "
            f"{counted(plausible.sum(), 'pair')} with a probability of 0.1 or more. The edge "
            'table marks any other as "imprecise".'
        )
    return _Card("bad", "Not converged", paragraphs)


def _prior(sample: Sample) -> _Card:
    prior, d = sample.model.prior, sample.diagnostics
    text = prior.description.format(ess=prior.ess)
    if len(sample.disputed):
        return _Card("bad", "The result hinges on the prior", [text])
    if not (prior.is_modular or sample.is_pooled):
        is_checked = d.n_iter and d.stop_reason != "interrupted"
        text += " The fit flagged no such edge." if is_checked else " The run ended before a check."
    return _Card("good" if prior.name == "adaptive" else "neutral", prior.title, [text])
