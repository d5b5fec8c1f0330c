"""Carrying out the plan of a warm-up on one chain."""

from __future__ import annotations

import itertools
import math
from collections import deque

import numpy as np

from pgmpy_dbeg._compiled.random import repeat_by_weight
from pgmpy_dbeg._graphs.dag import arcs_of
from pgmpy_dbeg._greedy.search import GreedySearch
from pgmpy_dbeg._greedy.survey import WIDE, Survey
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.errors import measure
from pgmpy_dbeg._sampling.moves.block import MAX_BLOCK
from pgmpy_dbeg._sampling.moves.exchange import new_ladder
from pgmpy_dbeg._sampling.moves.families import join_families
from pgmpy_dbeg._sampling.moves.jumps import new_memory
from pgmpy_dbeg._sampling.moves.mixture import Tuning
from pgmpy_dbeg._sampling.moves.small import new_pairs
from pgmpy_dbeg._sampling.moves.whole import CHEAP_NODES, MAX_NODES
from pgmpy_dbeg._sampling.run.walker import Brief, Walker
from pgmpy_dbeg._sampling.warm_up import plan
from pgmpy_dbeg._sampling.warm_up.archive import Archive, Ends
from pgmpy_dbeg._sampling.warm_up.lists import Lister
from pgmpy_dbeg._sampling.warm_up.relations import Relations

_FEW_ROWS = 100  # So little evidence leaves no barrier worth the name: no rung is hotter.
_MELT = 6  # A molten graph is this much hotter still, to forget where it was.
# A ladder spans this times the root of its steps, in log β: regions still trade there.
_SPAN, _SHORT_SPAN = 0.62, 0.25  # The second is for where the excess is tempered faster.
_RUGGED_RUNGS = 8  # Where the data favour reversible edges, modes lie further apart.
_SEARCH_DRAWS, _REHEARSAL_DRAWS, _SHARED_DRAWS = 128, 256, 1024  # kept of each such stage
_COLD_PART = 5  # The last fifth of an anneal is near β = 1.
_SWAP_SHARE, _REROOT_SHARE, _BLOCK_SHARE = 0.2, 0.03, 0.1  # The rest are pair moves.
_JUMP_SHARE = 0.15
_BIRTH_SHARE = 0.12  # on a wide table: for one parent, and as much for two
_UNSCREENED = 0.1
_TWIN_SHARES = (0.004, 0.02)  # for one pair of twins, and for all at most
_BLOCK_SIZES = (2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5, 5, 5, 6, 6, MAX_BLOCK)
_RELATIVES, _CENTRES = 64, 16  # entries per node of the tables that stand for weights
_NODES_PER_ROUND = 8  # Trading regions visits every node, so wide tables do it less often.
_COOL_FROM = 0.25  # the β that loosens a climb's graph and keeps its shape
_WHOLE_SHARE = 0.015
_TINY_WHOLE_SHARE, _TINY = 0.15, 6  # Up to so many nodes, it costs little more than another move.
_DIFFUSE = 4.0  # Beyond, it pays if the marks' variances sum to more than this.
_AIM = 1.5  # Three quarters of the moves are aimed, once the focus has built up.
_SAME = 1.0  # nats: a best graph that gains less is no reason to adapt
_CLIMBED_NODES = 512  # over q: a climb's slices per step of the plan, to answer Ctrl-C in time
_LEARNING_RATE = 0.1  # Each family's correction averages its last ten errors or so.
_EXCESS_POWER = 8  # Mixing on the voting data is flat from about 4 to 12.


