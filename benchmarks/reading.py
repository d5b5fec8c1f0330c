"""``read_table`` against ``pandas.read_csv``, on text files of 37 columns.

python -m benchmarks.reading
"""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.tables import markdown
from pgmpy_dbeg import read_table

N_COLUMNS = 37
_WORDS = ("LOW", "NORMAL", "HIGH", "ZERO")
_BLOCK = 50_000  # rows that are drawn, and then repeated


class Form(NamedTuple):
    labels: Sequence[str]
    delimiter: str = ","
    newline: str = "\n"
    encoding: str = "utf-8"
    has_identifier: bool = False


FORMS = {
    "digits": Form("0123"),
    "words": Form(_WORDS),
    "quoted words, as R writes them": Form([f'"{word}"' for word in _WORDS]),
    "accents, semicolons and gaps, as Excel writes them": Form(
        ("très bas", "moyen", "élevé", ""), ";", "\r\n", "utf-8-sig"
    ),
    "words, and an identifier that is dropped": Form(_WORDS, has_identifier=True),
}


def write(path: Path, form: Form, n_rows: int) -> None:
    codes = np.random.default_rng(0).integers(len(form.labels), size=(_BLOCK, N_COLUMNS))
    block = list(map(form.delimiter.join, np.array([*form.labels], object)[codes].tolist()))
    names = ["id"] * form.has_identifier + [f"x{v}" for v in range(N_COLUMNS)]
    with path.open("w", encoding=form.encoding, newline=form.newline) as file:
        print(*names, sep=form.delimiter, file=file)
        for row in range(n_rows):
            start = f"r{row}{form.delimiter}" if form.has_identifier else ""
            file.write(f"{start}{block[row % _BLOCK]}\n")


def seconds(read: Callable[[], Any], clock: Callable[[], float]) -> float:
    start = clock()
    table = read()  # Freeing it is not part of reading.
    taken = clock() - start
    del table
    return taken


def measure(n_rows: int, n_repeats: int, clock: Callable[[], float]) -> Iterator[list[str]]:
    """The best of several turns each."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, form in FORMS.items():
            write(path, form, n_rows)
            readers = [
                partial(pd.read_csv, path, sep=form.delimiter, encoding=form.encoding),
                partial(read_table, path, drop=["id"] * form.has_identifier),
            ]
            turns = [[seconds(read, clock) for read in readers] for _ in range(n_repeats)]
            theirs, ours = np.min(turns, axis=0)
            size = f"{path.stat().st_size / 1e6:.0f}"
            yield [name, size, f"{theirs:.2f}", f"{ours:.2f}", f"{ours / theirs:.1f}"]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--cpu", action="store_true", help="CPU time, for a busy machine")
    args = parser.parse_args(arguments)
    rows = measure(args.rows, args.repeats, time.process_time if args.cpu else time.perf_counter)
    for line in markdown(["Cells", "MB", "`read_csv` (s)", "`read_table` (s)", "Ratio"], rows):
        print(line, flush=True)


if __name__ == "__main__":
    main()
