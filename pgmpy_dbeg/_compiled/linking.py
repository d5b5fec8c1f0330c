"""Keeping the first compile short.

numba optimises every function together with all that it calls, twice, and makes machine code of
the lot. With calls eight deep, that is most of the time. Here a kernel is only translated, and LLVM
works once, on the function that Python calls. This takes numba's internals, so `jit` does without
it if they change.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target


class _OnePass(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes = self._codegen._module_pass_manager()
        manager, *builder = passes if isinstance(passes, tuple) else (passes,)  # numba 0.61
        manager.run(self._final_module, *builder)


class _Unoptimised(_OnePass):
    def _optimize_final_module(self) -> None:
        """The caller's turn."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Flags(compiler.Flags):
    """numba compares these for every overload that it tries, and its own way is slow."""

    def __hash__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        return type(other) is _Flags and self._values == other._values


def optimise_once(state: Any, name: str) -> None:
    """Set up the pipeline of a function that Python calls."""
    state.library = _OnePass(state.targetctx.codegen(), name)
    state.library.enable_object_caching()


def translate(function: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Any:
    flags, context = _Flags(), cpu_target.target_context
    cpu_target.options.parse_as_flags(flags, {"nopython": True, **options})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_rewrites = True
    library = _Unoptimised(context.codegen(), function.__qualname__)
    return compiler.compile_extra(
        cpu_target.typing_context, context, function, arguments, None, flags, {}, library
    )


def try_out(options: dict[str, Any]) -> None:
    """Raise unless both of the above work with this numba."""

    class Pipeline(compiler.Compiler):
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            optimise_once(self.state, function.__qualname__)
            self.state.library.add_linking_library(translated.library)
            return super().compile_extra(function)

    translated = translate(lambda x: x + 1, (types.int64,), options)
    if numba.njit(pipeline_class=Pipeline, **options)(lambda x: x + 1)(1) != 2:
        raise ArithmeticError
