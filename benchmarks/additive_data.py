"""Tables whose causes add up."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pgmpy.base import DAG
from scipy.special import expit, ndtr, softmax

_CUTS = np.array([-1.0, 0.0, 0.8])


def nine_causes(n: int, seed: int) -> tuple[pd.DataFrame, DAG]:
    """Nine of fourteen columns each move the log odds of y by 0.3 per standard deviation.

    They are flags, grades and unordered labels in turn. Three of the five others follow a cause.
    """
    rng, columns, logits = np.random.default_rng([seed, n]), {}, np.zeros(n)
    truth = DAG([(f"x{v}", "y") for v in range(9)] + [(f"x{v}", f"x{v + 9}") for v in range(3)])
    for v in range(14):
        size = (2, 5, 3)[v % 3]
        codes = rng.choice(size, n, p=rng.dirichlet(np.full(size, 10)))
        if 9 <= v < 12:
            codes = np.where(rng.random(n) < 0.4, columns[f"x{v - 9}"], codes)
        if v < 9:
            effect = rng.permutation(size)[codes] if size == 3 else codes
            logits += 0.3 * (-1) ** v * (effect - effect.mean()) / effect.std()
        columns[f"x{v}"] = codes
    truth.add_nodes_from(columns)
    labelled = {k: np.array(list("abc"))[c] if c.max() == 2 else c for k, c in columns.items()}
    return pd.DataFrame(labelled).assign(y=rng.random(n) < expit(logits)), truth


def mixed_kinds(n: int, seed: int, q: int = 18) -> tuple[pd.DataFrame, DAG]:
    """Measurements, grades and labels in turn. A node has three neighbours on average.

    The first two are linear in their parents with normal noise, and the third is a logit.
    """
    rng = np.random.default_rng([seed, q, n])
    arcs, seen, columns = np.triu(rng.random((q, q)) < 3 / (q - 1), 1), [], {}
    for v in range(q):
        sums = np.zeros((3, n))
        for u in np.flatnonzero(arcs[:, v]):
            parts = rng.normal(size=(3, len(seen[u]))) @ seen[u]
            sums += parts / parts.std(axis=1, keepdims=True) * rng.uniform(0.3, 0.8)
        if v % 3 == 2:
            codes = (softmax(sums, axis=0).cumsum(axis=0)[:2] < rng.random(n)).sum(axis=0)
            seen.append(np.eye(3)[:, codes])
            columns[f"x{v}"] = np.array(list("abc"))[codes]
        else:
            values = sums[0] + rng.normal(size=n)
            values = (values - values.mean()) / values.std()
            columns[f"x{v}"] = np.digitize(values, _CUTS) if v % 3 else values
            seen.append(columns[f"x{v}"][None])
    truth = DAG([(f"x{u}", f"x{v}") for u, v in np.argwhere(arcs)])
    truth.add_nodes_from(columns)
    return pd.DataFrame(columns).iloc[:, rng.permutation(q)], truth


def trial(n: int, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """A randomised treatment, four graded covariates and a graded outcome, through a probit.

    With it comes the treatment's true effect on each of the outcome's grades.
    """
    rng = np.random.default_rng([seed, n])
    latents, treated = rng.normal(size=(4, n)), rng.integers(2, size=n)
    spread = np.sqrt(1 + 4 * 0.5**2)
    outcome = 0.6 * treated + 0.5 * latents.sum(axis=0) + rng.normal(size=n)
    data = pd.DataFrame(np.digitize(latents.T, _CUTS)).add_prefix("x")
    below = ndtr((_CUTS - np.array([[0], [0.6]])) / spread)
    effect = np.diff(below[1] - below[0], prepend=0, append=0)
    return data.assign(treated=treated, y=np.digitize(outcome, _CUTS)), effect
