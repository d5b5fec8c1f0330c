"""The flags."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import NoReturn

from pgmpy_dbeg import __version__
from pgmpy_dbeg._cli.binning import read_rule
from pgmpy_dbeg._cli.per_column import read_missing
from pgmpy_dbeg._files.spellings import SPELLING_CHOICES
from pgmpy_dbeg._sampling.run.run import SAMPLERS
from pgmpy_dbeg._scoring.priors import PRIORS
from pgmpy_dbeg._search.options import POINT_ESTIMATES
from pgmpy_dbeg._show.bif import LABEL_CHOICES

PROGRAM = "pgmpy-dbeg"
_OTHER_FLAGS = {name: f"--{name}" for name in ("bins", "groups", "time", "series", "lags")} | {
    "sample_weight": "--weights",
    "labels": "--bif-labels",
    "temporal_order": "--tier",
    "expert_knowledge": "--require, --forbid or --tier",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See --help.")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text!r}")
    return int(text)


def _probability(text: str) -> float:
    try:
        if 0 <= float(text) <= 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be from 0 to 1, not {text!r}")


def make_parser() -> tuple[argparse.ArgumentParser, dict[str, str], dict[str, str]]:
    """The parser, and the flags that go to the search and to the reader, by name."""
    parser = _Parser(
        prog=PROGRAM,
        description="Learn the posterior over essential graphs from a categorical table.",
        allow_abbrev=False,  # A later flag would break an abbreviation.
    )
    add = parser.add_argument
    add(
        "file",
        nargs="?",
        help="text, Excel, Parquet, SPSS, Stata, SAS or R; - is standard input (an example)",
    )
    add(
        "--auto",
        action="store_true",
        help="start here: prepare a raw table, with the settings that we recommend",
    )
    add("--out", type=Path, metavar="DIR", help="write the results here, as files")
    add(
        "--bif-labels",
        choices=LABEL_CHOICES,
        help="in network.bif: for pyAgrum too, or as written for pgmpy (portable)",
    )
    add(
        "--min-probability",
        type=_probability,
        default=0.1,
        metavar="P",
        help="of the pairs shown (0.1)",
    )
    add("--target", metavar="COLUMN", help="list what drives it, and by how much")
    add("--version", action="version", version=f"{PROGRAM} {__version__}")

    add = parser.add_argument_group("reading the file").add_argument
    reading = [
        add("--drop", action="append", metavar="COLUMN", help="leave it out; repeatable"),
        add("--keep", action="append", metavar="COLUMN", help="its many values are labels"),
        add("--na", action="append", metavar="MARK", help="it stands for a gap; repeatable"),
        add("--header", action=argparse.BooleanOptionalAction, help="whether row 1 names columns"),
        add("--header-rows", type=_count, metavar="N", help="join this many rows into the names"),
        add("--sheet", metavar="NAME", help="or R data frame, or its number (the largest)"),
        add("--delimiter", metavar="CHAR", help="default: detected"),
        add("--encoding", metavar="NAME", help="default: detected"),
        add("--spellings", choices=SPELLING_CHOICES, help="what to do with Yes beside yes"),
    ]

    add = parser.add_argument_group("measurements, orders, weights and groups").add_argument
    add(
        "--bins",
        action="append",
        default=[],
        type=read_rule,
        metavar="RULE",
        help="auto or a count for all measurements; age=4 or age=18,40,65 for one; repeatable",
    )
    add(
        "--order",
        action="append",
        default=[],
        metavar="COLUMN=A,B,C",
        help="its labels from lowest to highest; repeatable",
    )
    add("--weights", metavar="COLUMN", help="it holds how often each row occurred")
    add("--survey-weights", metavar="COLUMN", help="it holds a survey's weights, in any unit")
    add("--groups", metavar="COLUMN", help="learn a graph for each of its labels, all together")

    add = parser.add_argument_group("time series and panels; any of these learns one").add_argument
    add("--time", metavar="COLUMN", help="it holds whole numbers or dates (the order of the rows)")
    add("--series", action="append", metavar="COLUMN", help="it says whose row it is; repeatable")
    add("--lags", type=_count, metavar="N", help="how many steps back an edge may start (1)")

    add = parser.add_argument_group("what is known; each is repeatable").add_argument
    for flag, text in (("--require", "this edge is there"), ("--forbid", "this edge is not")):
        add(flag, action="append", default=[], nargs=2, metavar=("FROM", "TO"), help=text)
    for flag, text in (
        ("--first", "no other column causes these"),
        ("--last", "these cause no other"),
    ):
        add(flag, action="extend", default=[], nargs="+", metavar="COLUMN", help=text)
    add(
        "--tier",
        action="append",
        default=[],
        nargs="+",
        metavar="COLUMN",
        help="the earliest first: no edge points back to an earlier tier",
    )

    add = parser.add_argument_group("the search, as in EGMCMCSearch").add_argument
    options = [
        add("--seed", type=int, metavar="N", help="makes the result repeatable"),
        add(
            "--prior",
            dest="scoring_method",
            choices=PRIORS,
            help="mixed for most tables, ordinal for rating scales (dbeg; time series: adaptive)",
        ),
        add(
            "--resamples",
            dest="n_resamples",
            type=int,
            metavar="N",
            help="check the edges in so many halves of the rows; use 30 on real data (0)",
        ),
        add("--edge-prior", type=float, metavar="P", help="prior probability of an edge"),
        add("--max-indegree", type=int, metavar="N", help="most parents of a node"),
        add("--max-edges", type=int, metavar="N", help="most edges of the graph"),
        add("--max-family-cells", type=int, metavar="N", help="most cells of a family's table"),
        add(
            "--missing",
            action="append",
            type=read_missing,
            metavar="RULE",
            help="for gaps: level, impute, drop or error; pet=level for one; repeatable (level)",
        ),
        add("--point-estimate", choices=POINT_ESTIMATES, help="the graph reported (median)"),
        add("--sampler", choices=SAMPLERS, help="(tempered)"),
        add("--n-chains", type=int, metavar="N", help="(4)"),
        add("--n-iter", type=int, metavar="N", help="iterations per chain after warm-up"),
        add("--burn-in", type=int, metavar="N", help="iterations per chain in warm-up"),
        add("--tol", type=float, help="largest standard error of a probability (0.02)"),
        add("--max-time", type=float, metavar="SECONDS", help="stop sampling after this long"),
        add("--n-jobs", type=int, metavar="N", help="threads (all cores)"),
    ]
    return parser, _flags(options), _flags(reading)


def every_flag(options: dict[str, str], reading: dict[str, str]) -> dict[str, str]:
    """How messages spell the library's options, by their names there."""
    return options | reading | _OTHER_FLAGS


def _flags(actions: list[argparse.Action]) -> dict[str, str]:
    return {action.dest: action.option_strings[0] for action in actions}
