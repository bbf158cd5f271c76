"""Synaptic currents that decay without being touched.

With t counted from the start of an epoch, a current is stored · exp(−t/τ), and a spike adds its
weight · exp(t/τ) to what is stored. Only the end of an epoch changes every neuron's.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from stdp_assemblies.simulation.jit import inlined
from stdp_assemblies.simulation.memory import aligned_zeros
from stdp_assemblies.simulation.reach import Span
from stdp_assemblies.simulation.vectors import LANES, load, store

_EPOCH_TIME_CONSTANTS, _MOST_STEPS = 16, 256
# Keeps a decaying current out of the slow denormal range.
_FLOOR = f32(1e-20)


class Current(NamedTuple):
    """From one population, as magnitudes in units of ε."""

    stored: NDArray[f32]  # by neuron
    growth: NDArray[f32]  # exp(t/τ), by step of the epoch
    gain: NDArray[f32]  # the change of voltage in that step, for each unit that is stored
    epoch_decay: f32


def make_current(size: int, tau_steps: float, mv_per_step: float) -> Current:
    """`mv_per_step` is the effect of a unit current that does not decay."""
    steps = 2 ** int(math.log2(min(max(_EPOCH_TIME_CONSTANTS * tau_steps, 1), _MOST_STEPS)))
    growth = np.exp(np.arange(steps) / tau_steps)
    # The current's exact integral over the step, so that a spike's charge is W τ.
    gain = mv_per_step * tau_steps * -math.expm1(-1 / tau_steps) / growth
    decay = f32(math.exp(-steps / tau_steps))
    return Current(aligned_zeros(size, f32), growth.astype(f32), gain.astype(f32), decay)


@inlined
def in_epoch(current: Current, step: int) -> int:
    return step & (current.growth.size - 1)


@inlined
def advance(current: Current, step: int, own: Span) -> f32:
    """Go on to this step. Returns the factor for the weights that act from it on."""
    if in_epoch(current, step) == 0:
        for i in range(own[0], own[1], LANES):
            store(current.stored, i, load(current.stored, i, LANES) * current.epoch_decay + _FLOOR)
    return current.growth[in_epoch(current, step)]


def growth_at(current: Current, step: int) -> float:
    return float(current.growth[step % current.growth.size])
