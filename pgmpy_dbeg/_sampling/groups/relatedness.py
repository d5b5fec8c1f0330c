"""The prior that ties the groups' skeletons, and the draw of its strengths.

A pair's *pattern* g says in which groups it is adjacent. Its prior is proportional to
exp(ν Σ g_k + Σ θ_km g_k g_m). ν is the value that keeps the mean share of edges as it is
without θ. That share counts each edge twice, once per direction: a skeleton with one more edge has
up to twice as many classes, in each group, so a large θ would otherwise make graphs denser.
"""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import fill, popcount
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import choose
from pgmpy_dbeg._compiled.struct import FloatMatrix, Floats, Ints, Struct

STRENGTHS = np.array([0, 0.5, 1, 2, 3, 4, 5, 6, 8])  # θ is 0 with probability ½, else any of these.
_DIRECTIONS = 2
_BISECTIONS = 44


class Relatedness(Struct):
    edge_chance: float
    nu: float
    theta: FloatMatrix  # symmetric
    strengths: Floats
    counts: Ints  # per pattern: the pairs that have it, among those that knowledge leaves open
    pull: Floats  # per pattern: Σ θ_km g_k g_m
    sums: FloatMatrix  # per number of groups: sums of exp(pull), without and with two given groups
    nus: Floats  # per strength
    chances: Floats


def new_relatedness(n_groups: int, edge_chance: float) -> Relatedness:
    """With every θ at 0."""
    return Relatedness(
        edge_chance=edge_chance,
        nu=math.log(edge_chance / (1 - edge_chance)),
        theta=np.zeros((n_groups, n_groups)),
        strengths=STRENGTHS,
        counts=np.zeros(2**n_groups, np.int64),
        pull=np.zeros(2**n_groups),
        sums=np.zeros((2, n_groups + 1)),
        nus=np.zeros(len(STRENGTHS)),
        chances=np.zeros(len(STRENGTHS)),
    )


@kernel
def _sum_patterns(prior: Relatedness, factor: float, odds: float) -> tuple[float, float]:
    """C and the mean share of edges, at ν = log ``odds`` and the two groups' θ = log ``factor``."""
    total, n_edges = 0.0, 0.0
    for size in range(len(prior.theta), -1, -1):
        weight = prior.sums[0, size] + factor * prior.sums[1, size]
        total, n_edges = total * odds + weight, n_edges * odds + size * weight
    return total, n_edges / total / len(prior.theta)


@kernel
def _balance(prior: Relatedness, factor: float) -> tuple[float, float]:
    """ν and log C."""
    high = _DIRECTIONS * prior.edge_chance / (1 - prior.edge_chance)
    low, share = high * math.exp(-prior.strengths[-1] * len(prior.theta)), high / (1 + high)
    for _ in range(_BISECTIONS):
        odds = math.sqrt(low * high)
        if _sum_patterns(prior, factor, odds)[1] > share:
            high = odds
        else:
            low = odds
    odds = high / _DIRECTIONS
    return math.log(odds), math.log(_sum_patterns(prior, factor, odds)[0])


@kernel
def redraw_strength(prior: Relatedness, stream: np.ndarray, k: int, m: int) -> None:
    """Draw θ_km given the graphs and the other strengths."""
    both, n_pairs, n_edges, n_shared = 1 << k | 1 << m, 0, 0, 0
    fill(prior.sums[0], 0.0)
    fill(prior.sums[1], 0.0)
    for pattern in range(len(prior.pull)):
        has_both = int(pattern & both == both)
        prior.pull[pattern] -= has_both * prior.theta[k, m]
        prior.sums[has_both, popcount(pattern)] += math.exp(prior.pull[pattern])
        n_pairs += prior.counts[pattern]
        n_edges += prior.counts[pattern] * popcount(pattern)
        n_shared += prior.counts[pattern] * has_both
    top, total, chances = -np.inf, 0.0, prior.chances
    for i in range(len(chances)):
        prior.nus[i], log_total = _balance(prior, math.exp(prior.strengths[i]))
        chances[i] = prior.nus[i] * n_edges + prior.strengths[i] * n_shared - n_pairs * log_total
        top = max(top, chances[i])
    for i in range(len(chances)):
        chances[i] = math.exp(chances[i] - top) * (1 if i else len(chances) - 1)
        total += chances[i]
    i = choose(stream, chances, total)
    prior.nu = prior.nus[i]
    prior.theta[k, m] = prior.theta[m, k] = prior.strengths[i]
    for pattern in range(len(prior.pull)):
        if pattern & both == both:
            prior.pull[pattern] += prior.strengths[i]
