"""Where an answer that rests on the graph alone is at odds with the adjusted estimate."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pgmpy_dbeg._inference.adjusted.drivers import drivers, quantity_of, usual_contrast, usual_state
from pgmpy_dbeg._inference.adjusted.effect import adjusted_effect, planner_of, study_of, subgroup_of
from pgmpy_dbeg._inference.adjusted.estimator import Estimate
from pgmpy_dbeg._inference.engine import Evidence
from pgmpy_dbeg._messages import listing, named
from pgmpy_dbeg._posterior.edges import EVEN
from pgmpy_dbeg._posterior.sample import Sample

_FALSE_ALARMS = 0.05  # per table of effects, before the gap's size is asked
_MATTERS = 0.02  # in probability
_CLEAR = 3.0  # standard errors


def doubt_effect(
    sample: Sample,
    cause: int,
    outcome: int,
    reference: int,
    evidence: Evidence,
    level: float,
    graph: pd.DataFrame,
) -> Iterator[str]:
    """By Hausman's test: if the graph is right, the gap's variance is the difference of the two."""
    table = sample.model.table
    pair = f"{table.names[cause]!r} on {table.names[outcome]!r}"
    if not graph[["lower", "upper"]].any(axis=None):
        yield (
            f"The effect of {pair} is exactly 0 because nearly all graphs lack a causal path. That "
            "is no proof of none, since a graph leaves weak edges out. For the size that the rows "
            "allow, use adjusted_effect."
        )
        return
    if table.timeline is not None and table.timeline.is_static[cause]:
        return  # The graph's effect is that of one step, and the adjusted one that of all.
    try:
        rows = adjusted_effect(sample, cause, outcome, reference, evidence, "difference", level)[0]
    except ValueError:
        return
    ours, theirs = (
        ((each["upper"] - each["lower"]) / (2 * ndtri(0.5 + level / 2))) ** 2
        for each in (rows, graph)
    )
    gaps = (rows["mean"] - graph["mean"]).abs()
    scores = gaps / np.sqrt(np.maximum(ours - theirs, ours / 2))
    n_free = len(rows) * (1 - 1 / table.levels[outcome])
    is_odd = (scores > -ndtri(_FALSE_ALARMS / 2 / n_free)) & (gaps > _MATTERS)
    if (is_odd := is_odd & ~rows["mean"].between(graph["lower"], graph["upper"])).any():
        worst = int((scores.round(6) * is_odd).fillna(0).to_numpy()[::-1].argmax())
        row, (setting, state) = rows.iloc[-1 - worst], rows.index.tolist()[-1 - worst]
        yield (
            f"The rows disagree with the graph's effect of {pair}. The setting {setting!r} changes "
            f"the probability of {state!r} by {graph['mean'].iloc[-1 - worst]:.3f} in the graph, "
            f"and by {row['mean']:.3f} ({row['lower']:.3f} to {row['upper']:.3f}) in the adjusted "
            "rows. The graph may lack weak paths or confounders. Use adjusted_effect."
        )
    elif not subgroup_of(sample, evidence):
        yield from doubt_adjustment(sample, cause, outcome)


def doubt_causes(sample: Sample, outcome: int, causes: pd.DataFrame) -> Iterator[str]:
    """No contrast of a probability can exceed the largest distance, which `causes` gives."""
    try:
        found = drivers(sample, outcome)
    except ValueError:
        return
    rows = found.table.head(found.n_clear)
    graph = causes.loc[rows.index]
    least = np.maximum(rows["lower"], -rows["upper"])
    is_larger = (least > graph["upper"] + _MATTERS) & (not found.is_mean)
    if len(missed := rows.index[((least > 0) & (graph["ancestor"] < EVEN)) | is_larger]):
        yield (
            f"The adjusted rows show clear effects on {sample.model.table.names[outcome]!r} that "
            f"the graph misses or understates: those of {listing(map(repr, missed.tolist()), 12)}. "
            "Use drivers."
        )


def doubt_adjustment(
    sample: Sample, cause: int, outcome: int, columns: Collection[int] | None = None
) -> Iterator[str]:
    """The ``columns`` are by default the confounders in a typical DAG.

    Both estimates are from the same rows, so their difference is far surer than either.
    """
    table, state = sample.model.table, usual_state(sample.model.table, outcome)
    try:
        study = study_of(sample, cause, outcome, None if state is None else [state])
        base, other, _ = usual_contrast(study)
    except ValueError:
        return
    if (plan := planner_of(sample).plan(study, 1)).upstream < EVEN:
        return
    full = next(iter(plan.shares))
    few = full.at_cause if columns is None else tuple(sorted(columns))
    if not {*few} < {*full.columns}:
        return
    short, long = (
        Estimate(study, each, [base, other]).contrast(other, base, "difference")
        for each in (full._replace(columns=few, at_cause=few, at_outcome=few), full)
    )
    noise = np.sqrt(study.variance(short.influence - long.influence) + long.unseen + short.unseen)
    if abs(short.value - long.value) > max(_CLEAR * noise, long.error):
        names, states = table.names, table.states[cause]
        yield (
            f"The graph leaves confounding in. From {states[base]!r} to {states[other]!r}, "
            f"{names[cause]!r} changes {names[outcome]!r} ({quantity_of(table, outcome, state)}) "
            f"by {short.value.item():.3g} if adjusted for "
            f"{named(names[v] for v in few) or 'nothing'}, and by {long.value.item():.3g} if "
            "adjusted for all that may be. Use adjusted_effect."
        )
