"""The default sampler's warm-up. Chains share nothing that they find, so agreement is evidence.

1. Anneal several times, and keep the best graph of each run.
2. Between runs, list good families around the graphs seen so far, and cross the kept graphs over.
3. Space the temperatures, and collect jumps between the modes.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pgmpy_dbeg._compiled.random import repeat_by_weight
from pgmpy_dbeg._sampling import tempered
from pgmpy_dbeg._sampling.block_move import MAX_BLOCK, new_block
from pgmpy_dbeg._sampling.diagnostics import measure
from pgmpy_dbeg._sampling.draws import Draws
from pgmpy_dbeg._sampling.families import FamilyList, join_families, list_families
from pgmpy_dbeg._sampling.jumps import find_jumps, nearest_pairs, no_jumps
from pgmpy_dbeg._sampling.ladder import first_ladder, hottest_beta, respace
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.recorder import Recorder
from pgmpy_dbeg._sampling.relations import Relations, choose_candidates
from pgmpy_dbeg._sampling.small_moves import new_pairs
from pgmpy_dbeg._sampling.state import new_state
from pgmpy_dbeg._sampling.walker import Step, Walker

_ANNEALS = 12
_MELT = 6  # A full anneal starts this much hotter than a ladder ends, to forget where it was.
_MAX_MODES = 128
_MAX_COLD_DRAWS = 1536
_JUMP_SOURCES = 192
_BLOCK_SHARE = 0.1
_BLOCK_SIZES = (2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 6, 6, MAX_BLOCK)
_LEARNING_RATE = 0.1
_EXCESS_POWER = 8  # Mixing on the voting data is flat from about 4 to 12.
_REVERSIBLE_GAIN = 10.0  # nats
_RUNGS = (4, 8)  # in the first warm-up, and in later ones


class TemperedWalker(Walker):
    moves = tempered.MOVES

    def __init__(
        self, problem: Problem, seed: np.random.SeedSequence, max_draws: int, affinity: np.ndarray
    ) -> None:
        kernel_seed, own_seed = seed.spawn(2)
        super().__init__(problem, kernel_seed, max_draws)
        self._rng = np.random.default_rng(own_seed)
        self._relations = Relations(affinity)
        self._modes = [self.best()]
        self._cold = self.draws
        self._priorities = np.empty((0, 0))
        self._known = np.empty((0, 0, 0), bool)
        self._lists: list[FamilyList] = []
        self._focus = np.zeros(problem.q)
        empty = FamilyList(np.zeros(0, int), np.zeros(1, int), np.zeros(1), np.zeros(1))
        self.tuning = tempered.Tuning(
            betas=np.ones(1),
            excess_betas=np.ones(1),
            anneal_from=1.0,
            pairs=new_pairs(self._relations.pair_weights()),
            swap_share=0.2,
            reroot_share=0.03,
            families=join_families([empty] * problem.q),
            relatives=np.arange(problem.q)[:, None],
            block_sizes=np.minimum(_BLOCK_SIZES, problem.q),
            block_centres=np.arange(problem.q),
            jumps=no_jumps(),
        )

    @property
    def betas(self) -> np.ndarray:
        return self.tuning.betas

    @property
    def budget(self) -> int:
        return 28_000_000 + 60_000 * min(self.problem.q, 500)

    def _loop(self) -> Callable[[Recorder, int], None]:
        tuning = self.tuning
        block = new_block(tuning.families, tuning.relatives, tuning.learning_rate)
        parts = (self.chain, self.stage, tuning, self.edit, block)
        return lambda recorder, until: tempered.advance(*parts, recorder, until)

    def plan_warm_up(self, effort: int, burn_in: int | None, focus: np.ndarray | None) -> None:
        q = self.problem.q
        if focus is not None:
            self._focus = focus
        self.tuning.learning_rate = _LEARNING_RATE
        self._pool(self.draws.select(slice(None, None, 1 + len(self.draws) // 512)))
        unit, n_anneals = min(600, 40 * q) * q, min(_ANNEALS, q) * effort
        if burn_in is not None:
            n_anneals = min(max(burn_in // (2 * unit), 1), 4 * _ANNEALS)
            unit = 2 * burn_in // (3 * (n_anneals + 1))
        # The very first run has small moves only, since the lists are made from what it sees.
        plan: list[Step] = [("_anneal", unit, True), ("_keep", True)] if effort == 1 else []
        plan.append(("_adapt",))
        for run in range(1, n_anneals + 1):
            plan += [("_anneal", unit, run % 4 != 3), ("_keep", run % 4 != 3)]
            if run in (4, 16, 48, n_anneals):
                plan.append(("_adapt",))
            if run % 6 == 0 or run == n_anneals:
                plan += [("_cross", unit // 10)] * 2
        left = unit * effort
        if burn_in is not None:
            left = burn_in - sum(step[1] for step in plan if step[0] in ("_anneal", "_cross"))
        plan.append(("_build_ladder", _RUNGS[effort > 1]))
        for length in (left // 7, 2 * left // 7, left - left // 7 - 2 * left // 7):
            plan += [("_run", length, 256), ("_tune",)]
        self.plan.extend(plan)

    def begin_sampling(self) -> None:
        if not self.done:  # Time ran out, perhaps while the graph was molten.
            self._restart(self.betas, self._best_arcs())
        self.tuning.learning_rate = 0.0
        super().begin_sampling()

    def _run(self, length: int, n_draws: int) -> None:
        self.begin_stage(length, length // n_draws)

    def _restart(self, betas: np.ndarray, arcs: np.ndarray) -> None:
        self.begin_stage(0, 1)
        self.chain.replicas = [new_state(arcs, self.edit) for _ in betas]
        self.chain.on_rung = np.arange(len(betas))
        self.chain.swaps = np.zeros((len(betas) - 1, 2))
        self.tuning.anneal_from = 1.0
        self._set_betas(betas)

    def _set_betas(self, betas: np.ndarray) -> None:
        self.tuning.betas = betas
        self.tuning.excess_betas = betas ** (1 if self._favours_reversible else _EXCESS_POWER)

    @property
    def _favours_reversible(self) -> bool:
        """Nearly deterministic data do. Then reversible edges are no barrier, but an attraction."""
        return self.chain.best.total_excess > _REVERSIBLE_GAIN

    def _best_arcs(self) -> np.ndarray:
        return self.best().member(0, self.problem.q)

    def _anneal(self, length: int, fully: bool) -> None:
        """Melt the graph completely, or only enough to find the modes near the best one."""
        self._restart(np.ones(1), self._best_arcs())
        hottest = hottest_beta(self.problem.n_rows)
        self.tuning.anneal_from = hottest / _MELT if fully else hottest ** self._rng.uniform(0.3, 1)
        self.tuning.jump_tries = 0
        self._run(length, 128)

    def _keep(self, was_melted: bool) -> None:
        peak = self._peak()
        if was_melted:
            self.fresh_peaks.append(peak.log_posterior[0])
        self._relations.observe(self.draws)
        self._remember(peak)
        self._pool(self.draws.select(slice(-len(self.draws) // 5, None)))

    def _pool(self, cold: Draws) -> None:
        """Keep draws from near β = 1, in their order, to find jumps between."""
        self._cold = Draws.join([self._cold, cold])
        if len(self._cold) > _MAX_COLD_DRAWS:
            self._cold = self._cold.select(
                self._rng.choice(len(self._cold), _MAX_COLD_DRAWS, False)
            )

    def _peak(self) -> Draws:
        draws = Draws.join([self.draws, self.current()])
        return draws.select(np.argmax(draws.log_posterior, keepdims=True))

    def _remember(self, mode: Draws) -> None:
        self._modes = [known for known in self._modes if known.identity[0] != mode.identity[0]]
        self._modes.append(mode)
        if len(self._modes) > _MAX_MODES:
            del self._modes[int(np.argmin([known.log_posterior[0] for known in self._modes]))]

    def _adapt(self) -> None:
        """Refit the proposals. The lists are made one node at a time, to stay interruptible."""
        q = self.problem.q
        weights = self._relations.pair_weights()
        self.tuning.pairs = new_pairs(weights)
        weights += 1e-9
        self.tuning.relatives = np.array([repeat_by_weight(row, 64) for row in weights])
        self._priorities, self._lists = self._relations.priorities(), []
        self._known = np.array([mode.member(0, q).T for mode in (self.best(), *self._modes[-2:])])
        self.plan.extendleft([("_list",)] * q)

    def _list(self) -> None:
        node, edit = len(self._lists), self.edit
        candidates = choose_candidates(edit, node, self._priorities[node], self._known[:, node])
        hopeful = self._favours_reversible
        self._lists.append(list_families(edit.scorer, edit.space, node, candidates, hopeful))
        if len(self._lists) == self.problem.q:
            self.tuning.families = join_families(self._lists, self.tuning.families)
            self.tuning.block_share = _BLOCK_SHARE
            self._priorities, self._known = np.empty((0, 0)), np.empty((0, 0, 0), bool)
            self._lists = []

    def _collect_jumps(self, n_sources: int) -> None:
        """Compare the best graph and some cold draws with every mode, and with nearby draws."""
        draws = Draws.join([*self._modes, self.best(), self._cold])
        best = len(self._modes)
        sources = [best, *self._rng.integers(best, len(draws), n_sources)]
        pairs = [(source, mode, -1) for source in sources[:4] for mode in range(best)]
        if n_sources:
            pairs += nearest_pairs(draws, sources, self.problem.q)
        self.tuning.jumps = find_jumps(draws, np.array(pairs), self.edit)
        self.tuning.jump_tries = min(math.ceil((len(self.tuning.jumps.start) - 1) / 16), 24)

    def _cross(self, length: int) -> None:
        """Let the best graph take over the parts in which other modes are better."""
        self._collect_jumps(0)
        self._restart(np.ones(1), self._best_arcs())
        self._run(length, 128)

    def _build_ladder(self, n_rungs: int) -> None:
        self._collect_jumps(16)
        self._restart(first_ladder(n_rungs, self.problem.n_rows, self.problem.q), self._best_arcs())

    def _tune(self) -> None:
        q, cold = self.problem.q, self.draws
        self._set_betas(respace(self.betas, self.chain.swaps, self.problem.n_rows))
        self._remember(self._peak())
        self._pool(cold)
        self._collect_jumps(min(_JUMP_SOURCES, q * q))
        # Half of the block moves go where the estimates are least precise.
        weights = np.full(q, 1 / q)
        for doubt in (measure([cold], q).by_node(q), self._focus):
            if doubt.sum() > 0:
                weights += doubt / doubt.sum() / 2
        self.tuning.block_centres = repeat_by_weight(weights, 16 * q)
