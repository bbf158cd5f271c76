"""exp(rate · t) at whole steps t, in double precision, from a small table.

With t = high + low, split by its bits, it is the product of two entries.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy import uint64

from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.simulation.lowlevel.jit import inlined


class Exponentials(NamedTuple):
    low_bits: int
    table: Annotated[Floats, 3]  # [value of the bits, rate, low or high]


def tabulate(rates: Sequence[float], steps: int) -> Exponentials:
    """For t below `steps`."""
    bits = -(-steps.bit_length() // 2)
    times = np.minimum(np.outer(np.arange(2**bits), [1, 2**bits]), steps)
    return Exponentials(bits, np.exp(np.einsum("r,tp->trp", rates, times, order="C")))


@inlined
def exp_at(exponentials: Exponentials, which: int, t: int) -> float:
    bits, table = exponentials
    low, high = uint64(t & ((1 << bits) - 1)), uint64(t >> bits)
    return float(table[low, which, 0] * table[high, which, 1])
