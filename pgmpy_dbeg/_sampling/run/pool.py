"""Running resumable tasks where joblib says, in slices short enough to answer Ctrl-C."""

from __future__ import annotations

import math
import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from threading import Event
from typing import Any, Protocol, TypeVar

from joblib import Parallel, cpu_count, delayed
from joblib.parallel import get_active_backend

from pgmpy_dbeg._messages import warn

_ROUND_SECONDS = 0.6
# How long other processes may take to answer, in seconds.
_FIRST_PATIENCE = 180.0  # They may have to start, import and compile.
_PATIENCE = 15.0  # on top of a few of the slowest rounds so far
_GRACE = 2.0  # after the deadline or Ctrl-C
_ROLL_CALL_SECONDS = 0.02  # A ready worker waits this long, to leave the next call to another.


class Task(Protocol):
    """Work whose result does not depend on how it is sliced."""

    @property
    def done(self) -> bool: ...

    def steps(self) -> Iterator[None]:
        """Go on, and yield every few milliseconds at a point where the task can be left."""


_Task = TypeVar("_Task", bound=Task)


class Stopped(Exception):
    """The deadline has passed, or the user has pressed Ctrl-C."""


def _work(queue: list[_Task], seconds: float, stop: Event) -> list[_Task]:
    end = time.monotonic() + seconds
    for task in queue:
        for _ in () if task.done or stop.is_set() else task.steps():
            if stop.is_set() or time.monotonic() > end:
                return queue
    return queue


def _work_elsewhere(prepare: Callable[[], None], queue: list[_Task], seconds: float) -> list[_Task]:
    """Another process does not hear of Ctrl-C, and stops when its slice ends."""
    prepare()
    return _work(queue, seconds, Event())


def _get_ready(prepare: Callable[[], None]) -> tuple[str, int, int]:
    """Says who has answered."""
    prepare()
    time.sleep(_ROLL_CALL_SECONDS)
    return socket.gethostname(), os.getpid(), threading.get_ident()


class _Processes:
    """A joblib backend whose workers can die. They get copies, so a lost round costs only time."""

    def __init__(self, n_workers: int, has_timeout: bool, prepare: Callable[[], None]) -> None:
        timeout = 2 * _FIRST_PATIENCE if has_timeout else None  # Ends a round that we gave up.
        self._parallel = Parallel(n_jobs=n_workers, batch_size=1, max_nbytes=None, timeout=timeout)
        self._prepare = prepare
        self._rounds: list[float] = []

    def start(self, n_workers: int, n_calls: int) -> bool:
        """Wait until this many have started and loaded the kernels. False if they are lost.

        joblib cannot address a worker, so calls are repeated until enough have answered.
        """
        ready: set[tuple[str, int, int]] = set()
        give_up = time.monotonic() + _FIRST_PATIENCE
        enough = math.inf  # Once some are ready, the fit can do without stragglers.
        while len(ready) < n_workers and time.monotonic() < enough:
            jobs = [delayed(_get_ready)(self._prepare) for _ in range(n_calls)]
            answers = self._call(jobs, give_up, math.inf, Event())
            if answers is None:
                return False
            ready.update(answers)
            enough = min(enough, time.monotonic() + _PATIENCE)
            give_up = max(give_up, enough + _PATIENCE)
        return True

    def run(self, queues: list[Any], seconds: float, deadline: float, stop: Event) -> Any:
        """The queues after one slice, or None if the workers are lost or too late."""
        started = time.monotonic()
        patience = _PATIENCE + 4 * max(self._rounds[1:], default=0)
        give_up = started + (patience if self._rounds else _FIRST_PATIENCE)
        jobs = [delayed(_work_elsewhere)(self._prepare, queue, seconds) for queue in queues]
        results = self._call(jobs, give_up, deadline + _GRACE, stop)
        self._rounds.append(time.monotonic() - started)
        return results

    def _call(self, jobs: list[Any], give_up: float, late: float, stop: Event) -> list[Any] | None:
        """None, with a warning if the workers fail or are silent until ``give_up``."""
        answer: Future[list[Any]] = Future()

        def call() -> None:
            try:
                answer.set_result(self._parallel(jobs))
            except BaseException as error:  # A worker's own Ctrl-C arrives here too.
                answer.set_exception(error)

        threading.Thread(target=call, daemon=True).start()
        while not wait([answer], 0.02).done and time.monotonic() < min(give_up, late):
            if stop.is_set():
                late = min(late, time.monotonic() + _GRACE)
        if answer.done() and answer.exception() is None:
            return answer.result()
        if not stop.is_set() and time.monotonic() < late:
            cause = type(answer.exception()).__name__ if answer.done() else "no answer"
            warn(f"The joblib workers are lost ({cause}), so the fit goes on in this process.")
        return None


