"""The progress bar."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from pgmpy import config
from tqdm.auto import tqdm

from pgmpy_dbeg._sampling.run.run import Progress

_FORMAT = "{desc}: {n_fmt} iterations per chain [{elapsed}{postfix}]"


@contextmanager
def progress_bar(wanted: bool) -> Iterator[Progress]:
    """The run's length is not known beforehand, so the bar counts and shows the error instead."""
    shown = wanted and config.SHOW_PROGRESS
    with tqdm(desc="warm-up", bar_format=_FORMAT, unit_scale=True, disable=not shown) as bar:

        def report(phase: str, n_iterations: int, max_mcse: float) -> None:
            bar.set_description_str(phase, refresh=False)
            if not math.isnan(max_mcse):
                bar.set_postfix_str(f"largest standard error {max_mcse:.3f}", refresh=False)
            bar.update(n_iterations - bar.n)

        yield report
