"""`EGGroupSearch`: one graph per group, learnt together."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
from pgmpy.base import DAG
from pgmpy.structure_score import BaseStructureScore
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._groups.fit import GroupFit
from pgmpy_dbeg._groups.labels import read_groups, split_rows
from pgmpy_dbeg._messages import warn
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._posterior.posterior import sample_of
from pgmpy_dbeg._posterior.summary import dispute
from pgmpy_dbeg._sampling.run.outcome import Review
from pgmpy_dbeg._search.copies import explain_copies
from pgmpy_dbeg._search.learning import Learnt, learn, read_table
from pgmpy_dbeg._search.options import read_options
from pgmpy_dbeg._search.storage import StoredEstimator
from pgmpy_dbeg._search.verdict import explain_failure
from pgmpy_dbeg._stored.format import stored_by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@stored_by_name
class EGGroupSearch(StoredEstimator):
    """Sample the essential graphs of two to eight groups together.

    Each group has its own class and its own CPDs. Groups that turn out to be related favour each
    other's adjacencies.

    Parameters
    ----------
    scoring_method, edge_prior, ... :
        Those of `EGMCMCSearch`, less ``data`` and ``sampler``. They apply to every group.
        ``edge_prior`` is one number.

    Attributes
    ----------
    posteriors_, causal_graphs_, edge_probs_ : dict
        Per group, what `EGMCMCSearch` has as ``posterior_``, ``causal_graph_`` and ``edge_prob_``.
    relatedness_ : pandas.DataFrame
        For each two groups, the probability that their skeletons are tied, given the other groups.
    converged_ : bool
        Whether every group's edges and the relatedness have met the stopping rule.
    bin_edges_ : dict
    n_features_in_ : int
    feature_names_in_ : numpy.ndarray

    Examples
    --------
    >>> import pandas as pd
    >>> rows = [("north", "yes", "wet"), ("north", "no", "dry")] * 40
    >>> rows += [("south", a, b) for a in ("yes", "no") for b in ("wet", "dry")] * 200
    >>> data = pd.DataFrame(rows, columns=["site", "rain", "grass"])
    >>> search = EGGroupSearch(seed=0, show_progress=False).fit(data, groups="site")
    >>> [len(graph.edges) > 0 for graph in search.causal_graphs_.values()]
    [True, False]
    """

    _fit: GroupFit
    _kind = "EGGroupSearch"
    _read_fit = staticmethod(GroupFit.read)

    def __init__(
        self,
        *,
        scoring_method: str | BaseStructureScore | None = "dbeg",
        edge_prior: float | None = None,
        max_indegree: int | None = None,
        max_edges: int | None = None,
        max_family_cells: int | str | None = "auto",
        expert_knowledge: Any = None,
        start_dag: DAG | None = None,
        missing: str = "level",
        bins: str | int | Mapping[Any, Any] | None = None,
        return_type: str = "pdag",
        point_estimate: str = "median",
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
        self.n_chains = n_chains
        self.n_iter = n_iter
        self.burn_in = burn_in
        self.tol = tol
        self.max_time = max_time
        self.warm_start = warm_start
        self.n_jobs = n_jobs
        self.seed = seed
        self.show_progress = show_progress

    def fit(
        self,
        X: Any,
        y: None = None,
        *,
        groups: Any = None,
        interventions: Any = None,
        sample_weight: Any = None,
    ) -> EGGroupSearch:
        """Sample the joint posterior. Ctrl-C ends the run, and keeps the draws so far.

        Parameters
        ----------
        X, y, interventions, sample_weight :
            As in `EGMCMCSearch.fit`. Levels and bins are common to all groups.
        groups : column name or sequence
            A column of ``X``, which is then no node, or one label per row.
        """
        options = read_options(self.get_params(deep=False), interventions is not None)
        if pd.api.types.is_list_like(self.edge_prior):
            raise TypeError(
                "With groups, edge_prior must be one number. To rule pairs out, use "
                "expert_knowledge."
            )
        given = as_frame(X)
        frame, labels = read_groups(groups, given)
        if isinstance(interventions, pd.DataFrame):  # It may be like X, with the groups' column.
            interventions = interventions.loc[
                :, ~interventions.columns.isin(given.columns.difference(frame.columns, sort=False))
            ]
        whole, rows = read_table(frame, options, interventions, sample_weight)
        members, earlier = split_rows(labels, rows), None
        if options.warm_start and (fit := vars(self).get("_fit")):
            earlier = Learnt(list(fit.fits.values()), fit.checkpoint)
        fits, checkpoint, related = learn(
            whole, [whole.rows(own) for own in members.values()], options, earlier
        )
        assert related is not None
        self._keep(GroupFit(dict(zip(members, fits)), Draws.join(related.chains), checkpoint))
        self._warn(related)
        return self

    def differences(self, a: Any, b: Any) -> pd.DataFrame:
        """Where two groups' skeletons differ, from the joint draws.

        Returns
        -------
        pandas.DataFrame
            One row per pair of variables, the likeliest to differ first. ``from`` and ``to`` name
            it, in the columns' order. ``both``, ``only_a``, ``only_b`` and ``neither`` are the
            probabilities of where it is adjacent.
        """
        check_is_fitted(self, "posteriors_")
        return self._fit.differences(a, b)

    def to_bayesian_network(self, group: Any, estimator: Any = None) -> Any:
        """One group's ``DiscreteBayesianNetwork``, with CPDs from its own rows.

        Parameters
        ----------
        group : label
        estimator : instance from pgmpy.parameter_estimator, optional
            The default is the posterior mean under the score's prior.
        """
        check_is_fitted(self, "posteriors_")
        return self._fit.of(group).network(estimator)

    def plot_graphs(self) -> Figure:
        """The groups' graphs side by side on one layout. Needs the ``plot`` extra.

        Edges that some other group lacks are marked.
        """
        check_is_fitted(self, "posteriors_")
        return self._fit.plot()

    def _warn(self, related: Review) -> None:
        samples = {label: sample_of(fit.posterior) for label, fit in self._fit.fits.items()}
        if not self.converged_:
            label = max(samples, key=lambda label: samples[label].diagnostics.max_mcse)
            text = explain_failure(samples[label], "tempered")
            warn(
                f"{text} That is for the least precise group, {label!r}. For "
                f"relatedness_, the largest standard error is {related.errors.max_mcse:.3f}, and "
                f"the largest R-hat is {related.errors.max_rhat:.2f}.",
                ConvergenceWarning,
            )
        for label, sample in samples.items():
            for text in filter(None, (dispute(sample), explain_copies(sample))):
                warn(f"{text} This is in the group {label!r}.")
