"""The one engine of inference: a network with sets of CPDs, and evidence for each of many rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pgmpy_dbeg._data.rows import UNKNOWN
from pgmpy_dbeg._inference.families import Family, ancestral, linked
from pgmpy_dbeg._inference.kernels.case import new_case
from pgmpy_dbeg._inference.kernels.cpds import LEAST
from pgmpy_dbeg._inference.kernels.elimination import new_buckets
from pgmpy_dbeg._inference.kernels.rows import Batch, solve
from pgmpy_dbeg._inference.kernels.weighting import Particles
from pgmpy_dbeg._inference.loading import MAX_SETS, Network, load, new_cpds
from pgmpy_dbeg._messages import spell, warn

MAX_CELLS = 2**22  # of one row's buckets, and of the CPDs that are drawn at a time
_PARTICLES = 2000
_FORWARD, _FEW_FORWARD = 1021, 127  # primes
_NO_TARGETS = np.zeros((1, 0), np.int64)


class Evidence(NamedTuple):
    codes: np.ndarray  # (nodes, rows), with UNKNOWN for a cell that is to be summed out
    is_set: np.ndarray | None = None  # (nodes, rows or 1): the state was set from outside
    likelihoods: Mapping[int, np.ndarray] = {}  # of a node's states, wherever it is unknown

    def rows(self, which: np.ndarray | slice) -> Evidence:
        is_set = self.is_set
        if is_set is not None and is_set.shape[1] > 1:
            is_set = is_set[:, which]
        return Evidence(self.codes[:, which], is_set, self.likelihoods)

    def repeated(self, n_rows: int) -> Evidence:
        """Of one row."""
        return self._replace(codes=self.codes.repeat(n_rows, axis=1))

    @property
    def is_causal(self) -> bool:
        return self.is_set is not None and bool(self.is_set.any())


class Engine:
    """Answers for any network on nodes with these numbers of states.

    A row is summed exactly if that fits in memory, and else sampled. Use the engine in a ``with``
    block, at whose end one warning says so. Forward sampling is too precise to need one. If only
    the differences between rows matter, ``is_rough`` gives it fewer particles.
    """

    def __init__(self, levels: np.ndarray, is_rough: bool = False) -> None:
        q, most = len(levels), int(levels.max())
        self.levels = levels
        self._buckets = new_buckets(q, MAX_CELLS, MAX_SETS)
        self._particles = Particles(
            number=_PARTICLES,
            n_forward=_FEW_FORWARD if is_rough else _FORWARD,
            places=np.zeros(q),
            strides=np.zeros(q),
            stream=np.zeros(4),
            shares=np.empty(most),
            chosen=np.zeros(q),
        )
        self._cpds = new_cpds(levels, MAX_CELLS)
        self._effective: list[float] = []

    def __enter__(self) -> Engine:
        return self

    def __exit__(self, error: Any, *_: Any) -> None:
        if self._effective and error is None:
            warn(
                "Exact inference would not fit in memory, so some answers were sampled, each from "
                f"about {np.median(self._effective):,.0f} effective particles. That widens "
                "intervals, and below 100 it biases means. For exact answers, give more of the "
                f"columns, or fit with a lower {spell('max_indegree')}."
            )

    def ask(self, evidence: Evidence, targets: np.ndarray | None = None) -> Question:
        """``targets`` is (rows or 1, k): the unknown nodes whose joint distribution is wanted."""
        return Question(self, evidence, _NO_TARGETS if targets is None else np.asarray(targets))


class Question:
    """Rows of evidence, ready to be put to one network after another."""

    def __init__(self, engine: Engine, evidence: Evidence, targets: np.ndarray) -> None:
        levels, codes = engine.levels, evidence.codes
        is_set = np.zeros((len(levels), 1), bool) if evidence.is_set is None else evidence.is_set
        is_soft, likelihoods = np.zeros(len(levels), bool), np.ones((len(levels), levels.max()))
        for v, values in evidence.likelihoods.items():
            is_soft[v] = True
            likelihoods[v, : len(values)] = np.where(values > 0, np.maximum(values, LEAST), 0)
        self._engine, self._case = engine, new_case(is_soft, likelihoods, targets.shape[1])
        self._codes = np.ascontiguousarray(codes.T, np.int64)
        self._n_cells = int(levels[targets].prod(axis=1).max(initial=1))
        self._batch = Batch(
            codes=self._codes,
            is_set=is_set.T,
            targets=targets,
            shares=np.zeros((0, 0)),
            logs=np.zeros((0, 0)),
            work=np.zeros(codes.shape[1]),
            effective=np.zeros(codes.shape[1]),
        )
        is_known = codes != UNKNOWN
        self._targets = np.unique(targets).tolist()
        is_observed = (is_known & ~is_set).any(axis=1) | is_soft
        self._asked = np.flatnonzero(is_observed).tolist() + self._targets
        self._known = set(np.flatnonzero(is_known.all(axis=1)).tolist())
        self._set = set(np.flatnonzero(is_set.all(axis=1)).tolist())

    @property
    def work(self) -> np.ndarray:
        """Per row, the cells that one set took in the last network."""
        return self._batch.work

    def marginals(self, network: Network) -> np.ndarray:
        """(rows, sets, cells). The last target's state changes fastest, and spare cells are 0."""
        self._solve(network, self.needed(network.families))
        return self._batch.shares.reshape(len(self._codes), network.n_sets, self._n_cells)

    def log_probabilities(self, network: Network) -> np.ndarray:
        """(rows, sets): of the evidence, in a question without targets."""
        self._solve(network, self.needed(network.families))
        return self._batch.logs

    def draw(self, network: Network, turn: int = 0) -> np.ndarray:
        """(nodes, rows): each row completed by a joint draw under the first set, and no targets.

        Another ``turn`` gives other draws under the same CPDs.
        """
        batch = self._batch
        batch.codes, batch.completes = self._codes.copy(), True
        self._solve(network._replace(n_sets=1), self._mechanisms(network.families), turn)
        drawn, batch.codes, batch.completes = batch.codes, self._codes, False
        return drawn.T

    def _mechanisms(self, families: Sequence[Family]) -> list[Family]:
        return [family for family in families if family.child not in self._set]

    def needed(self, families: Sequence[Family]) -> list[Family]:
        """The families that some row's answer depends on. The others are not even counted."""
        families = self._mechanisms(families)
        kept = ancestral({family.child: family.parents for family in families}, self._asked)
        families = [family for family in families if family.child in kept]
        return linked(families, self._targets, self._known) if self._targets else families

    def _solve(self, network: Network, families: list[Family], turn: int = 0) -> None:
        engine, batch, n_rows = self._engine, self._batch, len(self._codes)
        cpds, batch.seed = engine._cpds, network.seed + turn
        batch.shares = np.zeros((n_rows * network.n_sets, self._n_cells))
        batch.logs = np.empty((n_rows, network.n_sets))
        for _ in load(cpds, network, families):
            row = 0
            while row < n_rows:
                row = solve(cpds, self._case, engine._buckets, engine._particles, batch, row)
        if batch.effective.any():
            engine._effective.append(np.median(batch.effective[batch.effective > 0]))
            batch.effective[:] = 0
