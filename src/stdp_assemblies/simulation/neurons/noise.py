"""Random numbers as a pure function of the seed, the time step and the neuron.

SplitMix64 (Steele, Lea & Flood 2014) gives each step a key. Each pair of neurons has a fixed random
number, which is multiplied and shifted by the key's halves and then mixed. Box–Muller turns these
32 bits into two normal numbers. There is no state to save or to share between threads.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import int32, uint32, uint64
from numpy.typing import NDArray

from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.fastmath import minus_two_log, sin_cos_pi
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart, inlined
from stdp_assemblies.simulation.lowlevel.neuron_lists import Span
from stdp_assemblies.simulation.lowlevel.tables import unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import (
    LANES,
    Vector,
    lane_numbers,
    load,
    sqrt,
    store,
    to_float32,
    view,
)

# The golden ratio, as a fraction of 2**64 and of 2**32.
_GOLDEN_64, _GOLDEN_32 = uint64(0x9E3779B97F4A7C15), 0x9E3779B9
_SIGN = 0x80000000
# Networks and noise come from one seed, through different streams.
_STREAM = 1
_WIDTH = 16
_BLOCK = 2048  # numbers that stay in the fastest cache between the two loops that make them
VECTOR_PAIR = 2 * LANES  # a pair of vectors: so many normal numbers are drawn at once
# A random number for each pair of neurons. No two have the same low half, so no factor makes their
# difference trivial.
_SALT = np.random.SeedSequence(0).generate_state(2**16) << 16 | np.arange(2**16, dtype=uint32)


def whole_vector_pairs(size: int) -> int:
    return -(-size // VECTOR_PAIR) * VECTOR_PAIR


def noise_key(seed: int, name: str = "") -> uint64:
    """Where in the generator's cycle of 2**64 this seed starts, or its source of this name."""
    sequence = np.random.SeedSequence([_STREAM, seed], spawn_key=tuple(name.encode()))
    return uint64(sequence.generate_state(1, uint64)[0])


@inlined
def step_key(key: uint64, step: int) -> uint64:
    z = key + uint64(step) * _GOLDEN_64
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@inlined
def _hash(key: uint64, first: int) -> Vector:
    """Of some pairs of neurons. The key's halves are the factor and the offset."""
    x = load(_SALT, first, _WIDTH) * (key | uint64(1)) + (key >> uint64(32))
    return (x ^ (x >> 16)) * 0x7FEB352D


@inlined
def squared_radius(bits: Vector) -> Vector:
    return minus_two_log(view(bits & (_SIGN - 1) | 1, int32))


@inlined
def box_muller(bits: Vector, squared: Vector) -> tuple[Vector, Vector]:
    """Radius and angle lie on a golden lattice of 2**32 points, so the tails reach 6.5."""
    sine, cosine = sin_cos_pi(to_float32(view(bits * _GOLDEN_32, int32)) * 2.0**-32)
    # The angle covers half of the circle, and the radius's sign chooses the half.
    radius = view(view(sqrt(squared), uint32) | bits & _SIGN, f32)
    return radius * sine, radius * cosine


@inlined
def fill_normal(out: NDArray[f32], first: int, last: int, key: uint64) -> None:
    """Fill out[first:last], in pairs of vectors, with normal numbers. `key` is from `step_key`.

    Two short loops keep the CPU busier than a long one.
    """
    for i in range(first, last, 2 * _WIDTH):
        bits = _hash(key, i >> 1)
        store(out, i, view(bits, f32))
        store(out, i + _WIDTH, squared_radius(bits))
    for i in range(first, last, 2 * _WIDTH):
        one, other = box_muller(view(load(out, i, _WIDTH), uint32), load(out, i + _WIDTH, _WIDTH))
        store(out, i, one)
        store(out, i + _WIDTH, other)


class PrivateNoise(NamedTuple):
    key: uint64
    neurons: Span  # in whole pairs of vectors
    noise: NDArray[f32]


@compiled_apart
def draw_noise(item: uint64, step: int) -> int:
    key, (first, last), noise = unpack_at(PrivateNoise, item)
    for start in range(first, last, _BLOCK):
        fill_normal(noise, start, min(start + _BLOCK, last), step_key(key, step))
    return NEVER


@inlined
def uniform_in_lanes(key: uint64, first: int, lanes: Vector) -> Vector:
    """Odd numbers below 2**31 for the neurons `first` + `lanes`. `key` is from `step_key`."""
    x = (lanes + (key + uint64(first))) * _GOLDEN_32
    x = (x ^ (x >> 16)) * 0x7FEB352D + (key >> uint64(32))
    x = (x ^ (x >> 15)) * 0x846CA68B
    return view(x >> 1 | 1, int32)


@inlined
def uniform_integers(key: uint64, first: int) -> Vector:
    return uniform_in_lanes(key, first, lane_numbers(_WIDTH, uint32))
