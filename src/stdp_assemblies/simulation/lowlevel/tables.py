"""Lists of named tuples that reach compiled code as one array of 64-bit words.

Numba compiles a function again for each length of a tuple, and its own lists are slow to read. A
table has the same type whatever it holds, so one compiled kernel serves every network.

An item's layout follows from the annotations of its class. A field is a number, another named
tuple or a contiguous array. An array is stored as its address and its shape, and is not copied.
"""

import functools
import typing
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import from_dtype, typeof, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from stdp_assemblies.simulation.lowlevel import numba_internals as internals

# An array has one dimension unless its annotation gives another number.
Matrix32: TypeAlias = Annotated[NDArray[np.float32], 2]
Matrix64: TypeAlias = Annotated[NDArray[np.float64], 2]
Words: TypeAlias = Annotated[NDArray[np.uint64], 2]  # a table within an item


class Table(np.ndarray):
    """[item, word]. It keeps its items alive, because the words point into their arrays."""

    items: tuple[Any, ...]


@functools.cache
def _numba_type(annotation: Any) -> Any:
    is_annotated = typing.get_origin(annotation) is Annotated
    annotation, *notes = typing.get_args(annotation) if is_annotated else [annotation]
    if hasattr(annotation, "_fields"):
        hints = typing.get_type_hints(annotation, include_extras=True)
        return internals.named_tuple_type(annotation, map(_numba_type, hints.values()))
    dimensions = next((each for each in notes if isinstance(each, int)), 1)
    element = annotation
    while typing.get_args(element):
        element = typing.get_args(element)[-1]
    number = from_dtype(np.dtype(element))
    return number if element is annotation else types.Array(number, dimensions, "C")


def _words(value: Any, kind: Any) -> Iterator[int]:
    if isinstance(kind, types.BaseTuple):
        for field, its_kind in zip(value, kind, strict=True):
            yield from _words(field, its_kind)
    elif isinstance(kind, types.Array):
        layout = from_dtype(value.dtype), value.ndim, value.flags.c_contiguous
        if layout != (kind.dtype, kind.ndim, True):
            raise TypeError(f"a table needs {kind}, and got {typeof(value)}")
        yield from (value.ctypes.data, *value.shape)
    else:
        yield int.from_bytes(np.array(value, str(kind)).tobytes(), "little")


def pack(item_class: type, items: Iterable[Any]) -> Table:
    kept = tuple(items)
    rows = [list(_words(item, _numba_type(item_class))) for item in kept]
    table = (np.array(rows, np.uint64) if rows else np.zeros((0, 0), np.uint64)).view(Table)
    table.items = kept
    return table


def _read(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """The code that undoes `_words`."""
    if isinstance(kind, types.BaseTuple):
        fields = [_read(context, builder, each, words) for each in kind]
        return internals.pack_tuple(context, builder, kind, fields)
    if isinstance(kind, types.Array):
        address, *shape = (next(words) for _ in range(1 + kind.ndim))
        return internals.array_at(context, builder, kind, address, shape)
    wanted = internals.llvm_type(context, kind)
    bits = builder.trunc(next(words), ir.IntType(getattr(kind, "bitwidth", 1)))
    return builder.bitcast(bits, wanted)


def _words_from(builder: Any, address: Any) -> Iterator[Any]:
    while True:
        yield builder.load(address)
        address = builder.gep(address, [ir.IntType(32)(1)])


@intrinsic
def unpack(typing_context: Any, item_class: Any, table: Any, index: Any) -> Any:
    """One item of a table that was packed with this class. Unused fields cost nothing."""
    kind = _numba_type(internals.named_tuple_class(item_class))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = internals.row_address(context, builder, table, *arguments[1:])
        return _read(context, builder, kind, _words_from(builder, address))

    return kind(item_class, table, types.int64), generate


@intrinsic
def unpack_at(typing_context: Any, item_class: Any, address: Any) -> Any:
    """The same, from the address of the item's row."""
    kind = _numba_type(internals.named_tuple_class(item_class))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.inttoptr(arguments[1], ir.IntType(64).as_pointer())
        return _read(context, builder, kind, _words_from(builder, first))

    return kind(item_class, types.uint64), generate
