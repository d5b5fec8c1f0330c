"""The default sampler's loop: a mixture of moves on a ladder of temperatures."""

from __future__ import annotations

import math

from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import below, uniform
from pgmpy_dbeg._compiled.struct import Floats, IntMatrix, Ints, Struct
from pgmpy_dbeg._sampling.moves.block import Block, block_move
from pgmpy_dbeg._sampling.moves.families import Families
from pgmpy_dbeg._sampling.moves.jumps import Jumps, jump_move
from pgmpy_dbeg._sampling.moves.small import Pairs, pair_move, parent_swap, reroot
from pgmpy_dbeg._sampling.run.chain import Chain, Stage, keep_if_best
from pgmpy_dbeg._sampling.run.recorder import Recorder, has_room, record
from pgmpy_dbeg._sampling.target.state import ACCEPTED, Edit, State

MOVES = ("pair", "parent swap", "block", "jump", "reroot")
_PAIR, _PARENT_SWAP, _BLOCK, _JUMP, _REROOT = range(5)
_ROUND = 8  # iterations between the tries at jumps and at swaps of temperature
_COOLING_SHARE = 0.85  # of an annealing stage; the rest is at β = 1


class Tuning(Struct):
    """The settings that warm-up adapts."""

    betas: Floats  # falling from 1
    excess_betas: Floats  # see `state`
    anneal_from: float  # a factor on β at the start of a stage with one rung, which rises to 1
    pairs: Pairs
    swap_share: float
    block_share: float
    reroot_share: float
    families: Families
    learning_rate: float  # of the families' corrections
    relatives: IntMatrix  # per node: other nodes, repeated in proportion to their weight
    block_sizes: Ints  # drawn from uniformly, as are the centres
    block_centres: Ints
    jumps: Jumps
    jump_tries: int  # per replica and round; 0 if there are no jumps


@kernel
def _move(chain: Chain, state: State, tuning: Tuning, edit: Edit, block: Block) -> tuple[int, int]:
    stream = chain.stream
    pick = uniform(stream)
    if pick < tuning.block_share:
        centre = tuning.block_centres[below(stream, len(tuning.block_centres))]
        size = tuning.block_sizes[below(stream, len(tuning.block_sizes))]
        return _BLOCK, block_move(state, edit, block, stream, centre, size)
    if pick < tuning.block_share + tuning.swap_share:
        return _PARENT_SWAP, parent_swap(state, edit, tuning.pairs, stream)
    if pick < tuning.block_share + tuning.swap_share + tuning.reroot_share:
        return _REROOT, reroot(state, edit, stream)
    return _PAIR, pair_move(state, edit, tuning.pairs, stream)


@kernel
def _note(chain: Chain, state: State, rung: int, kind: int, outcome: int) -> None:
    if rung == 0:
        chain.outcomes[kind, outcome] += 1
    if outcome == ACCEPTED:
        keep_if_best(chain, state)


@kernel
def _swap_rungs(chain: Chain, tuning: Tuning, parity: int) -> None:
    """Alternating even and odd swaps keep a replica moving one way (Syed et al. 2022)."""
    for rung in range(parity, len(chain.on_rung) - 1, 2):
        colder, hotter = chain.on_rung[rung], chain.on_rung[rung + 1]
        gain = chain.replicas[hotter].log_marginal - chain.replicas[colder].log_marginal
        excess = chain.replicas[hotter].total_excess - chain.replicas[colder].total_excess
        log_ratio = (tuning.betas[rung] - tuning.betas[rung + 1]) * (gain - excess)
        log_ratio += (tuning.excess_betas[rung] - tuning.excess_betas[rung + 1]) * excess
        chance = math.exp(min(0.0, log_ratio))
        chain.swaps[rung, 0] += 1
        chain.swaps[rung, 1] += chance
        if uniform(chain.stream) < chance:
            chain.on_rung[rung], chain.on_rung[rung + 1] = hotter, colder


@entry
def advance(
    chain: Chain,
    stage: Stage,
    tuning: Tuning,
    edit: Edit,
    block: Block,
    recorder: Recorder,
    until: int,
) -> None:
    """Run to iteration ``until``, or until the recorder is full. Stopping changes no result."""
    cooled = 1.0
    n_rungs = len(chain.on_rung) if len(edit.space.levels) > 1 else 0  # One variable has no moves.
    while chain.step < until and has_room(recorder):
        chain.step += 1
        ends_round = chain.step % _ROUND == 0
        if tuning.anneal_from < 1:
            left = 1 - chain.step / (_COOLING_SHARE * stage.length)
            cooled = tuning.anneal_from ** max(0.0, left)
        for rung in range(n_rungs):
            state = chain.replicas[chain.on_rung[rung]]
            edit.beta = cooled * tuning.betas[rung]
            edit.excess_beta = cooled * tuning.excess_betas[rung]
            kind, outcome = _move(chain, state, tuning, edit, block)
            _note(chain, state, rung, kind, outcome)
            if ends_round:
                for _ in range(tuning.jump_tries):
                    outcome = jump_move(state, edit, tuning.jumps, chain.stream)
                    _note(chain, state, rung, _JUMP, outcome)
        if ends_round:
            _swap_rungs(chain, tuning, chain.step // _ROUND & 1)
        if chain.step % stage.thin == 0:
            record(recorder, chain.replicas[chain.on_rung[0]], edit.space)
