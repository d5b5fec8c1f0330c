"""The progress line."""

from __future__ import annotations

import math
from typing import Any

from pgmpy import config
from tqdm.auto import tqdm

from pgmpy_dbeg._sampling.run.outcome import Outcome

_FORMAT = "{desc}: {n_fmt} iterations per chain [{elapsed}{postfix}]"


class ProgressLine:
    """The run's length is not known beforehand, so the line shows how far it is from ``tol``."""

    def __init__(self, wanted: bool, tol: float) -> None:
        shown = wanted and config.SHOW_PROGRESS
        self._bar = tqdm(desc="searching", bar_format=_FORMAT, unit_scale=True, disable=not shown)
        self._tol = tol

    def __enter__(self) -> ProgressLine:
        return self

    def __exit__(self, *_: Any) -> None:
        self._bar.close()

    def report(self, phase: str, n_iterations: int, max_mcse: float) -> None:
        self._bar.set_description_str(phase, refresh=False)
        if not math.isnan(max_mcse):
            distance = f"largest standard error {max_mcse:.3f}, tol {self._tol:g}"
            self._bar.set_postfix_str(distance, refresh=False)
        self._bar.update(n_iterations - self._bar.n)

    def finish(self, outcomes: list[Outcome], converged: bool) -> None:
        first, max_mcse = outcomes[0], max(each.review.errors.max_mcse for each in outcomes)
        ending = "converged" if converged else f"NOT converged (stopped by: {first.stop_reason})"
        self.report(ending, first.burn_in + first.n_iter, max_mcse)
