"""How the other variables' distributions move when one is seen in a state."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from pgmpy_dbeg._inference.simulation import conditionals
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.report.observed import FEWEST, Observed, withheld

_MOST_LEVELS, _MOST_STATES = 30, 1000  # of a variable, and of all: the work is their square
_SHOWN = 12  # variables per state
_LEAST_SHIFT = 0.01
_CLEAR = 4  # standard errors
_FEW_ROWS = 30  # of the simulated ones


def shifts(sample: Sample, target: int | None) -> dict[int, dict[str, Any]]:
    """Per variable: its ``usual`` shares in the rows, and per state what it ``moves``.

    The target comes first whether it moves or not, and then those that move most in the model.
    """
    if len(chosen := _chosen(sample, target)) < 2:
        return {}
    starts, usual, given, n_rows = conditionals(sample, chosen)
    parts = {v: slice(*ends) for v, *ends in zip(chosen, starts, starts[1:])}
    observed = Observed(sample.model.table)
    margins = {v: observed.tally(v) for v in chosen}

    @cache
    def crossed(u: int, v: int) -> tuple[np.ndarray, ...]:
        """Both ways round the same cells are withheld, or one would give the other away."""
        if u > v:
            return tuple(each.T for each in crossed(v, u))
        weights, rows, people = observed.tally(u, v)
        return weights, rows, withheld(people)

    def compared(u: int, state: int, v: int) -> dict[str, Any]:
        weights, rows, hidden = (each[state] for each in crossed(u, v))
        cells = zip(_shares(weights), rows.tolist(), hidden)
        return {
            "node": v,
            "model": given[parts[u].start + state, parts[v]].round(2).tolist(),
            "rows": [None if is_hidden else [share, int(n)] for share, n, is_hidden in cells],
        }

    def moves(u: int, state: int) -> dict[str, Any] | None:
        place = parts[u].start + state
        if (n := n_rows[place]) < _FEW_ROWS or margins[u].people[state] < FEWEST:
            return None
        changes = np.abs(given[place] - usual)
        noise = _CLEAR * (np.sqrt(usual * (1 - usual) / n) + 1 / n)
        is_clear = np.logical_or.reduceat(changes > np.maximum(noise, _LEAST_SHIFT), starts[:-1])
        order = np.argsort(-np.add.reduceat(changes, starts[:-1]), kind="stable")
        moved = [chosen[k] for k in order if is_clear[k] and chosen[k] not in (u, target)]
        first = [v for v in chosen if v == target != u]
        return {
            "rows": int(margins[u].rows[state]),
            "more": max(len(moved) - _SHOWN, 0),
            "first": [compared(u, state, v) for v in first + moved[:_SHOWN]],
        }

    return {
        v: {
            "usual": _shares(weights),
            "moves": [moves(v, state) for state in range(len(weights))],
        }
        for v, (weights, _, _) in margins.items()
    }


def _shares(weights: np.ndarray) -> list[float]:
    return (weights / (weights.sum() or 1)).round(6).tolist()


def _chosen(sample: Sample, target: int | None) -> list[int]:
    """In a very wide table, the target and those with the most neighbours."""
    levels = sample.model.table.levels
    order = np.lexsort((-sample.adjacency.sum(axis=0), np.arange(len(levels)) != target))
    order = order[levels[order] <= _MOST_LEVELS]
    return sorted(order[levels[order].cumsum() <= _MOST_STATES].tolist())
