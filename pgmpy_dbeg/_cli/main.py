"""One run, its messages and its exit code."""

from __future__ import annotations

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import pandas as pd

from pgmpy_dbeg._cli import demo
from pgmpy_dbeg._cli.arguments import PROGRAM, every_flag, make_parser
from pgmpy_dbeg._cli.fitting import IN_TIME, fit_table
from pgmpy_dbeg._cli.marks import point_out_marks
from pgmpy_dbeg._cli.report import Style, report
from pgmpy_dbeg._cli.weights import as_weights
from pgmpy_dbeg._cli.writing import write_results
from pgmpy_dbeg._files.column import as_table
from pgmpy_dbeg._files.names import find
from pgmpy_dbeg._files.reading import read_columns
from pgmpy_dbeg._messages import check_count, printable, spelling
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._search.discover import READING
from pgmpy_dbeg._search.fit import Fit

_NEED_A_FILE = "drop keep na header_rows sheet groups weights survey_weights".split()
_CLASHES = [
    ("weights", "survey_weights"),
    *product(IN_TIME, ("groups", "weights", "survey_weights")),
]


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _say(kind: str, message: object) -> None:
    print(f"{PROGRAM}: {kind}: {printable(message)}", file=sys.stderr)


def _given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def _read(args: Namespace, flags: dict[str, str]) -> tuple[pd.DataFrame, pd.Series | None]:
    """The table, and the weights."""
    usual = READING if args.auto else {}
    columns, lines, kept = read_columns(args.file, **usual | _given(args, flags))
    if (args.missing or args.bins) and not args.auto:
        point_out_marks(columns)
    weights = None
    for flag, wanted in (("--weights", args.weights), ("--survey-weights", args.survey_weights)):
        if wanted is not None:
            names = [column.name for column in columns]
            [name] = find(flag, [wanted], names)
            weights = as_weights(columns.pop(names.index(name)), lines, flag)
    return as_table(columns, lines, kept), weights


def _example(args: Namespace) -> pd.DataFrame:
    lists = {"--tier": sum(args.tier, []), "--first": args.first, "--last": args.last}
    for flag, word in ((f, w) for f, words in lists.items() for w in words if os.path.isfile(w)):
        raise ValueError(f"{flag} takes {word!r} for a column. Name the file before the flags.")
    for name in _given(args, [*_NEED_A_FILE, *IN_TIME]):
        raise ValueError(f"{_flag(name)} needs a file.")
    print(demo.INTRODUCTION)
    return demo.sample(0 if args.seed is None else check_count("--seed", args.seed, 0))


def _run(arguments: Sequence[str] | None) -> int:
    parser, flags, reading_flags = make_parser()
    args, spelt = parser.parse_args(arguments), every_flag(flags, reading_flags)
    if args.survey_weights is not None:
        spelt["sample_weight"] = "--survey-weights"
    with spelling(spelt):
        return _learn(args, flags, reading_flags)


def _learn(args: Namespace, flags: dict[str, str], reading_flags: dict[str, str]) -> int:
    if args.bif_labels is not None and args.out is None:
        raise ValueError("--bif-labels needs --out.")
    for first, second in (pair for pair in _CLASHES if len(_given(args, pair)) == 2):
        raise ValueError(f"{_flag(first)} cannot be used with {_flag(second)}.")
    table, weights = (_example(args), None) if args.file is None else _read(args, reading_flags)
    if args.out is not None:
        args.out.mkdir(parents=True, exist_ok=True)  # Fail before the run, not after it.
    search, results, seen = fit_table(args, _given(args, flags), table, weights)
    groups = None if args.groups is None else search._fit
    print(report(results, groups, Style(args.min_probability, seen)))
    if args.file is None:
        print(f"\n{demo.answer_query(search)}")
    if args.out is not None:
        labels = args.bif_labels or "portable"
        written = write_results(results, groups, args.out, labels, _title(args))
        print(f"Wrote {', '.join(written)} to {args.out}")
    sys.stdout.flush()
    return 130 if _was_interrupted(next(iter(results.values())).fit) else 0


def _title(args: Namespace) -> str | None:
    """The report's."""
    if args.file is None:
        return None
    about = "" if args.target is None else f"{args.target} in "
    return (
        about + os.path.basename(args.file) + ("" if args.groups is None else f" by {args.groups}")
    )


def _was_interrupted(fit: Fit) -> bool:
    sample = sample_of(fit.posterior)
    return any(
        part.stop_reason == "interrupted" for part in (sample.diagnostics, sample.halves) if part
    )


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
