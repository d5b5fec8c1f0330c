"""`EGScore`: the marginal likelihood of an essential graph, as a pgmpy structure score."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from pgmpy.structure_score import BaseStructureScore
from skbase.base import BaseObject

from pgmpy_dbeg._compiled.bits import pack
from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._format import Plain, reading, stamped, stored_by_name
from pgmpy_dbeg._graphs.dag import new_dag
from pgmpy_dbeg._graphs.members import Members, split_class
from pgmpy_dbeg._graphs.pdag import consistent_extension
from pgmpy_dbeg._messages import check_between, listing, named
from pgmpy_dbeg._pgmpy import marks_of
from pgmpy_dbeg._scoring.asymptotics import asymptotics
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.family import family_terms
from pgmpy_dbeg._scoring.priors import make_prior
from pgmpy_dbeg._scoring.scores import FamilyScores
from pgmpy_dbeg._stored import plain
from pgmpy_dbeg._stored.table import read_table, write_table

# These are kept as the user passed them.
_GIVEN = ("missing", "interventions", "bins", "sample_weight", "weight_type")


@stored_by_name
class EGScore(BaseStructureScore):
    """The log marginal likelihood of a Markov equivalence class, for categorical data.

    Parameters
    ----------
    data : pandas.DataFrame, pgmpy Dataset or 2-D array
    prior : {"dbeg", "adaptive", "mixed", "ordinal", "bdeu"}, default "dbeg"
        ``"dbeg"`` is Castelletti and Peluso's prior: each configuration of a chain component's
        parents gets the whole equivalent sample size. ``"bdeu"`` divides it among them, and equals
        the BDeu score of any member DAG. ``"adaptive"`` divides it too, but unevenly: a level's
        share grows with the root of its count in ``data``. ``"ordinal"`` is the BGe score of the
        latent normals behind ordered columns, up to a constant. Under ``"mixed"`` each family is
        a table under the adaptive prior or an additive logit, and a class's members score apart.
    equivalent_sample_size : float, optional
        The default is 1 under ``"dbeg"``, 8 under ``"adaptive"`` and ``"mixed"``, and 10 under
        ``"bdeu"``. Under ``"ordinal"`` it is 64, and bears only on the CPDs.
    state_names : dict, optional
        The states of some columns. A state that never occurs still counts as a level.
    missing : {"level", "impute", "drop", "error"}, default "level"
        Treat a missing value as one more level, drop its row, or refuse it. Gaps that are to be
        imputed leave a graph no score: the object then only lends its prior to `EGMCMCSearch`.
    interventions : DataFrame or sequence, optional
        A boolean frame like ``data`` that is True where the variable was set from outside, or one
        entry per row: a column name, a list of names or None.
    bins, sample_weight, weight_type
        As in `EGMCMCSearch` and its ``fit``.

    Examples
    --------
    >>> import pandas as pd
    >>> from pgmpy.base import DAG
    >>> data = pd.DataFrame({"rain": list("yyynnnnn"), "wet": list("yyyynnnn")})
    >>> score = EGScore(data)
    >>> round(score.score(DAG([("rain", "wet")])), 3), round(score.score(DAG([("wet", "rain")])), 3)
    (-11.517, -11.517)
    """

    interventions: Any

    _tags = {
        "name": "eg",
        "supported_datatype": "discrete",
        "default_for": None,
        "is_parameteric": True,  # pgmpy's spelling
    }

    def __init__(
        self,
        data: Any,
        prior: str = "dbeg",
        equivalent_sample_size: float | None = None,
        state_names: Mapping[Any, Iterable[Any]] | None = None,
        missing: str = "level",
        interventions: Any = None,
        *,
        bins: Any = None,
        sample_weight: Any = None,
        weight_type: str = "counts",
    ) -> None:
        checked = make_prior(prior, equivalent_sample_size)
        given = dict(zip(_GIVEN, (missing, interventions, bins, sample_weight, weight_type)))
        table = encode(data, state_names=state_names, **given | {"bins": bins_under(checked, bins)})
        checked.check(table)
        self._assemble(data, table, checked, given)

    def _assemble(self, data: Any, table: Table, prior: Prior, given: dict[str, Any]) -> None:
        BaseObject.__init__(self)  # pgmpy's own constructor refuses several dtypes that are fine.
        self._source = data
        if data is not None:
            self.data = as_frame(data)
            self._source = self.data if self.data is getattr(data, "data", None) else data
        self._table, self._prior = table, prior
        self.prior, self.equivalent_sample_size = prior.name, prior.ess
        self.__dict__.update(given)
        self.variables = list(table.names)
        self.dtypes = dict.fromkeys(table.names, "C")
        self.state_names = {name: table.labels(v) for v, name in enumerate(table.names)}

    @cached_property
    def data(self) -> pd.DataFrame:
        """Only the score of a fitted search gets here. It holds no frame of the user's."""
        return self._table.decode()

    @cached_property
    def _scores(self) -> FamilyScores:
        return FamilyScores(self._complete_table(), self._prior)

    def _complete_table(self) -> Table:
        if len(self._table.gaps) and self._prior.is_dirichlet:
            raise ValueError(
                'With missing="impute", a graph has no score: that would be a sum over all '
                "completions of the table. Use the probabilities of a fitted EGMCMCSearch."
            )
        return self._table

    def __getstate__(self) -> Plain:
        private = ("data", "_source", "_table", "_prior", "_scores", *_GIVEN)
        return stamped(
            {
                "data": self._source,
                "table": write_table(self._table),
                "prior": plain.write_prior(self._prior),
                **{name: getattr(self, name) for name in _GIVEN},
                "attributes": {k: v for k, v in vars(self).items() if k not in private},
            }
        )

    def __setstate__(self, state: Plain) -> None:
        with reading("EGScore", state) as state:
            table, prior = read_table(state["table"]), plain.read_prior(state["prior"])
            self._assemble(state["data"], table, prior, {name: state[name] for name in _GIVEN})
            self.__dict__.update(state["attributes"])

    def __sklearn_clone__(self) -> EGScore:
        return copy_score(self)

    def score(self, model: Any) -> float:
        """The log marginal likelihood of a graph's class, without a graph prior.

        Under ``"mixed"``, a DAG has its own, and a PDAG the log of the mean over the DAGs that
        extend it.

        Parameters
        ----------
        model : DAG, DiscreteBayesianNetwork or PDAG
            A PDAG must have a consistent extension. As in pgmpy, columns that the graph lacks are
            left out of the sum.
        """
        names, group = self._table.names, self._table.group
        marks = marks_of(model, names, "The graph")
        arcs, stuck = consistent_extension(marks)
        if stuck.any():
            raise ValueError(
                "The graph has no consistent extension: every orientation of its edges has a cycle "
                f"or a new v-structure among {named(names[v] for v in np.flatnonzero(stuck))}."
            )
        open_edges = np.argwhere(np.triu(marks & marks.T & (group[:, None] != group)))
        if len(open_edges):
            edges = listing(f"{names[u]!r} - {names[v]!r}" for u, v in open_edges)
            raise ValueError(
                f"The interventions tell the directions of {edges} apart, so the graph stands for "
                "several classes. Orient those edges."
            )
        dag = new_dag(arcs, group)
        nodes = np.sort(np.array(self._table.lookup.positions(model.nodes, "The graph"), np.int64))
        if not self._prior.is_score_equivalent and (marks & marks.T).any():
            term = cache(self._scores.term)
            return float(Members(marks).log_mean(split_class(arcs, group), nodes.tolist(), term))
        return self._sum(nodes, dag.parents[nodes], dag.parents[dag.root[nodes]])

    def local_score(
        self, variable: Hashable, parents: Iterable[Hashable], neighbors: Iterable[Hashable] = ()
    ) -> float:
        """One node's term of the log marginal likelihood.

        pgmpy's searches pass no ``neighbors``. Under ``"dbeg"`` they therefore treat every parent
        as compelled, and what they maximise is not `score`. Under the other priors it is.

        Parameters
        ----------
        variable : column name
        parents : iterable of column names
            Its compelled parents.
        neighbors : iterable of column names
            Its parents in a member DAG whose edges are reversible.
        """
        child, compelled, loose = self._disjoint(
            variable=[variable], parents=parents, neighbors=neighbors
        )
        sets = np.zeros((2, len(self.variables)), bool)
        sets[0, compelled + loose] = sets[1, compelled] = True
        words = pack(sets)
        return self._sum(np.array(child, np.int64), words[:1], words[1:])

    def asymptotics(
        self, nodes: Any, parents: Iterable[Hashable] = (), *, level: float = 0.95
    ) -> pd.DataFrame:
        """The scaled log marginal likelihood of a set of nodes, with its normal approximation.

        The limit is degenerate, and the interval too short, when all cells are equally likely.

        Parameters
        ----------
        nodes : column name or iterable of column names
            A clique or separator of a chain component.
        parents : iterable of column names
            The component's parents.
        level : float, default 0.95
            The intervals' coverage.

        Returns
        -------
        pandas.DataFrame
            One row per observed configuration of the parents. ``count`` is its number of rows.
            ``scaled`` is the log marginal likelihood over that count, with its standard error
            ``se`` and the interval ``lower`` to ``upper``. The columns that end in ``_n`` divide
            by the number of all rows instead, and take the parents' counts as given.
        """
        level = check_between("level", level, 0, 1)
        members, given = self._disjoint(nodes=nodes, parents=parents)
        if not self._prior.is_dirichlet:
            raise ValueError(
                f"asymptotics describes counted cells under a Dirichlet prior, and does not apply "
                f"to the {self.prior} score."
            )
        if not members:
            raise ValueError("nodes must name at least one column.")
        return asymptotics(self._complete_table(), self._prior, members, given, level)

    def _disjoint(self, **arguments: Any) -> list[list[int]]:
        """Column numbers for each argument, which is one name or several."""
        sets = [self._table.lookup.one_or_several(v, name) for name, v in arguments.items()]
        together = [v for positions in sets for v in positions]
        if len(set(together)) < len(together):
            twice = (self.variables[v] for v in sorted(set(together)) if together.count(v) > 1)
            raise ValueError(f"{named(twice)} may stand only once among {', '.join(arguments)}.")
        return sets

    def _sum(self, children: np.ndarray, parents: np.ndarray, compelled: np.ndarray) -> float:
        return float(family_terms(self._scores.scorer(), children, parents, compelled).sum())


def bins_under(prior: Prior, bins: Any) -> Any:
    """A score that uses the bins' order is not harmed by them, so it cuts measurements unasked."""
    return "auto" if bins is None and not prior.is_dirichlet else bins


def score_of(table: Table, prior: Prior, missing: str) -> EGScore:
    """The score of a table that is encoded already."""
    score = object.__new__(EGScore)
    flags = table.was_set[table.group].T if table.was_set.any() else None
    kind = "survey" if table.has_survey_weights else "counts"
    given = dict(zip(_GIVEN, (missing, flags, table.bin_edges() or None, table.weights, kind)))
    score._assemble(None, table, prior, given)
    return score


def copy_score(score: Any) -> Any:
    """One of ours or of pgmpy's, that can be changed apart from it. Only the data is shared."""
    if isinstance(score, str | None):
        return score
    twin = object.__new__(type(score))
    for name, value in vars(score).items():
        vars(twin)[name] = copy.deepcopy(value) if isinstance(value, dict | list) else value
    vars(twin).pop("_scores", None)  # Its cache and working space are for one thread.
    return twin


def is_same_score(first: EGScore, second: EGScore) -> bool:
    return first._table is second._table and first._prior == second._prior