class Tuner:
    def __init__(self, walker: Walker, seed: np.random.SeedSequence, survey: Survey) -> None:
        q = walker.problem.q
        self.plan: deque[plan.Step] = deque()
        self._walker = walker
        self._rng = np.random.default_rng(seed)
        self._relations = Relations(survey.affinity)
        self._survey = survey
        self._climb: GreedySearch | None = None
        self._climbed = walker.problem.start
        self.ends = Ends()
        self._adapted_at = -math.inf
        self._archive = Archive(walker.best(), self._rng)
        self._lister = Lister(survey, self._relations)
        self._focus = np.zeros(q)
        self._is_diffuse, self._is_first = False, True
        self._left_at = np.ones(1), walker.problem.start
        self.tuning = Tuning(
            ladder=new_ladder(np.ones(1), np.ones(1), q),
            trade_every=1 + q // _NODES_PER_ROUND,
            anneal_from=1.0,
            unscreened=_UNSCREENED,
            pairs=new_pairs(self._relations.pair_weights()),
            swap_share=_SWAP_SHARE,
            reroot_share=_REROOT_SHARE,
            twin_share=min(_TWIN_SHARES[0] * len(survey.twins), _TWIN_SHARES[1]),
            one_parent_share=_BIRTH_SHARE * (q > WIDE),
            two_parents_share=_BIRTH_SHARE * (q > WIDE),
            couples=survey.couples,
            twins=np.ascontiguousarray(survey.twins),
            families=join_families(self._lister.lists),
            relatives=np.arange(q)[:, None],
            block_sizes=np.minimum(_BLOCK_SIZES, q),
            block_centres=np.arange(q),
            memory=new_memory(walker.best(), q),
        )

    def begin(self, brief: Brief) -> None:
        self._is_first = brief.effort == 1 and not brief.top_up
        self.tuning.whole_share = self.tuning.jump_share = 0.0
        is_modular = bool(self._walker.edit.scorer.is_modular)
        self.tuning.learning_rate = 0.0 if is_modular else _LEARNING_RATE
        self._left_at = self.tuning.ladder.betas, arcs_of(self._walker.cold.dag)
        self.plan.clear()
        self.plan.extend(plan.plan_warm_up(self._walker.problem.q, brief, is_modular))

    def end(self) -> None:
        if not self._walker.done:  # Time ran out, perhaps while the graph was molten.
            self.restart(self.tuning.ladder.betas)
        self.tuning.learning_rate = 0.0
        self.plan.clear()
        self._climb = None
        self._lister.forget()
        q, is_exact = self._walker.problem.q, self._walker.edit.scorer.is_modular
        pays = q <= (MAX_NODES if self._is_diffuse and is_exact else CHEAP_NODES)
        share = _TINY_WHOLE_SHARE if q <= _TINY else _WHOLE_SHARE
        self.tuning.whole_share = share * (pays and self.tuning.block_share > 0)

    def findings(self) -> tuple[Draws, Draws]:
        """Its modes, and some of its latest draws."""
        draws = self._walker.draws if self._walker.is_sampling else self._archive.graphs()
        modes = Draws.join([self._archive.modes, self._peak(), self._walker.best()])
        return modes, draws.select(slice(None, None, 1 + len(draws) // _SHARED_DRAWS))

    def hear(self, modes: Draws, draws: Draws) -> None:
        """Take in all chains' findings."""
        self._archive.hear(modes, draws)
        self._relations.observe(draws)
        self.plan.extend([plan.Adapt(), plan.Connect()])

    def follow_plan(self) -> None:
        match self.plan.popleft():
            case plan.Climb():
                self._climb_on()
            case plan.Anneal(length, is_molten):
                self._anneal(length, is_molten)
            case plan.Keep():
                self._keep()
            case plan.SkipIfEasy(successes, rest):
                if len(self.ends.good) >= successes:
                    self.plan = deque(rest)
            case plan.Adapt(if_better):
                if not if_better or self._best_score > self._adapted_at + _SAME:
                    self._adapt(everywhere=not if_better)
            case plan.ListFamilies(node):
                self._lister.relist(self._walker.edit, node, self._walker.favours_reversible)
            case plan.JoinFamilies():
                self.tuning.families = join_families(self._lister.lists, self.tuning.families)
                self.tuning.block_share = _BLOCK_SHARE
            case plan.BuildLadder(n_rungs):
                self._build_ladder(n_rungs)
            case plan.GoBack():
                self.restart(*self._left_at)
            case plan.Connect():
                self._lister.forget()
                self.tuning.memory = new_memory(self._archive.heard, self._walker.problem.q)
                self.tuning.jump_share = _JUMP_SHARE
            case plan.Rehearse(length):
                self._run(length, _REHEARSAL_DRAWS)
            case plan.Tune():
                self.tune()

    def restart(self, betas: np.ndarray, arcs: np.ndarray | None = None) -> None:
        """Put every replica at a graph, by default the best."""
        walker = self._walker
        walker.begin_stage(0, 1)
        walker.place(arcs_of(walker.chain.best.dag) if arcs is None else arcs, len(betas))
        self.tuning.anneal_from = 1.0
        power = 1 if walker.favours_reversible else _EXCESS_POWER
        self.tuning.ladder.betas, self.tuning.ladder.excess_betas = betas, betas**power

    @property
    def _best_score(self) -> float:
        return self._walker.chain.best.log_marginal + self._walker.chain.best.log_prior

    @property
    def _hottest(self) -> float:
        return min(0.5, _FEW_ROWS / self._walker.problem.table.n_cases)

    def _build_ladder(self, n_rungs: int) -> None:
        """One rung starts at the latest good graph, so that chains that cannot mix disagree."""
        if n_rungs > 1 and self._walker.favours_reversible:
            n_rungs = _RUGGED_RUNGS
        is_plain = self._walker.edit.scorer.is_modular or self._walker.favours_reversible
        span = (_SPAN if is_plain else _SHORT_SPAN) * math.sqrt(n_rungs - 1)
        good = self.ends.good if n_rungs == 1 else []
        self.restart(
            np.geomspace(1, max(self._hottest, math.exp(-span)), n_rungs),
            good[-1].member(0, self._walker.problem.q) if good else None,
        )

    def _run(self, length: int, n_draws: int) -> None:
        self._walker.begin_stage(length, length // n_draws)

    def _climb_on(self) -> None:
        walker = self._walker
        if self._climb is None:
            self._climb = GreedySearch(walker.problem.space, self._survey, self._rng)
        n_slices = 1 + _CLIMBED_NODES // walker.problem.q
        rough = walker.problem.scores.rough_scorer() if self._is_first else None
        list(itertools.islice(self._climb.steps(walker.edit.scorer, rough), n_slices))
        if self._climb.done:
            self._climbed, self._climb = self._climb.allowed_arcs(walker.edit.scorer), None
            walker.offer(self._climbed)
        else:
            self.plan.appendleft(plan.Climb())

    def _anneal(self, length: int, is_molten: bool) -> None:
        self.restart(np.ones(1), None if is_molten else self._climbed)
        self.tuning.anneal_from = self._hottest / _MELT if is_molten else _COOL_FROM
        self._run(length, _SEARCH_DRAWS)

    def _keep(self) -> None:
        peak, draws = self._peak(), self._walker.draws
        cold = draws.select(slice(-len(draws) // _COLD_PART, None))
        self._walker.fresh_peaks.append(peak.log_posterior[0])
        self.ends.note(peak, cold)
        self._relations.observe(draws)
        self._archive.remember(peak)
        self._archive.pool(cold)

    def _peak(self) -> Draws:
        draws = Draws.join([self._walker.draws, self._walker.current()])
        return draws.select(np.argmax(draws.log_posterior, keepdims=True))

    def _adapt(self, everywhere: bool) -> None:
        self.aim(np.zeros(len(self._focus)))
        weights = self._relations.pair_weights() + 1e-9
        self.tuning.relatives = np.array([repeat_by_weight(row, _RELATIVES) for row in weights])
        self._adapted_at = self._best_score
        is_due = self._lister.prepare(self._walker.best(), self._archive) | everywhere
        relisting = map(plan.ListFamilies, np.flatnonzero(is_due).tolist())
        self.plan.extendleft([plan.JoinFamilies(), *relisting])

    def tune(self) -> None:
        """Learn from a rehearsal."""
        q, cold = self._walker.problem.q, self._walker.draws
        self._archive.remember(self._peak())
        self._relations.observe(cold)
        self._archive.pool(cold)
        errors = measure([cold], q)
        self._is_diffuse = (errors.probability * (1 - errors.probability)).sum() > _DIFFUSE
        self.aim(errors.by_node(q))

    @property
    def node_weights(self) -> np.ndarray:
        return 1 / len(self._focus) + _AIM * self._focus

    def aim(self, doubt: np.ndarray) -> None:
        """Send most moves to the nodes whose edges are least precise, now and lately."""
        q = len(doubt)
        if doubt.sum() > 0:
            self._focus = self._focus / 2 + doubt / doubt.sum()
        weights = self.node_weights
        self.tuning.block_centres = repeat_by_weight(weights, _CENTRES * q)
        self.tuning.pairs = new_pairs(
            self._relations.pair_weights() * np.add.outer(weights, weights)
        )
