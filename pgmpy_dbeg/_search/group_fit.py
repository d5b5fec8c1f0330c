"""The fitted model that a search of groups holds."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import combinations
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._format import Plain
from pgmpy_dbeg._messages import import_extra, named, printable
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._results.posterior import of_group, sample_of
from pgmpy_dbeg._sampling.run.checkpoint import Checkpoint
from pgmpy_dbeg._sampling.sampler import Resumable
from pgmpy_dbeg._search.fit import Fit, resumable
from pgmpy_dbeg._show.report import page
from pgmpy_dbeg._show.report.subject import Comparison, Subject
from pgmpy_dbeg._stored import plain

_BY_GROUP = {
    "posteriors_": "posterior_",
    "causal_graphs_": "causal_graph_",
    "edge_probs_": "edge_prob_",
}
_COMMON = ("converged_", "bin_edges_", "n_features_in_", "feature_names_in_")


@dataclass(frozen=True, eq=False)
class GroupFit:
    """The i-th draws of all groups, and of `related`, are one joint draw."""

    fits: dict[Hashable, Fit]
    related: Draws  # graphs on the groups, with an edge where θ is above 0
    checkpoint: Checkpoint

    def __post_init__(self) -> None:
        for label, fit in self.fits.items():
            of_group(fit.posterior, printable(label))

    def of(self, group: Any) -> Fit:
        if not isinstance(group, Hashable) or group not in self.fits:
            raise ValueError(f"{group!r} is not a group. The groups are {named(self.fits)}.")
        return self.fits[group]

    def resumable(self) -> Resumable:
        return resumable(self.fits.values(), self.checkpoint)

    def attributes(self) -> dict[str, Any]:
        """The estimator's fitted attributes."""
        each = {label: fit.attributes() for label, fit in self.fits.items()}
        first = next(iter(each.values()))
        stabilities = {label: own["edge_stability_"] for label, own in each.items()}
        return {
            **{name: {g: own[one] for g, own in each.items()} for name, one in _BY_GROUP.items()},
            **{name: first[name] for name in _COMMON},
            "edge_stabilities_": None if first["edge_stability_"] is None else stabilities,
            "relatedness_": self.relatedness(),
        }

    def relatedness(self) -> pd.DataFrame:
        labels = pd.Index(list(self.fits), tupleize_cols=False)
        shares = self.related.edge_counts(len(labels))[1] / len(self.related)
        return pd.DataFrame(shares + np.eye(len(labels)), labels, labels.copy())

    def plot(self) -> Any:
        import_extra("matplotlib", "plot")
        graphs = {g: (fit.estimate.marks, sample_of(fit.posterior)) for g, fit in self.fits.items()}
        return import_extra("pgmpy_dbeg._show.plots.groups", "plot").plot(graphs)

    def to_html(
        self, path: str | PathLike[str] | None, target: Hashable = None, title: str | None = None
    ) -> str:
        samples = [sample_of(fit.posterior) for fit in self.fits.values()]
        lookup, differs = samples[0].model.table.lookup, np.zeros((samples[0].model.q,) * 2)
        for pairs in (self.differences(a, b) for a, b in combinations(self.fits, 2)):
            u, v = (lookup.positions(pairs[end], end) for end in ("from", "to"))
            differs[u, v] = differs[v, u] = np.maximum(
                differs[u, v], pairs["only_a"] + pairs["only_b"]
            )
        outcome = None if target is None else lookup.positions([target], "target")[0]
        comparison = Comparison(differs, self.relatedness().to_numpy())
        return page.write(
            Subject(samples, [*map(printable, self.fits)], outcome, comparison), title, path
        )

    def differences(self, a: Any, b: Any) -> pd.DataFrame:
        samples = [sample_of(self.of(group).posterior) for group in (a, b)]
        if samples[0] is samples[1]:
            raise ValueError(f"differences needs two groups, but got {a!r} twice.")
        table, q, n = samples[0].model.table, samples[0].model.q, len(samples[0].draws)
        first, second = (_adjacencies(sample.draws, q) for sample in samples)
        u, v = np.triu_indices(q, 1)
        in_a, in_b, both = (
            np.bincount(keys % (q * q), minlength=q * q)[u * q + v]
            for keys in (first, second, np.intersect1d(first, second, assume_unique=True))
        )
        counts = {"both": both, "only_a": in_a - both, "only_b": in_b - both}
        counts["neither"] = n - in_a - in_b + both
        frame = pd.DataFrame(
            {"from": table.name_array[u], "to": table.name_array[v]}
            | {name: count / n for name, count in counts.items()}
        )
        return frame.iloc[np.lexsort((-both, 2 * both - in_a - in_b))].reset_index(drop=True)

    def write(self) -> Plain:
        return {
            "groups": list(self.fits),
            "fits": [fit.write() for fit in self.fits.values()],
            "related": plain.write_draws(self.related),
            "run": plain.write_checkpoint(self.checkpoint),
        }

    @classmethod
    def read(cls, stored: Plain) -> GroupFit:
        fits = dict(zip(stored["groups"], map(Fit.read, stored["fits"])))
        return cls(fits, plain.read_draws(stored["related"]), plain.read_checkpoint(stored["run"]))


def _adjacencies(draws: Draws, q: int) -> np.ndarray:
    """One number for each draw and each pair that is adjacent in it."""
    tails, heads = np.divmod(draws.codes >> 1, q)
    draw = np.repeat(np.arange(len(draws)), draws.n_edges)
    return (draw * q + np.minimum(tails, heads)) * q + np.maximum(tails, heads)
