"""The dynamic search against all graphs, scored by hand from the transitions."""

from collections import Counter, defaultdict
from itertools import chain, combinations, product
from math import lgamma, log, prod

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from pgmpy_dbeg import EGDynamicSearch, EGMCMCSearch
from tests.reference import all_dags, skeleton, v_structures

CHANCE, SIZE = 0.3, 10  # of an edge, and of the BDeu prior


def weak_panel(q, n_series, length):
    """Two and three levels, and some skipped steps. Under "s" is a column that never changes."""
    rng, levels, rows = np.random.default_rng(q), [2, 3, 2][:q], []
    for series in range(n_series):
        past = [0] * q
        for time in range(length):
            now = []
            for v, size in enumerate(levels):
                sources = [past[v], past[v - 1], *now[-1:], series, *rng.integers(6, size=2)]
                now.append(rng.choice(sources) % size)
            if rng.random() < 0.9:
                rows.append({"id": series, "t": time, "s": series % 2, **dict(zip("abc", now))})
            past = now
    return pd.DataFrame(rows)


def enumerated(data, names, lags, static):
    """A class is a skeleton with its v-structures, edges from outside included."""
    cells = {(row["id"], row["t"]): row for row in data.to_dict("records")}
    steps = [
        {(name, lags - k): cells[who, t - k][name] for name in data for k in range(lags + 1)}
        for who, t in cells
        if all((who, t - k) in cells for k in range(lags + 1))
    ]
    now = [(name, lags) for name in names]
    outside = [*product(names, range(lags)), *product(static, [lags])]
    subsets = list(chain(*(combinations(outside, k) for k in range(len(outside) + 1))))
    levels, terms = data.nunique(), {}

    def term(child, parents):
        if (child, parents) not in terms:
            mass, tables = SIZE / prod(levels[name] for name, _ in parents), defaultdict(Counter)
            for step in steps:
                tables[tuple(step[parent] for parent in parents)][step[child]] += 1
            each = mass / levels[child[0]]
            terms[child, parents] = len(parents) * log(CHANCE / (1 - CHANCE)) + sum(
                lgamma(mass)
                - lgamma(mass + table.total())
                + sum(lgamma(each + n) - lgamma(each) for n in table.values())
                for table in tables.values()
            )
        return terms[child, parents]

    classes, scores = defaultdict(set), {}
    for dag, given in product(all_dags(len(now)), product(subsets, repeat=len(now))):
        parents = [(*own, *(now[u] for u, w in dag if w == v)) for v, own in enumerate(given)]
        arcs = {(parent, child) for child, own in zip(now, parents) for parent in own}
        key = skeleton(arcs), v_structures(arcs)
        classes[key] |= arcs
        scores[key] = sum(map(term, now, parents))
    found = Counter()
    for key, probability in zip(scores, softmax(list(scores.values()))):
        found.update(dict.fromkeys(classes[key], probability))
    return found


@pytest.mark.parametrize(
    ("names", "lags", "static", "shape"),
    [
        ("ab", 1, "", (1, 50)),
        ("ab", 2, "", (10, 8)),
        ("ab", 1, "s", (12, 6)),
        ("abc", 1, "", (15, 5)),
    ],
)
def test_edge_probabilities(names, lags, static, shape):
    data = weak_panel(len(names), *shape)[["id", "t", *static, *names]]
    options = {"edge_prior": CHANCE, "max_family_cells": None, "tol": 0.004, "n_jobs": 1}
    inner = EGMCMCSearch(scoring_method="bdeu", seed=0, show_progress=False, **options)
    found = EGDynamicSearch(inner, lags).fit(data, time="t", series="id").edge_prob_
    exact = enumerated(data, names, lags, static)
    expected = np.array([[exact[u, v] for v in found.columns] for u in found.index])
    assert ((expected > 0.1) & (expected < 0.9)).sum() >= 3
    assert np.abs(found.to_numpy() - expected).max() < 0.015
