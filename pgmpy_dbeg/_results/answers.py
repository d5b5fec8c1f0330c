"""The methods of `EGPosterior` that ask about variables and rows, and not about graphs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference import effects, prediction
from pgmpy_dbeg._inference.adjusted.disagreement import doubt_adjustment, doubt_causes, doubt_effect
from pgmpy_dbeg._inference.adjusted.drivers import drivers
from pgmpy_dbeg._inference.adjusted.effect import SCALES, adjusted_effect
from pgmpy_dbeg._inference.adjustment import adjustment_sets
from pgmpy_dbeg._inference.engine import Evidence
from pgmpy_dbeg._inference.evidence import read_evidence
from pgmpy_dbeg._inference.filling import Gaps
from pgmpy_dbeg._inference.likelihood import row_scores
from pgmpy_dbeg._inference.query import answer, descent, summarise
from pgmpy_dbeg._inference.simulation import simulate
from pgmpy_dbeg._messages import (
    Caution,
    check_between,
    check_choice,
    check_count,
    check_rows,
    import_extra,
    warn,
)
from pgmpy_dbeg._posterior.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Answers:
    _sample: Sample

    def query(
        self,
        variable: Any,
        evidence: Mapping[Any, Any] | None = None,
        do: Mapping[Any, Any] | None = None,
        *,
        virtual_evidence: Mapping[Any, Any] | Sequence[Any] | None = None,
        level: float = 0.95,
        n_draws: int = 10_000,
        seed: int | np.random.Generator | None = 0,
    ) -> pd.DataFrame:
        """A variable's distribution, with the uncertainty of the graph and of its parameters.

        It averages over classes, their member DAGs and the Dirichlet posterior of the CPDs. The
        CPDs have the prior of the score that was fitted.

        Parameters
        ----------
        variable : column name, or a list of them
            Several give their joint distribution, as in pgmpy.
        evidence, do : dict, optional
            The states of variables that are observed, and of those that are set from outside.
            The evidence is observed after the setting. In it, a list or set means "one of these
            states", and ``slice(low, high)`` or a ``pandas.Interval`` a range of a binned column.
        virtual_evidence : dict or list of TabularCPD, optional
            ``{variable: {state: likelihood}}``: how probable some outside observation is under
            each state. Only the ratios matter.
        level : float, default 0.95
            The probability of the equal-tailed credible interval.
        n_draws : int, default 10000
            Joint draws of a graph and its CPDs, at most 10⁷. A very costly question gets fewer.
        seed : int, numpy.random.Generator or None, default 0

        Returns
        -------
        pandas.DataFrame
            One row per state, with ``mean``, ``lower`` and ``upper``. With ``do``, the column
            ``descendant_prob`` is the probability that the variable descends from one that was
            set. If it is far from 0 and 1, the data do not identify the effect.
        """
        table, level = self._table, check_between("level", level, 0, 1)
        n_draws = check_count("n_draws", n_draws, 1, 10**7)
        targets = table.lookup.one_or_several(variable, "variable")
        if not targets:
            raise ValueError("variable must name at least one column.")
        given = read_evidence(table, evidence, do, virtual_evidence, targets)
        [values], picks = answer(self._sample, given, targets, n_draws, np.random.default_rng(seed))
        columns = summarise(values, level)
        if do:
            causes = table.lookup.positions(do, "do")
            columns["descendant_prob"] = descent(picks, causes, targets)
        return pd.DataFrame(columns, index=table.joint_index(targets))

    def adjusted_effect(
        self,
        cause: Any,
        outcome: Any,
        *,
        reference: Any = None,
        evidence: Mapping[Any, Any] | None = None,
        scale: str = "difference",
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The total effect of a cause, estimated from the rows with what the graphs allow.

        In each drawn DAG it adjusts for every column that comes after neither the cause nor the
        outcome, by a doubly robust formula. So it keeps the weak confounders and the weak effects
        that a sparse graph drops. The interval holds the sampling error and the doubt about the
        graph. It assumes that no common cause is hidden.

        Parameters
        ----------
        cause, outcome : column name
        reference : state of the cause, optional
            The setting that the others are compared with. The default is the first state.
        evidence : dict, optional
            The subgroup whose effect is wanted, written as in `query`. It must not depend on the
            cause or the outcome.
        scale : {"difference", "ratio", "odds", "mean"}, default "difference"
            The difference or the ratio of each state's probabilities, the ratio of its odds, or the
            difference in a numeric outcome's mean, in its own units.
        level : float, default 0.95
            The probability of the equal-tailed interval.

        Returns
        -------
        pandas.DataFrame
            One row per (other state of the cause, state of the outcome), or with ``scale="mean"``
            per other state of the cause. ``mean``, ``lower`` and ``upper`` are of the effect.
            ``p_positive`` and ``p_negative`` are the probabilities of a rise and of a fall, and the
            rest is that the outcome comes first. ``crude`` is the same contrast, unadjusted.
        """
        scale, level = check_choice("scale", scale, SCALES), check_between("level", level, 0, 1)
        question = self._contrast(cause, outcome, reference, evidence)
        frame, doubts = adjusted_effect(self._sample, *question, scale, level)
        _warn_of(doubts)
        return frame

    def drivers(self, outcome: Any, *, state: Any = None) -> pd.DataFrame:
        """Each other variable's `adjusted_effect` on the outcome, for one named contrast.

        Parameters
        ----------
        outcome : column name
        state : state of the outcome, optional
            The effects are on its probability. By default they are on the mean of a numeric
            outcome with more than two values, and otherwise on the last state. The result's
            ``attrs["quantity"]`` says which.

        Returns
        -------
        pandas.DataFrame
            ``from`` and ``to`` are the variable's lowest and highest common states. If it has no
            order, they are the commonest and the one that differs most from it, and the interval
            allows for that choice. ``mean``, ``lower`` and ``upper`` (95%) are of the adjusted
            difference, and ``crude`` is the unadjusted one. ``upstream`` is the probability that
            the outcome does not come before the variable, and ``parent`` that it is a direct cause.

            The first ``attrs["n_clear"]`` rows are beyond chance, at a false discovery rate of 5%,
            and the largest is first. The others are in the order of the columns.
        """
        found = drivers(self._sample, self._column(outcome, "outcome"), state)
        _warn_of(found.doubts)
        frame = found.table.copy()
        frame.attrs.update(quantity=found.quantity, n_clear=found.n_clear)
        return frame

    def plot_drivers(self, outcome: Any, *, state: Any = None, ax: Axes | None = None) -> Axes:
        """Up to 20 rows of `drivers`, as a forest plot. Needs the ``plot`` extra."""
        module, target = plots("drivers"), self._column(outcome, "outcome")
        found = drivers(self._sample, target, state)
        _warn_of(found.doubts)
        return module.plot(self._sample, target, found, ax)

    def effect(
        self,
        cause: Any,
        outcome: Any,
        *,
        reference: Any = None,
        evidence: Mapping[Any, Any] | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """How much the outcome's probabilities change when the cause is set to another state.

        Each draw of a graph and its CPDs answers for all settings. So the interval is that of the
        difference, which two calls of `query` cannot give. It rests on causal assumptions, such as
        that no common cause is hidden, and on the graph having every edge. It warns where it is
        exactly 0, or where `adjusted_effect`, which is the one to report, clearly disagrees.

        Parameters
        ----------
        cause, outcome : column name
        reference : state of the cause, optional
            The setting that the others are compared with. The default is the first state.
        evidence : dict, optional
            As in `query`. It is observed after the setting, so it should not hold the cause's own
            effects.
        level : float, default 0.95
            The probability of the equal-tailed credible interval.

        Returns
        -------
        pandas.DataFrame
            One row per (other state of the cause, state of the outcome). ``mean``, ``lower`` and
            ``upper`` are of the difference in probability. ``p_positive`` and ``p_negative`` are
            the probabilities of its signs, and the rest is that of no effect at all.
        """
        level = check_between("level", level, 0, 1)
        question = self._contrast(cause, outcome, reference, evidence)
        frame = effects.effect(self._sample, *question, level)
        _warn_of(doubt_effect(self._sample, *question, level, frame))
        return frame

    def causes(self, outcome: Any) -> pd.DataFrame:
        """The other variables, ranked by how far setting each can move the outcome in the graph.

        It warns where `drivers` finds clear effects that the graph lacks.

        Returns
        -------
        pandas.DataFrame
            ``ancestor`` and ``parent`` are the probabilities that the variable is a cause, and a
            direct one. ``mean``, ``lower`` and ``upper`` (95%) are of the largest total variation
            distance between the outcome's distributions under two of its settings. That is 0 in
            the graphs where it is no ancestor.
        """
        target = self._column(outcome, "outcome")
        frame = effects.causes(self._sample, target)
        _warn_of(doubt_causes(self._sample, target, frame))
        return frame

    def plot_causes(self, outcome: Any, *, ax: Axes | None = None) -> Axes:
        """The first 20 rows of `causes`, with their intervals. Needs the ``plot`` extra."""
        target = self._column(outcome, "outcome")
        return plots("causes").plot(self._sample, target, self.causes(outcome), ax)

    def adjustment_sets(self, cause: Any, outcome: Any, k: int = 5) -> list[tuple[set[Any], float]]:
        """Sets of variables to adjust for, when estimating the cause's total effect by other means.

        It warns if the first set clearly leaves confounding in, against `adjusted_effect`.

        Parameters
        ----------
        cause, outcome : column name
        k : int, default 5
            The most sets to return.

        Returns
        -------
        list of (set, float)
            Each set with the probability that adjusting for it is valid, the highest first. A set
            is left out unless it is 0.01 more probable than its subsets. No set is valid in a graph
            where the outcome is a parent of the cause, so the list may be empty.
        """
        k, names = check_count("k", k, 1), self._table.names
        pair = self._pair(cause, outcome)
        if found := adjustment_sets(self._sample, *pair):
            _warn_of(doubt_adjustment(self._sample, *pair, found[0][0]))
        return [({names[v] for v in nodes}, probability) for nodes, probability in found[:k]]

    def predict_proba(self, X: Any, variable: Any) -> pd.DataFrame:
        """A variable's distribution in each row: the ``mean`` of `query`, for many rows at once.

        Parameters
        ----------
        X : pandas.DataFrame or 2-D array
            The evidence. An absent column is summed out. So is an empty cell, unless its column's
            gaps were fitted as a level. A binned column takes raw values. The variable's own column
            is ignored, like any that was not fitted. An array must have all the columns, in order.
        variable : column name

        Returns
        -------
        pandas.DataFrame
            With the index of ``X``, and one column per state. The Monte Carlo standard error is
            0.003 or less, but about 0.01 where many graphs disagree. A row always gets the same
            answer, whatever the other rows are.
        """
        return prediction.probabilities(self._sample, X, self._column(variable))

    def predict(self, X: Any, variable: Any) -> pd.Series:
        """Each row's most probable state under `predict_proba`, but never the one for gaps."""
        return prediction.most_probable(self._sample, X, self._column(variable))

    def score_samples(self, X: Any) -> pd.Series:
        """Each row's log predictive probability, in nats. The lowest mark the oddest rows.

        ``X`` is read as in `predict_proba`. What is summed out costs nothing, so compare only rows
        that have the same gaps.
        """
        return row_scores(self._sample, X)

    def fill(
        self,
        X: Any,
        n_imputations: int | None = None,
        seed: int | np.random.Generator | None = None,
    ) -> pd.DataFrame | list[pd.DataFrame]:
        """A copy of ``X`` with the gaps of the fitted columns filled.

        Parameters
        ----------
        X : pandas.DataFrame or 2-D array
            Its index, dtypes, observed cells and other columns stay as they are. A gap in a binned
            column gets the median of the fitted values in the chosen bin, or in a draw, a random
            one of them. If there were none, it gets the bin's middle or its one end.
        n_imputations : int, optional
            By default each gap gets its most probable label, given the row's observed cells. With
            a number, that many tables are drawn, each row's gaps jointly: a multiple imputation.
        seed : int, numpy.random.Generator or None
            For the draws.

        Returns
        -------
        pandas.DataFrame, or a list of them if ``n_imputations`` is given
        """
        if n_imputations is None:
            return Gaps(self._sample, X).most_probable()
        n = check_count("n_imputations", n_imputations, 1, 10_000)
        return Gaps(self._sample, X).drawn(n, np.random.default_rng(seed))

    def simulate(
        self,
        n_samples: int,
        *,
        do: Mapping[Any, Any] | None = None,
        evidence: Mapping[Any, Any] | None = None,
        seed: int | np.random.Generator | None = None,
    ) -> pd.DataFrame:
        """Independent rows from the posterior predictive distribution.

        Parameters
        ----------
        n_samples : int
        do, evidence : dict, optional
            As in `query`. No row is rejected, so rare evidence costs no more than common.
        seed : int, numpy.random.Generator or None

        Returns
        -------
        pandas.DataFrame
            With the fitted columns, labels and dtypes. A binned column holds its bins' labels, as
            an ordered categorical. Where gaps were fitted as a level, they are simulated too.
        """
        n = check_rows("n_samples", n_samples, 0, len(self._table.names))
        given = read_evidence(self._table, evidence, do)
        return simulate(self._sample, n, given, np.random.default_rng(seed))

    @property
    def _table(self) -> Table:
        return self._sample.model.table

    def _column(self, variable: Any, role: str = "variable") -> int:
        lookup = self._table.lookup
        if variable not in lookup and is_list_like(variable) and not isinstance(variable, tuple):
            raise ValueError(
                f"{role} must be one column's name. Got {variable!r}. Call this once for each "
                "column, or use query for a joint distribution and fill for many columns' gaps."
            )
        return lookup.positions([variable], role)[0]

    def _pair(self, cause: Any, outcome: Any) -> tuple[int, int]:
        v, target = self._column(cause, "cause"), self._column(outcome, "outcome")
        if v == target:
            raise ValueError(f"cause and outcome must differ. Both are {cause!r}.")
        return v, target

    def _contrast(
        self, cause: Any, outcome: Any, reference: Any, evidence: Any
    ) -> tuple[int, int, int, Evidence]:
        table, (v, target) = self._table, self._pair(cause, outcome)
        if table.levels[v] < 2:
            raise ValueError(f"{cause!r} has only one state, so there is no other to set it to.")
        base = table.code(v, table.labels(v)[0] if reference is None else reference)
        return v, target, base, read_evidence(table, evidence, asked=[target], varied=[v])


def plots(module: str) -> Any:
    import_extra("matplotlib", "plot")
    return import_extra(f"pgmpy_dbeg._show.plots.{module}", "plot")


def _warn_of(doubts: Iterable[str | Caution]) -> None:
    for doubt in doubts:
        warn(str(doubt))