class Pool:
    def __init__(
        self, n_workers: int, processes: _Processes | None, max_time: float | None
    ) -> None:
        self._started, self._max_time = time.monotonic(), max_time or math.inf
        self.n_workers = n_workers
        self._processes = processes
        self._threads = ThreadPoolExecutor(n_workers)  # joblib's own polls, 10 ms a round.
        self._interrupt = Event()

    @property
    def interrupted(self) -> bool:
        return self._interrupt.is_set()

    @property
    def must_stop(self) -> bool:
        return self.interrupted or self.has_used(1)

    def has_used(self, share: float) -> bool:
        """Of the time."""
        return time.monotonic() > self._started + share * self._max_time

    def each(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """On this process's threads."""
        return list((map if self.n_workers == 1 else self._threads.map)(function, items))

    def finish(
        self, tasks: list[_Task], report: Callable[[], None], share: float = 1, n_queues: int = 0
    ) -> None:
        """Run the tasks to their end, or raise `Stopped` once a ``share`` of the time is used.

        All advance together, unless they stand in queues. Workers' copies replace them in the list.
        """
        deadline, n = self._started + share * self._max_time, n_queues or len(tasks)
        while waiting := [k for k in range(n) if not all(task.done for task in tasks[k::n])]:
            left = deadline - time.monotonic()
            if self.interrupted or left <= 0:
                raise Stopped
            seconds = min(_ROUND_SECONDS, left) / math.ceil(len(waiting) / self.n_workers)
            queues = self._round([tasks[k::n] for k in waiting], seconds, deadline)
            for k, queue in zip(waiting, queues):
                tasks[k::n] = queue
            report()

    def finish_in_turn(self, tasks: Any, report: Callable[[], None], share: float = 1) -> None:
        """With a queue per worker. It just returns when the time is up."""
        with suppress(Stopped):
            self.finish(tasks, report, share, self.n_workers)

    def _round(self, queues: list[Any], seconds: float, deadline: float) -> list[Any]:
        if self._processes is None:
            return self.each(lambda queue: _work(queue, seconds, self._interrupt), queues)
        results = self._processes.run(queues, seconds, deadline, self._interrupt)
        if results is None:
            self._processes = None
        return results or queues

    def _on_interrupt(self, *_: Any) -> None:
        if self.interrupted:
            raise KeyboardInterrupt  # A second Ctrl-C gives up the draws.
        self._interrupt.set()


def _find_workers(
    n_jobs: int | None, most: int, prepare: Callable[[], None]
) -> tuple[int, _Processes | None]:
    backend = get_active_backend(prefer="threads")[0]
    if n_jobs is None:  # With the hint for threads, joblib would forget the configured number.
        n_jobs = get_active_backend()[1] or backend.default_n_jobs
    try:
        n_workers = max(1, min(backend.effective_n_jobs(n_jobs), most))
    except TimeoutError:
        warn(
            "The cluster has no workers yet, so the fit goes on in this process. To wait longer "
            'for them, use joblib.parallel_config(backend="dask", wait_for_workers_timeout=600).'
        )
        return min(n_jobs if n_jobs > 0 else cpu_count(), most), None
    if n_workers == 1 or getattr(backend, "supports_sharedmem", False):
        return n_workers, None
    processes = _Processes(n_workers, getattr(backend, "supports_timeout", False), prepare)
    # A cluster may give a task to any of its workers, whatever number was asked for.
    has_started = processes.start(n_workers, backend.effective_n_jobs(n_workers))
    return n_workers, processes if has_started else None


@contextmanager
def open_pool(
    n_jobs: int | None, most: int, prepare: Callable[[], None], max_time: float | None = None
) -> Iterator[Pool]:
    """Threads, unless ``joblib.parallel_config`` names another backend.

    ``prepare`` makes another process ready for the tasks. The clock starts when they are.
    """
    n_workers, processes = _find_workers(n_jobs, most, prepare)
    pool = Pool(n_workers, processes, max_time)
    takes_signal = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if takes_signal:
        signal.signal(signal.SIGINT, pool._on_interrupt)
    try:
        with pool._threads:
            yield pool
    finally:
        if takes_signal:
            signal.signal(signal.SIGINT, signal.default_int_handler)
