"""A few networks that stand for the whole posterior."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from math import prod
from typing import NamedTuple

import numpy as np

from pgmpy_dbeg._inference.families import Family, families_in, families_of
from pgmpy_dbeg._inference.loading import Network
from pgmpy_dbeg._inference.parameters import Parameters
from pgmpy_dbeg._posterior.blanket import in_blanket
from pgmpy_dbeg._posterior.sample import Sample

_MAX_CELLS = 2**27  # in the CPDs of all the graphs of a selection
_FEW_GRAPHS = 32
_CLASSES = 256
_MEMBERS = 2000
_MEMBER_NODES = 30_000  # Small graphs are cheap, so more of them are drawn.


class Pick(NamedTuple):
    families: Sequence[Family]  # by child
    number: int  # of the table that its CPDs are counted in
    n_picks: int  # how often it was picked


def spaced(total: int, n: int, rng: np.random.Generator) -> np.ndarray:
    """n evenly spaced numbers below ``total``, from a random start. Each is as likely as any."""
    return ((np.arange(n) + rng.random()) * total / n).astype(int)


class Selector:
    """Picks graphs so that each class, and each blanket of a ``focus``, has its due share."""

    def __init__(self, sample: Sample, focus: int | None = None) -> None:
        self.sample, self.parameters = sample, Parameters(sample.tables, sample.model.prior)
        keys = [sample.table_numbers(np.arange(len(sample.draws))), sample.classes.which]
        if focus is not None:
            inside = in_blanket(sample, focus)
            shares = inside.mean(axis=0)
            doubt = shares * (1 - shares)
            keys += list(inside.T[np.argsort(doubt, kind="stable")[np.count_nonzero(doubt == 0) :]])
        self._order = np.lexsort(keys)

    @cached_property
    def n_cells(self) -> float:
        """In the CPDs of a typical network."""
        sample, n = self.sample, len(self._order)
        graphs = [families_of(sample, (2 * i + 1) * n // 16) for i in range(8)]
        if not sample.model.prior.is_dirichlet:
            return sum(self.parameters.cpd(f, 0).size for graph in graphs for f in graph) / 8
        levels = sample.model.table.levels.tolist()
        return sum(prod(levels[v] for v in f.scope) for graph in graphs for f in graph) / 8

    def picks(self, is_causal: bool, rng: np.random.Generator, most: int = 10_000) -> list[Pick]:
        """As many as one answer needs."""
        if is_causal:
            return self.members(min(most, max(_MEMBERS, _MEMBER_NODES // self.sample.model.q)), rng)
        return self.classes(min(most, _CLASSES), rng)

    def classes(self, n: int, rng: np.random.Generator) -> list[Pick]:
        """One member for each class, which is enough until a node is set if they score alike.

        There are n picks. They are fewer if the CPDs are huge, and more if the classes are few.
        """
        sample, n = self.sample, self._affordable(n)
        picks = np.arange(len(self._order))
        kinds = sample.table_numbers(picks) * len(picks) + sample.alike
        if len(np.unique(kinds)) > n:
            picks = self._order[spaced(len(picks), n, rng)]
        examples = sample.alike[picks]
        counts = Counter(zip(examples.tolist(), sample.table_numbers(picks).tolist()))
        return [Pick(families_of(sample, i), number, k) for (i, number), k in counts.items()]

    def members(self, n: int, rng: np.random.Generator) -> list[Pick]:
        """n picks of a class and of one of its members, or fewer if the CPDs are huge."""
        sample = self.sample
        picks = self._order[spaced(len(self._order), self._affordable(n), rng)]
        dags = (tuple(sorted(arcs)) for arcs in sample.members(picks, rng))
        counts = Counter(zip(dags, sample.table_numbers(picks).tolist()))
        return [Pick(families_in(sample, dag), number, k) for (dag, number), k in counts.items()]

    def with_means(self, pick: Pick) -> Network:
        return self.network(pick)._replace(are_means=True)

    def with_draws(
        self, picks: Sequence[Pick], n_draws: int, rng: np.random.Generator
    ) -> Iterator[Network]:
        """With ``n_draws`` sets of CPDs in all, shared out by the picks' numbers."""
        bounds = np.cumsum([pick.n_picks for pick in picks])
        owners = bounds.searchsorted(spaced(bounds[-1], n_draws, rng), side="right")
        for owner, n_sets in Counter(owners.tolist()).items():
            yield self.network(picks[owner], n_sets, new_seed(rng))

    def network(self, pick: Pick, n_sets: int = 1, seed: int = 0) -> Network:
        cpd = partial(self.parameters.cpd, number=pick.number)
        return Network(pick.families, cpd, n_sets, seed)

    def _affordable(self, n_graphs: int) -> int:
        return min(n_graphs, max(int(_MAX_CELLS / self.n_cells), _FEW_GRAPHS))


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))


def shares_of(picks: Sequence[Pick]) -> np.ndarray:
    counts = np.array([pick.n_picks for pick in picks])
    return counts / counts.sum()
