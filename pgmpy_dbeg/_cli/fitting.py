"""From the flags and the table to a result."""

from __future__ import annotations

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from pgmpy_dbeg._cli.binning import gather_bins, spread_bins
from pgmpy_dbeg._cli.knowledge import find_listed, gather_knowledge
from pgmpy_dbeg._cli.per_column import gather_missing, with_orders
from pgmpy_dbeg._files.names import find, match
from pgmpy_dbeg._inference.adjusted.drivers import Drivers, drivers
from pgmpy_dbeg._inference.cautions import HINGES
from pgmpy_dbeg._inference.effects import causes
from pgmpy_dbeg._model.ends import with_ends
from pgmpy_dbeg._pgmpy import to_pdag
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._search.choosing.columns import Wishes
from pgmpy_dbeg._search.discover import RECOMMENDED, set_up
from pgmpy_dbeg._search.dynamic import EGDynamicSearch
from pgmpy_dbeg._search.estimator import EGMCMCSearch
from pgmpy_dbeg._search.fit import Fit
from pgmpy_dbeg._search.groups import EGGroupSearch

IN_TIME = ("time", "series", "lags")  # Any of these flags makes the search dynamic.


class Target(NamedTuple):
    name: Hashable
    node: int
    drivers: Drivers
    causes: pd.DataFrame


class Result(NamedTuple):
    """Of one group."""

    fit: Fit
    edge_table: Callable[[float], pd.DataFrame]
    plot_graph: Callable[[], Any]
    target: Target | None


class Outcome(NamedTuple):
    search: Any
    results: dict[Hashable, Result]  # by group
    seen: list[str]  # the warnings that will stand above the report


def fit_table(
    args: Namespace,
    options: dict[str, Any],
    table: pd.DataFrame,
    weights: pd.Series | None,
) -> Outcome:
    """The columns that flags name are looked up before the wait."""
    table = with_orders(table, args.order)
    is_dynamic = any(getattr(args, name) is not None for name in IN_TIME)
    given: dict[str, Any] = _clock(args, table) if is_dynamic else {"sample_weight": weights}
    if args.groups is not None:
        if options.pop("sampler", "tempered") != "tempered":
            raise ValueError("--groups works only with --sampler tempered.")
        given["groups"] = table.pop(*find("--groups", [args.groups], table.columns))
    variables = table.drop(columns=[given.get("time"), *given.get("series", ())], errors="ignore")
    names = variables.columns
    target: Hashable = None if args.target is None else find("--target", [args.target], names)[0]
    usual = RECOMMENDED if args.auto else {"scoring_method": "adaptive"} if is_dynamic else {}
    if args.missing:
        options["missing"] = gather_missing(args.missing, names)
    if args.bins:
        options["bins"] = gather_bins(args.bins, names)
    search: Any = (EGMCMCSearch if args.groups is None else EGGroupSearch)(
        expert_knowledge=gather_knowledge(args.require, args.forbid, args.tier, names),
        weight_type="counts" if args.survey_weights is None else "survey",
        show_progress=sys.stderr.isatty(),
        **usual | options,
    )
    first, last = (find_listed(f"--{end}", getattr(args, end), names) for end in ("first", "last"))
    if args.auto:
        kept = [name for word in args.keep or () if (name := match(word, names))]
        wishes = Wishes(labels=kept, needed=[target], merges=args.spellings is None)
        set_up(search, variables, weights, wishes, first, last, may_sample=not is_dynamic)
    else:
        search.bins = spread_bins(search.bins, variables)
        search.expert_knowledge = with_ends(search.expert_knowledge, first, last, names.tolist())
    if is_dynamic:
        search = EGDynamicSearch(search, args.lags or 1)
        target = None if target is None else (target, search.lags)
    seen = _fit(search, table, given)

    def result(fit: Fit) -> Result:
        found, sample = None, sample_of(fit.posterior)
        if target is not None:
            [node] = sample.model.table.lookup.positions([target], "--target")
            found = Target(target, node, drivers(sample, node), causes(sample, node))
        if is_dynamic:
            return Result(fit, search.edge_table, search.plot_graph, found)
        return Result(fit, fit.posterior.edge_table, partial(_plot_estimate, fit), found)

    held = search._fit.inner if is_dynamic else search._fit
    fits = {None: held} if args.groups is None else held.fits
    return Outcome(search, {label: result(fit) for label, fit in fits.items()}, seen)


def _plot_estimate(fit: Fit) -> Any:
    estimate, posterior = to_pdag(fit.estimate.marks, fit.model.table.names), fit.posterior
    return posterior.plot_graph(None if estimate == posterior.median_graph() else estimate)


def _clock(args: Namespace, table: pd.DataFrame) -> dict[str, Any]:
    time = None if args.time is None else find("--time", [args.time], table.columns)[0]
    return {"time": time, "series": find("--series", args.series or (), table.columns)}


def _fit(search: Any, table: pd.DataFrame, given: dict[str, Any]) -> list[str]:
    """On one screen, what the draws reveal is left to the report, which ends with it."""
    seen, is_shared, show = [], _has_one_screen(), warnings.showwarning

    def show_once(message: Warning | str, *details: Any, **more: Any) -> None:
        if is_shared:
            if hasattr(search, "_fit") and not isinstance(message, ConvergenceWarning):
                return
            seen.append(str(message))
        show(message, *details, **more)

    warnings.filterwarnings("ignore", HINGES)  # The report says it.
    warnings.showwarning = show_once
    try:
        search.fit(table, **given)
    finally:
        warnings.showwarning = show
    return seen


def _has_one_screen() -> bool:
    """Whether the output and the warnings go to the same terminal, pipe or file."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False
