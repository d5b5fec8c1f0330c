"""The buffer that kernels write draws to."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import empty_sets, has, members
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import scramble
from pgmpy_dbeg._compiled.struct import FloatMatrix, Ints, Ints32, Struct, WordMatrix, Words
from pgmpy_dbeg._graphs.meek import find_loose_parents
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.space import Space
from pgmpy_dbeg._sampling.state import State


class Recorder(Struct):
    """The fields of `Draws`, with room to grow."""

    n_draws: int
    n_codes: int
    codes: Ints32
    n_edges: Ints
    identity: Words
    scores: FloatMatrix
    loose: WordMatrix


def new_recorder(q: int, n_draws: int = 4096) -> Recorder:
    return Recorder(
        codes=np.empty(64 * n_draws + q * q, np.int32),
        n_edges=np.empty(n_draws, np.int64),
        identity=np.empty(n_draws, np.uint64),
        scores=np.empty((n_draws, 2)),
        loose=empty_sets(q, q),
    )


def take_draws(recorder: Recorder) -> Draws:
    """Empty the recorder."""
    n, codes = recorder.n_draws, recorder.codes[: recorder.n_codes].copy()
    recorder.n_draws = recorder.n_codes = 0
    log_marginal, log_prior = recorder.scores[:n].T.copy()
    return Draws(
        codes, recorder.n_edges[:n].copy(), recorder.identity[:n].copy(), log_marginal, log_prior
    )


def no_draws() -> Draws:
    return take_draws(new_recorder(0, 0))


def snapshot(state: State, space: Space) -> Draws:
    """One state as a draw."""
    recorder = new_recorder(len(state.term), 1)
    _record(recorder, state, space)
    return take_draws(recorder)


@kernel
def has_room(recorder: Recorder) -> bool:
    q = len(recorder.loose)
    free = len(recorder.codes) - recorder.n_codes
    return recorder.n_draws < len(recorder.n_edges) and free >= q * q // 2


@kernel
def record(recorder: Recorder, state: State, space: Space) -> None:
    dag, q = state.dag, len(state.term)
    find_loose_parents(dag, space.allowed, recorder.loose)
    identity, log_marginal, log_prior = np.uint64(0), 0.0, space.log_empty
    for head in range(q):
        log_marginal += state.term[head]
        for tail in members(dag.parents[head]):
            undirected = has(recorder.loose[head], tail)
            recorder.codes[recorder.n_codes] = 2 * (tail * q + head) + undirected
            recorder.n_codes += 1
            log_prior += space.log_odds[tail, head]
            identity += scramble(tail * q + head)
            if undirected:
                identity += scramble(head * q + tail)
    i = recorder.n_draws
    recorder.n_edges[i], recorder.identity[i] = state.n_edges, identity
    recorder.scores[i, 0], recorder.scores[i, 1] = log_marginal, log_prior
    recorder.n_draws += 1


@entry
def _record(recorder: Recorder, state: State, space: Space) -> None:
    record(recorder, state, space)
