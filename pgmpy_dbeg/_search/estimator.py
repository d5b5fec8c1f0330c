"""`EGMCMCSearch`: the pgmpy causal-discovery estimator."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from pgmpy.base import DAG, PDAG
from pgmpy.metrics import get_metrics
from pgmpy.structure_score import BaseStructureScore
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from pgmpy_dbeg import metrics
from pgmpy_dbeg._data.rows import prepare
from pgmpy_dbeg._messages import named, warn
from pgmpy_dbeg._pgmpy import BaseCausalDiscovery, marks_of, to_dag, to_pdag
from pgmpy_dbeg._posterior.likelihood import log_likelihood
from pgmpy_dbeg._posterior.posterior import sample_of
from pgmpy_dbeg._posterior.summary import dispute
from pgmpy_dbeg._search.copies import explain_copies
from pgmpy_dbeg._search.fit import Fit
from pgmpy_dbeg._search.learning import Learnt, learn, read_table
from pgmpy_dbeg._search.network import coded_frame
from pgmpy_dbeg._search.options import read_options
from pgmpy_dbeg._search.storage import StoredEstimator
from pgmpy_dbeg._search.verdict import explain_failure
from pgmpy_dbeg._stored.format import stored_by_name


@stored_by_name
class EGMCMCSearch(StoredEstimator, BaseCausalDiscovery):
    """Sample the posterior over essential graphs of categorical data.

    Parameters
    ----------
    data : pandas.DataFrame, optional
        Only for `estimate`. `fit` takes its own data.
    scoring_method : {"dbeg", "adaptive", "bdeu"}, EGScore or pgmpy BDeu, default "dbeg"
        Use ``"adaptive"`` for new work: it takes its size and shape from the data. ``"dbeg"`` is
        the paper's prior, and warns if the result hinges on it.
        A score object lends its prior and state names to the fitted data.
    edge_prior : float or pandas.DataFrame, optional
        The prior probability that a pair is adjacent: one number, or a symmetric frame with one
        per pair. The default for q variables is min(0.5, 1.5 / (2q - 2)).
    max_indegree, max_edges : int, optional
        Limits on the parents of a node, and on the edges of the graph.
    max_family_cells : int, "auto" or None, default "auto"
        The most cells that the table of a node and its parents may have. ``"auto"`` is
        max(256, 10n): far larger tables score well on pure noise.
    expert_knowledge : pgmpy.causal_discovery.ExpertKnowledge, optional
        Required and forbidden edges, tiers and a search space. They hold in every draw.
    start_dag : pgmpy.base.DAG, optional
        Where the chains start. Required edges are added to it.
    missing : {"level", "impute", "drop", "error"}, default "level"
        Treat a missing value as one more level, sample it together with the graph, drop its row,
        or refuse it. ``"impute"`` is right for values that are missing at random.
    bins : "auto", int or dict, optional
        Cut the numeric columns that have more than 12 values into about equally full bins: as many
        as suit the number of rows, or this many. A dict gives some columns ``"auto"``, a number of
        bins or their edges. A bin holds its lower edge.
    return_type : {"pdag", "dag"}, default "pdag"
        ``"dag"`` gives one member of the class.
    point_estimate : {"median", "map", "threshold"}, default "median"
        The pairs that are adjacent with probability above 0.5, the most probable class that was
        visited, or the paper's rule: each direction with a probability above 0.5.
    sampler : {"tempered", "operators"}, default "tempered"
        ``"operators"`` is the paper's chain. It mixes slowly, and takes no expert knowledge,
        interventions or imputation.
    n_chains : int, default 4
        Independent chains. A single chain never counts as converged.
    n_iter, burn_in : int, optional
        Iterations per chain after warm-up and in it. An iteration is one proposal at each
        temperature. By default the run goes on until ``tol`` is met or a budget of steps is spent.
    tol : float, default 0.02
        The largest Monte Carlo standard error accepted for any edge probability.
    max_time : float, optional
        Seconds, not counting compilation. A run that it ends does not repeat with the seed.
    warm_start : bool, default False
        A further `fit` on the same data continues the chains.
    n_jobs : int, default -1
        Workers, at most ``n_chains``. They are threads unless ``joblib.parallel_config`` names a
        backend. None is 1, or the number that it names. The result depends on neither.
    seed : int, optional
    show_progress : bool, default True
        Show a progress bar, if pgmpy's ``config.SHOW_PROGRESS`` allows it too.

    Attributes
    ----------
    causal_graph_ : pgmpy.base.PDAG or pgmpy.base.DAG
        The point estimate, with every column as a node.
    adjacency_matrix_, edge_prob_ : pandas.DataFrame
        Its edges, and the posterior probability of every edge; row = from, column = to. An
        undirected edge counts in both directions.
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

    _fit: Fit
    _kind = "EGMCMCSearch"
    _read_fit = staticmethod(Fit.read)

    def __init__(
        self,
        data: Any = None,
        *,
        scoring_method: str | BaseStructureScore | None = "dbeg",
        edge_prior: float | pd.DataFrame | None = None,
        max_indegree: int | None = None,
        max_edges: int | None = None,
        max_family_cells: int | str | None = "auto",
        expert_knowledge: Any = None,
        start_dag: DAG | None = None,
        missing: str = "level",
        bins: str | int | Mapping[Any, Any] | None = None,
        return_type: str = "pdag",
        point_estimate: str = "median",
        sampler: str = "tempered",
        n_chains: int = 4,
        n_iter: int | None = None,
        burn_in: int | None = None,
        tol: float = 0.02,
        max_time: float | None = None,
        warm_start: bool = False,
        n_jobs: int | None = -1,
        seed: int | None = None,
        show_progress: bool = True,
    ) -> None:
        self.data = data
        self.scoring_method = scoring_method
        self.edge_prior = edge_prior
        self.max_indegree = max_indegree
        self.max_edges = max_edges
        self.max_family_cells = max_family_cells
        self.expert_knowledge = expert_knowledge
        self.start_dag = start_dag
        self.missing = missing
        self.bins = bins
        self.return_type = return_type
        self.point_estimate = point_estimate
        self.sampler = sampler
        self.n_chains = n_chains
        self.n_iter = n_iter
        self.burn_in = burn_in
        self.tol = tol
        self.max_time = max_time
        self.warm_start = warm_start
        self.n_jobs = n_jobs
        self.seed = seed
        self.show_progress = show_progress

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "error"
        return tags

    def fit(
        self, X: Any, y: None = None, *, interventions: Any = None, sample_weight: Any = None
    ) -> EGMCMCSearch:
        """Sample the posterior. Ctrl-C ends the run, and keeps the draws so far.

        Parameters
        ----------
        X : pandas.DataFrame, pgmpy Dataset or 2-D array
            Values are unordered labels. A Dataset's expert knowledge is not applied.
        y : ignored
        interventions : DataFrame or sequence, optional
            A boolean frame like ``X`` that is True where the variable was set from outside, or one
            entry per row: a column name, a list of names or None.
        sample_weight : array-like, optional
            How many times each row occurred: whole numbers.
        """
        return self._learn(X, interventions, sample_weight, self.get_params(deep=False))

    def estimate(
        self, *, interventions: Any = None, sample_weight: Any = None, **parameters: Any
    ) -> PDAG | DAG:
        """Fit the constructor's ``data`` and return the graph, in the style of pgmpy.estimators.

        ``parameters`` override the constructor's for this call alone.
        """
        given = self.get_params(deep=False)
        if unknown := [name for name in parameters if name not in given]:
            raise TypeError(f"estimate got {named(unknown)}. Its parameters are {named(given)}.")
        given |= parameters
        if given["data"] is None:
            raise ValueError("estimate needs EGMCMCSearch(data). Otherwise call fit(data).")
        return self._learn(given["data"], interventions, sample_weight, given).causal_graph_

    def to_bayesian_network(
        self, data: Any = None, estimator: Any = None, *, interventions: Any = None
    ) -> Any:
        """A ``DiscreteBayesianNetwork`` on one member of the estimated class, with fitted CPDs.

        Parameters
        ----------
        data : pandas.DataFrame, optional
            The rows to fit the CPDs on. The default is the fitted data.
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
            return _metric(metric, requires_data=True).evaluate(frame, dag)
        if true_graph is None:
            raise ValueError("score needs either X or true_graph.")
        graph, names = self.causal_graph_, self._fit.model.table.names
        truth = marks_of(true_graph, names, "true_graph")
        is_pdag = isinstance(true_graph, PDAG)
        if metric is None or (isinstance(metric, str) and metric.upper() == "SHD"):
            return metrics.shd(true_graph, graph, essential=is_pdag or isinstance(graph, PDAG))
        metric = _metric(metric, requires_true_graph=True)
        if not isinstance(graph, metric.get_tag("supported_graph_types")):
            graph = to_dag(self._fit.estimate.arcs, names)
        whole = to_pdag(truth, names) if is_pdag else to_dag(truth, names)
        return metric.evaluate(true_causal_graph=whole, est_causal_graph=graph)

    def _learn(
        self, X: Any, interventions: Any, sample_weight: Any, parameters: dict[str, Any]
    ) -> EGMCMCSearch:
        options, earlier = read_options(parameters, interventions is not None), None
        table, _ = read_table(X, options, interventions, sample_weight)
        if options.warm_start and (fit := vars(self).get("_fit")):
            earlier, table = Learnt([fit], fit.checkpoint), table.ordered_like(fit.model.table)
        learnt = learn(table, [table], options, earlier)
        self._keep(replace(learnt.fits[0], checkpoint=learnt.checkpoint))
        sample = sample_of(self.posterior_)
        if not self.converged_:
            warn(explain_failure(sample, options.sampler), ConvergenceWarning)
        for text in filter(None, (dispute(sample), explain_copies(sample))):
            warn(text)
        return self


def _metric(metric: Any, **kind: bool) -> Any:
    if metric is not None and not isinstance(metric, str):
        return metric
    choices = {found.get_class_tag("name"): found for found in get_metrics(**kind)}
    if metric is None:
        return get_metrics(**kind, is_default=True)[0]()
    if metric not in choices:
        names = [*choices, *["log_likelihood"] * ("requires_data" in kind)]
        raise ValueError(f"metric must be one of {named(names)}. Got {metric!r}.")
    return choices[metric]()
