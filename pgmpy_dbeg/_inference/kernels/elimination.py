"""Variable elimination for one row, under several sets of CPDs at once.

Each node that is summed out has a bucket: the product of its factors, with that node's axis first
and the sets' last. A final bucket holds the targets. Sums are running sums in place, so that a
bucket ends as the distribution function from which its node can be drawn.
"""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import bit, copy, empty_sets, fill, members, toggle
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import uniform
from pgmpy_dbeg._compiled.struct import Floats, IntMatrix, Ints, Struct, WordMatrix
from pgmpy_dbeg._inference.kernels.case import Case
from pgmpy_dbeg._inference.kernels.cpds import (
    LEAST,
    Cpds,
    has_cells,
    prepare_row,
    regress,
    scope_of,
)

# No possible cell of a bucket is below LEAST ** depth. Rescaling keeps that from an underflow.
_MAX_DEPTH = 11
_RESCALED_DEPTH = 5
_FLOOR = LEAST**_RESCALED_DEPTH


class Buckets(Struct):
    n_summed: int  # which is also the number of the final bucket
    width: int  # the sets that are being worked on
    scopes: IntMatrix  # per bucket, like the next three: its nodes, by rank
    n_axes: Ints
    start: Ints  # in cells
    depth: Ints
    products: Floats
    log_scale: Floats  # per set: what rescaling has taken out
    top: Floats  # per set
    rank: Ints  # per node, like the next three
    near: WordMatrix  # It and the nodes that share a factor with it.
    size: Floats  # of its bucket, if it were next
    step: Ints  # its stride in the factor at hand, or 0
    waiting: Ints
    digits: Ints


def new_buckets(q: int, n_cells: int, n_sets: int) -> Buckets:
    numbers = "n_axes start depth rank step waiting digits".split()
    return Buckets(
        **{name: np.zeros(q + 2, np.int64) for name in numbers},
        scopes=np.empty((q + 1, q), np.int64),
        products=np.empty(n_cells),
        log_scale=np.empty(n_sets),
        top=np.empty(n_sets),
        near=empty_sets(q, q),
        size=np.empty(q),
    )


@kernel
def _measure(cpds: Cpds, buckets: Buckets, v: int) -> None:
    size = 1.0
    for u in members(buckets.near[v]):
        size *= cpds.levels[u]
    buckets.size[v] = size


@kernel
def _list_free(cpds: Cpds, case: Case, buckets: Buckets) -> None:
    """Find the neighbours of the free nodes, and which of these are to be summed out."""
    q, n = len(case.order), 0
    for v in range(q):
        buckets.rank[v] = -1 if case.is_free[v] else 2 * q
        if case.is_free[v]:
            fill(buckets.near[v], 0)
    for place in range(len(case.targets)):
        buckets.rank[case.targets[place]] = q + place
    for v in range(q):
        if case.counts[v]:
            for u in cpds.scopes[scope_of(cpds, v)]:
                if buckets.rank[u] < 0:
                    for other in cpds.scopes[scope_of(cpds, v)]:
                        if case.is_free[other]:
                            buckets.near[u, other >> 6] |= bit(other)
    for v in range(q):
        if buckets.rank[v] < 0:
            _measure(cpds, buckets, v)
            buckets.waiting[n] = v
            n += 1
    buckets.n_summed = n


@kernel
def plan(cpds: Cpds, case: Case, buckets: Buckets, most: int) -> bool:
    """Put the node with the smallest bucket first, and so on. Say whether so many cells suffice."""
    _list_free(cpds, case, buckets)
    n, waiting, near = buckets.n_summed, buckets.waiting, buckets.near
    for b in range(n):
        best = b
        for place in range(b + 1, n):
            if buckets.size[waiting[place]] < buckets.size[waiting[best]]:
                best = place
        v = waiting[best]
        waiting[best], waiting[b], buckets.rank[v] = waiting[b], v, b
        if buckets.start[b] + buckets.size[v] > most:
            return False
        buckets.start[b + 1] = buckets.start[b] + int(buckets.size[v])
        for u in members(near[v]):
            if buckets.rank[u] < 0:
                for word in range(near.shape[1]):
                    near[u, word] |= near[v, word]
                toggle(near[u], v)
                _measure(cpds, buckets, u)
    for b in range(n):
        scope, k = buckets.scopes[b], 0
        for u in members(near[waiting[b]]):
            place = k
            while place and buckets.rank[scope[place - 1]] > buckets.rank[u]:
                scope[place] = scope[place - 1]
                place -= 1
            scope[place] = u
            k += 1
        buckets.n_axes[b] = k
    size = 1
    for place in range(len(case.targets)):
        buckets.scopes[n, place] = case.targets[place]
        size *= cpds.levels[case.targets[place]]
    buckets.n_axes[n], buckets.start[n + 1] = len(case.targets), buckets.start[n] + size
    return buckets.start[n + 1] <= most


