"""A sample as the plain values that a pickled posterior holds."""

from __future__ import annotations

from pgmpy_dbeg._format import Plain
from pgmpy_dbeg._messages import Caution
from pgmpy_dbeg._posterior.diagnostics import Diagnostics
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._stored import plain


def write_sample(sample: Sample) -> Plain:
    return {
        "model": plain.write_model(sample.model),
        "draws": plain.write_draws(sample.draws),
        "best": plain.write_draws(sample.best),
        "diagnostics": sample.diagnostics.__getstate__(),
        "tol": sample.tol,
        "disputed": sample.disputed,
        "completions": plain.write_completions(sample.completions),
        "notes": list(map(tuple, sample.notes)),
        "halves": sample.halves and plain.write_halves(sample.halves),
        "is_pooled": sample.is_pooled,
    }


def read_sample(state: Plain) -> Sample:
    diagnostics = object.__new__(Diagnostics)
    diagnostics.__setstate__(state["diagnostics"])
    return Sample(
        plain.read_model(state["model"]),
        plain.read_draws(state["draws"]),
        plain.read_draws(state["best"]),
        diagnostics,
        state["tol"],
        state["disputed"],
        plain.read_completions(state["completions"]),
        [Caution(*note) for note in state["notes"]],
        None if state["halves"] is None else plain.read_halves(state["halves"]),
        state["is_pooled"],
    )
