"""The Dirichlet prior on the cells."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pgmpy_dbeg._messages import check_between, check_choice

_DEFAULT_SIZES = {"dbeg": 1.0, "bdeu": 10.0}
PRIORS = tuple(_DEFAULT_SIZES)


class Prior(NamedTuple):
    name: str
    ess: float

    def cell_weight(self, levels: np.ndarray, nodes: list[int], compelled: list[int]) -> float:
        """a = M / l(S), for a set S of one component's nodes and the component's parents."""
        sharing = nodes + compelled if self.name == "bdeu" else nodes
        return self.ess / float(np.prod(levels[sharing], dtype=float))


def make_prior(name: Any, ess: Any = None) -> Prior:
    name = check_choice("prior", name, PRIORS)
    if ess is None:
        return Prior(name, _DEFAULT_SIZES[name])
    return Prior(name, check_between("equivalent_sample_size", ess, 0, 1e12))
