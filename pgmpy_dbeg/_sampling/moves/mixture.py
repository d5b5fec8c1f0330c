"""The default sampler's loop: a mixture of moves on a ladder of temperatures."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import below, uniform
from pgmpy_dbeg._compiled.struct import IntMatrix, Ints, Struct
from pgmpy_dbeg._sampling.moves.births import one_parent, two_parents
from pgmpy_dbeg._sampling.moves.block import Block, block_move
from pgmpy_dbeg._sampling.moves.exchange import Ladder, swap_graphs, trade_regions
from pgmpy_dbeg._sampling.moves.families import Families
from pgmpy_dbeg._sampling.moves.jumps import Memory, jump_move
from pgmpy_dbeg._sampling.moves.small import Pairs, exchange_twins, pair_move, parent_swap, reroot
from pgmpy_dbeg._sampling.moves.whole import Whole, whole_move
from pgmpy_dbeg._sampling.run.chain import Chain, Stage, keep_if_best
from pgmpy_dbeg._sampling.run.recorder import Recorder, has_room, record
from pgmpy_dbeg._sampling.target.state import ACCEPTED, REJECTED, Edit, State

MOVES = (
    *("pair", "parent swap", "block", "jump", "reroot", "region", "whole graph", "twins"),
    *("one parent", "two parents"),
)
_PAIR, _PARENT_SWAP, _BLOCK, _JUMP, _REROOT, _REGION, _WHOLE, _TWINS, _ONE, _TWO = range(10)
_ROUND = 8  # iterations between the tries at swaps of temperature
TIGHT = 3.5  # From this pull of other groups, a graph can hardly change its skeleton alone.
_COOLING_SHARE = 0.85  # of an annealing stage; the rest is at β = 1


class Tuning(Struct):
    """The settings that warm-up adapts."""

    ladder: Ladder
    trade_every: int  # rounds between the trades of regions
    anneal_from: float  # a factor on β at the start of a stage with one rung, which rises to 1
    pairs: Pairs
    swap_share: float
    block_share: float
    reroot_share: float
    twin_share: float
    twins: IntMatrix
    one_parent_share: float
    two_parents_share: float
    couples: Ints
    whole_share: float  # at β = 1
    families: Families
    learning_rate: float  # of the families' corrections
    relatives: IntMatrix  # per node: other nodes, repeated in proportion to their weight
    block_sizes: Ints  # drawn from uniformly, as are the centres
    block_centres: Ints
    memory: Memory
    jump_share: float
    unscreened: float  # the share of small moves that skip the test on a stand-in score


@kernel
def _move(
    chain: Chain, state: State, tuning: Tuning, edit: Edit, block: Block, whole: Whole
) -> tuple[int, int]:
    stream = chain.stream
    pick = uniform(stream)
    edit.screens = edit.scorer.is_modular
    if pick >= 1 - tuning.whole_share and edit.beta == 1 and edit.pull < TIGHT:
        return _WHOLE, whole_move(state, edit, whole, stream)
    if pick < tuning.block_share:
        centre = tuning.block_centres[below(stream, len(tuning.block_centres))]
        size = tuning.block_sizes[below(stream, len(tuning.block_sizes))]
        return _BLOCK, block_move(state, edit, block, stream, centre, size)
    pick -= tuning.block_share
    if pick < tuning.jump_share:
        centre = tuning.block_centres[below(stream, len(tuning.block_centres))]
        return _JUMP, jump_move(state, edit, tuning.memory, stream, centre)
    pick -= tuning.jump_share
    edit.screens |= uniform(stream) >= tuning.unscreened
    if pick < tuning.one_parent_share:
        return _ONE, one_parent(state, edit, tuning.pairs, stream)
    pick -= tuning.one_parent_share
    if pick < tuning.two_parents_share:
        return _TWO, two_parents(state, edit, tuning.couples, stream)
    pick -= tuning.two_parents_share
    if pick < tuning.swap_share:
        return _PARENT_SWAP, parent_swap(state, edit, tuning.pairs, stream)
    if pick < tuning.swap_share + tuning.reroot_share:
        return _REROOT, reroot(state, edit, stream)
    if pick < tuning.swap_share + tuning.reroot_share + tuning.twin_share:
        return _TWINS, exchange_twins(state, edit, tuning.twins, stream)
    return _PAIR, pair_move(state, edit, tuning.pairs, stream)


@kernel
def _exchange(chain: Chain, tuning: Tuning, cold: Edit, edit: Edit, n_rounds: int) -> None:
    """Alternating even and odd pairs keep a graph moving one way (Syed et al. 2022)."""
    for rung in range(n_rounds & 1, len(chain.on_rung) - 1, 2):
        own = edit if rung else cold
        if own.is_apart:
            chain.swaps[0, 0] += 1
            chain.swaps[0, 1] += trade_regions(
                chain, tuning.ladder, own, edit, rung, np.bool_(True)
            )[1]
        else:
            swap_graphs(chain, tuning.ladder, rung)
        if (n_rounds >> 1) % tuning.trade_every == 0:
            n_tried, n_traded = trade_regions(
                chain, tuning.ladder, own, edit, rung, np.bool_(False)
            )
            chain.outcomes[_REGION, ACCEPTED] += n_traded
            chain.outcomes[_REGION, REJECTED] += n_tried - n_traded


@entry
def advance(
    chain: Chain,
    stage: Stage,
    tuning: Tuning,
    cold: Edit,
    edit: Edit,
    block: Block,
    whole: Whole,
    recorder: Recorder,
    until: int,
) -> None:
    """Run to iteration ``until``, or until the recorder is full. Stopping changes no result."""
    cooled = 1.0
    n_rungs = len(chain.on_rung) if len(edit.space.levels) > 1 else 0  # One variable has no moves.
    while chain.step < until and has_room(recorder):
        chain.step += 1
        if tuning.anneal_from < 1:
            left = 1 - chain.step / (_COOLING_SHARE * stage.length)
            cooled = tuning.anneal_from ** max(0.0, left)
        for rung in range(n_rungs):
            state = chain.replicas[chain.on_rung[rung]]
            own = edit if rung else cold
            own.beta = cooled * tuning.ladder.betas[rung]
            own.excess_beta = cooled * tuning.ladder.excess_betas[rung]
            kind, outcome = _move(chain, state, tuning, own, block, whole)
            if rung == 0:
                chain.outcomes[kind, outcome] += 1
            if outcome == ACCEPTED and not own.is_apart:
                keep_if_best(chain, state)
        if chain.step % _ROUND == 0:
            _exchange(chain, tuning, cold, edit, chain.step // _ROUND)
        if chain.step % stage.thin == 0:
            record(recorder, chain.replicas[chain.on_rung[0]], edit.space)
