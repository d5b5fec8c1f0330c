"""A run's chains, as a warm start finds them."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from pgmpy_dbeg._greedy.survey import Survey
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.gaps.walker import ImputingWalker
from pgmpy_dbeg._sampling.groups.coupling import Coupling
from pgmpy_dbeg._sampling.paper.chain import OperatorWalker
from pgmpy_dbeg._sampling.run.checkpoint import Checkpoint, Position, freeze, thaw, tuning_version
from pgmpy_dbeg._sampling.run.outcome import equally_long
from pgmpy_dbeg._sampling.run.team import JointTeam, Team
from pgmpy_dbeg._sampling.run.walker import Walker
from pgmpy_dbeg._sampling.target.problem import Problem
from pgmpy_dbeg._sampling.tempered import TemperedWalker


@dataclass
class Chains:
    sampler: str
    seeds: list[np.random.SeedSequence]
    teams: list[Team] = field(default_factory=list)
    effort: int = 0  # of the latest warm-up: 1, 2, 4, ...
    n_top_ups: int = 0  # rounds of searches alone, since then
    conferred_at: int = 0  # iterations of sampling
    # From before the latest of these: per part of a team, each chain's draws.
    superseded: list[list[Draws]] = field(default_factory=list)
    inherited: list[list[Position]] = field(default_factory=list)  # per chain; to be resumed
    is_worth_keeping: bool = True  # their tuning

    @classmethod
    def restore(cls, problems: list[Problem], checkpoint: Checkpoint) -> Chains:
        """With another version's tuning, the chains warm up again and then go on."""
        if checkpoint.tuning_version == tuning_version():
            return thaw(checkpoint.tuning, _shared(problems, checkpoint.positions))
        size, flat = n_parts(len(problems)), checkpoint.positions
        inherited = [flat[first : first + size] for first in range(0, len(flat), size)]
        seeds = [np.random.SeedSequence(own[0].stream.tolist()) for own in inherited]
        sampled = [[p.draws for p in own] for own in inherited if len(own[0].draws)]
        superseded = [equally_long(list(draws)) for draws in zip(*sampled)]
        return cls(checkpoint.sampler, seeds, inherited=inherited, superseded=superseded)

    def save(self, problems: list[Problem]) -> Checkpoint:
        positions = [position for own in self.positions() for position in own]
        if not self.is_worth_keeping:
            return Checkpoint(self.sampler, positions, "", b"")
        tuning = freeze(self, _shared(problems, positions))
        return Checkpoint(self.sampler, positions, tuning_version(), tuning)

    def positions(self) -> list[list[Position]]:
        return self.inherited or [team.positions() for team in self.teams]

    def confer(self) -> None:
        """Let each chain learn what all have found. None takes over another's graph."""
        for walkers in zip(*(team.walkers for team in self.teams)):
            tuners = [walker.tuner for walker in walkers if isinstance(walker, TemperedWalker)]
            found = list(map(Draws.join, zip(*(tuner.findings() for tuner in tuners))))
            for tuner in tuners:
                tuner.hear(*found)

    def make_teams(self, problems: list[Problem], surveys: list[Survey], max_draws: int) -> None:
        """The paper's chain needs no surveys."""
        self.is_worth_keeping = all(survey.is_complete for survey in surveys)
        self.teams = [
            new_team(self.sampler, problems, surveys, max_draws, seed) for seed in self.seeds
        ]
        for team, positions in zip(self.teams, self.inherited):
            for walker, position in zip(team.walkers, positions):
                walker.inherit(position)


def new_team(
    sampler: str,
    problems: list[Problem],
    surveys: list[Survey],
    max_draws: int,
    seed: np.random.SeedSequence,
) -> Team:
    def walker(k: int, seed: np.random.SeedSequence) -> Walker:
        kind = ImputingWalker if problems[k].imputes else TemperedWalker
        return kind(problems[k], seed, max_draws, surveys[k])

    if sampler == "operators":
        return Team([OperatorWalker(problems[0], seed, max_draws)])
    if len(problems) == 1:
        alone = [walker(0, seed)]
        return JointTeam(alone, None) if problems[0].imputes else Team(alone)
    shared, *seeds = seed.spawn(1 + len(problems))
    edge_chance = 1 / (1 + np.exp(-problems[0].space.log_odds[0, -1]))
    coupling = Coupling(len(problems), edge_chance, shared)
    return JointTeam([walker(k, own) for k, own in enumerate(seeds)], coupling)


def n_parts(n_groups: int) -> int:
    """Of a team."""
    return n_groups + (n_groups > 1)


def _shared(problems: list[Problem], positions: list[Position]) -> list[Any]:
    """What the tuning refers to, and need not hold again."""
    arrays = [getattr(p.draws, part.name) for p in positions for part in fields(Draws)]
    return [*(part for p in problems for part in (p, p.table, p.space)), *arrays]
