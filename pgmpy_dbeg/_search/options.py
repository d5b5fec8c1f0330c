"""The searches' options. Each is declared, checked and documented here, and nowhere else."""

from __future__ import annotations

import inspect
import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from numbers import Integral
from typing import Any, TypeVar, cast

import pandas as pd
from pgmpy.base import DAG
from pgmpy.structure_score import BaseStructureScore

from pgmpy_dbeg._data.choices import Choices
from pgmpy_dbeg._data.encoding import check_missing, imputes
from pgmpy_dbeg._data.weights import WEIGHT_TYPES
from pgmpy_dbeg._format import Plain
from pgmpy_dbeg._messages import check_between, check_choice, check_count, either, named, spell
from pgmpy_dbeg._pgmpy import is_bdeu
from pgmpy_dbeg._results.score import EGScore, bins_under
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.priors import PRIORS, make_prior

POINT_ESTIMATES = ("median", "map", "threshold", "stable")
_HOLDABLE_CELLS = {"ordinal": 2**21, "mixed": 2**22}
_Check = Callable[[str, Any], Any]
_Class = TypeVar("_Class", bound=type)


def option(default: Any, step: str, check: _Check | None, doc: str, kw_only: bool = True) -> Any:
    """``step`` is the step of a fit that reads it, and checks it if that takes the data.

    ``doc`` is its kind and then its meaning, for numpydoc.
    """
    return field(
        default=default, kw_only=kw_only, metadata={"step": step, "check": check, "doc": doc}
    )


def one_of(*choices: str) -> _Check:
    return partial(check_choice, choices=choices)


def _or_none(check: _Check) -> _Check:
    return lambda name, value: None if value is None else check(name, value)


def _at_least(least: int, most: int | None = None) -> _Check:
    return partial(check_count, least=least, most=most)


def _positive(high: float) -> _Check:
    return partial(check_between, low=0, high=high)


def _flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False. Got {value!r}.")
    return bool(value)


def _workers(name: str, value: Any) -> int:
    if not isinstance(value, Integral) or value == 0:
        kinds = "a whole number other than 0" + either(python=", or None")
        raise ValueError(f"{spell(name)} must be {kinds}. Got {value!r}.")
    return int(value)


# fmt: off
@dataclass(eq=False, repr=False, kw_only=True, match_args=False)
class SearchOptions:
    """Its generated constructor has an explicit signature and only stores, as scikit-learn asks."""

    _choices = cast("Plain | None", None)  # The values of `Choices`, if `discover` has set it up.

    scoring_method: str | BaseStructureScore | None = option("dbeg", "score", None, """
        {"dbeg", "adaptive", "mixed", "ordinal", "bdeu"}, EGScore or pgmpy BDeu
        Use ``"adaptive"`` for new work: it takes its size and shape from the data. ``"dbeg"`` is
        the paper's prior, and warns if the result hinges on it. ``"ordinal"`` uses the order of
        rating scales and measurements, and needs one in every column. ``"mixed"`` takes any
        columns, uses the order of those that have one, and lets a variable have many causes.
        A score object lends its prior and state names to the fitted data.""")
    edge_prior: float | pd.DataFrame | None = option(None, "model", None, """
        float or pandas.DataFrame
        The prior probability that a pair is adjacent: one number, or without groups a symmetric
        frame with one per pair. The default for q variables is min(0.5, 1.5 / (2q - 2)).""")
    max_indegree: int | None = option(None, "model", None, """int
        The most parents of a node.""")
    max_edges: int | None = option(None, "model", None, """int
        The most edges of a graph.""")
    max_family_cells: int | str | None = option("auto", "model", None, """int, "auto" or None
        The most cells that the table of a node and its parents may have. ``"auto"`` is
        max(256, 10n): far larger tables score well on pure noise. ``"ordinal"`` takes 2²¹ and
        ``"mixed"`` 2²², which an exported table can hold.""")
    expert_knowledge: Any = option(None, "model", None, """pgmpy.causal_discovery.ExpertKnowledge
        Required and forbidden edges, tiers and a search space. They hold in every draw.""")
    start_dag: DAG | None = option(None, "model", None, """pgmpy.base.DAG
        Where the chains start. Required edges are added to it.""")
    missing: str | dict[Any, str] = option("level", "table", check_missing, """
        {"level", "impute", "drop", "error"} or dict
        Treat a missing value as one more level, sample it together with the graph, drop its row,
        or refuse it. ``"impute"`` is right for values that are missing at random. A dict gives
        a rule per column; the others take the rule under the key ``...``, or else ``"level"``.""")
    bins: str | int | Mapping[Any, Any] | None = option(None, "table", None, """
        "auto", int or dict
        Cut the numeric columns that have more than 12 values into about equally full bins: as many
        as suit the number of rows, or this many. A dict gives some columns ``"auto"``, a number of
        bins or their edges. A bin holds its lower edge.""")
    weight_type: str = option("counts", "table", one_of(*WEIGHT_TYPES), """{"counts", "survey"}
        What ``sample_weight`` holds: how many times each row occurred, or a survey's weights in any
        unit. Those are scaled to Kish's effective sample size, and give a pseudo-posterior.""")
    return_type: str = option("pdag", "result", one_of("pdag", "cpdag", "dag"), """{"pdag", "dag"}
        ``"dag"`` gives one member of the class.""")
    point_estimate: str = option("median", "result", one_of(*POINT_ESTIMATES), """
        {"median", "map", "threshold", "stable"}
        The pairs that are adjacent with probability above 0.5; the most probable class that was
        visited; the paper's rule, each direction with a probability above 0.5; or the median graph
        of the halves, which needs ``n_resamples``.""")
    n_resamples: int = option(0, "sample", _at_least(0, most=10_000), """int
        Also fit so many random halves of the rows, to see which edges would hold in another sample.
        Use 30 on real data: it gives ``edge_stability_`` and ``posterior_.resampled``.
        The limit is 10,000.""")
    resample_fraction: float = option(0.5, "sample", _positive(1), """float
        The share of the rows in each. A larger one keeps more edges, both weak and unstable.""")
    n_chains: int = option(4, "sample", _at_least(1, most=1000), """int
        Independent chains, at most 1,000. A single chain never counts as converged.""")
    n_iter: int | None = option(None, "sample", _or_none(_at_least(1)), """int
        Iterations per chain after warm-up, each at most one proposal per rung. By default the
        run goes on until ``tol`` is met or a budget of steps is spent.""")
    burn_in: int | None = option(None, "sample", _or_none(_at_least(0)), """int
        Iterations per chain in warm-up. By default there are as many as the table needs.""")
    tol: float = option(0.02, "sample", _positive(1), """float
        The largest Monte Carlo standard error accepted for any edge probability.""")
    max_time: float | None = option(None, "sample", _or_none(_positive(math.inf)), """float
        Seconds, not counting compilation. The run goes on until it converges or they are up, even
        where it would give up otherwise. A run that they end does not repeat with the seed.""")
    warm_start: bool = option(False, "result", _flag, """bool
        A further `fit` on the same data continues the chains, and adds ``n_resamples`` halves.""")
    n_jobs: int | None = option(-1, "sample", _or_none(_workers), """int
        Workers for chains and halves. They are threads unless ``joblib.parallel_config`` names a
        backend. None is 1, or the number that it names. The result depends on neither.""")
    seed: int | None = option(None, "sample", _or_none(_at_least(0)), """int
        Makes the result repeatable.""")
    show_progress: bool = option(True, "result", _flag, """bool
        Show a progress bar, if pgmpy's ``config.SHOW_PROGRESS`` allows it too.""")
