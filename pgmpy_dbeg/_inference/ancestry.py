"""Paths in many DAGs at once. A set of DAGs is an integer, with a bit for each pick."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from pgmpy_dbeg._inference.selection import Pick

Reach = defaultdict[int, int]
"""Per node, the DAGs in which it is reached."""


class Dags:
    def __init__(self, picks: Sequence[Pick]) -> None:
        q, self.n = len(picks[0].families), 0
        self.parents: list[Reach] = [defaultdict(int) for _ in range(q)]
        self.children: list[Reach] = [defaultdict(int) for _ in range(q)]
        for pick in picks:
            bits = (2**pick.n_picks - 1) << self.n
            self.n += pick.n_picks
            for child, parents, _ in pick.families:
                for parent in parents:
                    self.parents[child][parent] |= bits
                    self.children[parent][child] |= bits
        self.all = 2**self.n - 1

    def share(self, dags: int) -> float:
        return dags.bit_count() / self.n

    def ancestors(self, nodes: Collection[int]) -> Reach:
        """The nodes and their ancestors."""
        return spread(self.parents, dict.fromkeys(nodes, self.all))


def spread(
    links: Sequence[Mapping[int, int]], start: Mapping[int, int], stops: Collection[int] = ()
) -> Reach:
    """Along the links, by paths that may end at ``stops`` but not pass them."""
    reached, waiting = defaultdict(int, start), set(start)
    while waiting:
        if (v := waiting.pop()) not in stops:
            for u, dags in links[v].items():
                if new := reached[v] & dags & ~reached[u]:
                    reached[u] |= new
                    waiting.add(u)
    return reached
