"""The Poisson train that each neuron gets for itself.

The number of its spikes in a step is drawn by inverting the Poisson distribution, so it can be any
number. It is a function of the seed, the step, the neuron and its rate, and needs no state.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import int32, uint32, uint64
from numpy.typing import NDArray
from scipy.special import pdtr

from stdp_assemblies.model.circuit import Circuit
from stdp_assemblies.model.groups import mask
from stdp_assemblies.model.protocol import Phase
from stdp_assemblies.model.quantities import Floats
from stdp_assemblies.simulation.lowlevel.calls import NEVER
from stdp_assemblies.simulation.lowlevel.jit import compiled_apart, inlined
from stdp_assemblies.simulation.lowlevel.neuron_lists import Span
from stdp_assemblies.simulation.lowlevel.tables import unpack_at
from stdp_assemblies.simulation.lowlevel.vectors import (
    Vector,
    at_least,
    filled,
    lane_numbers,
    load,
    store,
    to_float32,
    view,
)
from stdp_assemblies.simulation.neurons.currents import Currents, current_kinds, in_period, kind_of
from stdp_assemblies.simulation.neurons.noise import (
    noise_key,
    step_key,
    uniform_in_lanes,
)

_WIDTH = 32
_RARE = 0.05
_CHANCES = 2**30  # so many uniform numbers there are, the odd ones below 2**31


class Counts(NamedTuple):
    """A step has `least` spikes, and one more for each threshold below its uniform number."""

    least: uint32
    thresholds: NDArray[uint32]
    usual: int  # in most vectors, no neuron passes more thresholds than this


class PoissonTrains(NamedTuple):
    """Those of one rate, onto one population."""

    key: uint64
    counts: Counts
    starts: NDArray[uint64]  # of the vectors that hold one of these neurons
    magnitudes: NDArray[f32]  # by vector and lane: that of the weight, or 0 for another neuron
    stored: NDArray[f32]  # the current that they add to; see `currents`
    growth: NDArray[f32]


@functools.lru_cache(maxsize=1024)
def _counts(mean: float) -> Counts:
    """Each cumulative probability is right to 2**−31."""
    chances = np.round(_CHANCES * pdtr(np.arange(int(mean + 8 * mean**0.5) + 16), mean))
    thresholds = 2 * chances[(chances > 0) & (chances < _CHANCES)]
    usual = int((thresholds < 2 * _CHANCES * (1 - _RARE / _WIDTH)).sum())
    return Counts(uint32((chances == 0).sum()), thresholds.astype(uint32), usual)


def _rates_hz(circuit: Circuit, phase: Phase) -> Floats:
    rates = np.zeros(circuit.size)
    for population in circuit.populations:
        rates[population.indices] = population.drive.poisson.rate_hz
    for each in (x for x in phase.inputs if x.poisson_hz):
        rates += each.poisson_hz * mask(circuit.groups[each.to], circuit)
    return rates


def poisson_trains(
    circuit: Circuit, phase: Phase, currents: Currents, own: Span, dt: float, seed: int
) -> Iterator[PoissonTrains]:
    """Onto the neurons of one thread."""
    for population in (each for each in circuit.populations if each.poisson_drive):
        drive, of_all = population.drive.poisson, np.zeros(currents.stored.shape[1])
        of_all[population.indices] = _rates_hz(circuit, phase)[population.indices]
        rates = of_all[own.first : own.last].reshape(-1, _WIDTH)
        row = current_kinds(circuit).index(kind_of(drive))
        for rate in np.unique(rates[rates > 0]).tolist():
            vectors = np.flatnonzero((rates == rate).any(axis=1))
            yield PoissonTrains(
                key=noise_key(seed, "poisson"),
                counts=_counts(rate * dt / 1000),
                starts=(own.first + _WIDTH * vectors).astype(uint64),
                magnitudes=(abs(drive.w) * (rates[vectors] == rate)).astype(f32).ravel(),
                stored=currents.stored[row],
                growth=currents.growth[row],
            )


@inlined
def _number_of_spikes(counts: Counts, uniform: Vector) -> Vector:
    number = filled(counts.least, _WIDTH)
    for k in range(counts.thresholds.size):
        # Rounding to floats keeps the order of two numbers, or makes them equal.
        if k == counts.usual and not at_least(to_float32(uniform), f32(counts.thresholds[k])):
            break
        number += (counts.thresholds[k] - view(uniform, uint32)) >> 31  # the sign bit
    return to_float32(view(number, int32))


@compiled_apart
def receive_poisson_spikes(item: uint64, step: int) -> int:
    """They arrive at the start of the step."""
    key, counts, starts, magnitudes, stored, growth = unpack_at(PoissonTrains, item)
    key, scale, lanes = step_key(key, step), growth[in_period(step)], lane_numbers(_WIDTH, uint32)
    for k in range(starts.size):
        i = starts[k]
        number = _number_of_spikes(counts, uniform_in_lanes(key, i, lanes))
        amount = load(magnitudes, k * _WIDTH, _WIDTH) * scale
        store(stored, i, load(stored, i, _WIDTH) + number * amount)
    return NEVER
