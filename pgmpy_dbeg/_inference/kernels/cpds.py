"""Several sets of CPDs for one DAG. A row of a CPD is drawn when it is first read.

Its random numbers are a hash of the seed, the node, the row and the set. So a draw does not depend
on what else is read, and two questions with one seed are answered by the same CPDs.

A regression is a product of one factor per parent. A node that has only that has no cells: its rows
are computed each time, so ten parents take no more room than their factors do.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from pgmpy_dbeg._compiled.bits import copy, fill
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import scramble
from pgmpy_dbeg._compiled.struct import Flags, FloatMatrix, Floats, Ints, Struct

LEAST = 1e-26  # No cell is smaller, so any evidence can occur.
_NORMAL_BITS = 13
_STEP = np.uint64(0x9E3779B97F4A7C15)


class Cpds(Struct):
    levels: Ints
    scopes: Ints  # per node: its parents, then itself. It is empty if the CPD is left out.
    scope_start: Ints
    weights: Floats  # per node: the Dirichlet weights of its cells
    cell_start: Ints
    factors: FloatMatrix  # per node: (1 + its parents' states, its states), as rows; by set
    factor_start: Ints
    shares: FloatMatrix  # (nodes, sets): how much of a row is the regression's
    values: Floats  # (cells, sets)
    spare: int  # where `values` has room for rows that are not kept
    is_ready: Flags  # at the first cell of each row
    n_ready: Ints  # per node, in cells
    n_sets: int
    first_set: int
    are_means: int  # There is one set, and it is not drawn.
    seed: int
    normals: Floats
    states: Ints  # working space, per node
    exponents: Floats  # per state
    totals: Floats  # and per set


@cache
def normal_quantiles() -> np.ndarray:
    """To pick one is several times as quick as to compute a normal draw."""
    return ndtri((np.arange(2**_NORMAL_BITS) + 0.5) / 2**_NORMAL_BITS)


@kernel
def scope_of(cpds: Cpds, v: int) -> slice:
    return slice(cpds.scope_start[v], cpds.scope_start[v + 1])


@kernel
def hashed(key: np.uint64, number: int) -> np.uint64:
    """The given word of the key's stream."""
    return scramble(np.int64(key + _STEP * np.uint64(number)))


@kernel
def _unit(word: np.uint64) -> float:
    """A number in (0, 1), from the bits that do not pick a normal."""
    return (float(np.int64(word >> np.uint64(_NORMAL_BITS))) + 0.5) * 2.0 ** (_NORMAL_BITS - 64)


@kernel
def _gamma(cpds: Cpds, key: np.uint64, d: float, c: float) -> float:
    """Of shape d + 1/3, which is at least 1, with c = 1 / √(9d) (Marsaglia and Tsang 2000)."""
    while True:
        word = hashed(key, 0)
        t, u = c * cpds.normals[word & np.uint64(2**_NORMAL_BITS - 1)], _unit(word)
        cube = (1 + t) * (1 + t) * (1 + t)
        # The log of the chance to accept is at least -3d t⁴ / (4 min(1, 1 + t)).
        if (1 - u) * min(1.0, 1 + t) > 0.75 * d * (t * t) * (t * t) or (
            t > -1 and math.log(u) < d * (4.5 * t * t + 1 - cube + math.log(cube))
        ):
            return d * cube
        key = word


@kernel
def _draw_row(cpds: Cpds, key: np.uint64, weights: np.ndarray, values: np.ndarray) -> None:
    """Up to a factor for each set."""
    n, least = cpds.n_sets, np.inf
    for x in range(len(weights)):
        least = min(least, weights[x])
        d = weights[x] + (2 / 3 if weights[x] < 1 else -1 / 3)
        c, first = 1 / math.sqrt(9 * d), hashed(key, x)
        part = values[x * n :]
        for s in range(n):
            part[s] = _gamma(cpds, first + _STEP * np.uint64(cpds.first_set + s), d, c)
    if least >= 1:
        return
    # Gamma(a) is Gamma(a + 1) U^(1 / a). In logs, that cannot underflow in all states at once.
    for s in range(n):
        word, top = key - _STEP * np.uint64(cpds.first_set + s + 1), -np.inf
        for x in range(len(weights)):
            word = hashed(word, 0)
            cpds.exponents[x] = math.log(_unit(word)) / weights[x] if weights[x] < 1 else 0.0
            top = max(top, cpds.exponents[x])
        for x in range(len(weights)):
            exponent = cpds.exponents[x] - top
            if exponent < 0:
                values[x * n + s] *= math.exp(exponent) if exponent > -80 else 0.0


