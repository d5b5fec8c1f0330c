"""`EGClassifier`: a scikit-learn classifier around a search."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import (
    assert_all_finite,
    check_array,
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._data.gaps import allows_gaps
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._data.tables import Given
from pgmpy_dbeg._data.weights import read_weights
from pgmpy_dbeg._format import stored_by_name
from pgmpy_dbeg._messages import listing, warn
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._search.estimator import EGMCMCSearch
from pgmpy_dbeg._search.learning import learn
from pgmpy_dbeg._search.options import check_options
from pgmpy_dbeg._search.wrapper import Wrapper

_NEAR_TARGET = 0.9
# The halves predict, so the whole table's chains need not converge.
_SHORT_RUN = {"n_chains": 2, "n_iter": 10_000, "burn_in": 10_000}
_GAPS_AS_LEVELS = {...: "level"}


@stored_by_name
class EGClassifier(ClassifierMixin, Wrapper):
    """Predict a label by averaging over the networks of it and all the columns.

    Parameters
    ----------
    estimator : EGMCMCSearch, optional
        It is cloned, and fitted to the columns and the label. The default has the adaptive prior,
        ``bins="auto"``, gaps as a level, ``n_resamples=10``, two short chains and ``seed=0``, and
        does not warn of doubts about its graph. Unless it has an ``edge_prior``, each edge at the
        label gets the prior probability 0.9, since a sparse graph drops weak predictors. If it has
        resamples, they make the predictions. ``set_params(estimator__max_indegree=2)`` changes one
        option of the default, and keeps the rest.

    Attributes
    ----------
    estimator_ : EGMCMCSearch
        The fitted search. Its last column is the label, named as ``y`` is or else ``"target"``.
    classes_ : numpy.ndarray
    n_features_in_ : int
    feature_names_in_ : numpy.ndarray

    Examples
    --------
    >>> import pandas as pd
    >>> X = pd.DataFrame({"sky": ["grey"] * 40 + ["blue"] * 55 + [None] * 5})
    >>> y = ["wet"] * 35 + ["dry"] * 65
    >>> EGClassifier().fit(X, y).predict(pd.DataFrame({"sky": ["grey", "blue"]})).tolist()
    ['wet', 'dry']
    """

    _defaults = {
        "scoring_method": "adaptive",
        "bins": "auto",
        "missing": _GAPS_AS_LEVELS,
        "n_resamples": 10,
        "seed": 0,
        "show_progress": False,
        **_SHORT_RUN,
    }

    def __init__(self, estimator: EGMCMCSearch | None = None) -> None:
        self.estimator = estimator

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = allows_gaps(getattr(self.estimator, "missing", None))
        tags.input_tags.string = True
        return tags

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, interventions: Any = None
    ) -> EGClassifier:
        """Sample the posterior.

        Parameters
        ----------
        X : DataFrame or 2-D array
            It may hold text, measurements and gaps.
        y : array-like
            One label per row, matched by position.
        sample_weight : array-like, optional
            Counts, unless the search has ``weight_type="survey"``. The default search takes
            weights that are not whole numbers, such as AdaBoost's, as a survey's.
        interventions : DataFrame or sequence, optional
            As in `EGMCMCSearch.fit`.
        """
        frame = self._read(X, reset=True)
        target = _name_for(y, frame.columns.tolist())
        labels = _read_labels(y)
        check_consistent_length(frame, labels)
        data = frame.copy(deep=False)
        data.insert(data.shape[1], target, labels)
        search = self._search_for(data)
        if search.n_resamples and all(getattr(search, k) == v for k, v in _SHORT_RUN.items()):
            if _has_fractions(sample_weight, data):
                search.set_params(weight_type="survey")
            options = check_options(search, {}, interventions is not None)
            learnt = learn(Given(data, interventions, sample_weight), options, None)
            search._keep(search._fit_of(learnt))  # The doubts stay in its posterior's cautions.
        else:
            search.fit(data, interventions=interventions, sample_weight=sample_weight)
        self.estimator_, self.classes_ = search, np.unique(np.asarray(labels))
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """A column for each of ``classes_``. A label that the fit has not seen is a gap."""
        check_is_fitted(self, "estimator_")
        posterior = self.estimator_.posterior_.resampled or self.estimator_.posterior_
        table = sample_of(posterior).model.table
        frame = _without_unseen(table, self._read(X, reset=False))
        shares = posterior.predict_proba(frame, table.names[-1])
        shares = shares.reindex(columns=self.classes_, fill_value=0).to_numpy()
        return shares / shares.sum(axis=1, keepdims=True)

    def predict(self, X: Any) -> np.ndarray:
        """Each row's most probable class."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _read(self, X: Any, reset: bool) -> pd.DataFrame:
        if not hasattr(X, "columns"):
            dtype = object if isinstance(X, list | tuple) else None  # Numbers stay so beside text.
            X = check_array(X, dtype=dtype, ensure_all_finite=False, estimator=self)
        frame = as_frame(X)
        validate_data(
            self, X if isinstance(X, np.ndarray) else frame, reset=reset, skip_check_array=True
        )
        return frame

    def _search_for(self, data: pd.DataFrame) -> EGMCMCSearch:
        search = self._search()
        if search.missing == _GAPS_AS_LEVELS:  # A column that is named gets no warning.
            search.set_params(missing=dict.fromkeys(data.columns, "level"))
        if search.edge_prior is None:
            search.set_params(edge_prior=_edge_prior(data.columns))
        return search


