"""Several floats that a kernel treats as one number.

LLVM vectorises no sum of floats, and no call of exp or log. Here arithmetic, ``max``, ``math.exp``
and ``math.log`` act on all lanes at once, in whatever registers the processor has.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
_FLOATS, _WORDS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_FUSED = ("contract",)
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves a float's nearest integer in the last bits.


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("lanes")


_LANES = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def empty_lanes(*shape: int) -> np.ndarray:
    """Floats that start at a cache line. No page is touched."""
    room = np.empty(math.prod(shape) + 8)
    return room[-room.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)


def _place(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _FLOATS.as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """``load(array, start)`` is ``array[start : start + LANES]``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_place(context, builder, array, *args), align=8)

    return _LANES(array, types.int64), generate


@intrinsic
def store(typing_context: Any, array: Any, start: Any, value: Any) -> Any:
    """``store(array, start, lanes)`` is the reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _place(context, builder, array, *args[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, _LANES), generate


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_FLOATS, None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def spread(typing_context: Any, number: Any) -> Any:
    """``spread(number)`` has it in every lane."""
    return _LANES(number), lambda context, builder, _, args: _spread(
        context, builder, number, *args
    )


@intrinsic
def add_up(typing_context: Any, value: Any) -> Any:
    """``add_up(lanes)`` is their sum."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), _FLOATS])
        name = f"llvm.vector.reduce.fadd.v{LANES}f64"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [ir.DoubleType()(-0.0), *args], fastmath=("reassoc",))

    return types.float64(_LANES), generate


def _floats(number: float) -> Any:
    return _FLOATS([number] * LANES)


def _words(number: int) -> Any:
    return _WORDS([number] * LANES)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    value = _floats(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        product = builder.fmul(value, x, flags=_FUSED)
        value = builder.fadd(product, _floats(coefficient), flags=_FUSED)
    return value


def _exp(builder: Any, x: Any) -> Any:
    """2^n exp(r), with |r| at most ln(2) / 2. It is for x up to 700, and takes less as -300."""
    x = _larger(builder, x, _floats(-300.0))
    n = builder.fadd(builder.fmul(x, _floats(1 / math.log(2))), _floats(_ROUNDER))
    whole = builder.fmul(builder.fsub(n, _floats(_ROUNDER)), _floats(math.log(2)), flags=_FUSED)
    series = [1 / math.factorial(power) for power in range(12)]
    rest = _polynomial(builder, builder.fsub(x, whole, flags=_FUSED), series)
    exponent = builder.shl(builder.bitcast(n, _WORDS), _words(52))
    return builder.bitcast(builder.add(builder.bitcast(rest, _WORDS), exponent), _FLOATS)


def _log(builder: Any, x: Any) -> Any:
    """n ln(2) + 2 atanh((m - 1) / (m + 1)), where x = 2^n m > 0, and m is within √2 of 1."""
    bits, least = builder.bitcast(x, _WORDS), int(np.float64(0.5**0.5).view(np.int64))
    n = builder.ashr(builder.sub(bits, _words(least)), _words(52))
    m = builder.bitcast(builder.sub(bits, builder.shl(n, _words(52))), _FLOATS)
    n = builder.bitcast(builder.add(n, builder.bitcast(_floats(_ROUNDER), _WORDS)), _FLOATS)
    whole = builder.fmul(builder.fsub(n, _floats(_ROUNDER)), _floats(math.log(2)), flags=_FUSED)
    s = builder.fdiv(builder.fsub(m, _floats(1.0)), builder.fadd(m, _floats(1.0)))
    series = _polynomial(builder, builder.fmul(s, s), [2 / power for power in range(1, 18, 2)])
    return builder.fadd(whole, builder.fmul(s, series), flags=_FUSED)


def _define(function: Any, write: Callable[..., Any], *forms: tuple[Any, ...]) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        def of_two(a: Any, b: Any) -> Any:
            return _LANES if _LANES in (a, b) else None

        return of_two if len(forms[0]) == 2 else lambda a: of_two(a, a)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return write(builder, *(_spread(context, builder, *a) for a in zip(signature.args, args)))

    for form in forms:
        lower_builtin(function, *form)(generate)


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FUSED)


_PAIRS = (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)
for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), _instruction(_code), *_PAIRS)
_define(max, _larger, *_PAIRS)
_define(math.exp, _exp, (_Lanes,))
_define(math.log, _log, (_Lanes,))
