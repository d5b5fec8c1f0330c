"""How the other variables' distributions move when one is seen in a state."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgmpy_dbeg._inference.simulation import conditionals
from pgmpy_dbeg._posterior.sample import Sample

_MOST_LEVELS, _MOST_STATES = 30, 1000  # of a variable, and of all: the work is their square
_SHOWN = 12  # variables per state
_LEAST_SHIFT = 0.01
_CLEAR = 4  # standard errors
_FEW_ROWS = 30


def shifts(sample: Sample) -> dict[int, dict[str, Any]]:
    """Per variable: its ``usual`` distribution, and per state what it ``moves``, the most first."""
    if len(chosen := _chosen(sample)) < 2:
        return {}
    starts, usual, given, n_rows = conditionals(sample, chosen)
    parts = [slice(*ends) for ends in zip(starts, starts[1:])]

    def moves(state: int, own: int) -> dict[str, Any] | None:
        if (n := n_rows[state]) < _FEW_ROWS:
            return None
        changes = np.abs(given[state] - usual)
        noise = _CLEAR * (np.sqrt(usual * (1 - usual) / n) + 1 / n)
        is_clear = np.logical_or.reduceat(changes > np.maximum(noise, _LEAST_SHIFT), starts[:-1])
        order = np.argsort(-np.add.reduceat(changes, starts[:-1]), kind="stable")
        moved = [k for k in order if is_clear[k] and k != own]
        return {
            "error": round(n**-0.5, 4),  # at least two standard errors
            "count": len(moved),
            "first": [
                [chosen[k], given[state, parts[k]].round(3).tolist()] for k in moved[:_SHOWN]
            ],
        }

    return {
        v: {
            "usual": usual[part].round(3).tolist(),
            "moves": [moves(state, own) for state in range(part.start, part.stop)],
        }
        for own, (v, part) in enumerate(zip(chosen, parts))
    }


def _chosen(sample: Sample) -> list[int]:
    """In a very wide table, those with the most neighbours."""
    levels = sample.model.table.levels
    order = np.argsort(-sample.adjacency.sum(axis=0), kind="stable")
    order = order[levels[order] <= _MOST_LEVELS]
    return sorted(order[levels[order].cumsum() <= _MOST_STATES].tolist())
