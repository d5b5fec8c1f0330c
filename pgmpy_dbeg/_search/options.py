"""Checking the estimator's parameters."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from pgmpy_dbeg._data.encoding import MISSING_CHOICES
from pgmpy_dbeg._messages import check_between, check_choice, check_count, named
from pgmpy_dbeg._pgmpy import is_bdeu
from pgmpy_dbeg._sampling.run.run import SAMPLERS, Settings
from pgmpy_dbeg._scoring.prior import PRIORS, Prior, make_prior
from pgmpy_dbeg._scoring.score import EGScore

POINT_ESTIMATES = ("median", "map", "threshold")
_SPACE = (
    "edge_prior",
    "max_indegree",
    "max_edges",
    "max_family_cells",
    "expert_knowledge",
    "start_dag",
)


@dataclass(frozen=True)
class Options:
    prior: Prior
    chooses_size: bool  # The prior's size is only where the choice starts.
    state_names: dict[Hashable, list[Hashable]]
    missing: str
    bins: Any  # checked against the data by `choose_bins`
    space: dict[str, Any]  # checked against the data by `build_space`
    return_type: str
    point_estimate: str
    sampler: str
    n_chains: int
    settings: Settings
    seed: int | None
    warm_start: bool
    show_progress: bool


def read_options(given: dict[str, Any], has_interventions: bool) -> Options:
    def count(name: str, least: int) -> int | None:
        return None if given[name] is None else check_count(name, given[name], least)

    _refuse_score_as_data(given.get("data"))
    n_jobs, max_time = given["n_jobs"], given["max_time"]
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a whole number other than 0, or None. Got {n_jobs!r}.")
    for flag in ("warm_start", "show_progress"):
        if given[flag] not in (True, False):
            raise ValueError(f"{flag} must be True or False. Got {given[flag]!r}.")
    sampler = check_choice("sampler", given.get("sampler", "tempered"), SAMPLERS)
    missing = check_choice("missing", given["missing"], MISSING_CHOICES)
    refused = {
        "expert_knowledge": given["expert_knowledge"] is not None,
        "interventions": has_interventions,
        'missing="impute"': missing == "impute",
    }
    for name, is_given in refused.items():
        if sampler == "operators" and is_given:
            raise ValueError(f'sampler="operators" cannot honour {name}. Use sampler="tempered".')
    prior, state_names = _read_score(given["scoring_method"], has_interventions)
    return Options(
        prior=prior,
        chooses_size=prior.name == "adaptive" and isinstance(given["scoring_method"], str),
        state_names=state_names,
        missing=missing,
        bins=given["bins"],
        space={name: given[name] for name in _SPACE},
        return_type=check_choice("return_type", given["return_type"], ("pdag", "cpdag", "dag")),
        point_estimate=check_choice("point_estimate", given["point_estimate"], POINT_ESTIMATES),
        sampler=sampler,
        n_chains=check_count("n_chains", given["n_chains"], 1),
        settings=Settings(
            n_iter=count("n_iter", 1),
            burn_in=count("burn_in", 0),
            tol=check_between("tol", given["tol"], 0, 1),
            max_time=None if max_time is None else check_between("max_time", max_time, 0, math.inf),
            n_jobs=None if n_jobs is None else int(n_jobs),
        ),
        seed=count("seed", 0),
        warm_start=bool(given["warm_start"]),
        show_progress=bool(given["show_progress"]),
    )


def _refuse_score_as_data(data: Any) -> None:
    """``HillClimbSearch`` takes its score first, where this class takes data."""
    if isinstance(data, str) or hasattr(data, "local_score"):
        got = repr(data) if isinstance(data, str) else f"a {type(data).__name__}"
        raise TypeError(
            f"The first argument of EGMCMCSearch is data, but it got {got}. Write "
            f"EGMCMCSearch(scoring_method=...).fit(data), with {named(PRIORS)} or an EGScore."
        )


def _read_score(
    method: Any, has_interventions: bool
) -> tuple[Prior, dict[Hashable, list[Hashable]]]:
    if isinstance(method, EGScore):
        if method.interventions is not None and not has_interventions:
            raise ValueError(
                "scoring_method has interventions, but only its prior and state names apply to the "
                "fitted data. Pass them as fit(X, interventions=...)."
            )
        return make_prior(method.prior, method.equivalent_sample_size), method.state_names
    if is_bdeu(method):
        return make_prior("bdeu", method.equivalent_sample_size), method.state_names
    if method is None:  # As in pgmpy: the default.
        method = "dbeg"
    if isinstance(method, str) and method.lower() in PRIORS:
        return make_prior(method), {}
    got = repr(method) if isinstance(method, str) else type(method).__name__
    raise ValueError(
        f"scoring_method must be {named(PRIORS)}, an EGScore or a pgmpy BDeu: the posterior needs "
        f"a marginal likelihood of categorical data that a class's members share. Got {got}."
    )
