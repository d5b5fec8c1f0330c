"""The loop over rows: each is pruned, and then summed exactly or sampled."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import copy
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import scramble
from pgmpy_dbeg._compiled.struct import FlagMatrix, FloatMatrix, Floats, IntMatrix, Struct
from pgmpy_dbeg._inference.kernels.case import Case, prune, sort_nodes
from pgmpy_dbeg._inference.kernels.cpds import Cpds, has_cells, hashed
from pgmpy_dbeg._inference.kernels.elimination import Buckets, cells_of, draw_back, eliminate, plan
from pgmpy_dbeg._inference.kernels.forward import is_forward, sample_forward
from pgmpy_dbeg._inference.kernels.weighting import Particles, visit, weigh

_CELLS_PER_VISIT = 16  # in time
_CELLS_PER_PARTICLE = 16  # Up to here, an exact sum is about as quick as forward sampling.
_REGRESSION_COST = 8  # the cells of a table that take as long as one of a regression
_CALL_CELLS = 2**27  # Python sees Ctrl-C only between calls.


class Batch(Struct):
    """Per row. `is_set` and `targets` may have one row for all."""

    codes: IntMatrix
    is_set: FlagMatrix
    targets: IntMatrix
    completes: int  # The unknown codes are to be replaced by a draw.
    seed: int  # of the draws of states
    shares: FloatMatrix  # (rows * sets, cells of the targets)
    logs: FloatMatrix  # (rows, sets): of the evidence's probability, if there are no targets
    work: Floats  # in cells, for one set
    effective: Floats  # the number of particles, where sampled


@kernel
def _report(cpds: Cpds, batch: Batch, row: int, s: int, joint: np.ndarray, log: float) -> None:
    shares, total = batch.shares[row * batch.logs.shape[1] + cpds.first_set + s], 0.0
    for value in joint:
        total += value
    for cell in range(len(joint)):
        shares[cell] = joint[cell] / total
    batch.logs[row, cpds.first_set + s] = log + math.log(total)


@kernel
def _sum(cpds: Cpds, case: Case, buckets: Buckets, batch: Batch, row: int) -> None:
    n_cells = buckets.start[buckets.n_summed + 1]
    most = len(buckets.products) // n_cells
    for first in range(0, cpds.n_sets, most):
        buckets.width = min(most, cpds.n_sets - first)
        eliminate(cpds, case, buckets, first)
        for s in range(buckets.width):
            joint = buckets.products[cells_of(buckets, buckets.n_summed)][s :: buckets.width]
            _report(cpds, batch, row, first + s, joint, buckets.log_scale[s])
    batch.work[row] = n_cells


@kernel
def _restart(batch: Batch, particles: Particles, number: int) -> None:
    key = hashed(scramble(~batch.seed), number)
    for word in range(len(particles.stream)):
        particles.stream[word] = hashed(key, word)


@kernel
def _sample(cpds: Cpds, case: Case, particles: Particles, batch: Batch, row: int) -> None:
    for s in range(cpds.n_sets):
        if not batch.completes:  # Rows that ask the same get the same answer.
            _restart(batch, particles, cpds.first_set + s)
        joint = batch.shares[row * batch.logs.shape[1] + cpds.first_set + s]
        _report(cpds, batch, row, s, joint, weigh(cpds, case, particles, s, joint))
    batch.work[row], batch.effective[row] = particles.number * _visits(case), particles.effective


@kernel
def _go_forward(cpds: Cpds, case: Case, particles: Particles, batch: Batch, row: int) -> None:
    for s in range(cpds.n_sets):
        _restart(batch, particles, cpds.first_set + s)
        joint = batch.shares[row * batch.logs.shape[1] + cpds.first_set + s]
        sample_forward(cpds, case, particles, s, joint)
        _report(cpds, batch, row, s, joint, 0.0)
    batch.work[row] = particles.n_forward * _visits(case)


@kernel
def _visits(case: Case) -> int:
    """One particle's work."""
    work = 0
    for counts in case.counts:
        work += counts * _CELLS_PER_VISIT
    return work


@kernel
def _cell_cost(cpds: Cpds, case: Case) -> int:
    for v in range(len(case.order)):
        if case.counts[v] and not has_cells(cpds, v):
            return _REGRESSION_COST
    return 1


@entry
def solve(
    cpds: Cpds, case: Case, buckets: Buckets, particles: Particles, batch: Batch, row: int
) -> int:
    """Answer for ``row`` and some that follow. Return the first that is left."""
    sort_nodes(cpds, case)
    work = 0.0
    while row < len(batch.codes) and work < _CALL_CELLS:
        copy(batch.codes[row], case.state)
        copy(batch.is_set[row % len(batch.is_set)], case.is_set)
        copy(batch.targets[row % len(batch.targets)], case.targets)
        prune(cpds, case)
        _restart(batch, particles, row)
        cost = _cell_cost(cpds, case)
        most, may_go_forward = len(buckets.products) // cost, cost > 1 and is_forward(cpds, case)
        if may_go_forward:
            most = min(most, particles.n_forward * _CELLS_PER_PARTICLE)
        if plan(cpds, case, buckets, most):
            _sum(cpds, case, buckets, batch, row)
            batch.work[row] *= cost
            if batch.completes:
                draw_back(cpds, case, buckets, particles.stream)
        elif may_go_forward:
            _go_forward(cpds, case, particles, batch, row)
        else:
            _sample(cpds, case, particles, batch, row)
            copy(particles.chosen, case.state)
        if batch.completes:
            for v in case.order:
                if case.state[v] < 0:
                    visit(cpds, case, particles, v, 0, True)
            copy(case.state, batch.codes[row])
        work += batch.work[row] * cpds.n_sets + len(case.order)
        row += 1
    return row
