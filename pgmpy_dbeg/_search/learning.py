"""The one way through a fit: table, model, sample, result."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from pgmpy_dbeg._data.tables import Given, read_tables
from pgmpy_dbeg._messages import noting
from pgmpy_dbeg._model.building import build_models
from pgmpy_dbeg._posterior.collect import collect
from pgmpy_dbeg._sampling.sampler import Resumable, Sampled, Settings, sample
from pgmpy_dbeg._search.fit import Fit
from pgmpy_dbeg._search.options import Checked
from pgmpy_dbeg._show.choices import choices
from pgmpy_dbeg._show.progress import ProgressLine


class Learnt(NamedTuple):
    fits: dict[Hashable, Fit]  # by group
    sampled: Sampled


def learn(given: Given, options: Checked, earlier: Resumable | None) -> Learnt:
    settings = Settings(**options.sample)
    earlier = earlier if options.result["warm_start"] else None
    with noting() as notes:
        tables = read_tables(given, earlier.models[0].table if earlier else None, **options.table)
        models = build_models(tables, options.prior, **options.model)
    with ProgressLine(options.result["show_progress"], settings.tol) as progress:
        for head, text in choices(replace(models[0], table=tables.whole), settings.n_resamples):
            progress.say(f"{head}: {text}")
        sampled = sample(models, settings, earlier, progress)
    samples = collect(sampled, settings, notes)
    fits = [Fit.of(each, options, sampled.resumable.has_chosen_prior) for each in samples]
    return Learnt(dict(zip(tables.by_group, fits)), sampled)