@kernel
def cells_of(buckets: Buckets, b: int) -> slice:
    return slice(buckets.start[b] * buckets.width, buckets.start[b + 1] * buckets.width)


@kernel
def _rescale(buckets: Buckets, b: int) -> None:
    cells, width, top = buckets.products[cells_of(buckets, b)], buckets.width, buckets.top
    fill(top[:width], 0.0)
    for first in range(0, len(cells), width):
        part = cells[first : first + width]
        for s in range(width):
            top[s] = max(top[s], part[s])
    for s in range(width):
        buckets.log_scale[s] += math.log(top[s])
        top[s] = 1 / top[s]
    for first in range(0, len(cells), width):
        part = cells[first : first + width]
        for s in range(width):
            part[s] = max(part[s] * top[s], _FLOOR) if part[s] else 0.0
    buckets.depth[b] = _RESCALED_DEPTH


@kernel
def _advance(cpds: Cpds, buckets: Buckets, nodes: np.ndarray) -> int:
    """Count on through the free nodes' states, and return how far that moves in the factor."""
    move = 0
    for axis in range(len(nodes) - 1, -1, -1):
        u = nodes[axis]
        if buckets.rank[u] < 2 * len(cpds.levels):
            buckets.digits[axis] += 1
            move += buckets.step[u]
            if buckets.digits[axis] < cpds.levels[u]:
                break
            buckets.digits[axis] = 0
            move -= buckets.step[u] * cpds.levels[u]
    return move


@kernel
def _absorb(cpds: Cpds, buckets: Buckets, b: int, factor: np.ndarray, depth: int) -> None:
    """Multiply a bucket by a factor that has the strides `step`, and reset those."""
    if buckets.depth[b] + depth > _MAX_DEPTH:
        _rescale(buckets, b)
    buckets.depth[b] += depth
    cells, width = buckets.products[cells_of(buckets, b)], buckets.width
    scope = buckets.scopes[b, : buckets.n_axes[b]]
    run, step = (cpds.levels[scope[-1]], buckets.step[scope[-1]]) if len(scope) else (1, 0)
    source = 0
    for first in range(0, len(cells), run * width):
        if width < 4:  # too few to pay for a loop of vector instructions
            for s in range(width):
                for x in range(run):
                    cells[np.uint64(first + x * width + s)] *= factor[
                        np.uint64(source + x * step + s)
                    ]
        else:
            for x in range(run):
                part, other = cells[first + x * width :], factor[source + x * step :]
                for s in range(width):
                    part[s] *= other[s]
        source += _advance(cpds, buckets, scope[:-1])
    for u in scope:
        buckets.step[u] = 0


@kernel
def _absorb_cpd(cpds: Cpds, case: Case, buckets: Buckets, v: int, first_set: int) -> None:
    scope, cell, stride, n_rows, b = (
        cpds.scopes[scope_of(cpds, v)],
        cpds.cell_start[v],
        1,
        1,
        buckets.n_summed,
    )
    for u in scope[::-1]:
        if case.is_free[u]:
            buckets.step[u], b = stride, min(b, buckets.rank[u])
            n_rows *= 1 if u == v else cpds.levels[u]
        elif u != v:
            cell += stride * case.state[u]
        stride *= cpds.levels[u]
    if cpds.n_ready[v] < stride:
        for _ in range(n_rows):  # A full count ends where it began.
            if not cpds.is_ready[cell]:
                prepare_row(cpds, v, cell)
            cell += _advance(cpds, buckets, scope[:-1])
    for u in scope:
        buckets.step[u] *= cpds.n_sets
    cell += max(case.state[v], 0)
    _absorb(cpds, buckets, b, cpds.values[cell * cpds.n_sets + first_set :], 1)


