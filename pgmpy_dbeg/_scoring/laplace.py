"""A logit's marginal likelihood, by Laplace's method.

A Hessian costs several gradients. So the mode is approached by L-BFGS steps, from the curvature of
the model without slopes, and most fits take one Hessian, at the end.
"""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import copy, fill
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.lanes import LANES, load, store
from pgmpy_dbeg._scoring.logit import (
    CHUNK,
    MEMORY,
    Logit,
    add_products,
    clear_hessian,
    evaluate,
    n_slopes,
    part_of,
)

# Newton's decrement is the squared distance to the mode, in standard errors.
_NEAR, _THERE = 0.3, 0.05
_STILL = 3e-4  # the square of a step in θ that leaves the Hessian as it is
_FEW_PASSES, _MOST_PASSES = 16, 200  # It takes more than a few where the Hessian changes quickly.
_LONGEST = 3.0  # step in any parameter. One that wipes out a rare level leaves no curvature there.
_ROUNDING = 1e-13  # of a log likelihood, relative to its size


@kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    value = 0.0
    for i in range(len(a)):
        value += a[i] * b[i]
    return value


@kernel
def _add(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def _factorise(logit: Logit, size: int) -> float:
    """Cholesky's factor, in place. Return the log of its determinant."""
    matrix, column, log_det = logit.hessian, logit.column, 0.0
    fill(column[: size + LANES], 0.0)
    for j in range(size):
        matrix[j, j] = root = math.sqrt(max(matrix[j, j], 1e-12))
        log_det += math.log(root)
        column[j], inverse = 0.0, 1 / root
        for i in range(j + 1, size):
            column[i] = matrix[i, j] = matrix[i, j] * inverse
        for i in range(j + 1, size):
            if column[i]:
                for start in range((j + 1) // LANES * LANES, i + 1, LANES):
                    store(
                        matrix[i], start, load(matrix[i], start) - column[i] * load(column, start)
                    )
    return log_det


@kernel
def _aim(logit: Logit, step: np.ndarray, n_steps: int) -> None:
    """Newton's step, with the curvature that the last steps have met (Nocedal 1980)."""
    size, factor = len(step), logit.hessian
    copy(logit.gradient[:size], step)
    for m in range(n_steps - 1, -1, -1):
        logit.products[m] = _dot(step, logit.steps[m]) / _dot(
            logit.steps[m][:size], logit.changes[m]
        )
        _add(step, -logit.products[m], logit.changes[m])
    for i in range(size):
        step[i] = (step[i] - _dot(step[:i], factor[i])) / factor[i, i]
    for i in range(size - 1, -1, -1):
        step[i] /= factor[i, i]
        _add(step[:i], -step[i], factor[i])
    for m in range(n_steps):
        back = _dot(step, logit.changes[m]) / _dot(logit.steps[m][:size], logit.changes[m])
        _add(step, logit.products[m] - back, logit.steps[m])


@kernel
def _start(logit: Logit) -> float:
    """Go to the mode without slopes, and return its value. There ψ has mean 0, so the Hessian is
    nearly one matrix of the features' products for each of the child's contrasts.
    """
    p, first, hessian = logit.n_features, n_slopes(logit), logit.hessian
    counts = logit.observed[first : first + logit.n_levels]
    clear_hessian(logit)
    for chunk in range(-(-logit.n_configurations // CHUNK)):
        x, sizes = logit.features[chunk], logit.sizes[part_of(logit, chunk)]
        for j in range(p):
            add_products(hessian[j][: j + 1], sizes, x[j], x)
    n_cases, value = 0.0, 0.0
    for count in counts:
        n_cases += count
    for k in range(logit.n_contrasts - 1, -1, -1):
        variance = 0.0
        for y in range(len(counts)):
            variance += counts[y] / n_cases * logit.contrasts[y, k] ** 2
        for j in range(p):
            for i in range(j + 1):
                hessian[k * p + j, k * p + i] = variance * hessian[j, i] + (i == j)
    fill(logit.point[:first], 0.0)
    copy(logit.observed[:first], logit.gradient)
    for y in range(len(counts)):
        logit.point[first + y], logit.gradient[first + y] = math.log(counts[y] / n_cases), 0.0
        hessian[first + y, first + y] = counts[y]
        value += counts[y] * logit.point[first + y]
    return value


@kernel
def log_gain(logit: Logit) -> float:
    """The log of the marginal likelihood, over that of the same model without slopes.

    It is -inf if the mode is not reached, so that the family is a table or nothing.
    """
    first = n_slopes(logit)
    size = first + logit.n_levels
    point, gradient, step = logit.point[:size], logit.gradient[:size], logit.step[:size]
    value = plain = _start(logit)
    n_steps, n_passes, is_exact, log_det = 0, 0, False, 0.0
    while True:
        if n_steps == 0:
            log_det = _factorise(logit, size)
        _aim(logit, step, n_steps)
        decrement = _dot(step, gradient)
        still = _STILL if n_passes < _FEW_PASSES else _STILL**2
        is_there = decrement < _THERE and _dot(step[:first], step) < still
        if is_exact and is_there:
            break
        if n_passes >= _MOST_PASSES:
            return -np.inf
        is_exact, longest = decrement < _NEAR or n_steps == MEMORY, _LONGEST
        for change in step:
            longest = max(longest, abs(change))
        _add(step, _LONGEST / longest - 1, step)
        copy(gradient, logit.changes[n_steps])
        _add(point, 1.0, step)
        while True:
            n_passes += 1
            reached = evaluate(logit, is_exact)
            if reached >= value + _ROUNDING * plain or n_passes >= _MOST_PASSES:
                break
            _add(step, -0.5, step)
            _add(point, -1.0, step)
        copy(step, logit.steps[n_steps])
        _add(logit.changes[n_steps][:size], -1.0, gradient)
        value, n_steps = reached, 0 if is_exact else n_steps + 1
    _add(point, 1.0, step)
    for count in logit.observed[first:size]:
        log_det -= math.log(count) / 2
    return value + decrement / 2 - plain - log_det
