"""Sets of nodes as rows of 64-bit words."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import intrinsic, lower_builtin, models, register_model

from pgmpy_dbeg._compiled.jit import kernel

_EIGHT_WORDS = ir.VectorType(ir.IntType(64), 8)


def aligned(words: np.ndarray) -> np.ndarray:
    """A copy that starts at a cache line."""
    room = np.empty(words.size + 8, words.dtype)
    result = room[-room.ctypes.data % 64 // 8 :][: words.size].reshape(words.shape)
    result[...] = words
    return result


def empty_sets(n_sets: int, size: int) -> np.ndarray:
    """``n_sets`` empty subsets of ``range(size)``."""
    return np.zeros((n_sets, (size + 63) // 64), np.uint64)


def pack(matrix: np.ndarray) -> np.ndarray:
    """One set per row of a boolean matrix."""
    sets = empty_sets(*matrix.shape)
    packed = np.packbits(np.ascontiguousarray(matrix), axis=1, bitorder="little")
    sets.view(np.uint8)[:, : packed.shape[1]] = packed
    return sets


@lru_cache(maxsize=1)
def single_sets(size: int) -> np.ndarray:
    """Row i is {i}. It is shared, so it must not be changed."""
    return pack(np.eye(size, dtype=bool))


def unpack(sets: np.ndarray, size: int) -> np.ndarray:
    """The inverse of `pack`."""
    return np.unpackbits(sets.view(np.uint8), axis=-1, count=size, bitorder="little").view(bool)


@intrinsic
def popcount(typing_context: Any, word: Any) -> Any:
    """``popcount(word)`` is the number of set bits of a 64-bit integer. For kernels only."""
    return types.int64(word), lambda context, builder, signature, args: builder.ctpop(args[0])


def _words_8(context: Any, builder: Any, kind: Any, array: Any, block: Any) -> Any:
    """The address of an array's block of eight words."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _EIGHT_WORDS.as_pointer()), [block])


@intrinsic
def weigh_common(typing_context: Any, first: Any, second: Any, shifts: Any, out: Any) -> Any:
    """``weigh_common(first, second, shifts, out)`` sums popcount(first & second) << shifts.

    Unless ``out`` is None, it gets the intersection. The arrays have a multiple of eight words,
    which spares short loops the remainder that LLVM's own vectorising leaves. For kernels only.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def function(name: str, result: Any) -> Any:
            kind = ir.FunctionType(result, [_EIGHT_WORDS])
            return cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8i64")

        length = context.make_array(shifts)(context, builder, args[2]).nitems
        total = cgutils.alloca_once_value(builder, ir.Constant(_EIGHT_WORDS, None))
        with cgutils.for_range(builder, builder.lshr(length, length.type(3))) as loop:
            places = [
                _words_8(context, builder, kind, array, loop.index)
                for kind, array in zip(signature.args, args)
                if kind != types.none
            ]
            a, b, by = (builder.load(place, align=8) for place in places[:3])
            common = builder.and_(a, b)
            for place in places[3:]:
                builder.store(common, place, align=8)
            counts = builder.call(function("ctpop", _EIGHT_WORDS), [common])
            builder.store(builder.add(builder.load(total), builder.shl(counts, by)), total)
        return builder.call(function("vector.reduce.add", ir.IntType(64)), [builder.load(total)])

    return types.int64(first, second, shifts, out), generate


class _Members(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("set_members", types.int64)


@register_model(_Members)
class _MembersModel(models.StructModel):
    def __init__(self, manager: Any, members_type: Any) -> None:
        fields = [
            ("words", types.CPointer(types.uint64)),
            ("n_words", types.int64),
            ("index", types.EphemeralPointer(types.int64)),
            ("rest", types.EphemeralPointer(types.uint64)),
        ]
        super().__init__(manager, members_type, fields)


@intrinsic
def members(typing_context: Any, words: Any) -> Any:
    """``for node in members(words)`` visits a set in rising order. For kernels only."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(words)(context, builder, args[0])
        state = context.make_helper(builder, signature.return_type)
        state.words = array.data
        state.n_words = builder.extract_value(array.shape, 0)
        state.index = cgutils.alloca_once_value(builder, context.get_constant(types.int64, 0))
        state.rest = cgutils.alloca_once_value(builder, builder.load(array.data))
        return state._getvalue()

    return _Members()(words), generate


@lower_builtin("iternext", _Members)
@iternext_impl(RefType.BORROWED)
def _next_member(context: Any, builder: Any, signature: Any, args: Any, result: Any) -> None:
    state = context.make_helper(builder, signature.args[0], args[0])
    one, six = (context.get_constant(types.int64, value) for value in (1, 6))
    check, advance, refill, found, done = (builder.append_basic_block() for _ in range(5))
    result.set_exhausted()
    builder.branch(check)
    with builder.goto_block(check):
        rest, index = builder.load(state.rest), builder.load(state.index)
        builder.cbranch(cgutils.is_null(builder, rest), advance, found)
    with builder.goto_block(advance):
        following = builder.add(index, one)
        builder.cbranch(builder.icmp_signed("<", following, state.n_words), refill, done)
    with builder.goto_block(refill):
        builder.store(following, state.index)
        builder.store(builder.load(builder.gep(state.words, [following])), state.rest)
        builder.branch(check)
    with builder.goto_block(found):
        builder.store(builder.and_(rest, builder.sub(rest, one)), state.rest)
        result.set_valid()
        result.yield_(builder.or_(builder.shl(index, six), builder.cttz(rest, cgutils.true_bit)))
        builder.branch(done)
    builder.position_at_end(done)


@kernel
def bit(node: int) -> np.uint64:
    """The node's bit within its word."""
    return np.uint64(1) << np.uint64(node & 63)


@kernel
def lowest(word: Any) -> int:
    """The place of the lowest set bit of a 64-bit integer."""
    return popcount(~np.int64(word) & np.int64(word) - 1)


@kernel
def has(words: np.ndarray, node: int) -> bool:
    return words[np.uint64(node >> 6)] & bit(node) != 0


@kernel
def toggle(words: np.ndarray, node: int) -> None:
    words[np.uint64(node >> 6)] ^= bit(node)


@kernel
def is_subset(part: np.ndarray, whole: np.ndarray) -> bool:
    for i in range(len(part)):
        if part[i] & ~whole[i]:
            return False
    return True


@kernel
def n_common(first: np.ndarray, second: np.ndarray) -> int:
    """The size of the intersection."""
    total = 0
    for i in range(len(first)):
        common = first[i] & second[i]
        if common:
            total += popcount(common)
    return total


@kernel
def fill(array: np.ndarray, value: Any) -> None:
    for i in range(len(array)):
        array[i] = value


@kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]
