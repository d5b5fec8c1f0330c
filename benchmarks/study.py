"""Run the paper's simulation study, print its tables and save its figures.

    python -m benchmarks.study

Finished runs are kept in a log, so the same command resumes after an interruption.
"""

from __future__ import annotations

import argparse
from pathlib import Path

from benchmarks import study_report
from benchmarks.study_runs import LOG, METHODS, ORDINAL, grid, run


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--q", type=int, nargs="+", default=[5, 10, 20, 40])
    parser.add_argument("--n", type=int, nargs="+", default=[100, 200, 500, 1000])
    parser.add_argument("--replicates", type=int, default=20)
    parser.add_argument("--wide-replicates", type=int, default=5, help="at most, above q = 20")
    parser.add_argument("--ordinal-replicates", type=int, default=40)
    parser.add_argument("--only-ordinal", action="store_true", help="and print its table")
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument("--log", type=Path, default=LOG)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs/evidence")
    args = parser.parse_args(arguments)
    published = [
        case
        for case in grid(args.q, args.n, args.ordinal_replicates)
        if case.balanced and (case.q, case.n) in study_report.PAPER.index
    ]
    run(published, [ORDINAL], args.log, args.n_jobs)
    ordinal = study_report.ordinal_section(published, args.log)
    if args.only_ordinal:
        print(*ordinal, sep="\n")
        return
    cases = grid(args.q, args.n, args.replicates, args.wide_replicates)
    run(cases, METHODS, args.log, args.n_jobs)
    results = study_report.results(cases, args.log)
    study_report.save_plots(results, args.out)
    print(*study_report.sections(results), *ordinal, sep="\n")


if __name__ == "__main__":
    main()
