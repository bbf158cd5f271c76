"""Gaussian noise as a pure function of the seed, the time step and the neuron.

SplitMix64 (Steele, Lea & Flood 2014) hashes a counter, and Box–Muller turns each hash into two
normal numbers. There is no state to save, and no number is used twice.
"""

import numpy as np
from numpy import float32 as f32
from numpy import int32, uint32, uint64
from numpy.typing import NDArray

from stdp_assemblies.jit import inlined
from stdp_assemblies.simulation.fastmath import log, sin_cos_pi
from stdp_assemblies.simulation.intrinsics import bits_of, float_from_bits

_GOLDEN_GAMMA = uint64(0x9E3779B97F4A7C15)
# Networks and noise come from one seed, through different streams.
_STREAM = 1


def noise_key(seed: int) -> uint64:
    """Where in the generator's cycle of 2**64 this seed starts."""
    return uint64(np.random.SeedSequence([_STREAM, seed]).generate_state(1, uint64)[0])


@inlined
def _mix(z: uint64) -> uint64:
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@inlined
def fill_normal(out: NDArray[f32], key: uint64, step: int) -> None:
    """Fill `out`, of even length, with this step's standard normal numbers (|x| < 6.8)."""
    pairs = uint64(out.size // 2)
    counter = key + uint64(step) * pairs * _GOLDEN_GAMMA
    # Two short loops keep more vectors in flight than a long one.
    for k in range(pairs):
        counter += _GOLDEN_GAMMA
        bits = _mix(counter)
        out[k] = (f32(uint32(bits >> uint64(32))) + f32(0.5)) * f32(2.0**-32)
        out[k + pairs] = float_from_bits(int32(bits))
    for k in range(pairs):
        uniform, angle = out[k], bits_of(out[k + pairs])
        radius = np.sqrt(abs(f32(-2) * log(uniform)))
        # The angle covers half of the circle; its lowest bit chooses the half.
        sine, cosine = sin_cos_pi(f32(angle) * f32(2.0**-32))
        out[k] = radius * sine
        out[k + pairs] = float_from_bits(int32(bits_of(radius * cosine) ^ (angle << 31)))
