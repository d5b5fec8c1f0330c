"""Keeping the first compile short.

numba optimises every function together with all that it calls, twice, and makes machine code of
the lot. With calls eight deep, that is most of the time. Here a kernel is only translated, and LLVM
works once, on the function that Python calls.
"""

from __future__ import annotations

import gc
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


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


class OptimiseOnce(compiler.Compiler):
    """A ``pipeline_class`` for numba's decorators."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _OnePass(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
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


def register_kernel(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Let compiled code call the function."""

    @cache
    def translate(arguments: tuple[Any, ...]) -> Any:
        flags, context = _Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, {"nopython": True, **options})
        flags.no_compile = flags.no_cpython_wrapper = flags.no_rewrites = True
        library = _Unoptimised(context.codegen(), function.__qualname__)
        return compiler.compile_extra(
            cpu_target.typing_context, context, function, arguments, None, flags, {}, library
        )

    # One version serves all constants.
    register_typing(function, lambda given: translate(tuple(map(types.unliteral, given))).signature)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        translated = translate(signature.args)
        context.add_linking_libs([translated.library])
        return context.call_internal(builder, translated.fndesc, signature, arguments)
