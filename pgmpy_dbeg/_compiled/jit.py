"""The two decorators that hold every compiler option."""

from __future__ import annotations

import gc
import hashlib
import importlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import event
from numba.core.compiler import Compiler
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels never allocate, so reference counting is off. fastmath would break -inf.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _linking() -> Any:
    """The shortcut, if this numba allows it. Only a compile asks, and not a load from the disk."""
    try:
        linking = importlib.import_module("pgmpy_dbeg._compiled.linking")
        linking.try_out(_OPTIONS)
    except Exception:
        return None
    return linking


class _Pipeline(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        if _linking():
            _linking().optimise_once(self.state, function.__qualname__)
        was_collecting = gc.isenabled()
        gc.disable()  # Each full collection would walk all of pandas, scikit-learn and pgmpy.
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


def register_typing(function: Callable[..., Any], signature_for: Callable[[Any], Any]) -> None:
    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            return signature_for(arguments)

    infer_global(function, types.Function(Typing))


def kernel(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call."""

    @cache
    def translate(arguments: tuple[Any, ...]) -> Any:
        if _linking():
            return _linking().translate(function, arguments, _OPTIONS)
        plain = numba.njit(arguments, no_cpython_wrapper=True, **_OPTIONS)(function)
        return plain.overloads[arguments]

    # One version serves all constants.
    register_typing(function, lambda given: translate(tuple(map(types.unliteral, given))).signature)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        translated = translate(signature.args)
        context.add_linking_libs([translated.library])
        return context.call_internal(builder, translated.fndesc, signature, arguments)

    return function


def entry(function: _Function) -> _Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    At least one argument must be a ``Struct``: see `source_digest`.
    """
    if numba.config.DISABLE_JIT:
        return cast(_Function, _refuse)
    options = {"nogil": True, "pipeline_class": _Pipeline, **_OPTIONS}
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
        if any(sign in source for sign in (b"@kernel", b"@entry", b"numba", b"(scorer: Scorer")):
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
