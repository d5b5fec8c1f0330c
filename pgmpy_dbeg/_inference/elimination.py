"""Variable elimination for many rows and many sets of CPDs at once.

pgmpy's takes one row a call. Here rows with different gaps share a pass: a column with any gap is
eliminated in all of them, and where it is known, a factor of zeros and ones pins it down.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from pgmpy_dbeg._data.rows import UNKNOWN
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference.families import Family, ancestral, linked
from pgmpy_dbeg._messages import named

_PASS_CELLS = 2**20  # A pass over more cells than this is worth splitting.
_MAX_CELLS = 2**26  # of one product, for one row
_SAFE_FACTORS = 8  # So many probabilities can be multiplied without an underflow.


class Network(NamedTuple):
    table: Table
    families: Sequence[Family]
    cpds: Callable[[Family], np.ndarray]  # with the axes (sets, parents..., child)
    n_sets: int


class Joint(NamedTuple):
    """``values * exp(log_scale)`` is the probability of a row's known cells."""

    rows: np.ndarray
    values: np.ndarray  # (states of the target, sets, rows), or (sets, rows) with no target
    log_scale: np.ndarray  # (sets, rows)


class _Factor(NamedTuple):
    scope: tuple[int, ...]  # in the order of elimination
    values: np.ndarray  # (scope..., sets, rows), of which the last two may have length 1


class _Plan(NamedTuple):
    families: list[Family]
    cliques: dict[int, set[int]]  # per unknown column in order: those in its product
    sizes: dict[int, int]  # the cells of that product


