"""The next steps of a series, under joint draws of a graph and its CPDs."""

from __future__ import annotations

from graphlib import TopologicalSorter

import numpy as np
import pandas as pd
from scipy.special import softmax

from pgmpy_dbeg._compiled.random import new_stream
from pgmpy_dbeg._data.rows import UNKNOWN
from pgmpy_dbeg._data.timeline import Timeline
from pgmpy_dbeg._inference.engine import MAX_CELLS, Engine, Evidence
from pgmpy_dbeg._inference.kernels.paths import Paths, follow
from pgmpy_dbeg._inference.loading import Network, load, new_cpds
from pgmpy_dbeg._inference.query import answer, summarise
from pgmpy_dbeg._inference.selection import Selector, new_seed
from pgmpy_dbeg._messages import check_count
from pgmpy_dbeg._posterior.sample import Sample

_LEVEL = 0.95
_EXACT_DRAWS = 2000
_DRAWS, _PATHS = 400, 250  # The paths are per draw.
_MOST_STEPS, _MOST_ROWS = 10_000, 250_000  # Each row of the answer is held for all draws.


def forecast(sample: Sample, history: np.ndarray, steps: int) -> pd.DataFrame:
    """``history`` is as `read_history` gives it. A step whose past is known is summed exactly."""
    table, line, rng = sample.model.table, sample.model.table.timeline, np.random.default_rng(0)
    assert line is not None
    present = line.columns_at(0).tolist()
    cells = [(table.columns[v][0], state) for v in present for state in table.states[v]]
    steps = check_count("steps", steps, 1, min(_MOST_STEPS, max(_MOST_ROWS // len(cells), 1)))
    rows = _from_last_known(history, line)
    parts = []
    if not (rows[:, 0] == UNKNOWN)[: -line.n_changing].any() and rows.shape[1] == 1:
        drawn = (answer(sample, Evidence(rows), [v], _EXACT_DRAWS, rng) for v in present)
        parts = [pd.DataFrame(summarise(each.values[0], _LEVEL)) for each in drawn]
    if (first := int(bool(parts))) < steps:
        values = _simulate(sample, rows, steps, rng)[:, first:]
        parts.append(pd.DataFrame(summarise(values.reshape(len(values), -1), _LEVEL)))
    variables, states = (np.tile(np.fromiter(each, object), steps) for each in zip(*cells))
    levels = (np.arange(1, steps + 1).repeat(len(cells)), variables, states)
    codes, labels = zip(*map(pd.factorize, levels))  # This keeps the index sorted as it stands.
    index = pd.MultiIndex(labels, codes, names=["step", "variable", "state"])
    return pd.concat(parts).set_axis(index)


def _from_last_known(history: np.ndarray, line: Timeline) -> np.ndarray:
    """(nodes, steps), from the last step whose past is known to the first that is forecast."""
    n = history.shape[1] + 1 - line.lags
    changing = np.pad(history[line.n_static :], ((0, 0), (0, 1)), constant_values=UNKNOWN)
    slices = (changing[:, start : start + n] for start in range(line.lags + 1))
    rows = np.concatenate([history[: line.n_static, :1].repeat(n, axis=1), *slices])
    is_known = (rows[: -line.n_changing] != UNKNOWN).all(axis=0)
    return rows[:, np.flatnonzero(is_known).max(initial=0) :]


def _simulate(sample: Sample, rows: np.ndarray, steps: int, rng: np.random.Generator) -> np.ndarray:
    """(draws, steps, states of all variables). The paths' own noise is taken out of the spread."""
    selector, line = Selector(sample), sample.model.table.timeline
    assert line is not None
    levels = sample.model.table.levels
    values = np.empty((_DRAWS, steps, levels[-line.n_changing :].sum()))
    noise, draws = np.zeros(values.shape[1:]), iter(values)
    cpds = new_cpds(levels, MAX_CELLS)
    with Engine(levels) as engine:
        for network in selector.with_draws(selector.picks(False, rng), _DRAWS, rng):
            paths = _new_paths(network, levels, line, rng)
            for _ in range(network.n_sets):
                fixed, means = network._replace(n_sets=1, seed=new_seed(rng)), next(draws)
                paths.codes = _through_history(engine, fixed, line, rows, rng).T
                paths.sums, paths.squares = np.zeros((2, *means.shape))
                next(load(cpds, fixed, fixed.families[-line.n_changing :]))
                follow(paths, cpds)
                means[:] = paths.sums / _PATHS
                noise += (paths.squares / _PATHS - means**2).clip(0) / _PATHS / _DRAWS
    centre = values.mean(axis=0)
    values -= centre
    spread = np.einsum("dsx,dsx->sx", values, values) / _DRAWS
    values *= np.sqrt(1 - np.minimum(noise, spread) / np.maximum(spread, 1e-300))
    return np.add(values, centre, out=values)


def _new_paths(
    network: Network, levels: np.ndarray, line: Timeline, rng: np.random.Generator
) -> Paths:
    """For a graph, without what changes from draw to draw."""
    first = len(levels) - line.n_changing
    families = network.families[first:]
    order = TopologicalSorter({f.child: f.parents for f in families}).static_order()
    return Paths(
        n_static=line.n_static,
        order=[v - first for v in order if v >= first],
        state_start=np.cumsum([0, *levels[first:]]),
        stream=new_stream(np.random.SeedSequence(new_seed(rng))),
        **dict.fromkeys(("codes", "sums", "squares"), np.zeros((0, 0))),
    )


def _through_history(
    engine: Engine, network: Network, line: Timeline, rows: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(nodes, paths), with a whole past for the first step that is forecast.

    Where the history has gaps, the paths are resampled by how well they explain the rest of it.
    """
    codes, n, last = rows[:, :1].repeat(_PATHS, axis=1), line.n_changing, rows.shape[1] - 1
    for step in range(last + 1):
        codes[-n:] = rows[-n:, step, None]
        if 0 < step < last:
            is_set = (np.arange(len(codes)) < len(codes) - n)[:, None]
            logs = engine.ask(Evidence(codes, is_set)).log_probabilities(network)[:, 0]
            places = (np.arange(_PATHS) + rng.random()) / _PATHS
            codes = codes[:, softmax(logs).cumsum()[:-1].searchsorted(places)]
        if (codes[: None if step < last else -n] == UNKNOWN).any():
            codes = engine.ask(Evidence(codes)).draw(network, step)
        if step < last:
            codes[line.n_static : -n] = codes[line.n_static + n :].copy()
    return codes
