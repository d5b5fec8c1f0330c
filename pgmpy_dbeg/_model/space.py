"""The graph prior: which DAGs are possible, and what each edge costs."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.bits import members
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.struct import FlagMatrix, FloatMatrix, Ints, Struct
from pgmpy_dbeg._scoring.family import Scorer, family_term, n_configurations

MAX_CELLS = 2**20  # of a family when gaps are imputed, since its table is then held whole


class Space(Struct):
    """Matrices are row = from, column = to."""

    levels: Ints
    group: Ints
    log_odds: FloatMatrix  # symmetric: log(π / (1 - π))
    log_empty: float  # log p of the empty graph
    allowed: FlagMatrix
    required: FlagMatrix
    max_parents: int
    max_edges: int
    max_cells: float


def families_fit(space: Space, arcs: np.ndarray) -> np.ndarray:
    """Per node, whether its parents in ``arcs`` are within the limits."""
    with np.errstate(over="ignore"):
        cells = space.levels * np.where(arcs.T, space.levels, 1.0).prod(axis=1)
    n_parents = arcs.sum(axis=0)
    return (n_parents == 0) | ((n_parents <= space.max_parents) & (cells <= space.max_cells))


@kernel
def family_fits(space: Space, node: int, parents: np.ndarray, n_parents: int) -> bool:
    """Whether a bit set of parents is within the limits. Having none always is."""
    cells = space.levels[node] * n_configurations(space.levels, parents)
    return n_parents == 0 or (n_parents <= space.max_parents and cells <= space.max_cells)


@kernel
def family_value(scorer: Scorer, space: Space, node: int, parents: np.ndarray) -> float:
    """The term with every parent compelled, plus the edges' log prior; -inf beyond the limits."""
    log_prior, n_parents = 0.0, 0
    for parent in members(parents):
        log_prior += space.log_odds[node, parent]
        n_parents += 1
    if not family_fits(space, node, parents, n_parents):
        return -np.inf
    return family_term(scorer, node, parents, parents) + log_prior


@entry
def _family_values(
    scorer: Scorer, space: Space, nodes: np.ndarray, parents: np.ndarray, out: np.ndarray
) -> None:
    for i in range(len(nodes)):
        out[i] = family_value(scorer, space, nodes[i], parents[i])


def family_values(scorer: Scorer, space: Space, nodes: Any, parents: np.ndarray) -> np.ndarray:
    """`family_value` for each row of bit sets. ``nodes`` may be one node for all."""
    out, children = np.empty(len(parents)), np.empty(len(parents), np.int64)
    children[:] = nodes
    _family_values(scorer, space, children, np.ascontiguousarray(parents), out)
    return out
