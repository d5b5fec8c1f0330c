"""A few draws that stand for all."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._posterior.sample import Sample


def spaced(total: int, n: int, rng: np.random.Generator) -> np.ndarray:
    """n evenly spaced numbers below ``total``, from a random start. Each is as likely as any."""
    return ((np.arange(n) + rng.random()) * total / n).astype(int)


def by_class(sample: Sample, picks: np.ndarray) -> dict[int, list[int]]:
    """Under one draw of each picked class, the table numbers of its picks."""
    examples = sample.classes.examples[sample.classes.which[picks]]
    groups: dict[int, list[int]] = {}
    for example, number in zip(examples.tolist(), sample.table_numbers(picks).tolist()):
        groups.setdefault(example, []).append(number)
    return groups
