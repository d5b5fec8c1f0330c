"""The progress line."""

from __future__ import annotations

import math
import sys
from typing import Any

from pgmpy import config
from tqdm.auto import tqdm

from pgmpy_dbeg._messages import spell

_FORMAT = "{desc}: {n_fmt} iterations per chain [{elapsed}{postfix}]"


class ProgressLine:
    """The run's length is not known beforehand, so the line shows how far it is from ``tol``."""

    def __init__(self, wanted: bool, tol: float) -> None:
        self._is_shown, self._tol = wanted and config.SHOW_PROGRESS, tol
        self._bar: Any = None  # It appears with the first report, after any compiling.

    def __enter__(self) -> ProgressLine:
        return self

    def __exit__(self, *_: Any) -> None:
        if self._bar is not None:
            self._bar.close()

    def say(self, line: str) -> None:
        """Above it."""
        if self._is_shown:
            print(line, file=sys.stderr)

    def __call__(self, phase: str, n_iterations: int | None, max_mcse: float | None) -> None:
        if self._bar is None:
            self._bar = tqdm(
                desc=phase,
                miniters=0,
                bar_format=_FORMAT,
                unit_scale=True,
                disable=not self._is_shown,
            )
        self._bar.set_description_str(phase, refresh=False)
        if max_mcse is not None and not math.isnan(max_mcse):
            distance = f"largest standard error {max_mcse:.3f}, {spell('tol')} {self._tol:g}"
            self._bar.set_postfix_str(distance, refresh=False)
        self._bar.update(0 if n_iterations is None else n_iterations - self._bar.n)
