"""One run, its messages and its exit code."""

from __future__ import annotations

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from pgmpy_dbeg._cli import demo
from pgmpy_dbeg._cli.arguments import PROGRAM, make_parser
from pgmpy_dbeg._cli.binning import gather_bins
from pgmpy_dbeg._cli.knowledge import gather_knowledge
from pgmpy_dbeg._cli.marks import point_out_marks
from pgmpy_dbeg._cli.report import group_report, report
from pgmpy_dbeg._cli.weights import as_weights
from pgmpy_dbeg._cli.wording import naming_flags
from pgmpy_dbeg._cli.writing import write_group_results, write_results
from pgmpy_dbeg._files.column import as_table
from pgmpy_dbeg._files.names import find
from pgmpy_dbeg._files.reading import read_columns
from pgmpy_dbeg._messages import check_count, printable
from pgmpy_dbeg._search.estimator import EGMCMCSearch
from pgmpy_dbeg._search.groups import EGGroupSearch


def _say(kind: str, message: object) -> None:
    print(f"{PROGRAM}: {kind}: {printable(message)}", file=sys.stderr)


def _given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def _read(args: Namespace, flags: dict[str, str]) -> tuple[pd.DataFrame, pd.Series | None]:
    """The table, and the weights."""
    with naming_flags(flags):
        columns, lines, kept = read_columns(args.file, **_given(args, flags))
    if args.missing or args.bins:
        point_out_marks(columns)
    weights = None
    if args.weights is not None:
        names = [column.name for column in columns]
        [name] = find("--weights", [args.weights], names)
        weights = as_weights(columns.pop(names.index(name)), lines, "--weights")
    return as_table(columns, lines, kept), weights


def _example(args: Namespace, flags: dict[str, str]) -> pd.DataFrame:
    if args.tier and os.path.isfile(last := args.tier[-1][-1]):
        raise ValueError(f"--tier takes {last!r} for a column. Name the file before the flags.")
    for name in _given(args, ("drop", "keep", "na", "header_rows", "sheet", "groups", "weights")):
        raise ValueError(f"{flags.get(name, f'--{name}')} needs a file.")
    print(demo.INTRODUCTION)
    return demo.sample(0 if args.seed is None else check_count("--seed", args.seed, 0))


def _fit(
    args: Namespace, flags: dict[str, str], table: pd.DataFrame, weights: pd.Series | None
) -> Any:
    options, given = _given(args, flags), {"sample_weight": weights}
    if args.groups is not None:
        if options.pop("sampler", "tempered") != "tempered":
            raise ValueError("--groups works only with --sampler tempered.")
        given["groups"] = table.pop(*find("--groups", [args.groups], table.columns))
    search = (EGMCMCSearch if args.groups is None else EGGroupSearch)(
        bins=gather_bins(args.bins, table),
        expert_knowledge=gather_knowledge(args.require, args.forbid, args.tier, table.columns),
        show_progress=sys.stderr.isatty(),
        **options,
    )
    warnings.filterwarnings("ignore", "The result hinges")  # The report says it.
    with naming_flags(flags):
        return search.fit(table, **given)


def _run(arguments: Sequence[str] | None) -> int:
    parser, search_flags, reading_flags = make_parser()
    args = parser.parse_args(arguments)
    if args.bif_labels is not None and args.out is None:
        raise ValueError("--bif-labels needs --out.")
    if args.file is None:
        table, weights = _example(args, reading_flags), None
    else:
        table, weights = _read(args, reading_flags)
    if args.out is not None:
        args.out.mkdir(parents=True, exist_ok=True)  # Fail before the run, not after it.
    search = _fit(args, search_flags, table, weights)
    is_one = args.groups is None
    print((report if is_one else group_report)(search._fit, args.min_probability))
    if args.file is None:
        print(f"\n{demo.answer_query(search)}")
    if args.out is not None:
        write = write_results if is_one else write_group_results
        with naming_flags(search_flags):
            written = write(search._fit, args.out, args.bif_labels or "portable")
        print(f"Wrote {', '.join(written)} to {args.out}")
    sys.stdout.flush()
    posterior = search.posterior_ if is_one else next(iter(search.posteriors_.values()))
    return 130 if posterior.diagnostics.stop_reason == "interrupted" else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            return _run(arguments)
        except BrokenPipeError:  # The reader has what it wants, as with `| head`.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except OSError as error:
            _say("error", f"{error.filename}: {error.strerror}." if error.filename else error)
        except (ValueError, TypeError, RuntimeError, ImportError) as error:
            _say("error", error)
        except MemoryError:
            _say("error", "There is not enough memory for this table.")
        except KeyboardInterrupt:
            _say("error", "Interrupted.")
            return 130
    return 2
