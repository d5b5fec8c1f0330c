"""Everything that a chain needs to resume, its random stream included."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import copy
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import new_stream
from pgmpy_dbeg._compiled.struct import FloatMatrix, IntMatrix, Ints, Struct, Words
from pgmpy_dbeg._graphs.dag import copy_dag
from pgmpy_dbeg._sampling.target.state import Edit, State, new_state


class Chain(Struct):
    stream: Words
    replicas: list[State]
    on_rung: Ints  # per temperature, coldest first: the replica that is there
    best: State  # the highest log m + log p that any replica has visited
    step: int  # iterations made in the current stage
    outcomes: IntMatrix  # (kinds of move, outcomes), at the coldest rung
    swaps: FloatMatrix  # per neighbouring pair of rungs: tries, and summed acceptance probability


class Stage(Struct):
    """A stretch of iterations with fixed settings."""

    length: int
    thin: int  # iterations per draw


def new_chain(seed: np.random.SeedSequence, arcs: np.ndarray, edit: Edit) -> Chain:
    return Chain(
        stream=new_stream(seed),
        replicas=[new_state(arcs, edit)],
        on_rung=np.zeros(1, np.int64),
        best=new_state(arcs, edit),
        outcomes=np.zeros((10, 3), np.int64),
        swaps=np.zeros((0, 2)),
    )


@kernel
def copy_state(source: State, target: State) -> None:
    copy_dag(source.dag, target.dag)
    copy(source.term, target.term)
    copy(source.excess, target.excess)
    copy(source.log_size, target.log_size)
    target.log_marginal, target.log_prior = source.log_marginal, source.log_prior
    target.total_excess, target.n_edges = source.total_excess, source.n_edges


@kernel
def keep_if_best(chain: Chain, state: State) -> None:
    best = chain.best
    if state.log_marginal + state.log_prior > best.log_marginal + best.log_prior + 1e-7:
        copy_state(state, best)
