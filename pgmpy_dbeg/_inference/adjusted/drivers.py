"""Every other column's adjusted effect on one outcome."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.stats import false_discovery_control

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference.adjusted.effect import (
    LEAST_CASES,
    columns_of,
    compare,
    planner_of,
    study_of,
)
from pgmpy_dbeg._inference.adjusted.study import Study, Unanswerable, numbers_of
from pgmpy_dbeg._messages import Caution, listing, named, spell
from pgmpy_dbeg._posterior.edges import EVEN
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._scoring.contrasts import label_places

LEVEL = 0.95
_FALSE_DISCOVERIES = 0.05
_AFTER = 0.1  # If a variable is less probably upstream, it is taken for an effect.
_COMMON = 0.05, 20  # A state that a contrast names has this share of the cases, and so many.
_NUMBERS = ["mean", "lower", "upper", "crude", "upstream", "parent"]
_FOUND: WeakKeyDictionary[Sample, dict[tuple[int, int | None], Drivers]] = WeakKeyDictionary()


class Drivers(NamedTuple):
    table: pd.DataFrame
    quantity: str  # "mean", or such as "share of Yes"
    is_mean: bool
    n_clear: int  # The first rows are beyond chance, and by size. The others are not ranked.
    doubts: list[Caution]


def usual_state(table: Table, outcome: int) -> int | None:
    """None for the mean of a number. Else the highest or last state, which all groups share."""
    codes, numbers = _labels_in_order(table, outcome), numbers_of(table, outcome)
    is_graded = len(codes) > 2 or outcome in table.bins
    if is_graded and numbers is not None and not np.isinf(numbers).any():
        return None
    return codes[-1] if codes else 0


def quantity_of(table: Table, outcome: int, state: int | None) -> str:
    return "mean" if state is None else f"share of {table.states[outcome][state]}"


def usual_contrast(study: Study) -> tuple[int, int, int]:
    """From which state to which, and among how many the rows' responses chose the second."""
    table, cause, sizes = study.table, study.cause, study.sizes
    codes = [x for x in _labels_in_order(table, cause) if sizes[x] >= LEAST_CASES]
    if len(codes) < 2:
        raise Unanswerable(f"{table.names[cause]!r} has no two states to compare.")
    if table.timeline is not None and not table.timeline.is_static[cause]:
        sizes = np.bincount(study.arms)  # Steps, since even a common state is in few clusters.
    least = min(max(_COMMON[0] * sizes[codes].sum(), _COMMON[1]), np.sort(sizes[codes])[-2])
    codes = [x for x in codes if sizes[x] >= least]
    if label_places(table, cause) is not None:
        return codes[0], codes[-1], 1
    base = max(codes, key=sizes.__getitem__)
    others = np.array([x for x in codes if x != base])
    scores = (study.crude[others, 0] - study.crude[base, 0]) ** 2 / (
        1 / sizes[others] + 1 / sizes[base]
    )
    return base, int(others[scores.argmax()]), len(others)


def _labels_in_order(table: Table, v: int) -> list[int]:
    codes, places = table.label_codes(v), label_places(table, v)
    return codes if places is None else sorted(codes, key=places.__getitem__)


def drivers(sample: Sample, outcome: int, state: Any = None) -> Drivers:
    """The table, its plot and the report all ask, so it is kept while the sample is."""
    table, found = sample.model.table, _FOUND.setdefault(sample, {})
    code = usual_state(table, outcome) if state is None else table.code(outcome, state)
    if (outcome, code) not in found:
        found[outcome, code] = _drivers(sample, outcome, code)
    return found[outcome, code]


def _drivers(sample: Sample, outcome: int, state: int | None) -> Drivers:
    table, scale = sample.model.table, "mean" if state is None else "difference"
    others = [v for v in range(sample.model.q) if v != outcome]
    labels, numbers = np.full((len(others), 2), None), np.full((len(others), len(_NUMBERS)), np.nan)
    p_values, scarce, unanswered = np.ones(len(others)), [], []
    for i, v in enumerate(others):
        numbers[i, -1] = planner_of(sample).parent(v, outcome)
        try:
            study = study_of(sample, v, outcome, None if state is None else [state])
            base, other, n_choices = usual_contrast(study)
        except Unanswerable:
            unanswered.append(table.names[v])
            continue
        found = compare(sample, study, [other], base)
        columns = columns_of(found, scale, LEVEL ** (1 / n_choices))
        labels[i, 0], labels[i, 1] = table.states[v][base], table.states[v][other]
        numbers[i, :-1] = *(columns[name].item() for name in _NUMBERS[:4]), found.plan.upstream
        if found.plan.upstream >= _AFTER:
            p_values[i] = 1 - (1 - found.mixture.p_value.item()) ** n_choices
        scarce += [table.names[v]] * bool(found.scarcity)
    is_clear = false_discovery_control(p_values.clip(0, 1)) < _FALSE_DISCOVERIES
    frame = pd.DataFrame(labels, table.columns[others], ["from", "to"], dtype=object)
    frame[_NUMBERS] = numbers
    order = np.argsort(np.where(is_clear, -np.abs(numbers[:, 0]), 1), stable=True)
    is_child = (sample.adjacency[others, outcome] > EVEN) & (frame["upstream"] < _AFTER)
    turned = frame.index[is_child & sample.model.space.allowed[others, outcome]].tolist()
    doubts = list(_doubts(table.names[outcome], turned, scarce, unanswered))
    quantity = quantity_of(table, outcome, state)
    return Drivers(frame.iloc[order], quantity, state is None, int(is_clear.sum()), doubts)


def _doubts(
    outcome: Any, turned: list[Any], scarce: list[Any], absent: list[Any]
) -> Iterator[Caution]:
    if turned:
        yield Caution(
            f"The graph takes {listing(map(repr, turned), 12)} for effects of {outcome!r}, and not "
            "for causes. The data alone often get a direction wrong.",
            f"If they come first, say so with {spell('temporal_order')}.",
        )
    if scarce:
        yield Caution(
            f"The effects of {listing(map(repr, scarce), 12)} are partly extrapolated: given their "
            "other columns, many rows hardly ever have one of the two states that are compared."
        )
    if absent:
        yield Caution(
            f"There is no estimate for {named(absent)}: too few rows differ in both variables."
        )