@kernel
def _absorb_regression(cpds: Cpds, case: Case, buckets: Buckets, v: int, first_set: int) -> None:
    """Only the part of its table that the known nodes leave is computed."""
    scope, width, b = cpds.scopes[scope_of(cpds, v)], buckets.width, buckets.n_summed
    size, factor = width, cpds.values[cpds.spare :]
    for u in scope[::-1]:
        if case.is_free[u]:
            buckets.step[u], b = size, min(b, buckets.rank[u])
            size *= cpds.levels[u]
    for place in range(0, size, width * cpds.levels[v] if case.is_free[v] else width):
        for axis in range(len(scope) - 1):
            u = scope[axis]
            cpds.states[u] = buckets.digits[axis] if case.is_free[u] else case.state[u]
        regress(cpds, v, cpds.states, first_set, width, cpds.spare + place)
        if case.state[v] > 0:
            copy(factor[place + case.state[v] * width :][:width], factor[place:])
        _advance(cpds, buckets, scope[:-1])
    _absorb(cpds, buckets, b, factor, 1)


@kernel
def _weigh(cpds: Cpds, case: Case, buckets: Buckets, v: int) -> None:
    """By a likelihood."""
    b, run = min(buckets.rank[v], buckets.n_summed), buckets.width
    for u in buckets.scopes[b, : buckets.n_axes[b]][::-1]:
        if u == v:
            break
        run *= cpds.levels[u]
    cells = buckets.products[cells_of(buckets, b)]
    for block in range(len(cells) // run):
        part = cells[block * run : (block + 1) * run]
        likelihood = case.likelihoods[v, block % cpds.levels[v]]
        for place in range(run):
            part[place] *= likelihood
    buckets.depth[b] += 1


@kernel
def _sum_out(cpds: Cpds, buckets: Buckets, b: int) -> None:
    if buckets.depth[b] + _RESCALED_DEPTH > _MAX_DEPTH:
        _rescale(buckets, b)
    cells, scope = buckets.products[cells_of(buckets, b)], buckets.scopes[b, : buckets.n_axes[b]]
    size = buckets.width
    for u in scope[:0:-1]:
        buckets.step[u] = size
        size *= cpds.levels[u]
    for first in range(size, len(cells), size):
        part, before = cells[first:], cells[first - size :]
        for place in range(size):
            part[place] += before[place]
    receiver = min(buckets.rank[scope[1]], buckets.n_summed) if len(scope) > 1 else buckets.n_summed
    _absorb(cpds, buckets, receiver, cells[len(cells) - size :], buckets.depth[b])


@kernel
def eliminate(cpds: Cpds, case: Case, buckets: Buckets, first_set: int) -> None:
    """Carry out the plan for `width` of the sets."""
    n = buckets.n_summed
    fill(buckets.products[: buckets.start[n + 1] * buckets.width], 1.0)
    fill(buckets.depth[: n + 1], 0)
    fill(buckets.log_scale[: buckets.width], 0.0)
    for v in range(len(case.order)):
        if case.is_free[v] and case.is_soft[v]:
            _weigh(cpds, case, buckets, v)
    for v in range(len(case.order)):
        if case.counts[v] and has_cells(cpds, v):
            _absorb_cpd(cpds, case, buckets, v, first_set)
        elif case.counts[v]:
            _absorb_regression(cpds, case, buckets, v, first_set)
    for b in range(n):
        _sum_out(cpds, buckets, b)


@kernel
def draw_back(cpds: Cpds, case: Case, buckets: Buckets, stream: np.ndarray) -> None:
    """After an elimination under one set, give states to the nodes that it summed out."""
    for b in range(buckets.n_summed - 1, -1, -1):
        cells, scope, cell = (
            buckets.products[cells_of(buckets, b)],
            buckets.scopes[b, : buckets.n_axes[b]],
            0,
        )
        for u in scope[1:]:
            cell = cell * cpds.levels[u] + case.state[u]
        running = cells[cell :: len(cells) // cpds.levels[scope[0]]]
        goal, x = uniform(stream) * running[-1], 0
        while x < len(running) - 1 and running[x] <= goal:
            x += 1
        case.state[scope[0]] = x
