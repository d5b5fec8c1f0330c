"""`EGGroupSearch`: one graph per group, learnt together."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from pgmpy_dbeg._data.tables import Given
from pgmpy_dbeg._format import stored_by_name
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._search.base import BaseSearch
from pgmpy_dbeg._search.group_fit import GroupFit
from pgmpy_dbeg._search.learning import Learnt
from pgmpy_dbeg._search.options import documented

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@stored_by_name
@documented
class EGGroupSearch(BaseSearch):
    """Sample the essential graphs of two to eight groups together.

    Each group has its own class and its own CPDs. Groups that turn out to be related favour each
    other's adjacencies. The options apply to every group.

    Parameters
    ----------
    %(options)s

    Attributes
    ----------
    posteriors_, causal_graphs_, edge_probs_ : dict
        Per group, what `EGMCMCSearch` has as ``posterior_``, ``causal_graph_`` and ``edge_prob_``.
    edge_stabilities_ : dict or None
        Per group, its ``edge_stability_``. Halves are drawn within the groups, and fitted together.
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

    def fit(
        self,
        X: Any,
        y: Any = None,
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
        if groups is None:
            raise ValueError("fit needs groups: a column's name, or one label per row.")
        if pd.api.types.is_list_like(self.edge_prior):
            raise TypeError(
                "With groups, edge_prior must be one number. To rule pairs out, use "
                "expert_knowledge."
            )
        self._learn(Given(X, interventions, sample_weight, groups), y)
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

    def to_html(self, path: str | PathLike[str] | None = None) -> str:
        """One report for all groups, like `EGPosterior.to_html`. It says where they differ."""
        check_is_fitted(self, "posteriors_")
        return self._fit.to_html(path)

    def _fit_of(self, learnt: Learnt) -> GroupFit:
        related = Draws.join(learnt.sampled.outcomes[-1].review.chains)
        return GroupFit(learnt.fits, related, learnt.sampled.resumable.checkpoint)