# fmt: on


def documented(search: _Class) -> _Class:
    """Put the options in place of ``%(options)s`` in the class's docstring."""
    entries = []
    for each in sorted(fields(search), key=lambda each: each.kw_only is True):
        kind, meaning = each.metadata["doc"].strip().split("\n", 1)
        default = "optional" if each.default is None else f"default {each.default!r}"
        meaning = textwrap.indent(textwrap.dedent(meaning), "    ")
        entries.append(f"{each.name} : {kind}, {default}\n{meaning}")
    text = inspect.cleandoc(search.__doc__ or "")
    search.__doc__ = text.replace("%(options)s", "\n".join(entries))
    return search


@dataclass(frozen=True)
class Checked:
    """The values of one fit's options, under the steps that read them."""

    prior: Prior
    table: dict[str, Any]
    model: dict[str, Any]
    sample: dict[str, Any]
    result: dict[str, Any]


def check_options(
    search: SearchOptions, changes: dict[str, Any], has_interventions: bool
) -> Checked:
    steps: dict[str, dict[str, Any]] = defaultdict(dict, sample={"sampler": "tempered"})
    for each in fields(search):
        value, check = changes.get(each.name, getattr(search, each.name)), each.metadata["check"]
        steps[each.metadata["step"]][each.name] = check(each.name, value) if check else value
    method = steps["score"]["scoring_method"]
    prior, steps["table"]["state_names"] = _read_score(method, has_interventions)
    refused = {
        spell("expert_knowledge"): steps["model"]["expert_knowledge"] is not None,
        "interventions": has_interventions,
        spell("scoring_method", "mixed"): not prior.is_score_equivalent,
        spell("missing", "impute"): imputes(steps["table"]["missing"]),
    }
    for name, is_given in refused.items():
        if steps["sample"]["sampler"] == "operators" and is_given:
            raise ValueError(
                f"{spell('sampler', 'operators')} cannot honour {name}. "
                f"Use {spell('sampler', 'tempered')}."
            )
    if steps["result"]["point_estimate"] == "stable" and not steps["sample"]["n_resamples"]:
        raise ValueError(
            f"{spell('point_estimate', 'stable')} needs halves: pass {spell('n_resamples', 30)}."
        )
    steps["sample"]["chooses_size"] = prior.name == "adaptive" and isinstance(method, str)
    steps["table"]["bins"] = bins_under(prior, steps["table"]["bins"])
    steps["table"]["choices"] = search._choices and Choices(**search._choices)
    if prior.name in _HOLDABLE_CELLS and str(steps["model"]["max_family_cells"]) == "auto":
        steps["model"]["max_family_cells"] = _HOLDABLE_CELLS[prior.name]
    return Checked(prior, *(steps[step] for step in ("table", "model", "sample", "result")))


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
        f"a marginal likelihood of categorical data. Got {got}."
    )
