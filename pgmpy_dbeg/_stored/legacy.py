"""Opening older formats.

Format 1 names private classes. An object of one is only a bag of its old fields.
"""

from __future__ import annotations

import importlib
import re
import sys
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.bits import unpack
from pgmpy_dbeg._format import MIGRATIONS, Plain
from pgmpy_dbeg._graphs.dag import new_dag
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.space import Space
from pgmpy_dbeg._posterior.diagnostics import Diagnostics
from pgmpy_dbeg._sampling.run.recorder import snapshot
from pgmpy_dbeg._sampling.state import State
from pgmpy_dbeg._stored import plain
from pgmpy_dbeg._stored.table import from_format_2, from_format_3, write_index

_NAMES = {
    "_data.table": "Table",
    "_graphs.dag": "Dag",
    "_posterior.posterior": "EGPosterior",
    "_posterior.report": "Diagnostics",
    "_sampling.chain": "Chain Stage",
    "_sampling.draws": "Draws",
    "_sampling.families": "Families FamilyList",
    "_sampling.jumps": "Jumps",
    "_sampling.operator_chain": "OperatorWalker",
    "_sampling.problem": "Problem",
    "_sampling.relations": "Relations",
    "_sampling.run": "Run Settings",
    "_sampling.small_moves": "Pairs",
    "_sampling.space": "Space",
    "_sampling.state": "State",
    "_sampling.tempered": "Tuning",
    "_sampling.warm_up": "TemperedWalker",
    "_scoring.counts": "Rows",
    "_scoring.family": "FamilyScores",
    "_scoring.prior": "Prior",
    "_scoring.score": "EGScore",
    "_search.estimator": "EGMCMCSearch",
    "_search.options": "Options",
}
_SPACE = ("log_odds", "log_empty", "allowed", "required", "max_parents", "max_edges", "max_cells")
_DRAWS = ("codes", "n_edges", "identity", "log_marginal", "log_prior")
_SCORE = ("data", "missing", "interventions")
_PARAMETERS = """data scoring_method edge_prior max_indegree max_edges max_family_cells
expert_knowledge start_dag missing return_type point_estimate sampler n_chains n_iter burn_in tol
max_time warm_start n_jobs seed show_progress""".split()


class _Bag:
    def __new__(cls, *fields: Any) -> _Bag:  # A named tuple brings its fields as arguments.
        bag = super().__new__(cls)
        vars(bag)["_fields"] = fields
        return bag


def _take(state: Plain, names: Any) -> Plain:
    return {name: state.pop(name) for name in names}


def _fields(bag: Any, names: Any) -> Plain:
    return _take(dict(vars(bag)), names)


def _table(bag: Any) -> Plain:
    fields = _fields(bag, ("states", "codes", "missing_state", "group", "was_set"))
    added: Plain = {"weights": None, "bins": {}, "gaps": np.zeros(0, np.int64)}
    return {"columns": write_index(vars(bag)["columns"])} | fields | added


def _prior(bag: Any) -> Plain:
    return dict(zip(("name", "ess"), bag._fields))


def _score(state: Plain) -> Plain:
    state.pop("_scores")
    parts = {"table": _table(state.pop("_table")), "prior": _prior(state.pop("_prior"))}
    return (
        parts | {"bins": None, "sample_weight": None} | _take(state, _SCORE) | {"attributes": state}
    )


def _diagnostics(state: Plain) -> Plain:
    edges = state.pop("edges")
    return state | {"edges": {name: edges[name].to_numpy() for name in edges}}


def _posterior(state: Plain) -> Plain:
    del state["_q"]
    state.pop("_classes", None)
    model = {
        "table": _table(state.pop("_table")),
        "prior": _prior(state.pop("_prior")),
        "space": _fields(state.pop("_space"), _SPACE),
    }
    draws = {name: _fields(state.pop(f"_{name}"), _DRAWS) for name in ("draws", "best")}
    diagnostics = state.pop("diagnostics").__getstate__()
    added = {"tol": 0.02, "disputed": np.zeros((0, 2), int), "completions": None}
    return {"model": model, **draws, **added, "diagnostics": diagnostics, "attributes": state}


def _graph(state: Any, space: Space) -> Plain:
    arcs = unpack(vars(state.dag)["children"], len(state.term))
    terms = dict.fromkeys(
        ("term", "excess", "log_size"), np.eye(1, len(arcs))[0] * state.log_marginal
    )
    scored = State(dag=new_dag(arcs, space.group), n_edges=arcs.sum(), **terms)
    return plain.write_draws(snapshot(scored, space))