@kernel
def has_cells(cpds: Cpds, v: int) -> bool:
    return cpds.cell_start[v + 1] > cpds.cell_start[v]


@kernel
def _normalise(cpds: Cpds, values: np.ndarray, n: int) -> None:
    """Each of n sets of a row."""
    totals = cpds.totals[:n]
    fill(totals, 0.0)
    for first in range(0, len(values), n):
        part = values[first:]
        for s in range(n):
            totals[s] += part[s]
    for first in range(0, len(values), n):
        part = values[first:]
        for s in range(n):
            part[s] = max(part[s] / totals[s], LEAST)


@kernel
def regress(cpds: Cpds, v: int, states: np.ndarray, first_set: int, n: int, place: int) -> None:
    """Write the regression's row for the parents' ``states`` and n sets to `values`."""
    size, first, factors = cpds.levels[v], cpds.factor_start[v], cpds.factors
    parents, values = cpds.scopes[scope_of(cpds, v)][:-1], cpds.values[place:][: size * n]
    if n == 1:  # too few to pay for a loop of vector instructions
        total = 0.0
        for x in range(np.uint64(size)):
            value, start = factors[np.uint64(first) + x, first_set], first + size
            for u in parents:
                value *= factors[np.uint64(start + states[np.uint64(u)] * size) + x, first_set]
                start += cpds.levels[np.uint64(u)] * size
            values[x], total = value, total + value
        for x in range(size):
            values[x] = max(values[x] / total, LEAST)
        return
    for x in range(size):
        part, start = values[x * n :], first + size + x
        copy(factors[first + x][first_set : first_set + n], part)
        for u in parents:
            factor = factors[start + states[u] * size][first_set:]
            for s in range(n):
                part[s] *= factor[s]
            start += cpds.levels[u] * size
    _normalise(cpds, values, n)


@kernel
def prepare_row(cpds: Cpds, v: int, cell: int) -> None:
    """Fill in the row of v's CPD that starts at ``cell``."""
    size, n = cpds.levels[v], cpds.n_sets
    weights, values = cpds.weights[cell : cell + size], cpds.values[cell * n : (cell + size) * n]
    if cpds.are_means:
        for x in range(size):
            values[x] = weights[x]
    else:
        key = hashed(hashed(scramble(cpds.seed), v), cell - cpds.cell_start[v])
        _draw_row(cpds, key, weights, values)
    _normalise(cpds, values, n)
    if cpds.factor_start[v + 1] > cpds.factor_start[v]:
        rest = (cell - cpds.cell_start[v]) // size
        for u in cpds.scopes[scope_of(cpds, v)][-2::-1]:
            rest, cpds.states[u] = divmod(rest, cpds.levels[u])
        regress(cpds, v, cpds.states, 0, n, cpds.spare)
        for i in range(len(values)):
            share = cpds.shares[v, i % n]
            values[i] = (1 - share) * values[i] + share * cpds.values[cpds.spare + i]
    cpds.is_ready[cell] = True
    cpds.n_ready[v] += size


@kernel
def find_row(cpds: Cpds, v: int, states: np.ndarray, s: int) -> tuple[int, int]:
    """Where in `values` v's row for the parents' ``states`` starts under set s, and its stride."""
    if not has_cells(cpds, v):
        regress(cpds, v, states, s, 1, cpds.spare)
        return cpds.spare, 1
    cell = 0
    for u in cpds.scopes[scope_of(cpds, v)][:-1]:
        cell = cell * cpds.levels[u] + states[u]
    cell = cpds.cell_start[v] + cell * cpds.levels[v]
    if not cpds.is_ready[cell]:
        prepare_row(cpds, v, cell)
    return cell * cpds.n_sets + s, cpds.n_sets
