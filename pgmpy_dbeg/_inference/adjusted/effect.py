"""One cause's adjusted effect on one outcome."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.rows import UNKNOWN
from pgmpy_dbeg._inference.adjusted.covariates import Covariates
from pgmpy_dbeg._inference.adjusted.estimator import Estimate, link
from pgmpy_dbeg._inference.adjusted.pooling import Mixture
from pgmpy_dbeg._inference.adjusted.sets import Plan, Planner
from pgmpy_dbeg._inference.adjusted.study import Study, Unanswerable
from pgmpy_dbeg._inference.engine import Evidence
from pgmpy_dbeg._messages import listing, named
from pgmpy_dbeg._posterior.sample import Sample

SCALES = ("difference", "ratio", "odds", "mean")
LEAST_CASES = 2  # of a setting. One has no spread.
_SETS, _CELLS = (3, 12), 10**7  # A large table gets fewer sets, so that they hold so many cells.
_SCARCE = 0.1  # of the rows: if a setting hardly occurs in more, the user is told
_SHARED: WeakKeyDictionary[Sample, tuple[Covariates, Planner]] = WeakKeyDictionary()


class Comparison(NamedTuple):
    """Of some settings of the cause with a reference."""

    mixture: Mixture  # with the axes (settings, responses)
    crude: np.ndarray
    scarcity: dict[int, float]  # per setting that hardly occurs in many rows, their share
    plan: Plan


def _shared(sample: Sample) -> tuple[Covariates, Planner]:
    if sample not in _SHARED:
        _SHARED[sample] = Covariates(sample), Planner(sample)
    return _SHARED[sample]


def planner_of(sample: Sample) -> Planner:
    return _shared(sample)[1]


def study_of(
    sample: Sample,
    cause: int,
    outcome: int,
    states: Sequence[int] | None,
    subgroup: Mapping[int, np.ndarray] | None = None,
) -> Study:
    return Study(sample.model.table, _shared(sample)[0], cause, outcome, states, subgroup or {})


def subgroup_of(sample: Sample, evidence: Evidence) -> dict[int, np.ndarray]:
    """Per column that the evidence names, which of its states it allows."""
    levels, codes = sample.model.table.levels, evidence.codes[:, 0]
    single = {
        v: np.arange(levels[v]) == codes[v] for v in np.flatnonzero(codes != UNKNOWN).tolist()
    }
    return single | {v: likelihood > 0 for v, likelihood in evidence.likelihoods.items()}


def compare(
    sample: Sample, study: Study, arms: Sequence[int], reference: int, scale: str = "difference"
) -> Comparison:
    most = np.clip(_CELLS // study.table.codes.size, *_SETS)
    plan = planner_of(sample).plan(study, int(most))
    shape = (len(arms), study.responses.shape[1], max(len(plan.shares), 1))
    values, errors, freedoms = np.zeros(shape), np.zeros(shape), np.ones(shape)
    scarcity = dict.fromkeys([reference, *arms], 0.0)
    for k, (adjustment, share) in enumerate(plan.shares.items()):
        estimate = Estimate(study, adjustment, [reference, *arms])
        for i, arm in enumerate(arms):
            contrast = estimate.contrast(arm, reference, scale)
            values[i, :, k], errors[i, :, k], freedoms[i, :, k] = contrast[:3]
        for arm, rows in estimate.scarcity.items():
            scarcity[arm] += plan.upstream * share * rows
    shares = np.array([*plan.shares.values()] or [1.0])
    with np.errstate(divide="ignore", invalid="ignore"):
        crude = link(study.crude[list(arms)], scale)[0] - link(study.crude[reference], scale)[0]
    mixture = Mixture(values, errors, freedoms, shares, plan.upstream, plan.unoriented)
    return Comparison(mixture, crude, {a: s for a, s in scarcity.items() if s > _SCARCE}, plan)


def settings_beside(study: Study, reference: int) -> list[int]:
    """The other states of the cause that enough rows have."""
    table, cause = study.table, study.cause
    seen = np.flatnonzero(study.sizes >= LEAST_CASES).tolist()
    if reference not in seen or len(seen) < 2:
        cases = "rows" if study.clusters is None else "series"
        found = named(table.states[cause][x] for x in seen) or "none"
        raise Unanswerable(
            f"The reference, {table.states[cause][reference]!r}, and another state of "
            f"{table.names[cause]!r} must each occur in at least {LEAST_CASES} of the {cases} that "
            f"bear on {table.names[study.outcome]!r}. Those that do: {found}."
        )
    return [x for x in seen if x != reference]


def columns_of(found: Comparison, scale: str, level: float) -> dict[str, np.ndarray]:
    columns = found.mixture.summary(level) | {"crude": found.crude}
    for name in ("mean", "lower", "upper", "crude"):
        if scale in ("ratio", "odds"):
            with np.errstate(over="ignore"):
                columns[name] = np.exp(columns[name])
        elif scale == "difference":
            columns[name] = columns[name].clip(-1, 1)
    return columns


def adjusted_effect(
    sample: Sample,
    cause: int,
    outcome: int,
    reference: int,
    evidence: Evidence,
    scale: str,
    level: float,
) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the doubts about it."""
    table = sample.model.table
    states = None if scale == "mean" else range(table.levels[outcome])
    study = study_of(sample, cause, outcome, states, subgroup_of(sample, evidence))
    arms = settings_beside(study, reference)
    found = compare(sample, study, arms, reference, scale)
    columns, shape = {}, (table.levels[cause], study.responses.shape[1])
    for name, values in columns_of(found, scale, level).items():
        columns[name] = np.full(shape, np.nan)
        columns[name][arms] = values
    index = table.joint_index([cause] if states is None else [cause, outcome])
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index)
    frame = frame[np.repeat(np.arange(shape[0]) != reference, shape[1])]
    if states is not None:
        frame = frame.set_axis(frame.index.remove_unused_levels())
    return frame, list(_doubts(study, found, level))


def _doubts(study: Study, found: Comparison, level: float) -> Iterator[str]:
    table, plan = study.table, found.plan
    cause, outcome = table.names[study.cause], table.names[study.outcome]
    states = table.states[study.cause]
    yield from plan.doubts
    if absent := [states[x] for x in np.flatnonzero(study.sizes < LEAST_CASES)]:
        yield f"Too few rows have {cause!r} at {named(absent)}, so these settings have no estimate."
    if found.scarcity:
        phrases = (f"{states[x]!r} in {share:.0%}" for x, share in found.scarcity.items())
        yield (
            f"Given their other columns, some rows hardly ever have a setting of {cause!r}: "
            f"{listing(phrases, 12)} of them. For those rows the effect is extrapolated. Narrow "
            "the question with evidence, or merge levels."
        )
    if plan.upstream < (1 - level) / 2:
        yield (
            f"The graph or the knowledge puts {outcome!r} before {cause!r}. That is why there is "
            "no effect, whatever the rows show."
        )
