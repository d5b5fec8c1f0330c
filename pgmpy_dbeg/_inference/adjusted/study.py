"""The rows that bear on one effect: their arms, responses, weights and covariates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import isqrt
from numbers import Real

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.scales import Numbers
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference.adjusted.covariates import Covariates
from pgmpy_dbeg._inference.adjusted.logit import chances
from pgmpy_dbeg._inference.adjusted.products import sums

_FEW_SERIES = 30
_RARELY_SEEN = 0.05  # No row stands for more than 20 that have a gap.


class Unanswerable(ValueError):
    """The rows cannot show this effect."""


def numbers_of(table: Table, v: int) -> np.ndarray | None:
    """Per row, or NaN for a gap, if the column is numeric. Times are counted in days."""
    if v in table.bins:
        own = table.measurements(v)
        return None if own is None else own / table.bins[v].scale.unit
    labels = table.labels(v)
    if all(isinstance(label, Real | np.bool_) for label in labels):
        numbers = np.array(labels, float)
    else:
        column = Column.of(pd.Series(labels, dtype=object), table.names[v])
        if not isinstance(column.scale, Numbers) or np.isnan(numbers := column.numbers).any():
            return None
    values = np.array([*map(dict(zip(labels, numbers)).get, table.states[v])], float)
    values = values[table.codes[v]]
    values[table.gap_rows[v]] = np.nan
    return values


class Study:
    """The rows in which the cause, the outcome and the subgroup were seen, and nothing else set.

    The responses are the indicators of the outcome's ``states``, or without those its number.
    """

    def __init__(
        self,
        table: Table,
        covariates: Covariates,
        cause: int,
        outcome: int,
        states: Sequence[int] | None,
        subgroup: Mapping[int, np.ndarray],
    ) -> None:
        self.table, self.covariates, self.cause, self.outcome = table, covariates, cause, outcome
        if np.count_nonzero(table.level_counts[outcome]) < 2:
            raise Unanswerable(f"{table.names[outcome]!r} never varies, so no effect can show.")
        self.are_shares, self.subgroup = states is not None, list(subgroup)
        is_gap = {
            v: np.isin(np.arange(table.n_rows), table.gap_rows[v])
            for v in (cause, outcome, *subgroup)
        }
        if states is None:
            responses = _numeric_outcome(table, outcome)[:, None]
            is_gap[outcome] = np.isnan(responses[:, 0])
        else:
            responses = table.codes[outcome][:, None] == np.array(states)
        self._gaps = {v: rows for v, rows in is_gap.items() if rows.any()}
        self._is_natural = _natural_rows(table, cause, outcome)
        inside = [allowed[table.codes[v]] for v, allowed in subgroup.items()]
        seen = [~rows for rows in self._gaps.values()]
        self.rows = np.flatnonzero(np.all([self._is_natural, *seen, *inside], axis=0))
        if not len(self.rows):
            raise Unanswerable(
                f"No row shows both {table.names[cause]!r} and {table.names[outcome]!r}"
                f"{' with this evidence' * bool(subgroup)}"
                f"{', without another column being set' * (not self._is_natural.all())}."
            )
        self.arms = table.codes[cause, self.rows].astype(int)
        self.responses = responses[self.rows].astype(float)
        self._given = np.ones(table.n_rows) if table.weights is None else table.weights * 1.0
        # How many independent cases each row is.
        self.repeats = (
            np.ones(len(self.rows)) if table.has_survey_weights else self._given[self.rows]
        )
        self.clusters = _clusters(table, cause, self.rows)

    @cached_property
    def weights(self) -> np.ndarray:
        """A row also stands for those like it that have a gap."""
        weights, rows = self._given.copy(), np.flatnonzero(self._is_natural)
        for v, is_gap in self._gaps.items():
            others = np.delete(np.arange(len(self.table.names)), v)
            columns = self.covariates.affordable(others, self.closeness.max(axis=0))
            design = self.covariates.design(columns, self.covariates.codes(0), rows)
            seen = chances(design, ~is_gap[rows], self._given[rows])
            weights[rows] /= (seen / seen.mean()).clip(min=_RARELY_SEEN)
        return weights[self.rows]

    @cached_property
    def closeness(self) -> np.ndarray:
        """Of each column, to the cause and to the outcome."""
        return np.array([self.covariates.closeness(v) for v in (self.cause, self.outcome)])

    @cached_property
    def sizes(self) -> np.ndarray:
        """Per state of the cause, the independent cases or clusters that have it."""
        n_states = self.table.levels[self.cause]
        if self.clusters is None:
            return np.bincount(self.arms, self.repeats, n_states)
        pairs = np.unique(self.clusters * n_states + self.arms)
        return np.bincount(pairs % n_states, minlength=n_states)

    @cached_property
    def crude(self) -> np.ndarray:
        """Per state of the cause, the mean responses. NaN if no row has it."""
        weights, n_states = self._given[self.rows], len(self.sizes)
        totals = np.where(self.sizes > 0, np.bincount(self.arms, weights, n_states), np.nan)
        return sums(self.arms, self.responses, weights, n_states) / totals[:, None]

    def variance(self, influence: np.ndarray) -> np.ndarray:
        """Of the sum of the rows' influences, per column."""
        if self.clusters is None:
            return (1 / self.repeats) @ influence**2
        return (sums(self.clusters, influence) ** 2).sum(axis=0)


def _numeric_outcome(table: Table, v: int) -> np.ndarray:
    name, numbers = table.names[v], numbers_of(table, v)
    if numbers is None and v in table.bins:
        raise ValueError(
            f'scale="mean" needs the values of {name!r}, and this fit, which is from an earlier '
            "version, kept only its bins. Fit again."
        )
    if numbers is None:
        raise ValueError(
            f'scale="mean" needs a numeric outcome, but {name!r} holds labels such as '
            f'{table.states[v][0]!r}. Use scale="difference".'
        )
    if np.isinf(numbers).any():
        raise ValueError(f'{name!r} has infinite values, and so no mean. Use scale="difference".')
    return numbers


def _natural_rows(table: Table, cause: int, outcome: int) -> np.ndarray:
    """To set a third column cuts a path or changes the population, unless it was always set."""
    if (line := table.timeline) is not None:
        if line.lag[outcome]:
            raise ValueError(
                f"The outcome must be in the present, the slice {line.lags}. "
                f"Got {table.names[outcome]!r}."
            )
        return line.is_first | ~line.is_static[outcome]
    is_always = np.asarray(table.was_set.all(axis=1))
    if is_always[table.group[outcome]]:
        raise ValueError(
            f"{table.names[outcome]!r} was set in every row, so none shows its causes."
        )
    groups = np.unique(np.delete(table.group, cause))
    return ~table.was_set[groups[~is_always[groups]]].any(axis=0)


def _clusters(table: Table, cause: int, rows: np.ndarray) -> np.ndarray | None:
    """The series. A few long ones are cut into blocks, unless the cause never changes in them."""
    if (line := table.timeline) is None:
        return None
    series = pd.factorize(line.series[rows])[0]
    if series.max() + 1 >= _FEW_SERIES or line.is_static[cause]:
        return series
    return pd.factorize(series + np.arange(len(rows)) // isqrt(len(rows)))[0]
