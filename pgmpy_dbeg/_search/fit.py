"""The fitted model that an estimator holds."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._data.screening import as_frame
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import warn
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.model import Model
from pgmpy_dbeg._pgmpy import to_dag, to_pdag
from pgmpy_dbeg._posterior.posterior import EGPosterior, sample_of
from pgmpy_dbeg._posterior.sample import Estimate, Sample
from pgmpy_dbeg._sampling.run.checkpoint import Checkpoint
from pgmpy_dbeg._sampling.run.run import Run
from pgmpy_dbeg._sampling.target.problem import Problem
from pgmpy_dbeg._scoring.score import family_scores
from pgmpy_dbeg._search.options import Options
from pgmpy_dbeg._search.progress import progress_bar
from pgmpy_dbeg._search.space import build_space
from pgmpy_dbeg._search.verdict import diagnose
from pgmpy_dbeg._stored import plain
from pgmpy_dbeg._stored.format import Plain

_SETTINGS = ("return_type", "missing", "state_names")


@dataclass(frozen=True, eq=False)
class Fit:
    posterior: EGPosterior
    estimate: Estimate
    checkpoint: Checkpoint
    return_type: str
    missing: str
    state_names: dict[Hashable, list[Hashable]]

    @property
    def model(self) -> Model:
        return sample_of(self.posterior).model

    def attributes(self) -> dict[str, Any]:
        """The estimator's fitted attributes."""
        table, (marks, arcs) = self.model.table, self.estimate
        is_dag = self.return_type == "dag"
        return {
            "posterior_": self.posterior,
            "causal_graph_": to_dag(arcs, table.names) if is_dag else to_pdag(marks, table.names),
            "adjacency_matrix_": table.square((arcs if is_dag else marks).astype(int)),
            "edge_prob_": self.posterior.edge_probabilities(),
            "converged_": self.posterior.diagnostics.converged,
            "n_features_in_": len(table.names),
            "feature_names_in_": table.name_array.copy(),
        }

    def encode(self, data: Any, interventions: Any = None, state_names: Any = None) -> Table:
        """Other rows, with the fitted columns and at least the fitted states."""
        known, frame = self.model.table, as_frame(data)
        if isinstance(data, np.ndarray | list):
            if frame.shape[1] != len(known.names):
                raise ValueError(
                    f"X has {frame.shape[1]} features, but EGMCMCSearch is expecting "
                    f"{len(known.names)} features as input."
                )
            frame.columns = known.columns
        return encode(
            frame,
            state_names=_among(self.state_names, known.names) | dict(state_names or {}),
            missing=self.missing,
            interventions=interventions,
            known=known,
        )

    def write(self) -> Plain:
        return {
            "posterior": self.posterior,
            **{name: np.argwhere(matrix) for name, matrix in self.estimate._asdict().items()},
            "run": plain.write_checkpoint(self.checkpoint),
            **{name: getattr(self, name) for name in _SETTINGS},
        }

    @classmethod
    def read(cls, stored: Plain) -> Fit:
        q = sample_of(stored["posterior"]).model.q
        estimate = Estimate(*np.zeros((2, q, q), bool))
        for name, matrix in estimate._asdict().items():
            matrix[tuple(stored[name].T)] = True
        checkpoint = plain.read_checkpoint(stored["run"])
        return cls(stored["posterior"], estimate, checkpoint, *(stored[n] for n in _SETTINGS))


def learn(X: Any, interventions: Any, options: Options, earlier: Fit | None) -> Fit:
    """Sample the posterior. With ``earlier``, go on from it if it is of the same model."""
    frame = as_frame(X)
    table = encode(
        frame,
        state_names=_among(options.state_names, frame.columns),
        missing=options.missing,
        interventions=interventions,
    )
    space, start = build_space(table, **options.space)
    model = Model(table, options.prior, space)
    problem = Problem(family_scores(table, model.prior), space, start, table.n_rows)
    if earlier is not None and _can_continue(earlier, model, options):
        run = Run.restore(problem, earlier.checkpoint)
    else:
        seeds = np.random.SeedSequence(options.seed).spawn(options.n_chains)
        run = Run(problem, options.sampler, seeds)
    with progress_bar(options.show_progress) as report:
        outcome = run.advance(options.settings, report)
    diagnostics = diagnose(outcome, table, options.settings.tol)
    sample = Sample(model, Draws.join(outcome.review.chains), outcome.best, diagnostics)
    estimate = sample.estimate(options.point_estimate)
    settings = (getattr(options, name) for name in _SETTINGS)
    return Fit(EGPosterior(sample), estimate, run.save(), *settings)


def _can_continue(earlier: Fit, model: Model, options: Options) -> bool:
    run = earlier.checkpoint
    same_chains = (run.sampler, len(run.positions)) == (options.sampler, options.n_chains)
    if same_chains and model.same_as(earlier.model):
        return True
    warn("warm_start: the data, model or chains have changed, so the run starts anew.")
    return False


def _among(state_names: dict[Any, Any], names: Iterable[Any]) -> dict[Any, Any]:
    """A score may have been built on more columns than are fitted."""
    return {name: state_names[name] for name in names if name in state_names}
