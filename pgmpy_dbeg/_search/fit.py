"""The fitted model that an estimator holds."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._data.states import among
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._format import Plain
from pgmpy_dbeg._inference.network import check_estimator, fit_network
from pgmpy_dbeg._messages import listing, warn
from pgmpy_dbeg._model.model import Model
from pgmpy_dbeg._model.space import MAX_CELLS
from pgmpy_dbeg._pgmpy import to_dag, to_pdag
from pgmpy_dbeg._posterior.sample import Estimate, Sample
from pgmpy_dbeg._results.posterior import EGPosterior, sample_of
from pgmpy_dbeg._results.score import score_of
from pgmpy_dbeg._sampling.gaps.settling import completions_under
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.checkpoint import Checkpoint
from pgmpy_dbeg._sampling.sampler import Resumable
from pgmpy_dbeg._scoring.mixed import completions_of
from pgmpy_dbeg._scoring.scores import FamilyScores
from pgmpy_dbeg._search.options import Checked
from pgmpy_dbeg._stored import plain

_SETTINGS = ("return_type", "missing", "state_names", "has_chosen_prior")


@dataclass(frozen=True, eq=False)
class Fit:
    posterior: EGPosterior
    estimate: Estimate
    return_type: str
    missing: str
    state_names: dict[Hashable, list[Hashable]]
    has_chosen_prior: bool  # Its size is the one that a complete choice gave.
    checkpoint: Checkpoint | None = None  # Groups have one together.

    @classmethod
    def of(cls, sample: Sample, options: Checked, has_chosen_prior: bool) -> Fit:
        return cls(
            EGPosterior(sample),
            sample.estimate(options.result["point_estimate"]),
            options.result["return_type"],
            options.table["missing"],
            options.table["state_names"],
            has_chosen_prior,
        )

    def resumable(self) -> Resumable:
        assert self.checkpoint is not None
        return resumable([self], self.checkpoint)

    @property
    def model(self) -> Model:
        return sample_of(self.posterior).model

    def attributes(self) -> dict[str, Any]:
        """The estimator's fitted attributes."""
        table, (marks, arcs) = self.model.table, self.estimate
        is_dag, resampled = self.return_type == "dag", self.posterior.resampled
        return {
            "posterior_": self.posterior,
            "causal_graph_": to_dag(arcs, table.names) if is_dag else to_pdag(marks, table.names),
            "adjacency_matrix_": table.square((arcs if is_dag else marks).astype(int)),
            "edge_prob_": self.posterior.edge_probabilities(),
            "edge_stability_": resampled and resampled.edge_probabilities(),
            "converged_": self.posterior.diagnostics.converged,
            "scoring_method_": score_of(table, self.model.prior, self.missing),
            "bin_edges_": table.bin_edges(),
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
            state_names=among(self.state_names, known.names) | dict(state_names or {}),
            missing=self.missing,
            interventions=interventions,
            known=known,
        )

    def network(self, estimator: Any, data: Any = None, interventions: Any = None) -> Any:
        """The estimate, with CPDs from the fitted rows or from others."""
        check_estimator(estimator)
        declared = getattr(estimator, "state_names", None)
        if data is not None:
            tables = [self.encode(data, interventions, declared)]
            _point_out_changes(self.model.table, tables[0], interventions, declared or {})
        else:
            tables = sample_of(self.posterior).tables
            tables = [table.with_states(declared) if declared else table for table in tables]
        if not tables[0].is_filled:
            tables = self.completions(tables[0])
        return fit_network(self.estimate.arcs, tables, self.model.prior, estimator)

    def completions(self, table: Table) -> list[Table]:
        """Gaps that the chains have not filled are drawn under the estimate, if its CPDs allow."""
        if not (len(table.gaps) and self.model.prior.is_dirichlet):
            return completions_of(table)
        space = self.model.space.replace(
            levels=table.levels, group=table.group, max_cells=MAX_CELLS
        )
        problem = Problem(FamilyScores(table, self.model.prior), space, self.estimate.arcs, table)
        return completions_under(problem, self.estimate.arcs)

    def write(self) -> Plain:
        return {
            "posterior": self.posterior,
            **{name: np.argwhere(matrix) for name, matrix in self.estimate._asdict().items()},
            "run": self.checkpoint and plain.write_checkpoint(self.checkpoint),
            **{name: getattr(self, name) for name in _SETTINGS},
        }

    @classmethod
    def read(cls, stored: Plain) -> Fit:
        q = sample_of(stored["posterior"]).model.q
        estimate = Estimate(*np.zeros((2, q, q), bool))
        for name, matrix in estimate._asdict().items():
            matrix[tuple(stored[name].T)] = True
        checkpoint = stored["run"] and plain.read_checkpoint(stored["run"])
        return cls(
            stored["posterior"],
            estimate,
            checkpoint=checkpoint,
            **{n: stored[n] for n in _SETTINGS},
        )


def _point_out_changes(
    fitted: Table, new: Table, interventions: Any, declared: Collection[Hashable]
) -> None:
    """Where a network on the ``new`` rows is not what the fit would lead one to expect."""
    if fitted.weights is not None:
        warn(
            "The fit had sample_weight, but each row of data counts once in these CPDs. For CPDs "
            "from the fitted rows and their weights, call to_bayesian_network() without data."
        )
    if interventions is None and fitted.was_set.any() and np.array_equal(fitted.codes, new.codes):
        warn(
            "The fit had interventions in these rows, but the CPDs take all of them as observed. "
            "Pass the interventions too, or call to_bayesian_network() without data."
        )
    added = [
        f"{name!r} ({listing(map(repr, after[len(before) :]), 5)})"
        for name, before, after in zip(new.names, fitted.states, new.states)
        if len(after) > len(before) and name not in declared
    ]
    if added:
        warn(
            f"data has gaps or labels that the fit has not seen, which become new states of "
            f"{listing(added)}. To keep the fitted states, drop those rows, or fill their gaps "
            "with posterior_.fill."
        )


def resumable(fits: Collection[Fit], checkpoint: Checkpoint) -> Resumable:
    halves = [each for fit in fits if (each := sample_of(fit.posterior).halves)]
    has_chosen = all(fit.has_chosen_prior for fit in fits)
    return Resumable([fit.model for fit in fits], has_chosen, checkpoint, halves)
