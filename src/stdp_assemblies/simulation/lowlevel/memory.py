"""Aligned arrays, indexed copies, and cache lines to fetch while the CPU does other work."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy import uint64
from numpy.typing import DTypeLike, NDArray

from stdp_assemblies.simulation.lowlevel import numba_internals as internals
from stdp_assemblies.simulation.lowlevel.jit import subroutine
from stdp_assemblies.simulation.lowlevel.vectors import (
    INT32,
    load,
    load_indices,
    put,
    store,
    take,
)

CACHE_LINE = 64
_MARGIN = 32 * CACHE_LINE
_NEAREST_CACHE = 3  # in LLVM's numbering
_BATCH = 8  # values that are copied at once


def aligned_zeros(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, and that no other thread's prefetching reaches."""
    length = size * np.dtype(dtype).itemsize
    raw = np.zeros(length + 2 * _MARGIN, np.uint8)
    start = _MARGIN - raw.ctypes.data % CACHE_LINE
    return raw[start : start + length].view(dtype)


@subroutine
def copy_from(values: Any, places: NDArray[Any], first: uint64, size: uint64, out: Any) -> None:
    """out[:size] = values[places[first : first + size]]. With no places, the values are in order.

    In batches, a load need not wait for a store.
    """
    if not places.size:
        for k in range(size):
            out[k] = values[first + k]
        return
    rest = size - size % uint64(_BATCH)
    for k in range(uint64(0), rest, uint64(_BATCH)):
        store(out, k, take(values, load_indices(places, first + k, _BATCH)))
    for k in range(rest, size):
        out[k] = values[places[first + k]]


@subroutine
def copy_to(values: Any, places: NDArray[Any], first: uint64, size: uint64, new: Any) -> None:
    """The reverse of `copy_from`."""
    if not places.size:
        for k in range(size):
            values[first + k] = new[k]
        return
    rest = size - size % uint64(_BATCH)
    for k in range(uint64(0), rest, uint64(_BATCH)):
        put(values, load_indices(places, first + k, _BATCH), load(new, k, _BATCH))
    for k in range(rest, size):
        values[places[first + k]] = new[k]


@intrinsic
def prefetch(typing_context: Any, values: Any, index: Any) -> Any:
    """Ask for values[index], which may lie beyond the array's end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = internals.element_address(context, builder, values, *arguments)
        pointer = builder.bitcast(address, ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, INT32, INT32, INT32])
        for_reading_data = [pointer, INT32(0), INT32(_NEAREST_CACHE), INT32(1)]
        internals.call_by_name(builder, "llvm.prefetch.p0", kind, for_reading_data)
        return internals.no_value(context)

    return types.none(values, types.uint64), generate
