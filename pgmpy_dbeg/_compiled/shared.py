"""Large kernels that are compiled once, and not again for each entry that calls them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, get_type_hints

from numba import types
from numba.extending import lower_builtin

from pgmpy_dbeg._compiled.jit import entry, register_typing
from pgmpy_dbeg._compiled.struct import numba_type

_Function = TypeVar("_Function", bound=Callable[..., Any])


def shared(field: str) -> Callable[[_Function], _Function]:
    """Callers go through a pointer: ``field`` of the first argument, a struct.

    That field must hold `address_of` the function. The annotations are those of a struct's fields.
    """

    def register(function: _Function) -> _Function:
        *arguments, result = _types(function)

        register_typing(function, lambda _: result(*arguments))

        @lower_builtin(function, *arguments)
        def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            read = context.get_getattr(arguments[0], field)
            address = read(context, builder, arguments[0], values[0], field)
            kind = context.call_conv.get_function_type(result, arguments)
            pointer = builder.inttoptr(address, kind.as_pointer())
            calls = context.call_conv
            status, value = calls.call_function(builder, pointer, result, arguments, values)
            with builder.if_then(status.is_error, likely=False):
                calls.return_status_propagate(builder, status)
            return value

        return function

    return register


def _types(function: Callable[..., Any]) -> list[types.Type]:
    return [numba_type(hint) for hint in get_type_hints(function, include_extras=True).values()]


@cache
def _compiled(function: Callable[..., Any]) -> Any:
    dispatcher: Any = entry(function)
    if not hasattr(dispatcher, "compile"):
        dispatcher()  # It says why there is no compiler.
    arguments = tuple(_types(function)[:-1])
    dispatcher.compile(arguments)
    return dispatcher.overloads[arguments]


@cache
def address_of(function: Callable[..., Any]) -> int:
    """Compile a `shared` function, or load it from the disk."""
    compiled = _compiled(function)
    return compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)
