"""The mixed score: each family is a table or an additive logit, as the data prefer."""

from __future__ import annotations

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.contrasts import with_contrasts
from pgmpy_dbeg._scoring.counts import Rows, distinct_rows
from pgmpy_dbeg._scoring.dirichlet import Adaptive
from pgmpy_dbeg._scoring.fitting import Fitter
from pgmpy_dbeg._scoring.imputation import N_COMPLETIONS, Imputation, Predictors, impute
from pgmpy_dbeg._scoring.mixed_term import mixed_term

_FILLS: WeakKeyDictionary[Table, Imputation] = WeakKeyDictionary()


@dataclass(frozen=True)
class Mixed(Adaptive):
    """``ess`` is that of the tables."""

    name, title, term = "mixed", "Mixed score", mixed_term
    is_score_equivalent = is_dirichlet = False
    is_costly = True
    description = (
        "Each variable depends on its parents through a full table or an additive logit, as the "
        "data prefer, so it can have many modest causes."
    )

    def summarise(self, table: Table) -> Rows:
        """A row with gaps stands once for each completion, with a part of its weight."""
        parts = 1
        if len(table.gaps) and not table.is_filled:
            table, parts = _stacked(table), N_COMPLETIONS
        rows = distinct_rows(table, np.zeros(0, int))  # This keeps the table's codes.
        return with_contrasts(rows, table).replace(unit=rows.unit / parts)

    def fitter(self, table: Table) -> Fitter:
        return Fitter(table, self.summarise(table), self)


def completions_of(table: Table) -> list[Table]:
    return list(map(table.filled, imputation_of(table).values)) if len(table.gaps) else [table]


def imputation_of(table: Table, predictors: Predictors | None = None) -> Imputation:
    """Scores and CPDs both ask, so it is kept while the table is."""
    if table not in _FILLS:
        _FILLS[table] = impute(table, Mixed(), predictors)
    return _FILLS[table]


def predictors_of(table: Table, prior: Prior) -> Predictors | None:
    """If this score makes completions of this table."""
    return imputation_of(table).predictors if isinstance(prior, Mixed) and len(table.gaps) else None


def _stacked(table: Table) -> Table:
    """Its weights count in completions, so that they stay whole."""
    first, *others = completions_of(table)
    gapped = np.unique(table.gaps % table.n_rows)
    source = np.concatenate([np.arange(table.n_rows), *[gapped] * len(others)])
    repeats = np.where(np.isin(source, gapped), 1, N_COMPLETIONS)
    return replace(
        first,
        codes=np.hstack([first.codes, *(each.codes[:, gapped] for each in others)]),
        was_set=table.was_set[:, source],
        weights=repeats if table.weights is None else repeats * table.weights[source],
        gaps=table.gaps[:0],
    )
