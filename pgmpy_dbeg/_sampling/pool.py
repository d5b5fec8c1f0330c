"""Running resumable tasks through joblib, in slices short enough to answer Ctrl-C."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from joblib import Parallel, delayed, effective_n_jobs

_ROUND_SECONDS = 0.6


class Task(Protocol):
    """Work whose result does not depend on how it is sliced."""

    @property
    def done(self) -> bool: ...

    def steps(self) -> Iterator[None]:
        """Go on, and yield every few milliseconds at a point where the task can be left."""


_Task = TypeVar("_Task", bound=Task)


class Stopped(Exception):
    """The deadline has passed, or the user has pressed Ctrl-C."""


class _Signal:
    """Threads see it at once. Other processes have a copy, and stop when their slice ends."""

    interrupted = False


def _work(task: _Task, seconds: float, stop: _Signal) -> _Task:
    end = time.monotonic() + seconds
    if not stop.interrupted:
        for _ in task.steps():
            if stop.interrupted or time.monotonic() > end:
                break
    return task


class Pool:
    def __init__(self, parallel: Parallel, n_workers: int) -> None:
        self.n_workers = n_workers
        self._parallel = parallel
        self._signal = _Signal()

    @property
    def interrupted(self) -> bool:
        return self._signal.interrupted

    def finish(
        self, tasks: list[_Task], deadline: float, after_round: Callable[[], None] = lambda: None
    ) -> None:
        """Run the tasks to their end, or raise `Stopped`. ``deadline`` is on the monotonic clock.

        Workers may return copies, so the list is updated.
        """
        while waiting := [i for i, task in enumerate(tasks) if not task.done]:
            left = deadline - time.monotonic()
            if self.interrupted or left <= 0:
                raise Stopped
            seconds = min(_ROUND_SECONDS, left) / math.ceil(len(waiting) / self.n_workers)
            results = self._parallel(
                delayed(_work)(tasks[i], seconds, self._signal) for i in waiting
            )
            for i, task in zip(waiting, results):
                tasks[i] = task
            after_round()

    def _on_interrupt(self, *_: Any) -> None:
        if self.interrupted:
            raise KeyboardInterrupt  # A second Ctrl-C gives up the draws.
        self._signal.interrupted = True


@contextmanager
def open_pool(n_jobs: int, most: int) -> Iterator[Pool]:
    """Threads, unless ``joblib.parallel_config`` names another backend."""
    n_workers = max(1, min(effective_n_jobs(n_jobs), most))
    with Parallel(n_jobs=n_workers, prefer="threads", batch_size=1, max_nbytes=None) as parallel:
        pool = Pool(parallel, n_workers)
        takes_signal = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if takes_signal:
            signal.signal(signal.SIGINT, pool._on_interrupt)
        try:
            yield pool
        finally:
            if takes_signal:
                signal.signal(signal.SIGINT, signal.default_int_handler)