def _has_fractions(sample_weight: Any, data: pd.DataFrame) -> bool:
    if read_weights(sample_weight, data, "survey") is None:  # This refuses what is no weight.
        return False
    return bool((np.asarray(sample_weight, float) % 1).any())


def _edge_prior(columns: pd.Index) -> pd.DataFrame:
    """The last column is the target."""
    q = len(columns)
    chances = np.full((q, q), min(0.5, 1.5 / (2 * q - 2)))
    chances[-1] = chances[:, -1] = _NEAR_TARGET
    return pd.DataFrame(chances, columns, columns)


def _name_for(y: Any, taken: list[Hashable]) -> Hashable:
    name = getattr(y, "name", None)
    name = "target" if name in (None, "") else name
    while name in taken:
        name = f"{name}_"
    return name


def _read_labels(y: Any) -> pd.Categorical:
    """As categories, which are neither binned nor taken for identifiers. An order is kept."""
    if y is None:
        raise ValueError("EGClassifier requires y to be passed, but the target y is None.")
    values = column_or_1d(y, warn=True)
    if n_gaps := np.count_nonzero(pd.isna(values)):
        raise ValueError(f"y contains NaN or another gap in {n_gaps} of its rows. Drop them.")
    assert_all_finite(values, input_name="y")
    check_classification_targets(values)
    is_category = isinstance(getattr(y, "dtype", None), pd.CategoricalDtype)
    return pd.Categorical(y if is_category else values)


def _without_unseen(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Under the fitted names, and with a gap for each label that has no state."""
    frame, found = frame.set_axis(table.columns[:-1], axis=1), []
    for v, name in enumerate(frame.columns):
        column, states = Column.of(frame.iloc[:, v], name), set(table.states[v])
        is_new = np.array([label not in states for label in column.labels.tolist()], bool)
        if v in table.bins:
            is_new &= np.isnan(column.numbers_on(table.bins[v].scale))
        if is_new.any():
            found.append(f"{name!r} ({listing(map(repr, column.labels[is_new].tolist()), 5)})")
            rows = np.append(is_new, False)[column.codes]
            frame.isetitem(v, frame.iloc[:, v].astype(object).mask(rows))
    if found:
        warn(f"Labels that the fit has not seen are treated as gaps, in {listing(found)}.")
    return frame