def _chain(walker: Any, is_sampling: bool, space: Space) -> Plain:
    chain, draws = walker.chain, Draws.join(walker._parts)
    n_iter = chain.step if is_sampling else 0
    return {
        "stream": chain.stream,
        "current": _graph(chain.replicas[chain.on_rung[0]], space),
        "best": _graph(chain.best, space),
        "draws": plain.write_draws(draws if is_sampling else draws.select(slice(0))),
        "thin": walker.stage.thin,
        "n_iter": n_iter,
        "burn_in": walker._iterations_before + chain.step - n_iter,
        "completions": None,
    }


def _fit(state: Plain) -> Plain:
    run, options = state.pop("_run"), vars(state.pop("_options"))
    space = Space(**_fields(run.problem.space, ("levels", "group", *_SPACE)))
    chains = [_chain(walker, run._is_sampling, space) for walker in run.walkers]
    return {
        "posterior": state.pop("posterior_"),
        "has_chosen_prior": False,
        "marks": np.argwhere(state["adjacency_matrix_"].to_numpy()),
        "arcs": np.argwhere(state.pop("_arcs")),
        "run": {"sampler": run.sampler, "chains": chains, "tuning_version": "", "tuning": b""},
        **_take(dict(options), ("return_type", "missing", "state_names")),
    }


def _search(state: Plain) -> Plain:
    routing = state.pop("_metadata_request", None)
    return {
        "parameters": _take(state, _PARAMETERS) | {"bins": None},
        "requests": {m: getattr(routing, m).requests for m in ("fit", "score") if routing},
        "fit": _fit(state) if "_run" in state else None,
        "attributes": state,
    }


def _from_format_1(kind: str, state: Plain) -> Plain:
    """A search had no number of its own, and is known by its fields."""
    state = dict(state)
    is_unnumbered = kind == "EGMCMCSearch" and "n_chains" in state
    if state.pop("_format", None) is None and not is_unnumbered:
        raise KeyError("its format number")
    readers = {"EGMCMCSearch": _search, "EGPosterior": _posterior, "EGScore": _score}
    return {"_format": 2} | readers.get(kind, _diagnostics)(state)


def _from_format_2(kind: str, state: Plain) -> Plain:
    added: Plain = {}
    if kind == "EGScore":
        added = {"table": from_format_2(state["table"]), "weight_type": "counts"}
    elif kind == "EGPosterior":
        model = state["model"] | {"table": from_format_2(state["model"]["table"])}
        added = {"model": model, "notes": [], "halves": None, "is_pooled": False}
    elif kind != "Diagnostics":
        options = {"weight_type": "counts", "n_resamples": 0, "resample_fraction": 0.5}
        added = {"parameters": options | state["parameters"]}
    return state | added | {"_format": 3}


# In the notes that format 3 wrote, the advice begins with the first sentence that names an option.
_ADVICE = re.compile(r"(?<=\.) (?=[^.']*(?:\w=|\w_\w|dtype))")


def _from_format_3(kind: str, state: Plain) -> Plain:
    added: Plain = {}
    if kind == "EGScore":
        added = {"table": from_format_3(state["table"])}
    elif kind == "EGPosterior":
        added = {"model": state["model"] | {"table": from_format_3(state["model"]["table"])}}
        added["notes"] = [tuple(_ADVICE.split(note, maxsplit=1)) for note in state["notes"]]
    return state | added | {"_format": 4}


class _OldDiagnostics:
    """Users may have pickled these alone, so they become the real thing."""

    def __setstate__(self, state: Plain) -> None:
        self.__class__ = Diagnostics  # type: ignore[assignment]
        self.__setstate__(state | {"_format": 1})


def install(*public: type) -> None:
    """Make each old name resolve: to a ``public`` class, to one that bears it, or a stand-in."""
    package = __name__.partition(".")[0]
    known = {kind.__name__: kind for kind in public} | {"Diagnostics": _OldDiagnostics}
    for path, names in _NAMES.items():
        path = f"{package}.{path}"
        module = importlib.import_module(path) if find_spec(path) else ModuleType(path)
        sys.modules[path] = module
        for name in names.split():
            vars(module).setdefault(name, known.get(name, _Bag))
    MIGRATIONS.update(
        {None: _from_format_1, 1: _from_format_1, 2: _from_format_2, 3: _from_format_3}
    )
