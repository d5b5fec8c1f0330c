"""Named groups of arrays and numbers that kernels receive as one pointer.

numba passes a named tuple by value, seven machine words per array, and a ``structref`` counts
references on every field access. Either costs more than a step of the sampler does. A `Struct`
keeps its arrays alive on the Python side and hands kernels the address of a table of slots.
"""

from __future__ import annotations

import ctypes
from functools import reduce
from typing import Annotated, Any, ClassVar, TypeVar, get_args, get_origin, get_type_hints

import numpy as np
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from pgmpy_dbeg._compiled.jit import source_digest

Ints = Annotated[np.ndarray, types.int64[::1]]
Ints32 = Annotated[np.ndarray, types.int32[::1]]
Floats = Annotated[np.ndarray, types.float64[::1]]
Words = Annotated[np.ndarray, types.uint64[::1]]
Flags = Annotated[np.ndarray, types.boolean[::1]]
IntMatrix = Annotated[np.ndarray, types.int64[:, ::1]]
FloatMatrix = Annotated[np.ndarray, types.float64[:, ::1]]
WordMatrix = Annotated[np.ndarray, types.uint64[:, ::1]]
FlagMatrix = Annotated[np.ndarray, types.boolean[:, ::1]]

_DIGEST = source_digest()
_Self = TypeVar("_Self", bound="Struct")


class _StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, tuple[Any, int]]) -> None:
        self.fields = fields  # name -> (numba type, first slot)
        super().__init__(name)


def numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        return get_args(hint)[1]
    if get_origin(hint) is list:
        return types.CPointer(get_args(hint)[0]._numba_type_)
    return {int: types.int64, float: types.float64}.get(hint) or hint._numba_type_


def _element(kind: Any) -> tuple[Any, int]:
    """A field's dtype and number of dimensions, or (None, -1) for structs."""
    if isinstance(kind, types.Array):
        return np.dtype(kind.dtype.name), kind.ndim
    return (np.dtype(kind.name), 0) if isinstance(kind, types.Number) else (None, -1)


def _address(array: np.ndarray) -> int:
    """Several times as fast as ``array.ctypes.data``."""
    return (
        ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.size else array.ctypes.data
    )


class Struct:
    """Subclass it and annotate fields: int, float, an array alias, a Struct or a list of them.

    Numbers default to 0, and kernels may assign to them. Kernels write into arrays but cannot
    replace them. Python may replace any field while no kernel runs on the struct.
    """

    _numba_type_: ClassVar[Any]
    _n_slots: ClassVar[int]
    _layout: ClassVar[dict[str, tuple[int, Any, int]]]  # numba's types are slow to ask.

    def __init_subclass__(cls) -> None:
        fields, slot = {}, 0
        for name, hint in get_type_hints(cls, include_extras=True).items():
            if not name.startswith("_"):
                kind = numba_type(hint)
                fields[name] = (kind, slot)
                slot += 1 + getattr(kind, "ndim", 0)  # An array has an address and a shape.
        cls._numba_type_ = _StructType(f"{cls.__name__}_{_DIGEST}", fields)
        cls._n_slots = slot
        cls._layout = {name: (slot, *_element(kind)) for name, (kind, slot) in fields.items()}

    def __init__(self, **values: Any) -> None:
        slots = np.zeros(self._n_slots, np.int64)
        self.__dict__.update(_slots=slots, _address=_address(slots), _pointers={})
        for name, (_, _, ndim) in self._layout.items():
            if ndim and name not in values:
                raise TypeError(f"{type(self).__name__} needs a value for {name}.")
        for name, value in values.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        slot, dtype, ndim = self._layout[name]
        if ndim == 0:
            self._slots.view(dtype)[slot] = value
            return
        if dtype is not None:
            value = np.asarray(value, dtype, order="C")
            if not value.flags.behaved:
                value = value.copy()
            if value.ndim != ndim:
                raise TypeError(f"{name} must have {ndim} dimensions, not {value.ndim}.")
            self._slots[slot : slot + 1 + ndim] = (_address(value), *value.shape)
        elif isinstance(value, list):
            self._pointers[name] = np.array([item._address for item in value], np.int64)
            self._slots[slot] = _address(self._pointers[name])
        else:
            self._slots[slot] = value._address
        self.__dict__[name] = value

    def __getattr__(self, name: str) -> Any:
        if name not in self._layout:
            raise AttributeError(name)
        slot, dtype, _ = self._layout[name]
        return self._slots.view(dtype).item(slot)

    def fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._numba_type_.fields}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self)._from_fields, (self.fields(),)

    @classmethod
    def _from_fields(cls: type[_Self], values: dict[str, Any]) -> _Self:
        return cls(**values)

    def replace(self: _Self, **changes: Any) -> _Self:
        """A struct that shares every field but ``changes`` with this one."""
        return type(self)(**self.fields() | changes)


register_model(_StructType)(models.OpaqueModel)


@unbox(_StructType)
def _unbox(struct_type: Any, instance: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(instance, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct_type: Any, name: str) -> Any:
        return struct_type.fields[name][0] if name in struct_type.fields else None


def _slot(context: Any, builder: Any, struct: Any, slot: int, kind: Any) -> Any:
    address = builder.gep(struct, [context.get_constant(types.intp, 8 * slot)])
    return builder.bitcast(address, context.get_value_type(kind).as_pointer())


@lower_getattr_generic(_StructType)
def _get_field(context: Any, builder: Any, struct_type: Any, struct: Any, name: str) -> Any:
    def constant(slot: int, kind: Any) -> Any:
        # No kernel changes an address or a shape. Saying so lets LLVM hoist loads out of loops.
        value = builder.load(_slot(context, builder, struct, slot, kind))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    kind, slot = struct_type.fields[name]
    if isinstance(kind, types.Number):
        return builder.load(_slot(context, builder, struct, slot, kind))
    if not isinstance(kind, types.Array):
        return constant(slot, kind)
    shape = [constant(slot + 1 + axis, types.intp) for axis in range(kind.ndim)]
    itemsize = context.get_constant(types.intp, np.dtype(kind.dtype.name).itemsize)
    strides = [itemsize]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    # numba's own helpers write several times as many instructions, which slows compiling.
    model = context.data_model_manager[kind]
    array = context.get_constant_null(kind)
    parts = {
        "nitems": [reduce(builder.mul, shape)],
        "itemsize": [itemsize],
        "data": [constant(slot, model.get_type("data"))],
        "shape": shape,
        "strides": strides,
    }
    for part, values in parts.items():
        for axis, value in enumerate(values):
            place = [model.get_field_position(part), axis][
                : 2 if part in ("shape", "strides") else 1
            ]
            array = builder.insert_value(array, value, place)
    return array


@lower_setattr_generic(_StructType)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    kind, slot = signature.args[0].fields[name]
    if not isinstance(kind, types.Number):
        raise TypeError(f"A kernel cannot replace {name}.")
    value = context.cast(builder, args[1], signature.args[1], kind)
    builder.store(value, _slot(context, builder, args[0], slot, kind))
