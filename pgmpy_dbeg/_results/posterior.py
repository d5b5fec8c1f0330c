"""`EGPosterior`: the draws, and everything that can be read from them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from importlib.util import find_spec
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pgmpy.base import DAG, PDAG

from pgmpy_dbeg._format import Plain, reading, stamped, stored_by_name
from pgmpy_dbeg._inference.cautions import cautions
from pgmpy_dbeg._inference.strength import strengths
from pgmpy_dbeg._messages import check_count, import_extra, named
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.lags import node_of
from pgmpy_dbeg._pgmpy import make_dag, make_pdag, marks_of, to_pdag
from pgmpy_dbeg._posterior import comparison
from pgmpy_dbeg._posterior.blanket import blanket_probabilities
from pgmpy_dbeg._posterior.diagnostics import Diagnostics
from pgmpy_dbeg._posterior.edges import edge_frame
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._results.answers import Answers, plots
from pgmpy_dbeg._show import summary
from pgmpy_dbeg._show.report import page
from pgmpy_dbeg._show.report.subject import Subject
from pgmpy_dbeg._stored.sample import read_sample, write_sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DERIVED = ("_sample", "diagnostics", "resampled")


@stored_by_name
class EGPosterior(Answers):
    """Draws from the posterior over essential graphs. Get one from ``EGMCMCSearch.posterior_``.

    Attributes
    ----------
    diagnostics : Diagnostics
        Standard errors, R-hat, acceptance rates and the reason the run stopped.
    """

    diagnostics: Diagnostics
    _group: str | None = None  # the label of its group, for the report

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self.diagnostics = sample.diagnostics

    def __getstate__(self) -> Plain:
        attributes = {k: v for k, v in vars(self).items() if k not in _DERIVED}
        return stamped({**write_sample(self._sample), "attributes": attributes})

    def __setstate__(self, state: Plain) -> None:
        with reading("EGPosterior", state) as state:
            sample = read_sample(state)
            vars(self).update(state["attributes"], _sample=sample, diagnostics=sample.diagnostics)

    @property
    def cautions(self) -> tuple[str, ...]:
        """Every doubt about the result, as the fit's warnings gave it."""
        return cautions(self._sample)

    @cached_property
    def resampled(self) -> EGPosterior | None:
        """The pooled draws of the random halves, with CPDs from all rows. None if there are none.

        Its probabilities are the stabilities, and it has all the methods of this one.
        """
        pooled = self._sample.resampled
        return None if pooled is None else of_group(EGPosterior(pooled), self._group)

    @property
    def _draws(self) -> Draws:
        return self._sample.draws

    def edge_probabilities(self) -> pd.DataFrame:
        """The share of draws that contain each edge; row = from, column = to.

        An undirected edge counts in both directions.
        """
        return self._table.square(self._sample.probabilities)

    def edge_table(self, min_probability: float = 0.0, *, strength: bool = False) -> pd.DataFrame:
        """One row per pair of variables, the most probable first.

        Parameters
        ----------
        min_probability : float, default 0
            Leave out the pairs that are less likely than this to be adjacent, and less stable.
        strength : bool, default False
            Add ``strength``: the pair's mutual information in the data, in nats, given the child's
            other parents. It is averaged over the DAGs that have the edge, and NaN if none has.
            Where the mixed score takes a family for a logit, it is that logit's.

        Returns
        -------
        pandas.DataFrame
            ``from`` and ``to`` name the pair, in its more probable direction. ``adjacent`` is the
            sum of ``forward`` (from → to), ``backward`` (from ← to) and ``undirected``. If the
            run has not converged, ``precise`` says for which pairs the chains agree within ``tol``.

            Under the ordinal score, ``sign`` is 1 if the two rise together and -1 if one falls,
            given the other parents. Under the mixed score it is 0 unless both columns have an
            order, the relation is monotone, and ``adjacent`` is at least 0.01.

            With resamples, ``stability`` is that of ``adjacent``, and ``direction_stability`` that
            of the most probable of the three. ``verdict`` is ``"stable"`` if both are above 0.9,
            ``"direction unstable"`` if only the first is, ``"fairly stable"`` from 0.5, and
            ``"this sample only"`` below that for a pair whose probability is above 0.9.
        """
        edges = edge_frame(self._sample, min_probability)
        u, v = edges["from"].to_numpy(), edges["to"].to_numpy()
        if strength:
            wanted = np.zeros(self._sample.adjacency.shape, bool)
            wanted[u, v] = wanted[v, u] = True
            edges.insert(6, "strength", strengths(self._sample, wanted)[u, v])
        return edges.assign(**{"from": self._table.name_array[u], "to": self._table.name_array[v]})

    def median_graph(self) -> PDAG:
        """The projected median graph: the pairs that are adjacent with probability above 0.5."""
        return to_pdag(self._sample.estimate("median").marks, self._table.names)

    def map_graph(self) -> PDAG:
        """The visited class with the highest posterior probability, computed exactly.

        Under the mixed score, only the most frequent and the best-scoring classes are compared.
        """
        return to_pdag(self._sample.estimate("map").marks, self._table.names)

    def top_graphs(self, k: int = 10) -> list[tuple[PDAG, float]]:
        """The ``k`` classes that were drawn most often, each with its share of the draws."""
        examples, counts, _ = self._sample.classes
        order = np.lexsort((-self._draws.log_posterior[examples], -counts))[
            : check_count("k", k, 1)
        ]
        return [(self._graph(examples[i]), float(counts[i] / len(self._draws))) for i in order]

    def probability(self, predicate: Callable[[PDAG], bool]) -> float:
        """The posterior probability of any feature of the essential graph.

        Parameters
        ----------
        predicate : callable
            Takes a pgmpy PDAG and says whether it has the feature, as in
            ``lambda graph: graph.has_directed_edge("a", "b")``. It is called once per class.
        """
        if not callable(predicate):
            raise TypeError(f"predicate must be a function of a PDAG. Got {predicate!r}.")
        examples, counts, _ = self._sample.classes
        holds = [bool(predicate(self._graph(i))) for i in examples]
        return float(counts[holds].sum() / len(self._draws))

    def markov_blanket(self, variable: Any) -> pd.Series:
        """Per other variable, the probability that it is in the blanket; the most probable first.

        The blanket is the variable's parents, its children and their other parents.
        """
        return blanket_probabilities(self._sample, self._column(variable))

    def compare(self, graph: Any) -> pd.DataFrame:
        """Set a graph against the posterior, pair by pair, with its least probable marks first.

        Parameters
        ----------
        graph : DAG, DiscreteBayesianNetwork or PDAG
            An arrow that its class leaves open counts as undirected, as it does in the draws.
            A column that it lacks counts as isolated.

        Returns
        -------
        pandas.DataFrame
            One row per pair that is adjacent in ``graph``, in the median graph or in most draws.
            ``theirs`` and ``ours`` are the two graphs' marks between ``from`` and ``to``: ``"->"``,
            ``"<-"``, ``"--"`` or ``"none"``. ``p_theirs`` and ``p_ours`` are the probabilities of
            those marks, and ``adjacent`` is that of any edge.
        """
        return comparison.compare(self._sample, graph)

    def sample_dags(self, n: int, seed: int | np.random.Generator | None = None) -> list[DAG]:
        """``n`` DAGs: a class from the draws, then one of its allowed members.

        Members are equally likely, but under the mixed score each is as likely as the data make it.
        """
        rng = np.random.default_rng(seed)
        picks = rng.integers(len(self._draws), size=check_count("n", n, 0, 10**6))
        return [make_dag(arcs, self._table.names) for arcs in self._sample.members(picks, rng)]

    def to_arviz(self) -> Any:
        """The traces, for ArviZ. Needs the ``arviz`` extra.

        Its ``posterior`` group has ``log_posterior`` (up to a constant), ``log_marginal``,
        ``n_edges``, and the indicator ``edge`` of each edge with a probability from 0.01 to 0.99.
        """
        draws, names, shares = self._draws, self._table.names, self._sample.probabilities
        tails, heads = np.nonzero((shares >= 0.01) & (shares <= 0.99))
        traces = self._traces()
        shape = traces["n_edges"].shape
        if len(tails):
            traces["edge"] = draws.indicators(tails, heads, self._sample.model.q).reshape(
                *shape, -1
            )
        labels = [f"{names[u]} -> {names[v]}" for u, v in zip(tails, heads)]
        layout = {"coords": {"pair": labels}, "dims": {"edge": ["pair"]}}
        if find_spec("arviz_base") is None and find_spec("arviz"):  # ArviZ before 1.0
            return import_extra("arviz", "arviz").from_dict(posterior=traces, **layout)
        return import_extra("arviz_base", "arviz").from_dict({"posterior": traces}, **layout)

    def to_html(
        self,
        path: str | PathLike[str] | None = None,
        *,
        target: Any = None,
        title: str | None = None,
    ) -> str:
        """A report for a reader who has no Python, as one page that works offline.

        It has the findings and the cautions in plain words, the graph, the edge table and the
        diagnostics. The ``plot`` extra lays out its graph.

        Parameters
        ----------
        path : str or path, optional
            A file to write it to, in UTF-8. The text is returned either way.
        target : column name, optional
            The outcome that the report is about. It then opens with that one's `drivers`.
        title : str, optional
            Its heading. A group's label is added to it.
        """
        v = None if target is None else self._column(node_of(target, self._table), "target")
        groups = [] if self._group is None else [self._group]
        return page.write(Subject([self._sample], groups, v), title, path)

    def plot_edge_probabilities(self, reference: Any = None, *, ax: Axes | None = None) -> Axes:
        """A heat map of the edge probabilities. Needs the ``plot`` extra, like the other plots.

        With resamples, each cell has a disc in the colour of its stability.

        Parameters
        ----------
        reference : DAG or PDAG, optional
            A graph whose edges are marked with a dot, as they stand.
        ax : matplotlib.axes.Axes, optional
        """
        names = self._table.names
        marked = None if reference is None else marks_of(reference, names, "reference")
        return plots("heat_map").plot(self._sample, marked, ax)

    def plot_graph(
        self, graph: Any = None, *, ax: Axes | None = None, labels: Mapping[Any, Any] | None = None
    ) -> Axes:
        """A graph, with each edge drawn by its verdict, or without resamples by its probability.

        The tiers of the expert knowledge stand one below another.

        Parameters
        ----------
        graph : DAG or PDAG, optional
            The default is the projected median graph. Another is drawn with the edges marked that
            the posterior doubts or turns, and with the probable ones that it lacks.
        ax : matplotlib.axes.Axes, optional
        labels : dict, optional
            The names to show, by column. Other columns keep their own.
        """
        sample = self._sample
        if graph is None:
            return plots("graph").plot(sample, sample.estimate("median").marks, ax, labels)
        marks = marks_of(graph, self._table.names, "graph")
        return plots("comparison").plot(sample, marks, ax, labels)

    def plot_traces(self, statistic: str = "log_posterior", *, ax: Axes | None = None) -> Axes:
        """Each chain's trace of ``"log_posterior"``, ``"log_marginal"`` or ``"n_edges"``."""
        traces = self._traces()
        if statistic not in traces:
            raise ValueError(f"statistic must be one of {named(traces)}. Got {statistic!r}.")
        return plots("traces").plot(traces[statistic], statistic, ax)

    def __repr__(self) -> str:
        return summary.as_text(self._sample, self.edge_table(0.1))

    def _repr_html_(self) -> str:
        return summary.as_html(self._sample, self.edge_table(0.1))

    def _traces(self) -> dict[str, np.ndarray]:
        return {
            name: np.array(getattr(self._draws, name)).reshape(self.diagnostics.n_chains, -1)
            for name in ("log_posterior", "log_marginal", "n_edges")
        }

    def _graph(self, draw: int) -> PDAG:
        return make_pdag(self._draws.marks(draw, self._sample.model.q), self._table.names)


def sample_of(posterior: EGPosterior) -> Sample:
    return posterior._sample


def of_group(posterior: EGPosterior, label: str | None) -> EGPosterior:
    posterior._group = label
    return posterior
