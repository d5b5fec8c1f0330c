"""`EGDynamicSearch`: a search on the steps of time series and panels."""

from __future__ import annotations

import copy
import sys
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd
from pgmpy import config
from sklearn.utils.validation import check_is_fitted

from pgmpy_dbeg._data.clock import Step, read_clock
from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._data.history import read_history
from pgmpy_dbeg._data.lagging import Lagging
from pgmpy_dbeg._data.tables import Given
from pgmpy_dbeg._format import Plain, stored_by_name
from pgmpy_dbeg._inference.dynamic_network import dynamic_network
from pgmpy_dbeg._inference.forecast import forecast
from pgmpy_dbeg._messages import check_count, import_extra, spell
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._search.base import warn_of_doubts
from pgmpy_dbeg._search.estimator import EGMCMCSearch
from pgmpy_dbeg._search.fit import Fit
from pgmpy_dbeg._search.learning import learn
from pgmpy_dbeg._search.options import check_options
from pgmpy_dbeg._search.storage import StoredEstimator
from pgmpy_dbeg._search.wrapper import Wrapper

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ATTRIBUTES = ("posterior_", "causal_graph_", "edge_prob_", "edge_stability_", "converged_")


@dataclass(frozen=True, eq=False)
class _DynamicFit:
    inner: Fit
    time: Hashable
    series: Any
    step: Step

    def attributes(self) -> dict[str, Any]:
        found = self.inner.attributes()
        return {name: found[name] for name in _ATTRIBUTES}

    def write(self) -> Plain:
        clock = {"time": self.time, "series": self.series, "step": self.step._asdict()}
        return self.inner.write() | clock

    @classmethod
    def read(cls, stored: Plain) -> _DynamicFit:
        return cls(Fit.read(stored), stored["time"], stored["series"], Step(**stored["step"]))


@stored_by_name
class EGDynamicSearch(Wrapper, StoredEstimator):
    """Sample the posterior over the graphs of the present given the past.

    Nodes are ``(name, slice)``, with the present in slice ``lags``. A column that never changes
    within a series is one node, in that slice.

    Parameters
    ----------
    estimator : EGMCMCSearch, optional
        It lends its options, and is not changed. The default has ``scoring_method="adaptive"``.
        Its knowledge may name variables or nodes. ``missing="impute"`` needs the mixed or the
        ordinal score. Each step is imputed together with its own past, and apart from other steps.
    lags : int, default 1
        How many steps back an edge may start.

    Attributes
    ----------
    causal_graph_, edge_prob_, edge_stability_, converged_, posterior_
        As in `EGMCMCSearch`, on the nodes of all slices.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> rng = np.random.default_rng(0)
    >>> rain = rng.random(500) < 0.4
    >>> days = pd.DataFrame({"rain": rain, "flood": np.roll(rain, 1) & (rng.random(500) < 0.5)})
    >>> inner = EGMCMCSearch(scoring_method="adaptive", seed=0, show_progress=False)
    >>> EGDynamicSearch(inner).fit(days).causal_graph_.directed_edges
    {(('rain', 0), ('flood', 1))}
    """

    _defaults = {"scoring_method": "adaptive"}
    _kind = "EGDynamicSearch"
    _read_fit = staticmethod(_DynamicFit.read)

    def __init__(self, estimator: EGMCMCSearch | None = None, lags: int = 1) -> None:
        self.estimator = estimator
        self.lags = lags

    def fit(self, X: Any, *, time: Hashable = None, series: Any = None) -> EGDynamicSearch:
        """Sample the posterior. A step whose past is absent is left out.

        Parameters
        ----------
        X : pandas.DataFrame or another table
            One row per series and time, in any order.
        time : column name, optional
            Whole numbers, dates or periods. By default, each series' rows follow one another.
        series : column name or list of them, optional
            Whose row it is. By default there is one series.
        """
        lags, options = check_count("lags", self.lags, 1), check_options(self._search(), {}, False)
        if options.sample["sampler"] == "operators":
            raise ValueError(
                f"{spell('sampler', 'operators')} cannot honour time. "
                f"Use {spell('sampler', 'tempered')}."
            )
        frame, clock = read_clock(as_frame(X), time, series)
        lagging = Lagging(clock, lags, options.prior.reads_latents, options.prior.is_dirichlet)
        given = Given(frame, lagging=lagging)
        earlier = vars(self).get("_fit")
        learnt = learn(given, options, earlier and earlier.inner.resumable())
        fit = replace(learnt.fits[None], checkpoint=learnt.sampled.resumable.checkpoint)
        self._keep(_DynamicFit(fit, time, copy.copy(series), clock.step))
        if options.result["show_progress"] and config.SHOW_PROGRESS:
            print(fit.model.table.timeline, file=sys.stderr)
        warn_of_doubts(learnt)
        return self

    def edge_table(self, min_probability: float = 0.0, *, strength: bool = False) -> pd.DataFrame:
        """`EGPosterior.edge_table` for the pairs that time allows, with each one's ``lag``."""
        line = self._sample().model.table.timeline
        assert line is not None
        edges = self.posterior_.edge_table(min_probability, strength=strength)
        u, v = (self._sample().model.table.lookup.positions(edges[e], e) for e in ("from", "to"))
        edges.insert(2, "lag", line.lag[u])
        is_allowed = (line.lag[v] == 0) & ((line.lag[u] == 0) | ~line.is_static[v])
        return edges[is_allowed].reset_index(drop=True)

    def forecast(self, history: Any, steps: int = 1) -> pd.DataFrame:
        """The distribution of each variable that changes, at the steps after ``history``.

        Parameters
        ----------
        history : pandas.DataFrame or another table
            At least ``lags`` rows of one series, like those that were fitted. Gaps and skipped
            steps are summed out.
        steps : int, default 1
            At most 10,000, and fewer if the variables have more than 25 states in all.

        Returns
        -------
        pandas.DataFrame
            Indexed by (step, variable, state): the ``mean`` over graphs and CPDs, and the
            ``lower`` and ``upper`` ends of a 95% interval. Beyond the first step it is simulated.
        """
        sample, fit = self._sample(), self._fit
        codes = read_history(sample.model.table, history, fit.time, fit.series, fit.step)
        return forecast(sample, codes, steps)

    def to_dynamic_bayesian_network(self) -> Any:
        """pgmpy's ``DynamicBayesianNetwork`` on one member of the estimated class, with CPDs.

        It holds only edges of lags 0 and 1. Every variable gets an edge from its own past, without
        which pgmpy's inference fails or errs. Where the estimate has none, the CPD ignores it.
        States are numbered from 0, as pgmpy's ``simulate`` needs, and their labels are in
        ``network.nodes[name, 0]["states"]``.

        Give evidence to ``DBNInference.forward_inference``. In pgmpy 1.1.2, ``query`` and
        ``backward_inference`` answer it wrongly.
        """
        return dynamic_network(self._sample(), self._fit.inner.estimate.arcs)

    def plot_graph(
        self, *, ax: Axes | None = None, labels: Mapping[Any, Any] | None = None
    ) -> Axes:
        """The estimate, with its slices from left to right. Needs the ``plot`` extra.

        ``labels`` has the names to show, by variable or by node.
        """
        sample = self._sample()
        import_extra("matplotlib", "plot")
        graph = import_extra("pgmpy_dbeg._show.plots.graph", "plot")
        return graph.plot(sample, self._fit.inner.estimate.marks, ax, labels)

    def _sample(self) -> Sample:
        check_is_fitted(self, "posterior_")
        return sample_of(self.posterior_)
