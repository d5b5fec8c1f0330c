"""Blackman and Vigna's xoshiro256++, whose whole state is an array that pickles with its chain."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.jit import kernel


def new_stream(seed: np.random.SeedSequence) -> np.ndarray:
    return seed.generate_state(4, np.uint64)


def repeat_by_weight(weights: np.ndarray, size: int) -> np.ndarray:
    """``size`` indices, each about as often as its weight says, for kernels to draw from."""
    running = np.cumsum(weights, dtype=float)
    return np.searchsorted(running, (np.arange(size) + 0.5) * running[-1] / size)


@kernel
def _rotate(word: np.uint64, by: int) -> np.uint64:
    return (word << np.uint64(by)) | (word >> np.uint64(64 - by))


@kernel
def uniform(stream: np.ndarray) -> float:
    """A number in [0, 1)."""
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    word = _rotate(a + d, 23) + a
    c ^= a
    d ^= b
    stream[0] = a ^ d
    stream[1] = b ^ c
    stream[2] = c ^ (b << np.uint64(17))
    stream[3] = _rotate(d, 45)
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@kernel
def below(stream: np.ndarray, n: int) -> int:
    """A whole number in [0, n)."""
    return int(uniform(stream) * n)


@kernel
def choose(stream: np.ndarray, weights: np.ndarray, total: float) -> int:
    """An index drawn in proportion to ``weights``, which sum to ``total``."""
    left = uniform(stream) * total
    chosen = 0
    for i in range(len(weights)):
        if weights[i] > 0:
            chosen = i
            left -= weights[i]
            if left < 0:
                break
    return chosen


@kernel
def exponentiate(logs: np.ndarray, top: float, power: float) -> float:
    """Overwrite ``logs`` with exp(``power`` * (``logs`` - ``top``)), and return the sum.

    Unlike a call to exp, this loop vectorises. If none is above ``top``, its error is below 1e-7.
    """
    for i in range(len(logs)):
        x = max(power * (logs[i] - top), -32.0) / 256
        x = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
        for _ in range(8):
            x *= x
        logs[i] = x
    total = 0.0
    for weight in logs:
        total += weight
    return total


@kernel
def scramble(number: int | np.int64) -> np.uint64:
    """SplitMix64's output function: a hash of one integer."""
    word = np.uint64(number) + np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))
