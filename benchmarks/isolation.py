"""Running one fit in a process of its own, with a time limit. Needs Linux or macOS."""

from __future__ import annotations

import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

_EXIT_SECONDS = 5  # A process that ends by itself gives back its semaphores.


class Timed(NamedTuple):
    value: Any
    seconds: float
    megabytes: float  # the process's peak


def _serve(pipe: Connection) -> None:
    warnings.simplefilter("ignore")
    prepare, action, arguments = pipe.recv()
    if prepare is not None:
        prepare()
    pipe.send("started")
    started = time.perf_counter()
    value = action(*arguments)
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    pipe.send(Timed(value, seconds, peak / 2 ** (20 if sys.platform == "darwin" else 10)))


def run_alone(
    action: Callable[..., Any],
    *arguments: Any,
    limit: float | None = None,
    prepare: Callable[[], Any] | None = None,
) -> Timed | str:
    """The result of ``action``, or why there is none. ``prepare`` runs before the clock starts."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pgmpy_dbeg"])
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs,))
    process.start()
    theirs.close()
    try:
        ours.send((prepare, action, arguments))
        ours.recv()
        if not ours.poll(limit):
            return f"> {limit:g} s"
        result = ours.recv()
        process.join(_EXIT_SECONDS)
        return result
    except (EOFError, BrokenPipeError):
        return "failed"
    finally:
        process.kill()
        process.join()
