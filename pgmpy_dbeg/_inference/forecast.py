"""The next steps of a series, under joint draws of a graph and its CPDs."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import softmax

from pgmpy_dbeg._data.rows import UNKNOWN
from pgmpy_dbeg._data.timeline import Timeline
from pgmpy_dbeg._inference.engine import Engine, Evidence, Network
from pgmpy_dbeg._inference.query import answer, summarise
from pgmpy_dbeg._inference.selection import Selector, new_seed
from pgmpy_dbeg._posterior.sample import Sample

_LEVEL = 0.95
_EXACT_DRAWS = 2000
_DRAWS, _PATHS = 400, 250  # The paths are per draw.


def forecast(sample: Sample, history: np.ndarray, steps: int) -> pd.DataFrame:
    """``history`` is as `read_history` gives it. A step whose past is known is summed exactly."""
    table, line, rng = sample.model.table, sample.model.table.timeline, np.random.default_rng(0)
    assert line is not None
    present = line.columns_at(0).tolist()
    rows = _from_last_known(history, line)
    parts = []
    if not (rows[:, 0] == UNKNOWN)[: -line.n_changing].any() and rows.shape[1] == 1:
        drawn = (answer(sample, Evidence(rows), [v], _EXACT_DRAWS, rng) for v in present)
        parts = [pd.DataFrame(summarise(each.values[0], _LEVEL)) for each in drawn]
    if (first := int(bool(parts))) < steps:
        values = _simulate(sample, rows, steps, rng)[:, first:]
        parts.append(pd.DataFrame(summarise(values.reshape(len(values), -1), _LEVEL)))
    cells = [(table.columns[v][0], state) for v in present for state in table.states[v]]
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
    means, noise = [], []
    with Engine(sample.model.table.levels) as engine:
        for network in selector.with_draws(selector.picks(False, rng), _DRAWS, rng):
            for _ in range(network.n_sets):
                paths = _follow(engine, _with_fixed_cpds(network, rng), line, rows, steps, rng)
                mean, variance = zip(*((p.mean(axis=0), p.var(axis=0)) for p in paths))
                means.append(mean)
                noise.append(variance)
    values, centre = np.array(means), np.mean(means, axis=0)
    own = 1 - np.mean(noise, axis=0) / _PATHS / np.maximum(values.var(axis=0), 1e-300)
    return centre + (values - centre) * np.sqrt(own.clip(0))


def _with_fixed_cpds(network: Network, rng: np.random.Generator) -> Network:
    """One draw, which holds at all steps whatever the seed."""
    cpds = {}
    for family in network.families:
        weights = network.weights(family)
        # Gamma(a) is Gamma(a + 1) U^(1 / a). In logs, that cannot underflow in all states at once.
        logs = np.log(rng.gamma(weights + 1)) - rng.exponential(size=weights.shape) / weights
        cpds[family] = softmax(logs, axis=-1)
    return Network(network.families, cpds.__getitem__, are_means=True)


def _follow(
    engine: Engine,
    network: Network,
    line: Timeline,
    rows: np.ndarray,
    steps: int,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Per step, (paths, states): each state's probability given its parents on each path.

    Through the rest of the history, the paths are resampled by how well they explain it.
    """
    codes, n, last = rows[:, :1].repeat(_PATHS, axis=1), line.n_changing, rows.shape[1] - 1
    for step in range(last + steps):
        codes[-n:] = rows[-n:, min(step, last), None]
        if 0 < step < last:
            is_set = (np.arange(len(codes)) < len(codes) - n)[:, None]
            logs = engine.ask(Evidence(codes, is_set)).log_probabilities(network)[:, 0]
            places = (np.arange(_PATHS) + rng.random()) / _PATHS
            codes = codes[:, softmax(logs).cumsum()[:-1].searchsorted(places)]
        codes = engine.ask(Evidence(codes)).draw(network._replace(seed=new_seed(rng)))
        if step >= last:
            yield np.hstack(
                [
                    network.weights(f)[tuple(codes[list(f.parents)])] * np.ones((_PATHS, 1))
                    for f in network.families[-n:]
                ]
            )
        codes[line.n_static : -n] = codes[line.n_static + n :].copy()
