"""`EGMCMCSearch`: the pgmpy causal-discovery estimator."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from pgmpy.base import DAG, PDAG
from sklearn.utils.validation import check_is_fitted

from pgmpy_dbeg import metrics
from pgmpy_dbeg._data.gaps import allows_gaps
from pgmpy_dbeg._data.rows import prepare
from pgmpy_dbeg._data.tables import Given
from pgmpy_dbeg._format import stored_by_name
from pgmpy_dbeg._inference.likelihood import log_likelihood
from pgmpy_dbeg._inference.network import coded_frame
from pgmpy_dbeg._messages import named
from pgmpy_dbeg._pgmpy import (
    SEARCH_TAGS,
    BaseCausalDiscovery,
    find_metric,
    marks_of,
    to_dag,
    to_pdag,
)
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._sampling.run.run import SAMPLERS
from pgmpy_dbeg._scoring.priors import PRIORS
from pgmpy_dbeg._search.base import BaseSearch
from pgmpy_dbeg._search.fit import Fit
from pgmpy_dbeg._search.learning import Learnt
from pgmpy_dbeg._search.options import documented, one_of, option


def _refuse_score(name: str, data: Any) -> None:
    """``HillClimbSearch`` takes its score first, where this class takes data."""
    if isinstance(data, str) or hasattr(data, "local_score"):
        got = repr(data) if isinstance(data, str) else f"a {type(data).__name__}"
        raise TypeError(
            f"The first argument of EGMCMCSearch is {name}, but it got {got}. Write "
            f"EGMCMCSearch(scoring_method=...).fit(data), with {named(PRIORS)} or an EGScore."
        )


@stored_by_name
@documented
@dataclass(eq=False, repr=False, match_args=False)
class EGMCMCSearch(BaseSearch, BaseCausalDiscovery):
    """Sample the posterior over essential graphs of categorical data.

    Parameters
    ----------
    %(options)s

    Attributes
    ----------
    causal_graph_ : pgmpy.base.PDAG or pgmpy.base.DAG
        The point estimate, with every column as a node.
    adjacency_matrix_, edge_prob_ : pandas.DataFrame
        Its edges, and the posterior probability of every edge; row = from, column = to. An
        undirected edge counts in both directions.
    edge_stability_ : pandas.DataFrame or None
        Like ``edge_prob_``, averaged over random halves of the rows. None without ``n_resamples``.
    converged_ : bool
        If False, `fit` has given a ``ConvergenceWarning``.
    posterior_ : EGPosterior
    scoring_method_ : EGScore
        The score that was used, with its ``equivalent_sample_size``.
    bin_edges_ : dict
        Per binned column, its edges from -inf to inf.
    n_features_in_ : int
    feature_names_in_ : numpy.ndarray

    Examples
    --------
    >>> import pandas as pd
    >>> rows = [("yes", "wet")] * 40 + [("no", "dry")] * 50 + [("no", "wet")] * 10
    >>> data = pd.DataFrame(rows, columns=["rain", "grass"])
    >>> search = EGMCMCSearch(seed=0, show_progress=False).fit(data)
    >>> search.causal_graph_.undirected_edges
    {('rain', 'grass')}
    >>> search.to_bayesian_network().check_model()
    True
    """

    # fmt: off
    data: Any = option(None, "data", _refuse_score, """pandas.DataFrame
        Only for `estimate`. `fit` takes its own data.""", kw_only=False)
    sampler: str = option("tempered", "sample", one_of(*SAMPLERS), """{"tempered", "operators"}
        ``"operators"`` is the paper's chain. It mixes slowly, and takes no expert knowledge,
        interventions or imputation.""")
    # fmt: on

    _tags = SEARCH_TAGS
    _kind = "EGMCMCSearch"
    _read_fit = staticmethod(Fit.read)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = allows_gaps(self.missing)
        return tags

    def fit(
        self, X: Any, y: Any = None, *, interventions: Any = None, sample_weight: Any = None
    ) -> EGMCMCSearch:
        """Sample the posterior. Ctrl-C ends the run, and keeps the draws so far.

        Parameters
        ----------
        X : pandas.DataFrame, pgmpy Dataset or 2-D array
            Values are unordered labels. A Dataset's expert knowledge is not applied.
        y : ignored
            A column that ``X`` lacks gets a warning.
        interventions : DataFrame or sequence, optional
            A boolean frame like ``X`` that is True where the variable was set from outside, or one
            entry per row: a column name, a list of names or None.
        sample_weight : array-like, optional
            One per row: counts or survey weights, as ``weight_type`` says.
        """
        self._learn(Given(X, interventions, sample_weight), y)
        return self

    def estimate(
        self, *, interventions: Any = None, sample_weight: Any = None, **parameters: Any
    ) -> PDAG | DAG:
        """Fit the constructor's ``data`` and return the graph, in the style of pgmpy.estimators.

        ``parameters`` override the constructor's for this call alone.
        """
        given = self.get_params(deep=False)
        if unknown := [name for name in parameters if name not in given]:
            raise TypeError(f"estimate got {named(unknown)}. Its parameters are {named(given)}.")
        if (data := (given | parameters)["data"]) is None:
            raise ValueError("estimate needs EGMCMCSearch(data). Otherwise call fit(data).")
        self._learn(Given(data, interventions, sample_weight), **parameters)
        return self.causal_graph_

    def to_bayesian_network(
        self, data: Any = None, estimator: Any = None, *, interventions: Any = None
    ) -> Any:
        """A ``DiscreteBayesianNetwork`` on one member of the estimated class, with fitted CPDs.

        Parameters
        ----------
        data : pandas.DataFrame, optional
            The rows to fit the CPDs on. The default is the fitted data, with its weights and
            interventions. These rows count once each, and a gap or a label that the fit has not
            seen adds a state. A warning says where that departs from the fit.
        estimator : instance from pgmpy.parameter_estimator, optional
            The default is the posterior mean under the score's prior, which is never zero.
        interventions : DataFrame or sequence, optional
            Those of ``data``, as in `fit`.
        """
        check_is_fitted(self, "posterior_")
        if data is None and interventions is not None:
            raise ValueError("interventions describe the rows of data, so pass data as well.")
        return self._fit.network(estimator, data, interventions)

    def prepare(self, X: Any) -> pd.DataFrame:
        """New rows in the states of `to_bayesian_network`, ready for its ``predict``.

        Measurements are binned, a gap that was fitted as a level becomes that level, and columns
        that were not fitted are left out.
        """
        check_is_fitted(self, "posterior_")
        return prepare(self._fit.model.table, X)

    def score(self, X: Any = None, true_graph: Any = None, metric: Any = None) -> Any:
        """Judge the point estimate against data or against the true graph, as pgmpy's searches do.

        Parameters
        ----------
        X : pandas.DataFrame, optional
            The default metric is pgmpy's correlation score.
        true_graph : DAG or PDAG, optional
            The default metric is the structural Hamming distance: between DAGs if both graphs are
            DAGs, and between essential graphs otherwise.
        metric : str or instance from pgmpy.metrics, optional
            One that takes only DAGs gets the member that `to_bayesian_network` uses.
            ``"log_likelihood"`` judges the whole posterior: it is the mean log predictive
            probability of a row of ``X``, and the one to tune parameters by.
        """
        check_is_fitted(self, "posterior_")
        if isinstance(metric, str) and metric.lower() == "log_likelihood":
            if X is None:
                raise ValueError('metric="log_likelihood" needs X, the rows to judge.')
            return float(log_likelihood(sample_of(self.posterior_), X).mean())
        if X is not None:
            frame, names = coded_frame(self._fit.completions(self._fit.encode(X))[0])
            dag = to_dag(self._fit.estimate.arcs, names)
            return find_metric(metric, False, "log_likelihood").evaluate(frame, dag)
        if true_graph is None:
            raise ValueError("score needs either X or true_graph.")
        graph, names = self.causal_graph_, self._fit.model.table.names
        truth = marks_of(true_graph, names, "true_graph")
        is_pdag = isinstance(true_graph, PDAG)
        if metric is None or (isinstance(metric, str) and metric.upper() == "SHD"):
            return metrics.shd(true_graph, graph, essential=is_pdag or isinstance(graph, PDAG))
        metric = find_metric(metric, True)
        if not isinstance(graph, metric.get_tag("supported_graph_types")):
            graph = to_dag(self._fit.estimate.arcs, names)
        whole = to_pdag(truth, names) if is_pdag else to_dag(truth, names)
        return metric.evaluate(true_causal_graph=whole, est_causal_graph=graph)

    def _fit_of(self, learnt: Learnt) -> Fit:
        return replace(learnt.fits[None], checkpoint=learnt.sampled.resumable.checkpoint)
