"""The priors, by name."""

from __future__ import annotations

from typing import Any

from pgmpy_dbeg._messages import check_between, check_choice
from pgmpy_dbeg._scoring import dirichlet, mixed, ordinal
from pgmpy_dbeg._scoring.base import Prior

_KINDS = (dirichlet.Dbeg, dirichlet.Bdeu, dirichlet.Adaptive, ordinal.Ordinal, mixed.Mixed)
PRIORS = {kind.name: kind for kind in _KINDS}


def make_prior(name: Any, ess: Any = None) -> Prior:
    kind = PRIORS[check_choice("prior", name, PRIORS)]
    return kind() if ess is None else kind(check_between("equivalent_sample_size", ess, 0, 1e12))
