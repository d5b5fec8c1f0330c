"""The two decorators that hold every compiler option."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from pgmpy_dbeg._compiled.linking import OptimiseOnce, register_kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels never allocate, so reference counting is off. fastmath would break -inf.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call."""
    register_kernel(function, _OPTIONS)
    return function


def entry(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    At least one argument must be a ``Struct``: see `source_digest`.
    """
    if numba.config.DISABLE_JIT:
        return cast(_Function, _refuse)
    options = {"nogil": True, "pipeline_class": OptimiseOnce, **_OPTIONS}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # numba found no folder that it may write to.
        return cast(_Function, numba.njit(**options)(function))


def _refuse(*_: Any) -> None:
    raise RuntimeError(
        "pgmpy-dbeg cannot run with NUMBA_DISABLE_JIT set: its kernels use instructions that exist "
        "only in compiled code. Unset that variable."
    )


def source_digest() -> str:
    """A hash of all compiled source.

    numba's cache misses an edit to a callee in another file. The hash is part of every struct's
    type name, and so of every cache key.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if b"@kernel" in source or b"@entry" in source or b"numba" in source:
            digest.update(source)
    return digest.hexdigest()[:12]


class _CompileNotice(event.Listener):
    """Explains the pause, once per process. A load from the disk cache does not trigger it."""

    said = False

    def on_start(self, compile_event: Any) -> None:
        dispatcher = compile_event.data["dispatcher"]
        module, is_kept = dispatcher.py_func.__module__ or "", dispatcher.stats.cache_path
        if not self.said and module.startswith("pgmpy_dbeg."):
            self.said = True
            text = "pgmpy-dbeg: compiling kernels on first use, usually in under half a minute."
            if not is_kept:
                text += " No folder can be written to keep them: set NUMBA_CACHE_DIR."
            print(text, file=sys.stderr, flush=True)

    def on_end(self, compile_event: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _CompileNotice())
