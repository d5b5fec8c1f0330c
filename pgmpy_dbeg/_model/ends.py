"""``first`` and ``last``: the columns that no other causes, and those that cause no other."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence
from itertools import permutations
from typing import Any

from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_dbeg._messages import listing, named


def with_ends(
    knowledge: Any, first: Sequence[Hashable], last: Sequence[Hashable], columns: Sequence[Hashable]
) -> Any:
    """A copy of the knowledge, if any, that also forbids the edges against that order."""
    if not (first or last):
        return knowledge
    if both := [name for name in first if name in last]:
        raise ValueError(f"{named(both)} cannot come both first and last.")
    rank = dict.fromkeys(columns, 1) | dict.fromkeys(first, 0) | dict.fromkeys(last, 2)
    against = {(u, v) for u, v in permutations(columns, 2) if rank[u] > rank[v]}
    if knowledge is None:
        return ExpertKnowledge(forbidden_edges=against)
    tiers = knowledge.temporal_ordering
    claims = [
        *knowledge.required_edges,
        *((u, v) for u in tiers for v in tiers if tiers[u] < tiers[v]),
    ]
    if clashes := [f"{u!r} before {v!r}" for u, v in claims if (u, v) in against]:
        raise ValueError(
            f"The required edges or the tiers put {listing(clashes, 5)}, which goes against the "
            "columns that are to come first or last."
        )
    knowledge = copy.copy(knowledge)
    knowledge.forbidden_edges = {*knowledge.forbidden_edges, *against}
    return knowledge
