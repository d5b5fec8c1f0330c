"""Distributions under joint draws of a class, one of its members and the CPDs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from pgmpy_dbeg._inference.ancestry import Dags
from pgmpy_dbeg._inference.engine import Engine, Evidence, Question
from pgmpy_dbeg._inference.families import Family
from pgmpy_dbeg._inference.loading import Network
from pgmpy_dbeg._inference.selection import Pick, Selector
from pgmpy_dbeg._messages import named
from pgmpy_dbeg._posterior.sample import Sample

_MAX_WORK = 2**30  # cells, over all draws
_MAX_VALUES = 2**26  # of an answer, over all draws
_FEW_DRAWS = 200


class Drawn(NamedTuple):
    values: np.ndarray  # (rows, draws, cells of the targets). All rows have the same draws.
    picks: list[Pick]


def answer(
    sample: Sample,
    evidence: Evidence,
    targets: Sequence[int],
    n_draws: int,
    rng: np.random.Generator,
) -> Drawn:
    """The targets' joint distribution in each row."""
    table, selector = sample.model.table, Selector(sample, targets[0])
    n_cells = evidence.codes.shape[1] * table.levels[list(targets)].prod(dtype=float)
    if n_cells * min(n_draws, _FEW_DRAWS) > _MAX_VALUES:
        raise ValueError(
            f"The answer about {named(table.names[v] for v in targets)} has {n_cells:,.0f} cells, "
            "which is too large to hold. Ask about fewer variables, or lower n_draws."
        )
    n_draws = min(n_draws, int(_MAX_VALUES / n_cells))
    picks = selector.picks(evidence.is_causal, rng, n_draws)
    with Engine(table.levels) as engine:
        question = engine.ask(evidence, np.array([targets]))
        networks = networks_for(question, selector, picks, n_draws, rng)
        return Drawn(np.concatenate(list(map(question.marginals, networks)), axis=1), picks)


def networks_for(
    question: Question,
    selector: Selector,
    picks: list[Pick],
    n_draws: int,
    rng: np.random.Generator,
) -> Iterator[Network]:
    """With only the families that the question needs, and fewer draws if it is costly."""
    picks = _merge(question, picks)
    return selector.with_draws(picks, min(n_draws, _affordable(question, selector, picks)), rng)


def _merge(question: Question, picks: list[Pick]) -> list[Pick]:
    """Graphs that agree on the families that matter are answered together."""
    counts: Counter[tuple[tuple[Family, ...], int]] = Counter()
    for families, number, n_picks in picks:
        counts[tuple(sorted(question.needed(families))), number] += n_picks
    return [Pick(*key, n_picks) for key, n_picks in counts.items()]


def _affordable(question: Question, selector: Selector, picks: list[Pick]) -> int:
    works = []
    for pick in picks[:: 1 + len(picks) // 8]:
        question.marginals(selector.with_means(pick))
        works.append(question.work.sum())
    return max(int(_MAX_WORK / max(np.mean(works), 1)), _FEW_DRAWS)


def summarise(values: np.ndarray, level: float) -> dict[str, Any]:
    """The mean and the equal-tailed interval, over the first axis."""
    lower, upper = np.quantile(values, [0.5 - level / 2, 0.5 + level / 2], axis=0)
    return {"mean": values.mean(axis=0), "lower": lower, "upper": upper}


def descent(picks: list[Pick], causes: list[int], targets: list[int]) -> float:
    """The probability that some target descends from some cause."""
    dags = Dags(picks)
    above = dags.ancestors(targets)
    return dags.share(reduce(or_, (above[v] for v in causes)))
