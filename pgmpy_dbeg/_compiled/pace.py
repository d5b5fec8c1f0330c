"""How much to ask of a kernel at once. Ctrl-C and deadlines are seen only between calls."""

from __future__ import annotations

import time

_SLICE_SECONDS = 0.01


class Pace:
    def __init__(self, stride: int) -> None:
        self.stride, self._started = stride, time.monotonic()

    def note(self, n_done: int) -> None:
        """So many units of work have been done since the last note."""
        started, self._started = self._started, time.monotonic()
        fitting = n_done * _SLICE_SECONDS / max(self._started - started, 1e-6)
        self.stride = int(min(fitting, 8 * self.stride)) + 1
