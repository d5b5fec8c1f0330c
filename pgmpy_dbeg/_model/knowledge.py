"""Reading pgmpy's ``ExpertKnowledge``. Nothing in it may be passed over in silence."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterable, Sized
from typing import Any

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import named, spell
from pgmpy_dbeg._model.lags import edges_by_node, node_of

_EDGE_FIELDS = ("required_edges", "forbidden_edges", "search_space")
_FIELDS = (*_EDGE_FIELDS, "temporal_order", "temporal_ordering", "root_nodes")
_SCREENING_FIELDS = ("ci_test", "significance_level")  # They serve a search_space that is a word.


def read_knowledge(knowledge: Any, table: Table) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The required arcs, and the banned ones under the reason for each ban."""
    q = len(table.names)
    if knowledge is None:
        return np.zeros((q, q), bool), {}
    if not all(hasattr(knowledge, part) for part in (*_EDGE_FIELDS, "temporal_order")):
        raise TypeError(
            f"expert_knowledge must be a pgmpy ExpertKnowledge. Got a {type(knowledge).__name__}."
        )
    _refuse_unknown_fields(knowledge)
    required, forbidden, searched = (
        _arc_matrix(getattr(knowledge, part), part, table) for part in _EDGE_FIELDS
    )
    tier = np.full(q, np.nan)  # A variable that is in no tier may stand anywhere.
    for rank, names in enumerate(_listed(with_listed_tiers(knowledge).temporal_order)):
        tier[_columns(names, "temporal_order", table)] = rank
    into_roots = np.zeros((q, q), bool)
    roots = _listed(getattr(knowledge, "root_nodes", None))
    into_roots[:, _columns(roots, "root_nodes", table)] = True
    bans = {
        "forbidden": forbidden,
        f"against {spell('temporal_order')}": tier[:, None] > tier,
        "into root_nodes": into_roots,
    }
    if searched.any():
        bans["outside search_space"] = ~searched
    return required, bans


def named_in(knowledge: Any) -> list[Any]:
    """The columns that it mentions. Its faults are left for `read_knowledge` to report."""
    edges = (edge for part in _EDGE_FIELDS for edge in _listed(getattr(knowledge, part, None)))
    ends = [end for edge in edges if isinstance(edge, tuple | list) for end in edge]
    fields = ("temporal_ordering", "root_nodes")
    return ends + [name for part in fields for name in _listed(getattr(knowledge, part, None))]


def with_listed_tiers(knowledge: Any) -> Any:
    """The knowledge, or a copy with lists where pgmpy has used up an iterator of the user's."""
    tiers = getattr(knowledge, "temporal_order", None)
    if tiers is None or not hasattr(knowledge, "temporal_ordering"):
        return knowledge
    if isinstance(tiers, Collection) and all(isinstance(tier, Collection) for tier in tiers):
        return knowledge
    ranks, listed = knowledge.temporal_ordering, copy.copy(knowledge)
    listed.temporal_order = [
        [name for name in ranks if ranks[name] == rank]
        for rank in range(max(ranks.values(), default=0) + 1)
    ]
    return listed


def _listed(items: Iterable[Any] | None) -> list[Any]:
    return [] if items is None else list(items)


def _columns(names: Iterable[Any], part: str, table: Table) -> list[int]:
    return table.lookup.positions((node_of(name, table) for name in names), part)


def _refuse_unknown_fields(knowledge: Any) -> None:
    unknown = [
        name
        for name, value in getattr(knowledge, "__dict__", {}).items()
        if name not in (*_FIELDS, *_SCREENING_FIELDS)
        and not (name.startswith("_") or name.endswith("_"))  # Private, or derived by its fit.
        and not (value is None or (isinstance(value, Sized) and len(value) == 0))
    ]
    if unknown:
        raise ValueError(
            f"expert_knowledge has {named(unknown)}, which this version cannot honour. It honours "
            f"{named(name for name in _FIELDS if name != 'temporal_ordering')}."
        )


def _arc_matrix(given: Any, part: str, table: Table) -> np.ndarray:
    if isinstance(given, str):
        raise ValueError(
            f"{part}={given!r} cannot be honoured: it must hold (from, to) pairs. To use pgmpy's "
            "screening, pass the search_space_ of the fitted ExpertKnowledge."
        )
    edges = sorted(_listed(given), key=repr)
    if odd := [edge for edge in edges if not isinstance(edge, tuple | list) or len(edge) != 2]:
        raise ValueError(f"{part} must hold (from, to) pairs. Got {named(odd)}.")
    edges = edges_by_node(edges, table, at_every_lag=part != "required_edges")
    ends = [end for edge in edges for end in edge]
    numbers = table.lookup.positions(ends, part, within=[edge for edge in edges for _ in edge])
    arcs = np.zeros((len(table.names),) * 2, bool)
    arcs[numbers[::2], numbers[1::2]] = True
    return arcs
