"""Arguments, messages and exit codes."""

from __future__ import annotations

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from pgmpy_dbeg import __version__
from pgmpy_dbeg._cli import demo
from pgmpy_dbeg._cli.reading import read_table
from pgmpy_dbeg._cli.writing import write_results
from pgmpy_dbeg._data.encoding import MISSING_CHOICES
from pgmpy_dbeg._data.screening import NotCategoricalError
from pgmpy_dbeg._messages import check_count, printable
from pgmpy_dbeg._posterior.posterior import sample_of
from pgmpy_dbeg._posterior.summary import dispute, edge_lines, verdict
from pgmpy_dbeg._sampling.run.run import SAMPLERS
from pgmpy_dbeg._scoring.prior import PRIORS
from pgmpy_dbeg._search.estimator import EGMCMCSearch
from pgmpy_dbeg._search.options import POINT_ESTIMATES

_PROGRAM = "pgmpy-dbeg"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See --help.")


def _delimiter(text: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise argparse.ArgumentTypeError(f"must be one character, tab or space, not {text!r}")
    return delimiter


def _parser() -> tuple[_Parser, list[str]]:
    """The parser, and the names of the options that go to the search."""
    parser = _Parser(
        prog=_PROGRAM,
        description="Learn the posterior over essential graphs from a categorical table.",
        allow_abbrev=False,  # A later flag would break an abbreviation.
    )
    add = parser.add_argument
    add("file", nargs="?", help="a CSV or TSV file, or - for standard input; none runs an example")
    add("--out", type=Path, metavar="DIR", help="write the edge table, network and pictures here")
    add("--min-probability", type=float, default=0.1, metavar="P", help="of the pairs shown (0.1)")
    add("--version", action="version", version=f"{_PROGRAM} {__version__}")

    add = parser.add_argument_group("reading the file").add_argument
    add("--drop", action="append", default=[], metavar="COLUMN", help="leave it out; repeatable")
    add("--keep", action="append", default=[], metavar="COLUMN", help="its many values are labels")
    add("--header", action=argparse.BooleanOptionalAction, help="whether row 1 names the columns")
    add("--delimiter", type=_delimiter, metavar="CHAR", help="default: detected")
    add("--encoding", metavar="NAME", help="default: detected")
    add("--spellings", choices=("merge", "keep"), help="what to do with Yes beside yes")

    add = parser.add_argument_group("the search, as in EGMCMCSearch").add_argument
    options = [
        add("--seed", type=int, metavar="N", help="makes the result repeatable"),
        add(
            "--prior",
            dest="scoring_method",
            choices=PRIORS,
            help="adaptive is best for new work (dbeg)",
        ),
        add("--edge-prior", type=float, metavar="P", help="prior probability of an edge"),
        add("--max-indegree", type=int, metavar="N", help="most parents of a node"),
        add("--max-edges", type=int, metavar="N", help="most edges of the graph"),
        add("--max-family-cells", type=int, metavar="N", help="most cells of a family's table"),
        add("--missing", choices=MISSING_CHOICES, help="what an empty cell means (level)"),
        add("--point-estimate", choices=POINT_ESTIMATES, help="the graph reported (median)"),
        add("--sampler", choices=SAMPLERS, help="(tempered)"),
        add("--n-chains", type=int, metavar="N", help="(4)"),
        add("--n-iter", type=int, metavar="N", help="iterations per chain after warm-up"),
        add("--burn-in", type=int, metavar="N", help="iterations per chain in warm-up"),
        add("--tol", type=float, help="largest standard error of a probability (0.02)"),
        add("--max-time", type=float, metavar="SECONDS", help="stop sampling after this long"),
        add("--n-jobs", type=int, metavar="N", help="threads (all cores)"),
    ]
    return parser, [option.dest for option in options]


def _say(kind: str, message: object) -> None:
    print(f"{_PROGRAM}: {kind}: {printable(message)}", file=sys.stderr)


def _read(args: argparse.Namespace) -> pd.DataFrame:
    if args.file is not None:
        reading = {name: getattr(args, name) for name in ("header", "delimiter", "encoding")}
        return read_table(
            args.file, drop=args.drop, keep=args.keep, spellings=args.spellings, **reading
        )
    if args.drop or args.keep:
        raise ValueError("--drop and --keep need a file.")
    print(demo.INTRODUCTION)
    return demo.sample(0 if args.seed is None else check_count("seed", args.seed, 0))


def _report(search: EGMCMCSearch, n_rows: int, min_probability: float) -> None:
    has, edges = search.adjacency_matrix_.at, search.posterior_.edge_table(min_probability)
    marks = [
        {0: "", 1: "->", 2: "<-", 3: "--"}[has[u, v] + 2 * has[v, u]]
        for u, v in zip(edges["from"], edges["to"])
    ]
    print(f"{n_rows} rows, {search.n_features_in_} columns\n")
    for line, mark in zip(edge_lines(edges), ["estimate", *marks]):
        print(f"{line}  {mark}".rstrip())
    print(f"\n{verdict(search.posterior_.diagnostics)}")
    if text := dispute(sample_of(search.posterior_), "--prior adaptive"):
        print(printable(text))


def _run(arguments: Sequence[str] | None) -> int:
    parser, search_options = _parser()
    args = parser.parse_args(arguments)
    if not 0 <= args.min_probability <= 1:
        raise ValueError(f"--min-probability must be from 0 to 1. Got {args.min_probability}.")
    table = _read(args)
    if args.out is not None:
        args.out.mkdir(parents=True, exist_ok=True)  # Fail before the run, not after it.
    given: dict[str, Any] = {name: getattr(args, name) for name in search_options}
    options = {name: value for name, value in given.items() if value is not None}
    warnings.filterwarnings("ignore", "The result hinges")  # The report says it, with the flag.
    search = EGMCMCSearch(show_progress=sys.stderr.isatty(), **options).fit(table)
    _report(search, sample_of(search.posterior_).model.table.n_rows, args.min_probability)
    if args.file is None:
        print(f"\n{demo.answer_query(search)}")
    if args.out is not None:
        print(f"Wrote {', '.join(write_results(search, args.out))} to {args.out}")
    sys.stdout.flush()
    return 130 if search.posterior_.diagnostics.stop_reason == "interrupted" else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say("warning", message)
        try:
            return _run(arguments)
        except NotCategoricalError as error:
            _say("error", f"{error.finding} Bin each in the file, --drop it or --keep it.")
        except BrokenPipeError:  # The reader has what it wants, as with `| head`.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except OSError as error:
            _say("error", f"{error.filename}: {error.strerror}." if error.filename else error)
        except (ValueError, TypeError, RuntimeError) as error:
            _say("error", error)
        except MemoryError:
            _say("error", "There is not enough memory for this table.")
        except KeyboardInterrupt:
            _say("error", "Interrupted.")
            return 130
    return 2
