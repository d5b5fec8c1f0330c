"""The additive model of a family: a multinomial logit's log posterior, gradient and Hessian.

    ln P(y | x) = b[y] + Σ θ[k, j] x[j] ψ[y, k] - normaliser

x and ψ are the parents' and the child's contrasts, scaled so that each θ is standard normal. A
point is θ, row after row, and then b. Only the differences of b matter.
"""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np
from numba import types

from pgmpy_dbeg._compiled.bits import fill
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.lanes import LANES, add_up, empty_lanes, load, spread, store
from pgmpy_dbeg._compiled.struct import FloatMatrix, Floats, Struct

# A larger family is a table or nothing. Its logit would take long to fit.
MAX_LEVELS, MAX_FEATURES, MAX_PARAMETERS = 256, 128, 512
CHUNK = 256  # configurations at a time, so that their contrasts stay in the L1 cache
MEMORY = 6  # quasi-Newton steps between two Hessians
_ROW = CHUNK + 8  # Rows that are a power of two apart would share few lines of the cache.


class Logit(Struct):
    """One thread's working space. After a fit it holds the mode, and the Hessian's factor there."""

    n_configurations: int  # of the parents: a multiple of LANES, with spare ones of size 0
    n_features: int  # the parents' contrasts
    n_contrasts: int  # the child's, like the next
    n_levels: int
    sizes: Floats  # per configuration: its cases
    features: Annotated[np.ndarray, types.float64[:, :, ::1]]  # (chunks, features, configurations)
    contrasts: FloatMatrix  # ψ
    observed: Floats  # the sufficient statistics: per parameter, like the next four
    point: Floats
    gradient: Floats
    step: Floats
    column: Floats
    hessian: FloatMatrix  # of minus the log posterior: its lower triangle, or that of its factor
    steps: FloatMatrix  # the last few, and by how much each lowered the gradient
    changes: FloatMatrix
    products: Floats
    chances: FloatMatrix  # per level, over one chunk
    means: FloatMatrix  # per contrast of the child, over one chunk
    ones: Floats
    spare: Floats
    log_likelihood: float  # at the mode, and once it is found, per case
    log_odds: float  # of this model against the table


def new_logit(n_rows: int, n_features: int, n_levels: int) -> Logit:
    """With room for so many of each, within the limits."""
    n_features = min(n_features, MAX_FEATURES)
    n_parameters = min((n_features + 1) * n_levels, MAX_PARAMETERS)
    n_chunks, width = n_rows // CHUNK + 1, n_parameters // LANES * LANES + LANES + 8
    vectors = ("observed", "point", "gradient", "step", "column")
    return Logit(
        **{name: np.zeros(width) for name in vectors},
        **{name: np.empty((MEMORY + 1, width)) for name in ("steps", "changes")},
        **{name: empty_lanes(n_levels, _ROW) for name in ("chances", "means")},
        sizes=empty_lanes(n_chunks * CHUNK),
        features=empty_lanes(n_chunks, n_features, _ROW),
        contrasts=np.empty((n_levels, n_levels)),
        hessian=empty_lanes(n_parameters, width),
        products=np.empty(MEMORY),
        ones=np.ones(CHUNK),
        spare=empty_lanes(CHUNK),
    )


@kernel
def n_slopes(logit: Logit) -> int:
    return logit.n_contrasts * logit.n_features


@kernel
def part_of(logit: Logit, chunk: int) -> slice:
    """A chunk's configurations."""
    return slice(chunk * CHUNK, min((chunk + 1) * CHUNK, logit.n_configurations))


@kernel
def add_products(out: np.ndarray, a: np.ndarray, b: np.ndarray, rows: np.ndarray) -> None:
    """``out += rows @ (a * b)``, over as many rows as ``out`` and as many columns as ``a`` has."""
    last = len(out) - 1
    for j in range(0, len(out), 4):
        r0, r1, r2, r3 = (
            rows[j],
            rows[min(j + 1, last)],
            rows[min(j + 2, last)],
            rows[min(j + 3, last)],
        )
        s0 = s1 = s2 = s3 = spread(0.0)
        for i in range(0, len(a), LANES):
            weight = load(a, i) * load(b, i)
            s0 += weight * load(r0, i)
            s1 += weight * load(r1, i)
            s2 += weight * load(r2, i)
            s3 += weight * load(r3, i)
        out[j] += add_up(s0)
        if j + 1 <= last:
            out[j + 1] += add_up(s1)
        if j + 2 <= last:
            out[j + 2] += add_up(s2)
        if j + 3 <= last:
            out[j + 3] += add_up(s3)


