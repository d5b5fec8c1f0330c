"""One node's distribution by forward sampling, where no evidence weighs the particles.

A node with many parents makes exact sums slow, and these errors are small. The target is not drawn:
its rows are averaged. Each other node's uniforms are evenly spaced, in an order of their own, which
takes the noise out of all that adds up. Rows share them, so differences are more precise still.
"""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import fill
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import uniform
from pgmpy_dbeg._inference.kernels.case import Case
from pgmpy_dbeg._inference.kernels.cpds import Cpds, find_row
from pgmpy_dbeg._inference.kernels.weighting import Particles


@kernel
def is_forward(cpds: Cpds, case: Case) -> bool:
    """Whether there is one target, and pruning has left the CPD of no node with evidence."""
    for v in range(len(case.order)):
        if case.is_free[v] and case.is_soft[v]:
            return False
        if case.counts[v] and not case.is_free[v]:
            return False
    return len(case.targets) == 1


@kernel
def sample_forward(cpds: Cpds, case: Case, particles: Particles, s: int, out: np.ndarray) -> None:
    """Up to a factor. The number of particles is a prime, so any stride visits all of a lattice."""
    n, places, strides, n_free = particles.n_forward, particles.places, particles.strides, 0
    for v in range(len(case.order)):
        places[v] = uniform(particles.stream)
        strides[v] = (1 + int(uniform(particles.stream) * (n - 1))) / n
    for v in case.order:
        if case.is_free[v] and v != case.targets[0]:
            particles.chosen[n_free] = v
            n_free += 1
    fill(out, 0.0)
    for _ in range(n):
        for v in particles.chosen[:n_free]:
            first, stride = find_row(cpds, v, case.state, s)
            places[v] += strides[v] - (places[v] + strides[v] >= 1)
            left, state = places[v], 0
            for x in range(cpds.levels[v] - 1):
                left -= cpds.values[np.uint64(first + x * stride)]
                state += left >= 0
            case.state[v] = state
        first, stride = find_row(cpds, case.targets[0], case.state, s)
        for x in range(cpds.levels[case.targets[0]]):
            out[x] += cpds.values[first + x * stride]
