"""Every doubt about a result, for the warnings, the summary, the report and the command line."""

from __future__ import annotations

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.weights import survey_remedy
from pgmpy_dbeg._inference.misfit import explain_misfit
from pgmpy_dbeg._messages import Caution, listing, spell
from pgmpy_dbeg._posterior.edges import EVEN, SURE
from pgmpy_dbeg._posterior.monotone import explain_bends, explain_signs
from pgmpy_dbeg._posterior.neighbours import explain_neighbours
from pgmpy_dbeg._posterior.redundancy import explain_redundancy
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._posterior.verdict import explain_failure, way_to_go_on
from pgmpy_dbeg._scoring.latents import latents_of

HINGES = "The result hinges on the paper's prior"
UNSTABLE_EDGES = "These are sure in this sample, but unstable"
_SHOWN = 12
_FEW_ROWS = 0.5  # of those that a correlation needs
_LARGE_COUNT, _REPEATS = 20, 0.1
_FOUND: WeakKeyDictionary[Sample, tuple[Caution, ...]] = WeakKeyDictionary()


def cautions(sample: Sample) -> tuple[str, ...]:
    failure = [] if sample.diagnostics.converged or sample.is_pooled else [explain_failure(sample)]
    return (*failure, *map(str, (*sample.notes, *findings(sample))))


def findings(sample: Sample) -> tuple[Caution, ...]:
    """The doubts that the draws raise, other than about convergence."""
    if sample not in _FOUND:
        checks = (
            _hinges,
            _unstable,
            _unfinished,
            explain_redundancy,
            explain_bends,
            explain_signs,
            _unmeasured,
            explain_neighbours,
            _survey_weights,
            explain_misfit,
        )
        _FOUND[sample] = tuple(text for check in checks for text in check(sample))
    return _FOUND[sample]


def _pairs(sample: Sample, pairs: np.ndarray, mark: str) -> str:
    names = sample.model.table.names
    return listing((f"{names[u]!r} {mark} {names[v]!r}" for u, v in pairs.tolist()), _SHOWN)


def _hinges(sample: Sample) -> Iterator[Caution]:
    if len(sample.disputed):
        yield Caution(
            f"{HINGES} at {_pairs(sample, sample.disputed, '-')}: "
            "the adaptive prior clearly favours other edges or directions there.",
            f"Unless you are reproducing the paper, use {spell('scoring_method', 'adaptive')}.",
        )


def _unstable(sample: Sample) -> Iterator[Caution]:
    if (pooled := sample.resampled) is None:
        return
    is_lost = (sample.adjacency > SURE) & (pooled.adjacency < EVEN)
    is_turned = (sample.shares[0] > SURE) & (pooled.probabilities < EVEN) & ~is_lost
    kinds = (("the edges", np.triu(is_lost), "-"), ("the directions of", is_turned, "->"))
    parts = [f"{kind} {_pairs(sample, np.argwhere(m), mark)}" for kind, m, mark in kinds if m.any()]
    if parts:
        yield Caution(
            f"{UNSTABLE_EDGES}: most halves of the rows lack "
            f"{'; and '.join(parts)}. Do not rely on them: another sample may well differ."
        )


def _unmeasured(sample: Sample) -> Iterator[Caution]:
    if not sample.model.prior.reads_latents:
        return
    pairs = np.argwhere(np.triu(latents_of(sample.model.table).measured < _FEW_ROWS, 1))
    if len(pairs):
        yield Caution(
            f"Too few rows show these pairs varying together: {_pairs(sample, pairs, '-')}. Each "
            "is taken to be related only through the other columns, which the data cannot check. "
            "So an edge or a common effect of the two can be missed, and the marks around them "
            "are less sure than they look."
        )


def _unfinished(sample: Sample) -> Iterator[Caution]:
    if (halves := sample.halves) and halves.stop_reason != "n_iter":
        state = "unknown"
        if n := len(halves.draws):  # The error of a mean of n numbers between 0 and 1.
            state = f"rough, with standard errors of up to {0.5 / n**0.5:.2f}"
        yield Caution(
            f"Only {len(halves.draws)} of the {halves.n_wanted} halves were finished, so the "
            f"stabilities are {state}.",
            f"They were stopped by: {spell(halves.stop_reason)}.{way_to_go_on()}",
        )


def _survey_weights(sample: Sample) -> Iterator[Caution]:
    """A table of counts lists each combination once. Rows with gaps were expanded to cases."""
    table = sample.model.table
    if table.weights is None or table.has_survey_weights:
        return
    whole = np.delete(np.arange(table.n_rows), table.gaps % table.n_rows)
    if len(whole) and (least := table.weights[whole].min()) >= _LARGE_COUNT:
        rows = pd.DataFrame(np.concatenate([table.codes[:, whole], table.was_set[:, whole]]).T)
        if rows.duplicated().mean() >= _REPEATS:
            yield Caution(
                f"The weights look like a survey's, and not like counts: all are {least} or more, "
                "and rows repeat. As counts they make noise look certain.",
                f"If they are a survey's, {survey_remedy()}.",
            )