@kernel
def _predict(logit: Logit, x: np.ndarray, sizes: np.ndarray) -> float:
    """Fill `chances` and `means` for one chunk. Return the sum of its cases' normalisers."""
    p, n_contrasts, n_levels = logit.n_features, logit.n_contrasts, logit.n_levels
    chances, means, psi, point = logit.chances, logit.means, logit.contrasts, logit.point
    for k in range(n_contrasts):
        slopes = point[k * p :]
        for i in range(0, len(sizes), LANES):
            value = spread(0.0)
            for j in range(p):
                value += slopes[j] * load(x[j], i)
            store(means[k], i, value)
    intercepts, normalisers = point[n_contrasts * p :], spread(0.0)
    for i in range(0, len(sizes), LANES):
        top = spread(-np.inf)
        for y in range(n_levels):
            value = spread(intercepts[y])
            for k in range(n_contrasts):
                value += psi[y, k] * load(means[k], i)
            store(chances[y], i, value)
            top = max(top, value)
        store(logit.spare, i, top)
    for y in range(n_levels):
        for i in range(0, len(sizes), LANES):
            store(chances[y], i, math.exp(load(chances[y], i) - load(logit.spare, i)))
    for i in range(0, len(sizes), LANES):
        value = spread(0.0)
        for y in range(n_levels):
            value += load(chances[y], i)
        normalisers += load(sizes, i) * (load(logit.spare, i) + math.log(value))
        value = 1 / value
        for y in range(n_levels):
            store(chances[y], i, load(chances[y], i) * value)
    for k in range(n_contrasts):
        for i in range(0, len(sizes), LANES):
            value = spread(0.0)
            for y in range(n_levels):
                value += psi[y, k] * load(chances[y], i)
            store(means[k], i, value)
    return add_up(normalisers)


@kernel
def _add_curvature(logit: Logit, x: np.ndarray, sizes: np.ndarray) -> None:
    """One chunk's. Each block of slopes is symmetric, so only its lower triangle is summed."""
    p, first, hessian, psi = logit.n_features, n_slopes(logit), logit.hessian, logit.contrasts
    chances, means, weights = logit.chances, logit.means, logit.spare[: len(sizes)]
    for k in range(logit.n_contrasts):
        for m in range(k + 1):
            for i in range(0, len(sizes), LANES):
                value: Any = 0 - load(means[k], i) * load(means[m], i)
                for y in range(logit.n_levels):
                    value += psi[y, k] * psi[y, m] * load(chances[y], i)
                store(weights, i, value * load(sizes, i))
            for j in range(p):
                add_products(hessian[k * p + j][m * p : m * p + j + 1], weights, x[j], x)
        for y in range(logit.n_levels):
            for i in range(0, len(sizes), LANES):
                store(weights, i, (psi[y, k] - load(means[k], i)) * load(sizes, i))
            add_products(hessian[first + y][k * p : (k + 1) * p], weights, chances[y], x)
    for y in range(1, logit.n_levels):
        add_products(hessian[first + y][first : first + y], sizes, chances[y], chances)


@kernel
def _finish_curvature(logit: Logit) -> None:
    """Fill in what follows by symmetry, and add the prior.

    A shift of all intercepts changes nothing. A term of rank one gives it the curvature that it is
    given without parents, so it cancels in the gain.
    """
    p, first, hessian = logit.n_features, n_slopes(logit), logit.hessian
    for k in range(logit.n_contrasts):
        for j in range(p):
            hessian[k * p + j, k * p + j] += 1
            for m in range(k):
                for i in range(j):
                    hessian[k * p + i, m * p + j] = hessian[k * p + j, m * p + i]
    n_cases, end = 0.0, first + logit.n_levels
    for y in range(first, end):
        n_cases += logit.observed[y]
    for y in range(first, end):
        hessian[y, y] = logit.observed[y] ** 2 / n_cases
        for z in range(first, y):
            hessian[y, y] += hessian[y, z]
            hessian[z, z] += hessian[y, z]
            hessian[y, z] = logit.observed[y] * logit.observed[z] / n_cases - hessian[y, z]


@kernel
def clear_hessian(logit: Logit) -> None:
    for row in range(n_slopes(logit) + logit.n_levels):
        fill(logit.hessian[row][: row // LANES * LANES + LANES], 0.0)


@kernel
def evaluate(logit: Logit, with_hessian: bool) -> float:
    """The log posterior at `point`, up to a constant. It also sets the derivatives."""
    p, first, gradient = logit.n_features, n_slopes(logit), logit.gradient
    end, value = first + logit.n_levels, 0.0
    fill(gradient[:end], 0.0)
    if with_hessian:
        clear_hessian(logit)
    for chunk in range(-(-logit.n_configurations // CHUNK)):
        x, sizes = logit.features[chunk], logit.sizes[part_of(logit, chunk)]
        value -= _predict(logit, x, sizes)
        for k in range(logit.n_contrasts):
            add_products(gradient[k * p : (k + 1) * p], sizes, logit.means[k], x)
        add_products(gradient[first:end], sizes, logit.ones, logit.chances)
        if with_hessian:
            _add_curvature(logit, x, sizes)
    if with_hessian:
        _finish_curvature(logit)
    for i in range(end):
        value += logit.observed[i] * logit.point[i]
        gradient[i] = logit.observed[i] - gradient[i]
    logit.log_likelihood = value
    for i in range(first):
        value -= logit.point[i] ** 2 / 2
        gradient[i] -= logit.point[i]
    return value