def joints(network: Network, codes: np.ndarray, target: int | None = None) -> Iterator[Joint]:
    """Sum the unknown cells out of each row, and yield the rows in parts.

    A ``target`` must be unknown throughout. It is kept, and factors that do not bear on it are
    left out, so only the proportions among its states have a meaning.
    """
    waiting = [np.arange(codes.shape[1])] if codes.size else []
    while waiting:
        rows = waiting.pop()
        part = codes.take(rows, axis=1)
        n_gaps = np.count_nonzero(part == UNKNOWN, axis=1)
        plan = _plan(network, n_gaps, len(rows), target)
        cells = sum(plan.sizes.values()) + len(plan.families)
        most = max(1, _PASS_CELLS // (max(cells, 1) * network.n_sets))
        mixed = (n_gaps > 0) & (n_gaps < len(rows))
        if len(rows) > most and (column := _costliest(plan, mixed)) is not None:
            is_gap = part[column] == UNKNOWN
            waiting += [rows[is_gap], rows[~is_gap]]
            continue
        _check_size(network.table, plan)
        for start in range(0, len(rows), most):
            chunk = slice(start, start + most)
            yield Joint(rows[chunk], *_in_sets(network, plan, part[:, chunk], target))


def _plan(network: Network, n_gaps: np.ndarray, n_rows: int, target: int | None) -> _Plan:
    """Eliminate the column with the smallest product first, and the target last."""
    targets = [] if target is None else [target]
    parents = {family.child: family.parents for family in network.families}
    needed = ancestral(parents, [*np.flatnonzero(n_gaps < n_rows).tolist(), *targets])
    known = set(np.flatnonzero(n_gaps == 0).tolist())
    families = [family for family in network.families if family.child in needed]
    if targets:
        families = linked(families, targets, known)
    near: dict[int, set[int]] = {}
    for family in families:
        free = set(family.scope) - known
        for v in free:
            near.setdefault(v, set()).update(free)
    levels = network.table.levels.tolist()

    def size(v: int) -> int:
        return prod([levels[u] for u in near[v]])

    plan, waiting = _Plan(families, {}, {}), {v: size(v) for v in sorted(near) if v != target}
    while waiting:
        v = min(waiting, key=waiting.__getitem__)
        plan.cliques[v], plan.sizes[v] = near[v], waiting.pop(v)
        for u in near[v] & waiting.keys():
            near[u] = (near[u] | near[v]) - {v}
            waiting[u] = size(u)
    for v in targets:
        plan.cliques[v], plan.sizes[v] = {v}, levels[v]
    return plan


def _costliest(plan: _Plan, mixed: np.ndarray) -> int | None:
    """Of the columns that only some rows lack, the one that is in the most cells of products."""
    costs: dict[int, int] = {}
    for v, clique in plan.cliques.items():
        for u in clique:
            if mixed[u]:
                costs[u] = costs.get(u, 0) + plan.sizes[v]
    return max(sorted(costs), key=costs.__getitem__, default=None)


def _check_size(table: Table, plan: _Plan) -> None:
    for v, size in plan.sizes.items():
        if size > _MAX_CELLS:
            raise ValueError(
                f"Summing out {named(table.names[u] for u in sorted(plan.cliques[v]))} together "
                "needs a table that is too large to hold. Give some of these columns, or fit with "
                "a lower max_indegree."
            )


def _in_sets(
    network: Network, plan: _Plan, codes: np.ndarray, target: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """One pass, or several if even one row is too much with all the sets of CPDs."""
    most = max(1, _PASS_CELLS // max(plan.sizes.values(), default=1))
    parts = [
        _eliminate(network, plan, codes, target, range(network.n_sets)[start : start + most])
        for start in range(0, network.n_sets, most)
    ]
    values, log_scale = (np.concatenate(arrays, axis=-2) for arrays in zip(*parts))
    return values, log_scale


def _eliminate(
    network: Network, plan: _Plan, codes: np.ndarray, target: int | None, sets: range
) -> tuple[np.ndarray, np.ndarray]:
    levels, log_scale = network.table.levels.tolist(), np.zeros((len(sets), codes.shape[1]))
    rank = {v: place for place, v in enumerate(plan.cliques)}
    buckets: dict[int, list[_Factor]] = {v: [] for v in rank}
    for v, bucket in buckets.items():
        if not (is_gap := codes[v] == UNKNOWN).all():
            fits = (codes[v] == np.arange(levels[v])[:, None]) | is_gap
            bucket.append(_Factor((v,), fits[:, None].astype(float)))
    for family in plan.families:
        factor = _given(network.cpds(family)[sets.start : sets.stop], family.scope, codes, rank)
        if factor.scope:
            buckets[factor.scope[0]].append(factor)
        else:
            log_scale += np.log(factor.values)

    def rescaled(values: np.ndarray) -> np.ndarray:
        top = values.reshape(-1, *values.shape[-2:]).max(axis=0)
        np.add(log_scale, np.log(top), out=log_scale)
        return values / top

    for v, clique in plan.cliques.items():
        scope = tuple(sorted(clique, key=rank.__getitem__))
        *others, last = (
            values[tuple(slice(None) if u in own else None for u in scope)]
            for own, values in sorted(buckets.pop(v), key=lambda factor: len(factor.scope))
        )
        product = others[0] if others else np.ones((levels[v], *(1,) * (last.ndim - 1)))
        for count, values in enumerate(others[1:], 2):
            product = product * values if count % _SAFE_FACTORS else rescaled(product * values)
        if v == target:
            return np.broadcast_to(product * last, (levels[v], *log_scale.shape)), log_scale
        message = rescaled(np.einsum("i...,i...->...", product, last))
        if len(scope) > 1:
            buckets[scope[1]].append(_Factor(scope[1:], message))
    return np.ones_like(log_scale), log_scale


def _given(
    cpds: np.ndarray, scope: tuple[int, ...], codes: np.ndarray, rank: dict[int, int]
) -> _Factor:
    """CPDs as a factor of the columns to eliminate, at each row's states of the others."""
    free = sorted((v for v in scope if v in rank), key=rank.__getitem__)
    known = [v for v in scope if v not in rank]
    axis = {v: place for place, v in enumerate(scope, 1)}
    values = cpds.transpose([*(axis[v] for v in free), 0, *(axis[v] for v in known)])
    cells = np.zeros(1, np.intp)
    for v in known:
        cells = cells * cpds.shape[axis[v]] + codes[v]
    values = values.reshape(*values.shape[: len(free) + 1], -1)
    return _Factor(tuple(free), values.take(cells, axis=-1))
