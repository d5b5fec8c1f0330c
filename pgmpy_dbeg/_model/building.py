"""From the limits, the edge prior and the user's knowledge to a model."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from pgmpy_dbeg._data.dependence import are_dependent
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._data.tables import Tables
from pgmpy_dbeg._messages import caution, check_between, check_count, either, listing, named, spell
from pgmpy_dbeg._model.knowledge import read_knowledge
from pgmpy_dbeg._model.lags import against_time, chances_by_node, start_by_node
from pgmpy_dbeg._model.model import Model
from pgmpy_dbeg._model.space import MAX_CELLS, Space, families_fit
from pgmpy_dbeg._pgmpy import marks_of
from pgmpy_dbeg._scoring.base import Prior

_MOST_PAIRS = 500  # that are tested for dependence


def build_models(tables: Tables, prior: Prior, **limits: Any) -> list[Model]:
    """One per group."""
    return [
        Model(table, prior, *build_space(table, tables.whole, prior.is_dirichlet, **limits))
        for table in tables.by_group.values()
    ]


def build_space(
    table: Table,
    whole: Table | None = None,
    draws_gaps: bool = True,
    *,
    edge_prior: Any = None,
    max_indegree: Any = None,
    max_edges: Any = None,
    max_family_cells: Any = None,
    expert_knowledge: Any = None,
    start_dag: Any = None,
) -> tuple[Space, np.ndarray]:
    """Refuse every contradiction, and return the space with an allowed DAG in it.

    If the table is one group's rows, ``whole`` has those of all. Chains that draw the gaps hold
    whole tables, which limits the families.
    """
    q = len(table.names)
    chance = _edge_chances(edge_prior, table)
    required, bans = read_knowledge(expert_knowledge, table)
    bans[f"given probability 0 by {spell('edge_prior')}"] = chance == 0
    bans |= against_time(table)
    with np.errstate(divide="ignore"):
        log_odds = np.where(chance > 0, np.log(chance) - np.log1p(-chance), 0.0)
    # A constant column scores the same with any edges, so it would collect them from the prior.
    varies = np.array([np.count_nonzero(n) > 1 for n in (whole or table).level_counts])
    possible = np.outer(varies, varies) & ~np.logical_or.reduce([*bans.values(), required.T])
    space = Space(
        levels=table.levels,
        group=table.group,
        log_odds=log_odds,
        log_empty=np.log1p(-np.triu(chance, 1)).sum(),
        allowed=possible | required,
        required=required,
        max_parents=q
        if max_indegree is None
        else min(check_count("max_indegree", max_indegree, 0), q),
        max_edges=q * q
        if max_edges is None
        else min(check_count("max_edges", max_edges, 0), q * q),
        max_cells=min(
            _cell_limit(max_family_cells, table.n_cases),
            MAX_CELLS if draws_gaps and len(table.gaps) else np.inf,
        ),
    )
    _check_dag(required, "Required edges", bans, space, table)
    start = required.copy()
    if start_dag is not None:
        start_dag = start_by_node(start_dag, table)
        given = marks_of(start_dag, table.names, "start_dag")
        if absent := [name for name in table.names if name not in start_dag]:
            raise ValueError(
                f"start_dag must have every column as a node. It lacks {named(absent)}."
            )
        bans["the reverse of required edges"] = required.T
        _check_dag(given | required, "Edges of start_dag", bans, space, table, blamed=given)
        start |= given & space.allowed
    crowded = _crowded_columns(table.levels, varies, space.max_cells)
    _doubt_crowded_columns(table, crowded & ~table.is_given, space.max_cells)
    if space.max_parents and space.max_edges:
        _doubt_crowded_pairs(table, varies & ~crowded, space)
    return space, start


def _edges(mask: np.ndarray, table: Table) -> str:
    return listing(f"{table.names[u]!r} -> {table.names[v]!r}" for u, v in np.argwhere(mask))


def _edge_chances(edge_prior: Any, table: Table) -> np.ndarray:
    """π per pair, with a diagonal of 0."""
    q = len(table.names)
    default = min(0.5, 1.5 / max(2 * q - 2, 1))
    if edge_prior is None:
        chance = np.full((q, q), default)
    elif isinstance(edge_prior, pd.DataFrame):
        chance = _pair_chances(chances_by_node(edge_prior, table, default), table)
    elif np.ndim(edge_prior) > 0:
        raise TypeError("edge_prior must be a number, or a DataFrame labelled with the columns.")
    else:
        chance = np.full((q, q), check_between("edge_prior", edge_prior, 0, 1))
    np.fill_diagonal(chance, 0)
    return chance


def _pair_chances(frame: pd.DataFrame, table: Table) -> np.ndarray:
    q = len(table.names)
    rows, columns = (table.lookup.positions(axis.tolist(), "edge_prior") for axis in frame.axes)
    for positions in (rows, columns):
        if wrong := [
            table.names[v] for v in np.flatnonzero(np.bincount(positions, minlength=q) != 1)
        ]:
            raise ValueError(f"edge_prior must have one row and one column for {named(wrong)}.")
    chance = np.empty((q, q))
    try:
        chance[np.ix_(rows, columns)] = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"edge_prior must hold numbers: {error}") from error
    np.fill_diagonal(chance, 0)
    if (outside := ~((chance >= 0) & (chance < 1))).any():
        raise ValueError(
            f"edge_prior must be at least 0 and below 1, but is not for {_edges(outside, table)}. "
            "To insist on an edge, use the required_edges of expert_knowledge."
        )
    if (uneven := np.triu(~np.isclose(chance, chance.T, rtol=1e-9, atol=0))).any():
        raise ValueError(f"edge_prior must be symmetric, but is not for {_edges(uneven, table)}.")
    return (chance + chance.T) / 2


def _cell_limit(max_family_cells: Any, n_rows: int) -> float:
    if max_family_cells is None:
        return np.inf
    if isinstance(max_family_cells, str) and max_family_cells == "auto":
        return max(256, 10 * n_rows)
    name = spell("max_family_cells") + either(python=', unless it is "auto" or None,')
    return check_count(name, max_family_cells, 1)


def _check_dag(
    arcs: np.ndarray,
    subject: str,
    bans: dict[str, np.ndarray],
    space: Space,
    table: Table,
    blamed: np.ndarray | None = None,
) -> None:
    for reason, banned in bans.items():
        clash = (arcs if blamed is None else blamed) & banned & ~np.eye(len(arcs), dtype=bool)
        if clash.any():
            raise ValueError(f"{subject} are {reason}: {_edges(clash, table)}.")
    if blamed is not None and space.required.any():
        subject += " and required edges together"
    graph = nx.DiGraph(np.argwhere(arcs).tolist())
    if not nx.is_directed_acyclic_graph(graph):
        cycle = np.zeros_like(arcs)
        cycle[tuple(np.transpose(nx.find_cycle(graph)))] = True
        raise ValueError(f"{subject} form a cycle: {_edges(cycle, table)}.")
    over = {
        spell("max_edges", space.max_edges): arcs & (arcs.sum() > space.max_edges),
        spell("max_indegree", space.max_parents): arcs & (arcs.sum(axis=0) > space.max_parents),
        spell("max_family_cells", space.max_cells): arcs & ~families_fit(space, arcs),
    }
    for limit, excess in over.items():
        if excess.any():
            raise ValueError(f"{subject} exceed {limit}: {_edges(excess, table)}.")


def _crowded_columns(levels: np.ndarray, varies: np.ndarray, max_cells: float) -> np.ndarray:
    """Which have too many levels for an edge to any other."""
    if varies.sum() < 2:
        return np.zeros_like(varies)
    fewest, second = np.sort(levels[varies])[:2]
    return varies & (levels * np.where(levels == fewest, second, fewest) > max_cells)


def _limit(max_cells: float) -> str:
    return f"The limit of {max_cells:.0f} cells in a variable's table"


def _doubt_crowded_columns(table: Table, crowded: np.ndarray, max_cells: float) -> None:
    phrases = [f"{table.names[v]!r} ({table.levels[v]} levels)" for v in np.flatnonzero(crowded)]
    if phrases:
        caution(
            f"{_limit(max_cells)} allows no edge at {listing(phrases, len(phrases))}.",
            f"Merge rare levels, or raise {spell('max_family_cells')}.",
        )


def _doubt_crowded_pairs(table: Table, among: np.ndarray, space: Space) -> None:
    """A pair that cannot be joined has probability 0, which reads as evidence against its edge."""
    wide = np.flatnonzero(among & (table.levels * table.levels.max() > space.max_cells))
    is_over = np.outer(table.levels[wide], table.levels[wide]) > space.max_cells
    allowed = space.allowed[np.ix_(wide, wide)]
    pairs = wide[np.argwhere(np.triu(is_over & (allowed | allowed.T), 1))]
    if not len(pairs):
        return
    tested = pairs[:_MOST_PAIRS]
    phrases = [
        f"{table.names[u]!r} and {table.names[v]!r} ({table.levels[u] * table.levels[v]} cells)"
        for u, v in tested[are_dependent(table, tested)]
    ]
    found = [f"{listing(phrases, 10)}, which are plainly dependent"] if phrases else []
    if untested := len(pairs) - len(tested):
        found.append(f"{untested} pairs that were not tested for dependence")
    if found:
        caution(
            f"{_limit(space.max_cells)} rules out an edge between "
            f"{', and between '.join(found)}. Their probability of 0 is no evidence against an "
            "edge.",
            f"Bin these columns or merge their rare levels, or raise {spell('max_family_cells')}.",
        )
