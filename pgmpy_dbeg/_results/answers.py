"""The methods of `EGPosterior` that ask about variables and rows, and not about graphs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference import prediction
from pgmpy_dbeg._inference.evidence import read_evidence
from pgmpy_dbeg._inference.query import answer, descent, summarise
from pgmpy_dbeg._messages import check_between, check_count
from pgmpy_dbeg._posterior.sample import Sample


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
            Joint draws of a graph and its CPDs. A very costly question gets fewer.
        seed : int, numpy.random.Generator or None, default 0

        Returns
        -------
        pandas.DataFrame
            One row per state, with ``mean``, ``lower`` and ``upper``. With ``do``, the column
            ``descendant_prob`` is the probability that the variable descends from one that was
            set. If it is far from 0 and 1, the data do not identify the effect.
        """
        table, level = self._table, check_between("level", level, 0, 1)
        n_draws = check_count("n_draws", n_draws, 1)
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

    @property
    def _table(self) -> Table:
        return self._sample.model.table

    def _column(self, variable: Any) -> int:
        return self._table.lookup.positions([variable], "variable")[0]
