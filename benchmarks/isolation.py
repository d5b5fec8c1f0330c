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
        return ours.recv() if ours.poll(limit) else f"> {limit:g} s"
    except (EOFError, BrokenPipeError):
        return "failed"
    finally:
        process.kill()
        process.join()
