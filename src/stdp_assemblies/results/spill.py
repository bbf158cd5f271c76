"""Large results live in temporary files, and pass through memory one slab at a time."""

import contextlib
import math
import mmap
import os
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

LARGE_BYTES = 2**25
SLAB = 2**20  # elements


class _Spilled(mmap.mmap):
    """Unlike another mapping, it surely loses nothing when its pages are dropped."""


def zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """An ordinary array. Where no file can be had, it is in memory."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    # The space is reserved, because writing to a mapped file on a full disk kills the process.
    if length > LARGE_BYTES and hasattr(os, "posix_fallocate"):
        with contextlib.suppress(OSError), tempfile.TemporaryFile() as file:
            os.posix_fallocate(file.fileno(), 0, length)
            return np.ndarray(shape, dtype, _Spilled(file.fileno(), length))
    return np.zeros(shape, dtype)


def slabs(array: NDArray[Any]) -> Iterator[slice]:
    """Stretches of a flat array, at least one. If it is in a file, each leaves memory after use."""
    owner: Any = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    for first in range(0, max(array.size, 1), SLAB):
        yield slice(first, min(first + SLAB, array.size))
        if isinstance(owner, _Spilled):
            owner.madvise(mmap.MADV_DONTNEED)


def fill(array: NDArray[Any], values: NDArray[Any]) -> NDArray[Any]:
    for part in slabs(array):
        array[part] = values[part]
    return array
