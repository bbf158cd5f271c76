"""Gaussian noise as a pure function of the seed, the time step and the neuron.

SplitMix64 (Steele, Lea & Flood 2014) hashes a counter, and Box–Muller turns the bits into
normal numbers. There is no state to save, and no number is used twice.
"""

import numpy as np
from numpy import float32 as f32
from numpy import int32, uint32, uint64
from numpy.typing import NDArray

from stdp_assemblies.simulation.fastmath import log, sin_cos_pi
from stdp_assemblies.simulation.jit import inlined
from stdp_assemblies.simulation.vectors import (
    LANES,
    Vector,
    lane_numbers,
    sqrt,
    store,
    to_float32,
    view,
)

_GOLDEN_GAMMA = uint64(0x9E3779B97F4A7C15)
# Networks and noise come from one seed, through different streams.
_STREAM = 1
_HASHES = LANES // 2  # of 64 bits, in one vector
PAIR = 2 * LANES  # numbers that are drawn at once


def whole_pairs(size: int) -> int:
    return -(-size // PAIR) * PAIR


def noise_key(seed: int, name: str = "") -> uint64:
    """Where in the generator's cycle of 2**64 this seed starts, or its source of this name."""
    sequence = np.random.SeedSequence([_STREAM, seed], spawn_key=tuple(name.encode()))
    return uint64(sequence.generate_state(1, uint64)[0])


@inlined
def _mix(z: Vector) -> Vector:
    z = (z ^ (z >> 30)) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> 27)) * uint64(0x94D049BB133111EB)
    return z ^ (z >> 31)


@inlined
def fill_pair(out: NDArray[f32], first: int, key: uint64, number: int) -> None:
    """Put standard normal numbers (|x| < 6.8), from this one on, into two vectors of `out`."""
    used = uint64(number) // uint64(2)
    counter = lane_numbers(_HASHES) * _GOLDEN_GAMMA + (key + used * _GOLDEN_GAMMA)
    uniform = to_float32(view(_mix(counter), uint32)) * 2.0**-32 + 2.0**-33
    angle = view(_mix(counter + uint64(_HASHES) * _GOLDEN_GAMMA), int32)
    radius = sqrt(-2 * log(uniform))
    # The angle covers half of the circle; its lowest bit chooses the half.
    sine, cosine = sin_cos_pi(to_float32(angle) * 2.0**-32)
    store(out, first, radius * sine)
    store(out, first + LANES, view(view(radius * cosine, int32) ^ (angle << 31), f32))


@inlined
def fill_normal(out: NDArray[f32], key: uint64, step: int) -> None:
    """`out` must hold whole pairs."""
    for first in range(0, out.size, PAIR):
        fill_pair(out, first, key, step * out.size + first)
