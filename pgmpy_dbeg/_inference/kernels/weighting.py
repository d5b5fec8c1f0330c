"""Likelihood weighting (Fung and Chang 1990), for rows whose buckets would not fit in memory."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import copy, fill
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import choose, uniform
from pgmpy_dbeg._compiled.struct import Floats, Ints, Struct, Words
from pgmpy_dbeg._inference.kernels.case import Case
from pgmpy_dbeg._inference.kernels.cpds import Cpds, find_row


class Particles(Struct):
    number: int
    stream: Words
    shares: Floats  # per state
    chosen: Ints  # the states of one particle, picked by weight
    effective: float  # their effective number
    n_forward: int  # in `forward`, like the next two
    places: Floats  # per node: its uniform
    strides: Floats


@kernel
def visit(cpds: Cpds, case: Case, particles: Particles, v: int, s: int, is_drawn: bool) -> float:
    """Draw v given its parents under set s, or keep its state. Return its evidence's chance."""
    first, stride = find_row(cpds, v, case.state, s)
    if not is_drawn:
        return cpds.values[first + case.state[v] * stride]
    shares, total = particles.shares[: cpds.levels[v]], 0.0
    for x in range(len(shares)):
        shares[x] = cpds.values[first + x * stride] * case.likelihoods[v, x]
        total += shares[x]
    case.state[v] = choose(particles.stream, shares, total)
    return total


@kernel
def weigh(cpds: Cpds, case: Case, particles: Particles, s: int, joint: np.ndarray) -> float:
    """Estimate the targets' ``joint`` with the evidence, up to the log factor that is returned."""
    fill(joint, 0.0)
    top, total, squares = -np.inf, 0.0, 0.0
    for _ in range(particles.number):
        log_weight, weight = 0.0, 1.0
        for v in case.order:
            if case.counts[v]:
                weight *= visit(cpds, case, particles, v, s, case.is_free[v])
                if weight < 1e-200:
                    log_weight, weight = log_weight + math.log(weight), 1.0
        log_weight += math.log(weight)
        if log_weight > top:
            scale, top = math.exp(top - log_weight), log_weight
            total, squares = total * scale, squares * scale * scale
            for cell in range(len(joint)):
                joint[cell] *= scale
        weight, cell = math.exp(log_weight - top), 0
        total, squares = total + weight, squares + weight * weight
        for v in case.targets:
            cell = cell * cpds.levels[v] + case.state[v]
        joint[cell] += weight
        if uniform(particles.stream) * total <= weight:
            copy(case.state, particles.chosen)
    particles.effective = total * total / squares
    return top - math.log(particles.number)
