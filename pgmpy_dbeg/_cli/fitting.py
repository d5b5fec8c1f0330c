"""From the flags and the table to a result."""

from __future__ import annotations

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Hashable
from typing import Any, NamedTuple

import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from pgmpy_dbeg._cli.binning import gather_bins
from pgmpy_dbeg._cli.knowledge import gather_knowledge
from pgmpy_dbeg._cli.per_column import gather_missing, with_orders
from pgmpy_dbeg._cli.wording import naming_flags
from pgmpy_dbeg._files.names import find
from pgmpy_dbeg._search.estimator import EGMCMCSearch
from pgmpy_dbeg._search.fit import Fit
from pgmpy_dbeg._search.groups import EGGroupSearch


class Result(NamedTuple):
    """Of one group."""

    fit: Fit
    causes: pd.DataFrame | None  # of the target
    target: Hashable


class Outcome(NamedTuple):
    search: Any
    results: dict[Hashable, Result]  # by group
    seen: list[str]  # the warnings that will stand above the report, in the library's words


def fit_table(
    args: Namespace,
    options: dict[str, Any],
    flags: dict[str, str],
    table: pd.DataFrame,
    weights: pd.Series | None,
) -> Outcome:
    """The columns that flags name are looked up before the wait."""
    table, given = with_orders(table, args.order), {"sample_weight": weights}
    if args.groups is not None:
        if options.pop("sampler", "tempered") != "tempered":
            raise ValueError("--groups works only with --sampler tempered.")
        given["groups"] = table.pop(*find("--groups", [args.groups], table.columns))
    target = None if args.target is None else find("--target", [args.target], table.columns)[0]
    search: Any = (EGMCMCSearch if args.groups is None else EGGroupSearch)(
        bins=gather_bins(args.bins, table),
        expert_knowledge=gather_knowledge(args.require, args.forbid, args.tier, table.columns),
        weight_type="counts" if args.survey_weights is None else "survey",
        show_progress=sys.stderr.isatty(),
        **options | {"missing": gather_missing(args.missing or (), table.columns)},
    )
    seen = _fit(search, table, given, flags)
    fits = {None: search._fit} if args.groups is None else search._fit.fits
    with naming_flags(flags):
        results = {
            label: Result(fit, None if target is None else fit.posterior.causes(target), target)
            for label, fit in fits.items()
        }
    return Outcome(search, results, seen)


def _fit(
    search: Any, table: pd.DataFrame, given: dict[str, Any], flags: dict[str, str]
) -> list[str]:
    """On one screen, what the draws reveal is left to the report, which ends with it."""
    seen, is_shared = [], _has_one_screen()

    def admits(message: Warning | str) -> bool:
        if is_shared:
            if hasattr(search, "_fit") and not isinstance(message, ConvergenceWarning):
                return False
            seen.append(str(message))
        return True

    warnings.filterwarnings("ignore", "The result hinges")  # The report says it.
    with naming_flags(flags, admits):
        search.fit(table, **given)
    return seen


def _has_one_screen() -> bool:
    """Whether the output and the warnings go to the same terminal, pipe or file."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False
